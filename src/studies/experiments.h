/* The experiments on a network's trajectory. docs/experiments.md describes them. All are
 * collective, and last run.duration_s. Their trials are dealt to the ranks. */
#ifndef SPK_STUDIES_EXPERIMENTS_H
#define SPK_STUDIES_EXPERIMENTS_H

#include "io/findings.h"
#include "studies/experiment.h"

/* The first Lyapunov vector over time. The experiment is split. */
struct spk_vector_options {
    double step; /* s between samples */
    double kept; /* s for which the vector's entries are kept... */
    int neurons; /* ...at this many neurons */
    int phase_bins;
};

enum spk_status spk_follow_vector(struct spk_experiment *experiment,
                                  const struct spk_vector_options *options,
                                  struct spk_findings *findings);

/* Twin trajectories. */
enum spk_perturbation {
    SPK_DISPLACEMENT,
    SPK_SKIPPED_SPIKE,
    SPK_FAILED_SYNAPSE,
};

struct spk_perturb_options {
    int kind; /* enum spk_perturbation */
    double size;
    int trials, samples;
    int neuron; /* -1 for any */
    double at;  /* in s of the measurement; NaN if not given */
};

enum spk_status spk_perturb(struct spk_experiment *experiment,
                            const struct spk_perturb_options *options,
                            struct spk_findings *findings);

/* The basins of a stable network. */
struct spk_tube_options {
    struct spk_numbers sizes;
    int trials;
    int pixels;    /* along each side of the section; 0 for none */
    double extent; /* from its middle to its side; NaN to follow the radius */
};

enum spk_status spk_find_flux_tubes(struct spk_experiment *experiment,
                                    const struct spk_tube_options *options,
                                    struct spk_findings *findings);

/* Two neurons' phases at the spikes of a third. */
struct spk_section_options {
    int trigger, pair[2];
    int points; /* that are listed */
    int pixels;
};

enum spk_status spk_take_section(struct spk_experiment *experiment,
                                 const struct spk_section_options *options,
                                 struct spk_findings *findings);

#endif
