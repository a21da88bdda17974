/* Brings neurons' numbers into the lanes of a block, and back. */
#include "base/random.h"
#include "models/equations/compiled.h"

#define FOUR(n) (n), (n) + 1, (n) + 2, (n) + 3
#define SIXTEEN(n) FOUR(n), FOUR((n) + 4), FOUR((n) + 8), FOUR((n) + 12)
static const int32_t IN_ORDER[] = {SIXTEEN(0), SIXTEEN(16), SIXTEEN(32), SIXTEEN(48)};
_Static_assert(sizeof IN_ORDER == SPK_GROUP * sizeof *IN_ORDER, "a place for each of a group");

bool spk_lanes_next(struct spk_lanes *lanes, const int32_t *places, int count, int *done)
{
    int left = count - *done, width = SPK_NARROWEST_BLOCK;
    if (left <= 0)
        return false;
    while (width < SPK_WIDEST_BLOCK && 2 * width < left + SPK_NARROWEST_BLOCK)
        width *= 2;
    lanes->compiled = lanes->group->own;
    lanes->width = width;
    lanes->count = left < width ? left : width;
    const int32_t *rows = lanes->group->rows;
    int first = *done, last = first + lanes->count - 1;
    *done += lanes->count;
    lanes->places = (places ? places : IN_ORDER) + first;
    lanes->rows = rows + first;
    if (left < width) {
        for (int i = 0; i < width; i++)
            lanes->own_places[i] = lanes->places[first + i < last ? i : last - first];
        lanes->places = lanes->own_places;
    }
    if (left < width || places) {
        for (int i = 0; i < width; i++)
            lanes->own_rows[i] = rows[lanes->places[i]];
        lanes->rows = lanes->own_rows;
    }
    return true;
}

static void gather(int width, const double *restrict values, const int32_t *restrict at,
                   double *restrict line)
{
    for (int i = 0; i < width; i += 4) {
        line[i] = values[at[i]];
        line[i + 1] = values[at[i + 1]];
        line[i + 2] = values[at[i + 2]];
        line[i + 3] = values[at[i + 3]];
    }
}

static double draw_noise(const struct spk_lanes *lanes, int i, uint32_t id, int index)
{
    const struct spk_network *network = lanes->compiled->network;
    const struct spk_states *states = lanes->group->states;
    uint64_t step = (uint64_t)spk_noise_step_at(network, states->clocks[lanes->rows[i]]);
    uint32_t words[4];
    spk_random_words(network->drive_seed,
                     (uint32_t[]){(uint32_t)step, (uint32_t)(step >> 32), id,
                                  (uint32_t)(index / 4 << 10 | states->epoch << 8 | SPK_RANDOM_XI)},
                     words);
    return spk_quantile(lanes->compiled->normal, words[index % 4]) / sqrt(network->noise_step_ms);
}

static double rare_input(const struct spk_lanes *lanes, struct spk_tape_input input, int i)
{
    const struct spk_compiled *compiled = lanes->compiled;
    const struct spk_group *group = lanes->group;
    int id = group->first_id + lanes->rows[i] - group->first;
    if (input.kind == SPK_NODE_PARAMETER) {
        double own = compiled->network->own[input.index][id];
        return isnan(own) ? compiled->population->parameters[input.index] : own;
    }
    if (input.kind == SPK_NODE_TIME)
        return 1000 * (group->states->origin + group->states->clocks[lanes->rows[i]]);
    if (input.kind == SPK_NODE_CARRIED)
        return group->extras->carried[lanes->places[i] * compiled->network->carried + input.index];
    if (input.kind == SPK_NODE_NOISE)
        return draw_noise(lanes, i, (uint32_t)id, input.index);
    double uniform = spk_random_uniform(compiled->start_seed, SPK_RANDOM_START, (uint32_t)id,
                                        (uint64_t)input.kind << 32 | (uint32_t)input.index);
    return input.kind == SPK_NODE_UNIFORM
               ? uniform
               : spk_quantile(compiled->normal, (uint32_t)(uniform * 0x1p32));
}

void spk_lanes_run(const struct spk_lanes *lanes, const struct spk_program *program)
{
    const struct spk_states *states = lanes->group->states;
    const int width = lanes->width;
    for (int n = 0; n < program->input_count; n++) {
        struct spk_tape_input input = program->inputs[n];
        double *line = spk_lanes_line(lanes, input.line);
        if (input.kind == SPK_NODE_VARIABLE && input.index < SPK_MOST_VARIABLES) {
            gather(width, states->values[input.index], lanes->rows, line);
        } else if (input.kind == SPK_NODE_VARIABLE) {
            int u = input.index % SPK_MOST_VARIABLES;
            double entry = input.index == spk_entry_index(u, u);
            for (int i = 0; i < width; i += 4)
                line[i] = line[i + 1] = line[i + 2] = line[i + 3] = entry;
        } else if (input.kind == SPK_NODE_WEIGHT) {
            gather(width, lanes->weights, lanes->places, line);
        } else if (input.kind == SPK_NODE_PARAMETER && input.index == SPK_OWN_CURRENT) {
            gather(width, states->currents, lanes->rows, line);
        } else if (input.kind == SPK_NODE_FREE) {
            gather(width, states->rests, lanes->rows, line);
            lanes->compiled->kernels->mark_zeros(width, line);
        } else {
            for (int i = 0; i < width; i++)
                line[i] = i < lanes->count ? rare_input(lanes, input, i) : line[i - 1];
        }
    }
    lanes->compiled->kernels->expand(&program->tape, width, lanes->compiled->work);
}

const struct spk_tape_output *spk_lanes_store(const struct spk_lanes *lanes,
                                              const struct spk_tape_output *outputs, int count,
                                              double *values)
{
    const int32_t *places = lanes->places;
    for (int o = 0, used = lanes->count; o < count; o++, values++) {
        const double *line = outputs[o].line < 0 ? NULL : spk_lanes_line(lanes, outputs[o].line),
                     number = outputs[o].number;
        for (int i = 0; line && i < used; i++)
            values[places[i] * count] = line[i];
        for (int i = 0; !line && i < used; i++)
            values[places[i] * count] = number;
    }
    return outputs + count;
}
