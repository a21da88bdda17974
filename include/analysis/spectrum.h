/* From a history to exponents and the quantities built on them, with standard errors.
 * NaN stands for what a partial spectrum or a short run does not determine. */
#ifndef SPK_ANALYSIS_SPECTRUM_H
#define SPK_ANALYSIS_SPECTRUM_H

#include "analysis/history.h"
#include "base/estimate.h"

struct spk_spectrum {
    int count;
    double duration; /* that the estimates cover */
    int blocks;
    struct spk_estimate *exponents; /* in 1/s, in Gram-Schmidt order */
    int *order;                     /* the indices of the exponents, largest first */

    struct spk_estimate largest, transverse, neutral, mean;
    struct spk_estimate entropy; /* nats/s */
    struct spk_estimate dimension;
    double positive;
    double log_det_residual;
};

void spk_spectrum_create(struct spk_spectrum *spectrum, const struct spk_history *history,
                         int neurons, double block_length);
void spk_spectrum_free(struct spk_spectrum *spectrum);

#endif
