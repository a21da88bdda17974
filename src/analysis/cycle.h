/* The rate and the growth of perturbations over the period of a stimulus, bin by bin. */
#ifndef SPK_ANALYSIS_CYCLE_H
#define SPK_ANALYSIS_CYCLE_H

#include "base/state.h"
#include "io/sheet.h"

/* A bin has a number for the spikes, and then one for each count of leading vectors: the growth of
 * the volume that those span. */
struct spk_cycle {
    /* The state. */
    int64_t passed;           /* bins, since the start of the measurement */
    double *totals;           /* [1 + columns] of the spikes, and each vector's growth, by then */
    double *means, *scatters; /* [bins][1 + columns] over the periods */

    int bins, columns; /* without bins it does nothing */
    double period;
};

void spk_cycle_create(struct spk_cycle *cycle, int bins, double period, int columns);
void spk_cycle_free(const struct spk_cycle *cycle);

/* The end of the present bin, which is `end` if it is all but that; infinite without bins. */
double spk_cycle_next(const struct spk_cycle *cycle, double end);

/* At that time, given the totals since the start of the measurement. */
void spk_cycle_pass(struct spk_cycle *cycle, double spikes, const double *log_growth);

/* Fills in the table. `positive` is the number of positive exponents, or NaN if that is not known.
 */
void spk_cycle_report(const struct spk_cycle *cycle, int neurons, double positive,
                      struct spk_sheet *sheet);

struct spk_fields spk_cycle_state(struct spk_cycle *cycle);

#endif
