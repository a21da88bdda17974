/* The Jacobian of a batch, as flat arrays:
 *
 *     J = D + W (I - L)^-1 S
 *
 * D takes each neuron's variables to themselves. S takes them to the shifts of its spikes, L takes
 * those of earlier spikes to later ones, and W takes the shifts to the variables. A shift lies in a
 * slot. A rank holds D, S and W for its own rows, and all of L.
 *
 * A rank's rows are those of the variables, and then its rows for spikes in flight. D and W go by
 * units: first the neurons, and then each of those last rows. */
#ifndef SPK_ENGINE_JACOBIAN_H
#define SPK_ENGINE_JACOBIAN_H

#include "engine/watcher.h"

enum {
    SPK_MOST_BATCH_SPIKES = 2048 /* of the spike engine */
};

/* How the pulses lie. */
enum spk_order {
    /* For any use. */
    SPK_BY_ROW,
    /* For the transpose alone. W goes by tiles of rows, and by slot within a tile. It is held as
     * D^-1 W, and its indices count from the tile's first row. */
    SPK_BY_SLOT,
    /* As the product of a factor for each spike, which are a batch's events as they lie. It serves
     * for J, its transpose and the transpose of its inverse, on a grid of one row. */
    SPK_BY_SPIKE,
};

/* Consecutive units with as many variables. The rows of one variable are consecutive too. */
struct spk_block {
    int first, count, depth;
    int rows[SPK_MOST_VARIABLES]; /* of the first unit */
};

/* An entry of L. */
struct spk_link {
    double weight;
    int32_t from, to;
};

struct spk_jacobian {
    /* Its owner sets these. An engine that cannot give the order gives SPK_BY_ROW. */
    const struct spk_phase_space *space;
    enum spk_order order;
    bool inverse;    /* it is J^-1, whose L runs from later spikes to earlier ones */
    int flight_rows; /* of all ranks; a batch with more spikes in flight raises it */

    /* An entry of W or S has `stride` numbers, and a unit's part of D their square. A unit with
     * fewer variables uses the first ones. */
    int stride;
    int units, rows, block_count;
    struct spk_block *blocks;
    double *diagonal;

    int *start; /* [units + 1], or [tiles * slots + 1] */
    int32_t *indices;
    double *weights;
    size_t entries;
    int tile;

    int slots;
    int32_t *sequence; /* the slots in the order of time */
    int *first_slots;  /* [parts + 1] by row: each part's own slots follow each other */

    int source_count;                    /* this rank's slots */
    int32_t *source_slots, *source_rows; /* a row may be -1 */
    double *source_weights;

    struct spk_link *links;
    size_t link_count;

    struct spk_batch factors; /* by spike: a view */

    size_t start_capacity, entry_capacity, link_capacity;
};

/* Collective over a grid column. It keeps its memory from batch to batch. */
void spk_jacobian_build(struct spk_jacobian *jacobian, const struct spk_batch *batch);
void spk_jacobian_free(const struct spk_jacobian *jacobian);

/* The slot with the shift of entry s of its batch, which has `count`; and the delay in s that a
 * shift of 1 stands for. */
int32_t spk_jacobian_slot_of(const struct spk_jacobian *jacobian, int count, int s);
double spk_jacobian_shift_unit(const struct spk_jacobian *jacobian, const struct spk_spike *spike);

/* The number of rows for spikes in flight: to start with, or to make room for so many. */
int spk_flight_rows_at_first(const struct spk_network *network);
int spk_flight_rows_for(int present, int flights);

/* Deals them out. With none, it is {0}. */
void spk_share_of_flights(struct spk_share *share, int count, const struct spk_share *neurons);

/* The rest is for the engines. */

/* Lays out the units, with so many rows for spikes in flight. Makes room for D, for so many lists
 * and entries of W, and for the slots. */
struct spk_jacobian_size {
    int flight_rows, slots;
    size_t lists, entries;
};

void spk_jacobian_open(struct spk_jacobian *jacobian, struct spk_jacobian_size size);

/* Given each spike's part in the sequence, puts its slot there. */
void spk_jacobian_deal(struct spk_jacobian *jacobian);

/* Adds a row of S for a unit, and returns its weights to be filled in. */
double *spk_jacobian_add_source(struct spk_jacobian *jacobian, int32_t slot,
                                const struct spk_block *block, int unit);
void spk_jacobian_add_link(struct spk_jacobian *jacobian, struct spk_link link);

/* Of one that lies by row, without delays, and before the ranks have shared their links. */
void spk_jacobian_invert(struct spk_jacobian *jacobian);

#endif
