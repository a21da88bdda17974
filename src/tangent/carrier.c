#include "tangent/carrier.h"

#include <stdlib.h>

#include "base/gather.h"
#include "base/grid.h"
#include "base/memory.h"

static const struct spk_flow NO_FLOW = {1, 0, 1};

void spk_carrier_create(struct spk_carrier *carrier, const struct spk_phase_space *space)
{
    const struct spk_share *neurons = space->neurons;
    size_t rows = (size_t)neurons->rows;
    *carrier = (struct spk_carrier){
        .flows = spk_alloc(rows, sizeof *carrier->flows),
        .start = spk_alloc(rows + 1, sizeof *carrier->start),
        .space = space,
        .charge_rows = spk_alloc((size_t)neurons->count, sizeof(int)),
        .last_spikes = spk_alloc(rows, sizeof(int32_t)),
        .powers = spk_alloc(SPK_MOST_LEGS + 1, sizeof *carrier->powers),
    };
    for (int s = 0, slice = neurons->count; s < neurons->count; s++)
        carrier->charge_rows[s] =
            neurons->network->populations[s].variables > 1 ? space->share->slices[slice++].row : -1;
}

void spk_carrier_free(const struct spk_carrier *carrier)
{
    free(carrier->flows);
    free(carrier->start);
    free(carrier->terms);
    free(carrier->spike_flows);
    free(carrier->spans);
    free(carrier->links);
    free(carrier->charge_rows);
    free(carrier->last_spikes);
    free(carrier->earlier);
    free(carrier->page);
    free(carrier->powers);
    free(carrier->sources);
}

int spk_flight_rows_at_first(const struct spk_network *network)
{
    return network->delays.count > 0 ? 16 + network->neurons / 32 : 0;
}

int spk_flight_rows_for(int present, const struct spk_journal *journal)
{
    int needed =
        journal->old_slots > journal->kept_count ? journal->old_slots : journal->kept_count;
    return needed <= present ? present : needed + needed / 2;
}

void spk_share_of_flights(struct spk_share *share, int count, const struct spk_share *neurons)
{
    *share = (struct spk_share){0};
    if (count > 0)
        spk_share_of_blocks(share, &count, 1, neurons->part, neurons->parts);
}

/* Going back from the end of a neuron's notes, `flow` is what the later ones do to its rows.
 * Returns the end of the terms. */
static inline struct spk_term *walk_back(const struct spk_note *first, const struct spk_note *note,
                                         int legs, const struct spk_flow *powers,
                                         struct spk_flow *total, struct spk_term *term)
{
    struct spk_flow flow = *total;
    while (note > first) {
        note--;
        flow = spk_flow_then(powers[legs - note->legs - (note->slot == SPK_NOTE_CLOSE)], flow);
        legs = note->legs;
        if (note->slot >= 0)
            *term++ =
                (struct spk_term){note->slot, flow.keep * note->first + flow.take * note->second,
                                  flow.decay * note->second};
        else if (note->slot == SPK_NOTE_MIX)
            flow = spk_flow_then((struct spk_flow){note->first, note->second, 1}, flow);
        else if (note->slot != SPK_NOTE_EMIT)
            flow = spk_flow_then((struct spk_flow){1, 0, note->first}, flow);
    }
    *total = spk_flow_then(powers[legs], flow);
    return term;
}

/* A link has its spike in place of the charge, so that any rank can tell whose it is. */
static void link_spikes(struct spk_carrier *carrier, int spike, const struct spk_note *first,
                        const struct spk_note *note)
{
    for (; spike >= 0; spike = carrier->earlier[spike]) {
        do
            note--;
        while (note->slot != SPK_NOTE_EMIT);
        carrier->links =
            spk_reserve(carrier->links, &carrier->link_capacity,
                        carrier->link_count + (size_t)(note - first), sizeof *carrier->links);
        struct spk_term *link = carrier->links + carrier->link_count;
        carrier->spike_flows[spike] = (struct spk_flow){1, 0, 0};
        for (const struct spk_term *end = walk_back(first, note, note->legs, carrier->powers,
                                                    &carrier->spike_flows[spike], link);
             link < end; link++, carrier->link_count++)
            link->charge = spike;
    }
}

static void find_powers(struct spk_flow *powers, struct spk_flow flow, int legs)
{
    powers[0] = NO_FLOW;
    for (int n = 0; n < legs; n++)
        powers[n + 1] = spk_flow_then(powers[n], flow);
}

static void load_page(struct spk_carrier *carrier, const struct spk_journal *journal, int p)
{
    const struct spk_page *page = &journal->pages[p];
    size_t ends[SPK_PAGE_ROWS + 1] = {0};
    struct spk_note *sorted = carrier->page =
        spk_reserve(carrier->page, &carrier->page_capacity, page->count, sizeof *sorted);
    for (size_t n = 0; n < page->count; n++)
        ends[page->notes[n].row + 1]++;
    for (int i = 0; i < SPK_PAGE_ROWS; i++)
        ends[i + 1] += ends[i];
    for (size_t n = 0; n < page->count; n++)
        sorted[ends[page->notes[n].row]++] = page->notes[n];
    for (int i = 0, row = p * SPK_PAGE_ROWS;
         i < SPK_PAGE_ROWS && row < carrier->space->neurons->rows; i++, row++) {
        const struct spk_flow *quiet = journal->quiet ? &journal->quiet[row] : &NO_FLOW,
                              *known = &carrier->powers[1];
        if (row == 0 || quiet->keep != known->keep || quiet->take != known->take ||
            quiet->decay != known->decay)
            find_powers(carrier->powers, *quiet, journal->legs);
        const struct spk_note *first = sorted + (i > 0 ? ends[i - 1] : 0), *end = sorted + ends[i];
        carrier->flows[row] = NO_FLOW;
        carrier->start[row + 1] =
            (size_t)(walk_back(first, end, journal->legs, carrier->powers, &carrier->flows[row],
                               carrier->terms + carrier->start[row]) -
                     carrier->terms);
        link_spikes(carrier, carrier->last_spikes[row], first, end);
    }
}

void spk_carrier_load(struct spk_carrier *carrier, const struct spk_batch *batch)
{
    const struct spk_journal *journal = &batch->journal;
    size_t spikes = (size_t)batch->count, notes = 0;
    carrier->spike_flows = spk_resize(carrier->spike_flows, spikes, sizeof *carrier->spike_flows);
    carrier->spans = spk_resize(carrier->spans, spikes, sizeof *carrier->spans);
    carrier->earlier = spk_resize(carrier->earlier, spikes, sizeof *carrier->earlier);
    memset(carrier->spans, 0, spikes * sizeof *carrier->spans);
    memset(carrier->last_spikes, -1, (size_t)carrier->space->neurons->rows * sizeof(int32_t));
    for (int s = 0; s < batch->count; s++)
        if (batch->spikes[s].row >= 0) {
            carrier->earlier[s] = carrier->last_spikes[batch->spikes[s].row];
            carrier->last_spikes[batch->spikes[s].row] = s;
        }
    for (int p = 0; p < journal->page_count; p++)
        notes += journal->pages[p].count;
    carrier->terms =
        spk_reserve(carrier->terms, &carrier->term_capacity, notes, sizeof *carrier->terms);
    carrier->link_count = 0;
    for (int p = 0; p < journal->page_count; p++)
        load_page(carrier, journal, p);
    carrier->links = spk_gather(carrier->space->comm, carrier->links, &carrier->link_count,
                                &carrier->link_capacity, sizeof *carrier->links);
    for (size_t e = 0; e < carrier->link_count; e++) {
        size_t *span = carrier->spans[(size_t)carrier->links[e].charge];
        span[0] = span[1] > 0 ? span[0] : e;
        span[1] = e + 1;
    }
}

static void *row_at(const struct spk_strip *strip, const void *rows, int row)
{
    return spk_number_at(strip->precision, rows, (size_t)row * (size_t)strip->width);
}

/* Of a neuron of this rank; NULL if it has none. */
static void *charges_of(const struct spk_carrier *carrier, const struct spk_strip *strip, int s,
                        int row)
{
    int first = carrier->charge_rows[s];
    return first < 0
               ? NULL
               : row_at(strip, strip->rows, first + row - carrier->space->neurons->slices[s].row);
}

/* Gives every rank each spike's delay, but for what the batch's pulses add to it. */
static void gather_sources(struct spk_carrier *carrier, const struct spk_batch *batch,
                           const struct spk_strip *strip)
{
    int old = batch->journal.old_slots, slots = old + batch->count;
    size_t row_bytes = (size_t)strip->width * spk_number_size(strip->precision);
    if ((size_t)slots * row_bytes >= carrier->source_capacity) {
        free(carrier->sources);
        carrier->source_capacity = 2 * (size_t)slots * row_bytes + 1;
        carrier->sources = spk_alloc(carrier->source_capacity, 1);
    }
    memset(carrier->sources, 0, (size_t)slots * row_bytes);
    for (int i = 0; i < strip->before->rows && strip->before->slices->first + i < old; i++)
        memcpy(row_at(strip, carrier->sources, strip->before->slices->first + i),
               row_at(strip, strip->rows, carrier->space->share->rows + i), row_bytes);
    for (int s = 0; s < batch->count; s++) {
        int row = batch->spikes[s].row;
        if (row < 0)
            continue;
        const void *voltages = row_at(strip, strip->rows, row),
                   *charges = charges_of(carrier, strip,
                                         spk_share_population(carrier->space->neurons, row), row);
        struct spk_flow flow = carrier->spike_flows[s];
        void *source = row_at(strip, carrier->sources, old + s);
        for (size_t c = 0; c < (size_t)strip->width; c++)
            spk_number_set(
                strip->precision, source, c,
                flow.keep * spk_number_get(strip->precision, voltages, c) +
                    (charges ? flow.take * spk_number_get(strip->precision, charges, c) : 0));
    }
    spk_sum_numbers(carrier->space->comm, strip->precision, carrier->sources, slots * strip->width);
}

void spk_carrier_apply(struct spk_carrier *carrier, const struct spk_batch *batch,
                       const struct spk_strip *strip)
{
    const struct spk_phase_space *space = carrier->space;
    const struct spk_basis_kernels *kernels = space->kernels->basis[strip->precision];
    const struct spk_journal *journal = &batch->journal;
    unsigned state = spk_subnormals_off();
    gather_sources(carrier, batch, strip);
    for (int s = 0; s < batch->count; s++)
        if (carrier->spans[s][1] > 0)
            kernels->pass(&(struct spk_passage){1, &NO_FLOW, carrier->spans[s], carrier->links},
                          strip->width, carrier->sources,
                          row_at(strip, carrier->sources, journal->old_slots + s), NULL);
    for (int s = 0; s < space->neurons->count; s++) {
        const struct spk_slice *slice = &space->neurons->slices[s];
        kernels->pass(&(struct spk_passage){slice->size, carrier->flows + slice->row,
                                            carrier->start + slice->row, carrier->terms},
                      strip->width, carrier->sources, row_at(strip, strip->rows, slice->row),
                      charges_of(carrier, strip, s, slice->row));
    }
    size_t row_bytes = (size_t)strip->width * spk_number_size(strip->precision);
    memset(row_at(strip, strip->rows, space->share->rows), 0,
           (size_t)strip->after->most_rows * row_bytes);
    for (int i = 0; i < strip->after->rows && strip->after->slices->first + i < journal->kept_count;
         i++)
        memcpy(row_at(strip, strip->rows, space->share->rows + i),
               row_at(strip, carrier->sources, journal->kept[strip->after->slices->first + i]),
               row_bytes);
    spk_subnormals_restore(state);
}
