#include "plan/plan.h"

#include <math.h>

#include "analysis/history.h"
#include "dynamics/calibration.h"
#include "engine/checkpoint.h"
#include "io/format.h"
#include "results/report.h"

/* Of writing a checkpoint and reading it back. The disk is not measured. */
static const double CHECKPOINT_BYTES_PER_SECOND = 400e6, CHECKPOINT_LATENCY = 0.02;

static int least_ranks(const struct spk_input *input, double memory)
{
    double basis = 8.0 * input->network.neurons * input->exponents;
    for (int ranks = (int)fmax(1, fmin(basis / memory, SPK_MOST_RANKS)); ranks <= SPK_MOST_RANKS;
         ranks += ranks < 4096 ? 1 : ranks / 64) {
        struct spk_shape shape = spk_sizing_grid(input, ranks);
        if (spk_sizing_bytes(input, shape) <= memory && spk_sizing_is_indexable(input, shape))
            return ranks;
    }
    return 0;
}

/* A stretch of model time that `closes` forced orthonormalisations divide. */
static struct spk_load load_of(const struct spk_input *input, const struct spk_pilot *pilot,
                               double duration, double closes)
{
    struct spk_load load = pilot->per_second;
    load.with_basis = input->exponents > 0;
    load.spikes *= duration;
    load.leads *= duration;
    load.closes = load.with_basis ? closes : 0;
    load.wholes *= duration;
    return load;
}

static double time_of(const struct spk_plan *plan, const struct spk_pilot *pilot,
                      struct spk_load load)
{
    struct spk_cost cost = spk_sizing_cost(plan->input, plan->shape, &load, &pilot->speeds);
    return spk_cost_seconds(&cost);
}

static void add_preparation(struct spk_plan *plan, const struct spk_pilot *pilot)
{
    const struct spk_params *params = &plan->input->params;
    const struct spk_network *network = &plan->input->network;
    struct spk_load alone = {.fan_out = pilot->per_second.fan_out};
    alone.spikes = spk_calibration_spikes(network, params->calibrate, params->tolerance);
    plan->calibration = time_of(plan, pilot, alone);
    alone.spikes = params->warmup_spikes * network->neurons;
    plan->warmup = time_of(plan, pilot, alone);
    double duration = params->basis_warmup_spikes * network->neurons / pilot->per_second.spikes;
    struct spk_load load = load_of(plan->input, pilot, duration, duration > 0);
    load.closes += load.with_basis; /* of the new basis */
    plan->basis_warmup = time_of(plan, pilot, load);
}

enum spk_status spk_plan_make(struct spk_plan *plan, const struct spk_input *input,
                              struct spk_shape shape, double memory_per_rank,
                              const struct spk_kernels *kernels)
{
    const struct spk_params *params = &input->params;
    struct spk_pilot pilot;
    SPK_TRY(spk_pilot_run(&pilot, input, shape, kernels));
    double blocks =
        ceil(params->duration /
             spk_block_length(params->duration, spk_network_slowest_tau(&input->network)));
    *plan = (struct spk_plan){
        .input = input,
        .shape = shape,
        .bytes_per_rank = spk_sizing_bytes(input, shape),
        .indexable = spk_sizing_is_indexable(input, shape),
        .memory_per_rank = memory_per_rank,
        .least_ranks = least_ranks(input, memory_per_rank),
        .load = load_of(input, &pilot, params->duration, blocks),
    };
    double recorded = params->record_spikes ? plan->load.spikes : 0;
    plan->checkpoint_bytes =
        spk_checkpoint_bytes(input->network.neurons, input->exponents, params->precision, blocks, recorded);
    /* The latest, the previous and the next checkpoint; the spool, spikes.h5 and its draft. */
    plan->disk_bytes = 3 * plan->checkpoint_bytes + 3 * 16 * recorded;
    plan->cost = spk_sizing_cost(input, shape, &plan->load, &pilot.speeds);
    double computing = spk_cost_seconds(&plan->cost);
    plan->io = (1 + floor(computing / params->checkpoint_every)) *
               (CHECKPOINT_LATENCY + plan->checkpoint_bytes / CHECKPOINT_BYTES_PER_SECOND);
    plan->total = computing + plan->io;
    add_preparation(plan, &pilot);
    plan->wall = plan->calibration + plan->warmup + plan->basis_warmup + plan->total;
    struct spk_cost serial =
        spk_sizing_cost(input, (struct spk_shape){1, 1}, &plan->load, &pilot.speeds);
    plan->efficiency = spk_cost_seconds(&serial) / computing / shape.rows / shape.columns;
    return SPK_OK;
}

char *spk_plan_json(const struct spk_plan *plan)
{
    const struct {
        const char *key;
        double value;
    } numbers[] = {
        {"format_version", 1},
        {"neurons", plan->input->network.neurons},
        {"exponents", plan->input->exponents},
        {"ranks", plan->shape.rows * plan->shape.columns},
        {"bytes_per_rank", rint(plan->bytes_per_rank)},
        {"checkpoint_bytes", rint(plan->checkpoint_bytes)},
        {"disk_bytes", rint(plan->disk_bytes)},
        {"least_ranks", plan->least_ranks ? (double)plan->least_ranks : NAN},
        {"least_ranks_memory_bytes", plan->memory_per_rank},
        {"spikes", rint(plan->load.spikes)},
        {"orthonormalisations", rint(plan->load.wholes + plan->load.closes)},
        {"staggered_steps", rint(plan->load.leads)},
        {"messages_per_rank", rint(plan->cost.messages)},
        {"message_bytes_per_rank", rint(plan->cost.bytes)},
        {"efficiency", plan->efficiency},
        {"calibration_seconds", plan->calibration},
        {"warmup_seconds", plan->warmup + plan->basis_warmup},
        {"wall_seconds", plan->wall},
    };
    struct spk_text json = {0};
    for (size_t n = 0; n < sizeof numbers / sizeof *numbers; n++) {
        spk_json_key(&json, numbers[n].key);
        spk_json_number(&json, numbers[n].value);
    }
    spk_json_key(&json, "grid");
    spk_text_add(&json, "\"%dx%d\"", plan->shape.rows, plan->shape.columns);
    spk_json_key(&json, "within_32_bit_limits");
    spk_text_add(&json, plan->indexable ? "true" : "false");
    spk_json_key(&json, "seconds");
    spk_seconds_json(&json,
                     &(struct spk_seconds){plan->cost.trajectory, plan->cost.tangent,
                                           plan->cost.orthonormalise, plan->io, plan->total});
    spk_json_end(&json);
    return json.data;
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
                 plan->input->network.neurons, plan->input->exponents, plan->input->params.duration,
                 plan->shape.rows, plan->shape.columns);
    spk_text_add(&text, "  %-20s%s\n", "memory per rank",
                 spk_bytes_word(plan->bytes_per_rank).text);
    spk_text_add(&text, "  %-20s%s (keep %s of disk free)\n", "checkpoint",
                 spk_bytes_word(plan->checkpoint_bytes).text,
                 spk_bytes_word(plan->disk_bytes).text);
    if (plan->least_ranks)
        spk_text_add(&text, "  %-20s%d, with %s each\n", "least ranks", plan->least_ranks,
                     spk_bytes_word(plan->memory_per_rank).text);
    else
        spk_text_add(&text, "  No number of ranks fits in %s each.\n",
                     spk_bytes_word(plan->memory_per_rank).text);
    if (!plan->indexable)
        spk_text_add(&text, "  A rank's block is past ScaLAPACK's 32-bit limits: run refuses this "
                            "grid. Use more ranks.\n");
    spk_text_add(&text, "Expected time, with cores like this one:\n");
    add_time(&text, "calibration", plan->calibration);
    add_time(&text, "warm-ups", plan->warmup + plan->basis_warmup);
    add_time(&text, "trajectory", plan->cost.trajectory);
    add_time(&text, "tangent vectors", plan->cost.tangent);
    add_time(&text, "orthonormalisation", plan->cost.orthonormalise);
    add_time(&text, "checkpoints", plan->io);
    spk_text_add(&text, "  %-20s%s, at %.0f%% parallel efficiency\n", "in all",
                 spk_duration_word(plan->wall).text, 100 * plan->efficiency);
    spk_text_add(&text, "The network between ranks is taken to have %g us of latency and %s/s.\n",
                 1e6 * spk_usual_speeds.latency, spk_bytes_word(spk_usual_speeds.bandwidth).text);
    return text.data;
}
