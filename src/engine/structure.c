#include "engine/structure.h"

#include <stdlib.h>

#include "base/exact.h"
#include "base/grid.h"
#include "base/memory.h"

/* The memory is at least so many of the slowest time constant, and so many mean intervals between a
 * neuron's spikes. */
static const double MEMORY_TAUS = 50, MEMORY_INTERVALS = 5;
/* A scout's step has this many spikes a neuron, since it copies every neuron's state. */
static const double SCOUTED_SPIKES = 0.25, LEAST_SCOUTED = 1024;

/* Where a scout is. Checkpoints hold these numbers. */
enum {
    ON_ITS_WAY = 1,
    AT_ITS_GOAL = 2,
};

static const struct spk_spell NO_SPIKE = {INFINITY, -INFINITY};

void spk_structure_create(struct spk_structure *structure, struct spk_trajectory *trajectory,
                          bool decouples, MPI_Comm comm)
{
    *structure = (struct spk_structure){
        .spells = spk_alloc((size_t)trajectory->share->rows, sizeof *structure->spells),
        .trajectory = trajectory,
        .comm = comm,
        .decouples = decouples,
    };
    for (int row = 0; row < trajectory->share->rows; row++)
        structure->spells[row] = NO_SPIKE;
}

void spk_structure_free(struct spk_structure *structure)
{
    free(structure->spells);
    free(structure->senders);
    spk_snapshot_free(&structure->scout);
    spk_snapshot_free(&structure->home);
    spk_components_free(&structure->components);
}

void spk_structure_note(struct spk_structure *structure, const struct spk_batch *batch, int first)
{
    for (const struct spk_spike *spike = batch->spikes + first;
         structure->spells && spike < batch->spikes + batch->count; spike++) {
        if (spike->is_flow || spike->row < 0)
            continue;
        struct spk_spell *spell = &structure->spells[spike->row];
        float time = (float)spike->time;
        *spell = (struct spk_spell){time < spell->first ? time : spell->first,
                                    time > spell->last ? time : spell->last};
    }
}

void spk_structure_begin(struct spk_structure *structure, enum spk_epoch epoch)
{
    if (!structure->spells)
        return;
    double clock = spk_trajectory_clock(structure->trajectory);
    structure->elapsed += clock;
    structure->known = 0;
    for (int row = 0; row < structure->trajectory->share->rows; row++) {
        struct spk_spell *spell = &structure->spells[row];
        *spell = (struct spk_spell){(float)(spell->first - clock), (float)(spell->last - clock)};
        if (epoch == SPK_EPOCH_MEASUREMENT && spell->last <= -structure->memory)
            *spell = NO_SPIKE;
    }
}

/* It is a power of two, so that the order of the sums does not show. */
static double find_memory(const struct spk_structure *structure)
{
    const struct spk_trajectory *trajectory = structure->trajectory;
    double sums[2] = {0, 0},
           least = MEMORY_TAUS * spk_network_slowest_tau(trajectory->share->network);
    for (int row = 0; row < trajectory->share->rows; row++)
        if (isfinite(structure->spells[row].last)) {
            sums[0] += structure->spells[row].last - structure->spells[row].first;
            sums[1]++;
        }
    spk_sum(trajectory->comm, sums, 2);
    double wanted = MEMORY_INTERVALS * sums[0] / fmax(1, (double)trajectory->spikes - sums[1]);
    return wanted > least ? 2 * spk_power_of_two_below(wanted) : least;
}

/* The stretch of the clock in which the neurons' spikes count. */
struct span {
    double from, to;
    double duration; /* if it is not 0, spikes that do not last through so long a run are passing */
};

static enum spk_presence presence_of(struct spk_spell spell, struct span span)
{
    bool within = spell.last > span.from && spell.first < span.to;
    if (span.duration == 0 || !isfinite(spell.last))
        return within ? SPK_LASTING : SPK_ABSENT;
    bool began_late = spell.first > span.to - span.duration;
    bool brief = began_late && !spk_events_last(spell.first, spell.last, span.duration);
    return within && !brief ? SPK_LASTING : SPK_PASSING;
}

/* Of every neuron. The caller frees it. */
static unsigned char *gather_presence(const struct spk_structure *structure,
                                      const struct span *span)
{
    const struct spk_share *share = structure->trajectory->share;
    unsigned char *presence = spk_alloc((size_t)share->total, 1);
    for (const struct spk_slice *slice = share->slices; slice < share->slices + share->count;
         slice++)
        for (int i = 0, row = slice->row; i < slice->size; i++, row++)
            presence[slice->first + i] = span ? presence_of(structure->spells[row], *span)
                                              : (unsigned char)structure->senders[row];
    MPI_Allreduce(MPI_IN_PLACE, presence, share->total, MPI_UNSIGNED_CHAR, MPI_MAX,
                  structure->trajectory->comm);
    return presence;
}

enum verdict {
    SURELY_ONE,
    ALL_FIRE,
    SOME_ARE_QUIET,
};

/* Until the run is as old as the memory, a dense graph is not doubted for its quiet neurons. */
static enum verdict judge(const struct spk_structure *structure, struct span span)
{
    const struct spk_share *share = structure->trajectory->share;
    double *counts = spk_alloc((size_t)share->count, sizeof *counts), total = 0;
    for (int s = 0; s < share->count; s++)
        for (int i = 0; i < share->slices[s].size; i++)
            counts[s] +=
                presence_of(structure->spells[share->slices[s].row + i], span) == SPK_LASTING;
    spk_sum(structure->trajectory->comm, counts, share->count);
    for (int s = 0; s < share->count; s++)
        total += counts[s];
    bool young = structure->elapsed + span.from < 0;
    bool one = spk_components_surely_one(share->network, young ? NULL : counts);
    free(counts);
    return one ? SURELY_ONE : total == share->total ? ALL_FIRE : SOME_ARE_QUIET;
}

/* Silent neurons pass nothing on, so the terms that lead to them can stay. But an erased
 * perturbation would live on in them. */
static bool is_apart(const struct spk_structure *structure)
{
    return structure->components.firing > 1 ||
           (structure->components.count > 1 && structure->trajectory->share->network->erasing);
}

void spk_structure_take_up(struct spk_structure *structure)
{
    struct spk_components *components = &structure->components;
    spk_components_free(components);
    if (structure->searched) {
        unsigned char *presence = gather_presence(structure, NULL);
        spk_components_find(components, structure->trajectory->share, structure->trajectory->graph,
                            presence, structure->comm);
        free(presence);
    }
    spk_trajectory_decouple(structure->trajectory, structure->decouples && is_apart(structure)
                                                       ? components->of_neuron
                                                       : NULL);
}

/* Searches again only if other neurons send than at the last search. */
static void settle(struct spk_structure *structure, enum verdict verdict, struct span span)
{
    int changed = structure->searched != (verdict != SURELY_ONE);
    structure->searched = verdict != SURELY_ONE;
    spk_structure_rows(structure);
    for (int row = 0; structure->searched && row < structure->trajectory->share->rows; row++) {
        int64_t sends = presence_of(structure->spells[row], span);
        changed |= sends != structure->senders[row];
        structure->senders[row] = sends;
    }
    MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_LOR, structure->trajectory->comm);
    if (changed)
        spk_structure_take_up(structure);
}

void spk_structure_visit_scout(struct spk_structure *structure)
{
    spk_snapshot_take(&structure->home, structure->trajectory);
    if (structure->scouting)
        spk_snapshot_restore(&structure->scout, structure->trajectory);
}

void spk_structure_leave_scout(struct spk_structure *structure)
{
    spk_snapshot_take(&structure->scout, structure->trajectory);
    spk_snapshot_restore(&structure->home, structure->trajectory);
}

/* The spells count as known only at the goal, so that no verdict depends on the size of a step. */
static int scout_to(struct spk_structure *structure, double goal, struct spk_batch *batch)
{
    struct spk_trajectory *trajectory = structure->trajectory;
    spk_structure_visit_scout(structure);
    batch->journal.wanted = false;
    int fired = 0, most = (int)fmax(LEAST_SCOUTED, SCOUTED_SPIKES * trajectory->share->total);
    int piece = (int)fmax(1, fmin(32768 / trajectory->space.fan_out, LEAST_SCOUTED));
    while (fired < most && structure->known < goal) {
        enum spk_halt halt = spk_trajectory_advance(trajectory, piece, goal, NULL, batch);
        spk_structure_note(structure, batch, 0);
        fired += batch->count + 1;
        spk_batch_drop(batch, batch->count);
        if (halt == SPK_HALT_TIME || isfinite(trajectory->silent_at) ||
            spk_trajectory_check(trajectory) != SPK_OK)
            structure->known = goal;
    }
    spk_structure_leave_scout(structure);
    return fired;
}

int spk_structure_review(struct spk_structure *structure, double until, double horizon,
                         struct spk_batch *batch)
{
    if (structure->memory == 0)
        structure->memory = find_memory(structure);
    /* In the measurement the last spike may lie before the moment that the review is for. */
    double now = fmax(0, spk_trajectory_clock(structure->trajectory)), memory = structure->memory;
    if (structure->trajectory->epoch != SPK_EPOCH_MEASUREMENT)
        until = horizon = now + memory;
    struct span span = {now - memory, until + memory, 0};
    structure->known = fmax(structure->known, now);
    if (structure->scouting != ON_ITS_WAY) {
        enum verdict verdict = judge(structure, span);
        settle(structure, verdict, span);
        /* Where no term is left out, it does not matter who else will fire. */
        if (verdict != SOME_ARE_QUIET || structure->known >= horizon ||
            (structure->components.firing == 1 && !is_apart(structure))) {
            structure->due = structure->scouting = 0;
            return 0;
        }
    }
    /* Each goal is twice as far as the last. */
    double goal = fmin(horizon, structure->known + fmax(memory, structure->known - now));
    int fired = scout_to(structure, goal, batch);
    structure->scouting = structure->known == goal ? AT_ITS_GOAL : ON_ITS_WAY;
    return fired;
}

void spk_structure_count_neutral(struct spk_structure *structure, double duration)
{
    struct span span = {fmin(duration / 2, duration - structure->memory),
                        duration + structure->memory, duration};
    struct spk_components components = {0};
    unsigned char *presence = gather_presence(structure, &span);
    if (judge(structure, span) != SURELY_ONE)
        spk_components_find(&components, structure->trajectory->share, structure->trajectory->graph,
                            presence, structure->comm);
    structure->neutral = spk_neutral_count(&components, structure->trajectory, presence, duration);
    structure->component_count = components.of_neuron ? components.count : 1;
    structure->firing_components = components.of_neuron ? components.firing : 1;
    spk_components_free(&components);
    free(presence);
}

struct spk_fields spk_structure_state(struct spk_structure *structure)
{
    return (struct spk_fields){{
        {SPK_VALUE("elapsed", &structure->elapsed)},
        {SPK_VALUE("memory", &structure->memory)},
        {SPK_VALUE("known", &structure->known)},
        {SPK_VALUE("due", &structure->due)},
        {SPK_VALUE("scouting", &structure->scouting)},
        {SPK_VALUE("searched", &structure->searched)},
        {SPK_VALUE("components", &structure->component_count)},
        {SPK_VALUE("firing_components", &structure->firing_components)},
        {SPK_VALUE("least_neutral", &structure->neutral.least)},
        {SPK_VALUE("most_neutral", &structure->neutral.most)},
    }};
}

struct spk_fields spk_structure_rows(struct spk_structure *structure)
{
    int rows = structure->trajectory->share->rows;
    if (structure->searched && !structure->senders)
        structure->senders = spk_alloc((size_t)rows, sizeof *structure->senders);
    /* A spell's two floats go as one word. */
    return (struct spk_fields){{
        {SPK_ROWS("spells", (uint64_t *)structure->spells, rows)},
        {SPK_ROWS("senders", structure->senders, rows), .absent = !structure->searched},
    }};
}

void spk_structure_assume_firing(struct spk_structure *structure)
{
    double now = spk_trajectory_clock(structure->trajectory);
    structure->memory =
        MEMORY_TAUS * spk_network_slowest_tau(structure->trajectory->share->network);
    for (int row = 0; row < structure->trajectory->share->rows; row++)
        structure->spells[row] = (struct spk_spell){0, (float)now};
    struct span always = {-INFINITY, INFINITY, 0};
    settle(structure, judge(structure, always), always);
}
