/* Looks at the neurons' states at fixed moments of the measurement: the synchrony of the phases,
 * and on request the voltages. The moments depend neither on the grid nor on the run's length. */
#ifndef SPK_RUN_STAGES_OBSERVERS_H
#define SPK_RUN_STAGES_OBSERVERS_H

#include "base/state.h"
#include "input/setup.h"

struct spk_observers {
    /* The state. */
    int64_t samples;
    double *phase_means;  /* [rows] */
    double phase_scatter; /* the sum of squared deviations, over all neurons */
    double network_mean, network_scatter;
    double *histograms; /* [populations][bins] counts */
    int64_t trace_samples;
    double *traces; /* [trace_length][spk_trace_width()] */

    const struct spk_observation *wanted;
    struct spk_trajectory *trajectory;
    double *workspace;
};

void spk_observers_create(struct spk_observers *observers, const struct spk_observation *wanted,
                          struct spk_trajectory *trajectory);
void spk_observers_free(struct spk_observers *observers);

/* The clock at the next regular sample, and at the next look of any kind. */
double spk_observers_next_sample(const struct spk_observers *observers);
double spk_observers_next(const struct spk_observers *observers);

/* Collective over a grid column, once all spikes before that moment have fired. Returns whether it
 * was one of the regular samples, and not only a point of the traces. */
bool spk_observers_look(struct spk_observers *observers);

/* Collective over a grid column. Takes the traces on to a time, along a copy of the trajectory. The
 * batch is empty before and after. */
void spk_observers_finish_traces(struct spk_observers *observers, double until,
                                 struct spk_batch *batch);

/* chi; NaN with fewer than two samples. */
double spk_observers_synchrony(const struct spk_observers *observers);

struct spk_fields spk_observers_state(struct spk_observers *observers);

#endif
