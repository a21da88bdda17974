/* From a history to exponents and the quantities built on them, with standard errors.
 * NaN stands for what a partial spectrum or a short run does not determine. */
#ifndef SPK_ANALYSIS_SPECTRUM_H
#define SPK_ANALYSIS_SPECTRUM_H

#include "analysis/history.h"
#include "base/estimate.h"

enum {
    SPK_LEAST_BLOCKS = 4 /* for a standard error */
};

struct spk_spectrum {
    int count;
    int first;       /* the place of the first of them in the full spectrum, from 0 */
    double duration; /* that the estimates cover */
    int blocks;
    struct spk_estimate *exponents; /* in 1/s, in Gram-Schmidt order */
    int *order;                     /* the indices of the exponents, largest first */

    struct spk_estimate largest, transverse, mean;
    struct spk_estimate neutral; /* the one nearest zero */
    struct spk_estimate entropy; /* nats/s */
    struct spk_estimate dimension;
    double positive;
    int neutral_count;
    bool unsettled; /* the exponent nearest zero is too far from it to be neutral */
    int erased;     /* the exponents of minus infinity */
    double log_det_residual;
};

/* What a history does not say of itself. */
struct spk_spectrum_frame {
    int variables;
    int first;
    int least_neutral, most_neutral; /* exponents that are exactly zero */
    double block_length;
};

/* A neutral vector keeps its length but for its own swings. If the first vector has shrunk by more
 * than those, it was still turning into the neutral one, or the network was still being driven.
 * This then starts the history after that, if it was over within the first half. */
void spk_spectrum_skip_transient(struct spk_history *history, double block_length);

/* Whether the largest exponent is too large to be a neutral one. */
bool spk_spectrum_is_chaotic(const struct spk_spectrum *spectrum);

void spk_spectrum_create(struct spk_spectrum *spectrum, const struct spk_history *history,
                         struct spk_spectrum_frame frame);
void spk_spectrum_free(struct spk_spectrum *spectrum);

#endif
