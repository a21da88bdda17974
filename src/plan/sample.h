/* Short samples of a run's work, for forecasts. They carry on the trajectory of a simulation that
 * has no basis and is on one rank. It is of no use as a run afterwards. */
#ifndef SPK_PLAN_SAMPLE_H
#define SPK_PLAN_SAMPLE_H

#include "run/stages/simulation.h"

enum {
    SPK_SHORT_COLUMNS = 128
};

/* What a short run of a few tangent vectors has shown. All are in 1/s, with the signs that the
 * vectors see: negated for trailing ones. */
struct spk_short_spectrum {
    int columns;
    double exponents[SPK_SHORT_COLUMNS]; /* largest first */
    double mean;                         /* with windows, that of the voltages' own decay */
    double growth;                       /* of the last vectors' length */
    double contraction;                  /* of the most extreme neuron */
    double wholes;                       /* orthonormalisations */
    double lifetime; /* in s, after which pulses had erased every vector; else infinite */
};

struct spk_effort {
    double entries, spikes, pulses; /* of the batches; the first and the last count the flow too */
    double events; /* the pulses; with windows, also each neuron's flow through the longest batch */
    double flight_time, most_flights; /* of the spikes in flight: summed, and the most at once */
    double time;                      /* of the model, in s */
    double seconds;                   /* of the core, that the trajectory took */
};

/* Fires about `spikes` spikes, or for `seconds` of the core. Fails if the network runs away. */
enum spk_status spk_sample_trajectory(struct spk_simulation *simulation, double spikes,
                                      double seconds, struct spk_effort *effort);

/* Follows the first few of the vectors that the options ask for. The effort includes their monitor.
 */
enum spk_status spk_sample_spectrum(struct spk_simulation *simulation,
                                    struct spk_tangent_options options,
                                    struct spk_short_spectrum *spectrum, struct spk_effort *effort);

struct spk_update_sample {
    int strips, width;
    bool sorted;
    double seconds; /* for each event */
};

/* Times the update of the vectors, or of as many as a sample may hold. */
struct spk_update_sample spk_sample_update(struct spk_simulation *simulation,
                                           struct spk_tangent_options options);

#endif
