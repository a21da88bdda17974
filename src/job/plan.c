#include "job/plan.h"

#include <math.h>
#include <stdlib.h>

#include "dynamics/calibration.h"
#include "input/variant.h"
#include "job/pilot_size.h"
#include "job/summary.h"
#include "lyapunov/history.h"
#include "simulation/checkpoint.h"

/* Of writing a checkpoint and reading it back. The disk is not measured. */
static const double CHECKPOINT_BYTES_PER_SECOND = 400e6, CHECKPOINT_LATENCY = 0.02;

static int least_ranks(const struct spk_input *input, double memory)
{
    struct spk_tangent_options half = spk_setup_tangent(&input->setup, false);
    double basis = (double)spk_number_size(half.precision) *
                   spk_network_variables(&input->setup.network) * half.columns;
    for (int ranks = (int)fmax(1, fmin(basis / memory, SPK_MOST_RANKS)); ranks <= SPK_MOST_RANKS;
         ranks += ranks < 4096 ? 1 : ranks / 64) {
        struct spk_shape shape = spk_sizing_grid(&input->setup, ranks);
        if (spk_sizing_bytes(&input->setup, shape) <= memory &&
            spk_sizing_is_indexable(&input->setup, shape))
            return ranks;
    }
    return 0;
}

/* Some model time of one half, in `blocks` blocks. */
static struct spk_load load_of(const struct spk_input *input,
                               const struct spk_measurements *measured, int half, double duration,
                               double blocks)
{
    struct spk_load load = {.spikes = measured->spikes * duration,
                            .fan_out = measured->fan_out,
                            .basis = spk_setup_tangent(&input->setup, half)};
    if (load.basis.columns == 0 || duration == 0)
        return load;
    bool heads =
        input->setup.block_exponents > 0 && input->setup.block_exponents < load.basis.columns;
    load.closes = heads ? 1 : blocks;
    load.heads = blocks - load.closes;
    spk_forecast_steps(&load, &measured->spectra[half],
                       spk_network_variables(&input->setup.network), duration / load.closes,
                       load.closes);
    return load;
}

static double time_of(const struct spk_plan *plan, struct spk_shape shape,
                      const struct spk_speeds *speeds, struct spk_load load)
{
    struct spk_cost cost = spk_sizing_cost(&plan->input.setup, shape, &load, speeds);
    return spk_cost_seconds(&cost);
}

static double warmup_time(const struct spk_input *input, const struct spk_measurements *measured,
                          bool of_basis)
{
    struct spk_warmup warmup = of_basis ? input->setup.basis_warmup : input->setup.warmup;
    return spk_warmup_time(&input->setup.network, warmup, measured->spikes * measured->firing);
}

static void add_preparation(struct spk_plan *plan, const struct spk_measurements *measured,
                            int half)
{
    const struct spk_input *input = &plan->input;
    const struct spk_speeds *speeds = &measured->speeds[half];
    struct spk_load alone = {.fan_out = measured->fan_out};
    alone.spikes = half ? 0
                        : spk_calibration_spikes(spk_network_intact(&input->setup.network),
                                                 input->setup.calibration.mode,
                                                 input->setup.calibration.tolerance);
    plan->calibration += time_of(plan, plan->shape, speeds, alone);
    alone.spikes = warmup_time(input, measured, false) * measured->spikes;
    plan->warmup += time_of(plan, plan->shape, speeds, alone);
    struct spk_load load = load_of(input, measured, half, warmup_time(input, measured, true), 1);
    load.closes += load.basis.columns > 0 && load.basis.start == SPK_START_RANDOM;
    plan->basis_warmup += time_of(plan, plan->shape, speeds, load);
    /* The last pilot has about the run's exponents, and the earlier ones add half as much again. */
    if (input->setup.wanted != SPK_WANT_ALL && half == 0)
        plan->pilots =
            1.5 * time_of(plan, plan->shape, speeds,
                          load_of(input, measured, 0, 2 * spk_count_pilot_time(input), 8));
}

/* Each snapshot also adds an orthonormalisation of its columns to the load. */
static void add_vectors(struct spk_plan *plan, struct spk_load *load,
                        const struct spk_speeds *speeds)
{
    const struct spk_setup *setup = &plan->input.setup;
    double vectors = setup->vectors, snapshots = setup->snapshots;
    double factors = spk_covariant_factor_bytes(
        setup, load->wholes + load->closes + load->heads + snapshots, load->leads, load->lead);
    load->closes += snapshots * pow(vectors / load->basis.columns, 2);
    plan->vector_bytes = factors + spk_covariant_snapshot_bytes(setup);
    plan->disk_bytes += plan->vector_bytes;
    /* Every number of a factor meets both starts of every vector. */
    double flops = factors / 8 * 4 * vectors +
                   snapshots * vectors * vectors * spk_network_variables(&setup->network);
    plan->vectors = flops / speeds->flops / plan->shape.rows / plan->shape.columns +
                    (snapshots + 1) * CHECKPOINT_LATENCY +
                    plan->vector_bytes / CHECKPOINT_BYTES_PER_SECOND;
}

/* Returns the time that one rank would take for its measurement. */
static double add_half(struct spk_plan *plan, const struct spk_measurements *measured, int half)
{
    const struct spk_input *input = &plan->input;
    const struct spk_params *params = &input->params;
    double blocks =
        ceil(params->duration /
             spk_block_length(params->duration, spk_network_slowest_tau(&input->setup.network)));
    struct spk_load load = load_of(input, measured, half, params->duration, blocks);
    if (input->setup.vectors > 0)
        add_vectors(plan, &load, &measured->speeds[half]);
    struct spk_cost cost =
        spk_sizing_cost(&input->setup, plan->shape, &load, &measured->speeds[half]);
    plan->spikes = load.spikes * measured->firing;
    plan->wholes += load.wholes + load.closes;
    plan->leads += load.leads;
    plan->cost.trajectory += cost.trajectory;
    plan->cost.tangent += cost.tangent;
    plan->cost.orthonormalise += cost.orthonormalise;
    plan->cost.messages += cost.messages;
    plan->cost.bytes += cost.bytes;

    double recorded = params->record_spikes && half == 0 ? plan->spikes : 0;
    double bytes = spk_checkpoint_bytes(spk_network_variables(&input->setup.network),
                                        load.basis.columns, load.basis.precision, blocks, recorded);
    plan->checkpoint_bytes = fmax(plan->checkpoint_bytes, bytes);
    /* Each half's latest and previous checkpoint, and the next one; the spool, spikes.h5 and its
     * draft. */
    plan->disk_bytes += (half ? 2 : 3) * bytes + 3 * 16 * recorded;
    plan->io += (1 + floor(spk_cost_seconds(&cost) / params->checkpoint_every)) *
                (CHECKPOINT_LATENCY + bytes / CHECKPOINT_BYTES_PER_SECOND);
    add_preparation(plan, measured, half);
    return time_of(plan, (struct spk_shape){1, 1}, &measured->speeds[half], load);
}

enum spk_status spk_plan_make(struct spk_plan *plan, const struct spk_input *input,
                              struct spk_shape shape, int ranks, double memory_per_rank,
                              const struct spk_kernels *kernels)
{
    struct spk_measurements measured;
    *plan = (struct spk_plan){
        .input = spk_variant_of(input), .shape = shape, .memory_per_rank = memory_per_rank};
    SPK_TRY(spk_plan_measure(&measured, &plan->input, &plan->shape, ranks, kernels));
    plan->bytes_per_rank = spk_sizing_bytes(&plan->input.setup, plan->shape);
    plan->indexable = spk_sizing_is_indexable(&plan->input.setup, plan->shape);
    plan->least_ranks = least_ranks(&plan->input, memory_per_rank);
    double serial = 0;
    for (int half = 0; half < spk_setup_halves(&plan->input.setup); half++)
        serial += add_half(plan, &measured, half);
    double computing = spk_cost_seconds(&plan->cost);
    plan->total = computing + plan->io;
    plan->wall = plan->calibration + plan->pilots + plan->warmup + plan->basis_warmup +
                 plan->total + plan->vectors;
    plan->efficiency = serial / computing / plan->shape.rows / plan->shape.columns;
    return SPK_OK;
}

void spk_plan_free(struct spk_plan *plan)
{
    spk_variant_free(&plan->input);
}

char *spk_plan_json(const struct spk_plan *plan)
{
    const struct {
        const char *key;
        double value;
    } numbers[] = {
        {"format_version", 1},
        {"neurons", plan->input.setup.network.neurons},
        {"exponents", plan->input.setup.exponents},
        {"ranks", plan->shape.rows * plan->shape.columns},
        {"bytes_per_rank", rint(plan->bytes_per_rank)},
        {"checkpoint_bytes", rint(plan->checkpoint_bytes)},
        {"disk_bytes", rint(plan->disk_bytes)},
        {"least_ranks", plan->least_ranks ? (double)plan->least_ranks : NAN},
        {"least_ranks_memory_bytes", plan->memory_per_rank},
        {"spikes", rint(plan->spikes)},
        {"orthonormalisations", rint(plan->wholes)},
        {"staggered_steps", rint(plan->leads)},
        {"messages_per_rank", rint(plan->cost.messages)},
        {"message_bytes_per_rank", rint(plan->cost.bytes)},
        {"efficiency", plan->efficiency},
        {"calibration_seconds", plan->calibration},
        {"pilot_seconds", plan->pilots},
        {"warmup_seconds", plan->warmup + plan->basis_warmup},
        {"vector_bytes", rint(plan->vector_bytes)},
        {"vector_seconds", plan->vectors},
        {"wall_seconds", plan->wall},
    };
    json_t *json = json_object();
    for (size_t n = 0; n < sizeof numbers / sizeof *numbers; n++)
        json_object_set_new(json, numbers[n].key, spk_json_number(numbers[n].value));
    json_object_set_new(json, "grid", json_sprintf("%dx%d", plan->shape.rows, plan->shape.columns));
    json_object_set_new(
        json, "ends", spk_json_text(spk_key_named("lyapunov.ends")->words[plan->input.setup.ends]));
    json_object_set_new(json, "within_32_bit_limits", json_boolean(plan->indexable));
    struct spk_seconds seconds = {plan->cost.trajectory, plan->cost.tangent,
                                  plan->cost.orthonormalise, plan->io, plan->total};
    json_object_set_new(json, "seconds", spk_seconds_json(&seconds));
    return spk_json_dump(json);
}

static void add_time(struct spk_text *text, const char *label, double seconds)
{
    if (seconds > 0)
        spk_text_add(text, "  %-20s%s\n", label, spk_duration_word(seconds).text);
}

char *spk_plan_prose(const struct spk_plan *plan)
{
    struct spk_text text = {0};
    spk_text_add(&text, "%d neurons, %d exponents, %g s of model time on grid %dx%d\n",
                 plan->input.setup.network.neurons, plan->input.setup.exponents,
                 plan->input.setup.duration, plan->shape.rows, plan->shape.columns);
    if (plan->input.setup.wanted != SPK_WANT_ALL)
        spk_text_add(&text,
                     "  That number is a rough estimate. The run's own pilots will find it.\n");
    if (plan->input.setup.ends == SPK_ENDS_BOTH)
        spk_text_add(
            &text,
            "  The leading half comes first, and then the trailing one in the same memory.\n");
    spk_text_add(&text, "  %-20s%s\n", "memory per rank",
                 spk_bytes_word(plan->bytes_per_rank).text);
    spk_text_add(&text, "  %-20s%s (keep %s of disk free)\n", "checkpoint",
                 spk_bytes_word(plan->checkpoint_bytes).text,
                 spk_bytes_word(plan->disk_bytes).text);
    if (plan->vector_bytes > 0)
        spk_text_add(&text, "  %-20s%s of that disk\n", "covariant vectors",
                     spk_bytes_word(plan->vector_bytes).text);
    if (plan->least_ranks)
        spk_text_add(&text, "  %-20s%d, with %s each\n", "least ranks", plan->least_ranks,
                     spk_bytes_word(plan->memory_per_rank).text);
    else
        spk_text_add(&text, "  No number of ranks fits in %s each.\n",
                     spk_bytes_word(plan->memory_per_rank).text);
    if (!plan->indexable)
        spk_text_add(&text, "  A rank's block is past ScaLAPACK's 32-bit limits: run refuses this "
                            "grid.\n");
    if (!plan->indexable || plan->bytes_per_rank > plan->memory_per_rank) {
        char *advice = spk_sizing_advice(&plan->input, plan->shape, plan->memory_per_rank);
        spk_text_add(&text, "  It does not fit on these ranks with %s each. %s\n",
                     spk_bytes_word(plan->memory_per_rank).text, advice);
        free(advice);
    }
    spk_text_add(&text, "Expected time, with cores like this one:\n");
    add_time(&text, "calibration", plan->calibration);
    add_time(&text, "pilots", plan->pilots);
    add_time(&text, "warm-ups", plan->warmup + plan->basis_warmup);
    add_time(&text, "trajectory", plan->cost.trajectory);
    add_time(&text, "tangent vectors", plan->cost.tangent);
    add_time(&text, "orthonormalisation", plan->cost.orthonormalise);
    add_time(&text, "checkpoints", plan->io);
    add_time(&text, "covariant vectors", plan->vectors);
    spk_text_add(&text, "  %-20s%s, at %.0f%% parallel efficiency\n", "in all",
                 spk_duration_word(plan->wall).text, 100 * plan->efficiency);
    spk_text_add(&text, "The network between ranks is taken to have %g us of latency and %s/s.\n",
                 1e6 * spk_usual_speeds.latency, spk_bytes_word(spk_usual_speeds.bandwidth).text);
    return text.data;
}
