/* What the windows of a batch did to the perturbations of this rank's neurons, as notes on each
 * neuron in the order of time.
 *
 * A spike's perturbation is its delay, in units of the slowest time constant. It lies in a slot:
 * first come the spikes that were in flight when the batch began, and then the batch's own. */
#ifndef SPK_ENGINE_WINDOWS_JOURNAL_H
#define SPK_ENGINE_WINDOWS_JOURNAL_H

#include "kernels/kernels.h"

/* A note with a slot adds its two numbers, times that spike's delay, to the position and to the
 * charge. These stand in place of a slot. */
enum spk_note_kind {
    SPK_NOTE_MIX = -1,   /* position = first * position + second * charge */
    SPK_NOTE_DECAY = -2, /* charge = first * charge */
    SPK_NOTE_CLOSE = -3, /* the same, and the notes have covered the whole leg */
    SPK_NOTE_EMIT = -4,  /* the position is the delay of the neuron's next spike */
};

/* A leg is a window, or a part of one. In a leg that its notes do not close, a neuron goes through
 * its quiet flow. */
struct spk_note {
    uint16_t row;  /* within the page */
    uint16_t legs; /* that are over by then */
    int32_t slot;
    double first, second;
};

enum {
    SPK_PAGE_ROWS = 256,
    SPK_MOST_LEGS = 1000,
};

struct spk_page {
    struct spk_note *notes;
    size_t count, capacity;
};

/* Starts as {0}. */
struct spk_journal {
    bool wanted; /* set by its reader; without it there are no notes and no slots */
    int legs;
    size_t arrivals; /* of the pulses of spikes */
    double log_det;  /* without delays */

    struct spk_page *pages;
    int page_count;
    const struct spk_flow *quiet; /* [rows] NULL if it changes nothing */
    int old_slots;
    int32_t *kept; /* the slots of the spikes that are in flight at the end */
    int kept_count;
    size_t kept_capacity;
};

void spk_journal_free(const struct spk_journal *journal);
void spk_journal_clear(struct spk_journal *journal);

/* Before the first note. */
void spk_journal_open(struct spk_journal *journal, int rows);

void spk_page_grow(struct spk_page *page);

static inline void spk_journal_note(const struct spk_journal *journal, int row, int legs,
                                    int32_t slot, double first, double second)
{
    struct spk_page *page = &journal->pages[(unsigned)row / SPK_PAGE_ROWS];
    if (page->count == page->capacity)
        spk_page_grow(page);
    page->notes[page->count++] = (struct spk_note){(uint16_t)((unsigned)row % SPK_PAGE_ROWS),
                                                   (uint16_t)legs, slot, first, second};
}

/* One flow and then another. */
static inline struct spk_flow spk_flow_then(struct spk_flow first, struct spk_flow second)
{
    return (struct spk_flow){second.keep * first.keep,
                             second.keep * first.take + second.take * first.decay,
                             second.decay * first.decay};
}

#endif
