/* Carries tangent vectors through the journal of a batch. Each neuron's notes become one flow, and
 * one term for each pulse, so its rows are read and written once for the whole batch.
 *
 * A strip has this rank's rows of the variables, and after them its rows of the spikes in flight.
 * Those are dealt out by a share of their own, in the order of their slots. */
#ifndef SPK_TANGENT_CARRIER_H
#define SPK_TANGENT_CARRIER_H

#include "engine/watcher.h"

struct spk_carrier {
    /* What the batch does to each of this rank's neurons. */
    struct spk_flow *flows;
    size_t *start; /* [neurons + 1] */
    struct spk_term *terms;

    /* The same up to each of its spikes, where the voltage is the spike's delay. The terms are
     * those of all ranks. */
    struct spk_flow *spike_flows;
    size_t (*spans)[2];
    struct spk_term *links;
    size_t link_count;

    const struct spk_phase_space *space;
    int *charge_rows;               /* [populations] the first of each; -1 where it has none */
    int32_t *last_spikes, *earlier; /* by neuron, and by spike: chains through the batch */
    struct spk_note *page;          /* sorted by neuron */
    struct spk_flow *powers;        /* of a quiet flow */
    void *sources;
    size_t term_capacity, link_capacity, page_capacity, source_capacity;
};

void spk_carrier_create(struct spk_carrier *carrier, const struct spk_phase_space *space);
void spk_carrier_free(const struct spk_carrier *carrier);

/* Collective over a grid column. Reads a batch. */
void spk_carrier_load(struct spk_carrier *carrier, const struct spk_batch *batch);

struct spk_strip {
    enum spk_precision precision;
    int width;
    void *rows;
    /* Of the spikes in flight, before the batch and after it. The second has no fewer rows. */
    const struct spk_share *before, *after;
};

/* Collective over a grid column. Applies the batch that was read. */
void spk_carrier_apply(struct spk_carrier *carrier, const struct spk_batch *batch,
                       const struct spk_strip *strip);

/* The number of rows for spikes in flight: to start with, or to make room for a batch. */
int spk_flight_rows_at_first(const struct spk_network *network);
int spk_flight_rows_for(int present, const struct spk_journal *journal);

/* Deals them out. With none, it is {0}. */
void spk_share_of_flights(struct spk_share *share, int count, const struct spk_share *neurons);

#endif
