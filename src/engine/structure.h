/* The components and the neutral exponents of a run, from what happens in it. A synapse counts
 * from a little before its source's first spike until a little after its last.
 *
 * Whether a quiet neuron will fire again cannot be known beforehand. Where it matters, a scout goes
 * ahead of the run to find out: a copy of the trajectory, without tangent vectors. All calls are
 * collective over the grid, unless they say otherwise. */
#ifndef SPK_ENGINE_STRUCTURE_H
#define SPK_ENGINE_STRUCTURE_H

#include "engine/neutral.h"
#include "engine/snapshot.h"

/* The clock at a neuron's first spike, and at its last one that is known. */
struct spk_spell {
    float first, last;
};

struct spk_structure {
    /* The state, with the scout. */
    struct spk_spell *spells; /* [rows] */
    int64_t *senders;         /* [rows] as at the last search; NULL while there is surely one */
    double elapsed;           /* model time before the present epoch */
    double memory;            /* how long a synapse counts before and after; 0 until it is known */
    double known;             /* the clock up to which the spells are known */
    int64_t due, scouting;    /* a review; and a scout is on its way for it */
    int64_t searched;         /* there are `senders` */
    int64_t component_count, firing_components;
    struct spk_neutral neutral;

    struct spk_trajectory *trajectory;
    MPI_Comm comm;
    struct spk_snapshot scout, home;
    struct spk_components components;
    bool decouples; /* the trajectory, as spk_trajectory_decouple says */
};

/* These three are not collective. */
void spk_structure_create(struct spk_structure *structure, struct spk_trajectory *trajectory,
                          bool decouples, MPI_Comm comm);
void spk_structure_free(struct spk_structure *structure);
void spk_structure_note(struct spk_structure *structure, const struct spk_batch *batch, int first);

/* Not collective. Just before the trajectory begins an epoch. */
void spk_structure_begin(struct spk_structure *structure, enum spk_epoch epoch);

/* One step of the review that is due. Once that is over, the components hold until the clock reads
 * `until`. A scout goes no further than `horizon`; outside the measurement, both are taken to be
 * near. The batch is empty before and after. Returns the number of spikes that a scout has fired.
 */
int spk_structure_review(struct spk_structure *structure, double until, double horizon,
                         struct spk_batch *batch);

/* For the measurement so far. */
void spk_structure_count_neutral(struct spk_structure *structure, double duration);

/* Puts the scout in the trajectory's place, or the run back. */
void spk_structure_visit_scout(struct spk_structure *structure);
void spk_structure_leave_scout(struct spk_structure *structure);

/* To load a state: read the first table, read the second, and take it up. Neither of the tables is
 * collective. */
struct spk_fields spk_structure_state(struct spk_structure *structure);
struct spk_fields spk_structure_rows(struct spk_structure *structure);
void spk_structure_take_up(struct spk_structure *structure);

/* For a state that was reached without all this: as if every neuron had just fired. */
void spk_structure_assume_firing(struct spk_structure *structure);

#endif
