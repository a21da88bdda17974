#include "run/report/revision.h"

/* A network that falls silent is taken to have stopped this many time constants after its last
 * spike, and one that wakes to have begun as long before its first. */
static const double EDGE_TAUS = 1e-4;
/* A shorter rest at the start is not worth another attempt. Nor is one at the end that is this part
 * of the run, if the run has enough blocks. */
static const double LEAST_REST_TAUS = 10, HARMLESS_REST = 2e-3;
/* Spare vectors go up to so many columns, or to so many times the exponents. */
static const double MOST_COLUMNS = 2048, SPARE_GROWTH = 4, LEAST_COLUMNS = 16;

static struct spk_remedy unchanged(const struct spk_simulation *simulation)
{
    return (struct spk_remedy){.revision = simulation->setup->revision};
}

/* A large basis cannot afford to be orthonormalised after every spike. Where pulses erase,
 * nothing less helps. */
static struct spk_remedy more_caution(const struct spk_simulation *simulation, const char *reason)
{
    struct spk_remedy remedy = unchanged(simulation);
    bool erasing = simulation->basis.erasing;
    int64_t most = SPK_UTMOST_CAUTION - !(erasing || spk_simulation_is_small(simulation));
    if (simulation->setup->interval == 0 && remedy.revision.caution < most)
        remedy.reason = reason;
    remedy.revision.caution = erasing ? most : remedy.revision.caution + 1;
    return remedy;
}

struct spk_remedy spk_remedy_now(const struct spk_simulation *simulation)
{
    struct spk_remedy remedy = unchanged(simulation);
    if (simulation->stage != SPK_STAGE_MEASUREMENT)
        return remedy;
    double tau = spk_network_slowest_tau(&simulation->setup->network),
           first = simulation->activity.earliest;
    if (simulation->began_silent && remedy.revision.from == 0 && simulation->basis.columns > 0 &&
        simulation->activity.spikes > 0 && first > LEAST_REST_TAUS * tau) {
        remedy.revision.from = first - EDGE_TAUS * tau;
        remedy.reason = "the network was at rest until its input came";
    } else if (spk_simulation_lost_precision(simulation)) {
        remedy = more_caution(simulation, "the interval between orthonormalisations was too long");
    }
    return remedy;
}

static struct spk_remedy for_silence(const struct spk_report *report)
{
    const struct spk_simulation *simulation = report->simulation;
    const struct spk_setup *setup = simulation->setup;
    struct spk_remedy remedy = unchanged(simulation);
    double last = simulation->activity.latest, end = spk_simulation_end(simulation);
    bool harmless = end - last < HARMLESS_REST * end && end >= 8 * simulation->block_length;
    if (!simulation->fell_silent || remedy.revision.to > 0 || harmless)
        return remedy;
    remedy.revision.to = last + EDGE_TAUS * spk_network_slowest_tau(&setup->network);
    remedy.revision.duration = setup->duration;
    remedy.reason = "the network fell silent, and the results are to cover its firing alone";
    return remedy;
}

/* In a partial basis a vector dies when what survives of it is lost among the rounding errors, and
 * the survivor then needs a column of its own. In any basis, the longer the interval, the more
 * columns are squeezed so far that they pass for erased. */
static struct spk_remedy for_erasure(const struct spk_report *report, bool may_grow)
{
    const struct spk_simulation *simulation = report->simulation;
    const struct spk_setup *setup = simulation->setup;
    struct spk_remedy remedy = unchanged(simulation);
    if (report->lost_vectors == 0 && (report->spectrum.erased == 0 || report->all_erased))
        return remedy;
    if (setup->interval == 0 && remedy.revision.caution < SPK_UTMOST_CAUTION) {
        remedy.revision.caution = SPK_UTMOST_CAUTION;
        remedy.reason = "pulses erase perturbations, which calls for the shortest interval";
    }
    double columns = simulation->basis.columns;
    double wanted = fmin(fmin(fmax(SPARE_GROWTH * columns, LEAST_COLUMNS),
                              fmax(SPARE_GROWTH * setup->exponents, MOST_COLUMNS)),
                         spk_network_variables(&setup->network));
    if (report->lost_vectors > 0 && may_grow && wanted > columns) {
        remedy.revision.spare = (int64_t)wanted - setup->exponents;
        remedy.reason = "pulses have erased tangent vectors, and others must take their place";
    }
    return remedy;
}

struct spk_remedy spk_remedy_at_end(const struct spk_report *report, bool may_grow)
{
    const struct spk_simulation *simulation = report->simulation;
    const struct spk_setup *setup = simulation->setup;
    struct spk_remedy remedy = for_silence(report);
    if (!remedy.reason)
        remedy = for_erasure(report, may_grow);
    if (remedy.reason)
        return remedy;
    if (report->misses_sum_rule && setup->ends == SPK_ENDS_BOTH && setup->may_take_one_end &&
        may_grow) {
        remedy.one_end = true;
        remedy.reason = "the two halves miss the sum rule, so one end must give all exponents";
    } else if (report->misses_sum_rule) {
        remedy = more_caution(simulation, "the exponents miss the sum rule");
    } else if (spk_report_lacks_wanted(report) && may_grow &&
               report->spectrum.count == setup->exponents &&
               setup->exponents < spk_network_variables(&setup->network)) {
        remedy.more_exponents = true;
        remedy.reason = "the pilot's exponents were too few";
    }
    return remedy;
}
