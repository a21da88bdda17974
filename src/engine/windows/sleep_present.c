/* Sleepers at the present, which lies somewhere within each one's step. */
#include "engine/warmup.h"
#include "engine/windows/events.h"
#include "engine/windows/sleep.h"
#include "engine/windows/windows.h"

static double age_of(const struct spk_windows *windows, int32_t row)
{
    const struct spk_sleeper *sleeper = &windows->membranes.sleepers[row];
    return spk_windows_time(windows, (struct spk_moment){windows->now.window - sleeper->window,
                                                         windows->now.offset - sleeper->offset});
}

void spk_sleep_see(const struct spk_windows *windows, int first, int end)
{
    const struct spk_membranes *membranes = &windows->membranes;
    const struct spk_states *seen = &membranes->seen;
    for (struct spk_tour tour = {membranes, seen, .next = first, .end = end};
         spk_tour_next(&tour);) {
        double ages[SPK_GROUP];
        for (int i = 0; i < tour.group.count; i++) {
            spk_membranes_copy(membranes, tour.rows[i], &membranes->kept, seen);
            ages[i] = age_of(windows, tour.rows[i]);
        }
        tour.model->advance(&tour.group, ages, NULL);
        for (int i = 0; i < tour.group.count; i++) {
            double *rest = &seen->rests[tour.rows[i]];
            *rest = *rest > 0 ? fmax(*rest - ages[i], 0x1p-1000) : 0;
            seen->clocks[tour.rows[i]] = spk_windows_time(windows, windows->now);
        }
    }
}

void spk_sleep_interrupt(struct spk_windows *windows, int first, int end)
{
    struct spk_membranes *membranes = &windows->membranes;
    spk_sleep_see(windows, first, end);
    for (int row = first; row < end; row++) {
        spk_membranes_copy(membranes, row, &membranes->seen, &membranes->kept);
        membranes->sleepers[row].window = windows->now.window;
        membranes->sleepers[row].offset = windows->now.offset;
    }
}

/* Gives the rows of a tour's group cursors without arrivals, and enters their population. */
static void open_group(struct spk_windows *windows, struct spk_replay *replay,
                       const struct spk_tour *tour, struct spk_cursors *cursors)
{
    size_t depth = (size_t)windows->membranes.share->network->depth;
    spk_replay_enter(replay, tour->population);
    cursors->count = 0;
    for (int i = 0; i < tour->group.count; i++) {
        windows->cursors[i] =
            (struct spk_cursor){spk_sleeper_offset(replay, tour->rows[i]),
                                .pending = windows->pending + (size_t)i * depth * depth};
        spk_cursors_add(cursors, &windows->cursors[i], tour->rows[i]);
    }
}

void spk_sleep_catch_up(struct spk_trajectory *trajectory, struct spk_batch *batch)
{
    struct spk_windows *windows = trajectory->windows;
    struct spk_pass pass = {.batch = batch, .keeps = true};
    spk_windows_open_pass(trajectory, &pass);
    for (struct spk_tour tour = {&windows->membranes, pass.replay.states,
                                 .end = trajectory->share->rows};
         pass.replay.journal && spk_tour_next(&tour);) {
        struct spk_cursors cursors;
        double ages[SPK_GROUP];
        open_group(windows, &pass.replay, &tour, &cursors);
        for (int i = 0; i < cursors.count; i++)
            ages[i] = windows->now.offset - cursors.at[i]->offset;
        spk_events_follow(&pass.replay, &cursors, ages);
        spk_events_close(&pass.replay, &cursors);
    }
    spk_windows_close_pass(&pass);
}

/* The model's time is 0 at the start of the measurement. */
static double origin_of(const struct spk_trajectory *trajectory)
{
    const double *warmups = trajectory->share->network->warmups_s;
    double origin = 0;
    for (int64_t epoch = SPK_EPOCH_BASIS_WARMUP; epoch >= trajectory->epoch; epoch--)
        origin -=
            isfinite(warmups[epoch]) ? spk_warmup_round_up(trajectory, epoch, warmups[epoch]) : 0;
    return origin;
}

void spk_sleep_refresh(struct spk_trajectory *trajectory)
{
    struct spk_windows *windows = trajectory->windows;
    struct spk_membranes *membranes = &windows->membranes;
    struct spk_states *all[] = {&membranes->kept, &membranes->work, &membranes->trial,
                                &membranes->seen};
    for (int k = 0; k < 4; k++) {
        all[k]->epoch = (int)trajectory->epoch;
        all[k]->origin = origin_of(trajectory);
    }
    struct spk_pass pass = {.keeps = true};
    spk_windows_open_pass(trajectory, &pass);
    for (struct spk_tour tour = {membranes, &membranes->kept, .end = trajectory->share->rows};
         spk_tour_next(&tour);) {
        struct spk_cursors cursors;
        open_group(windows, &pass.replay, &tour, &cursors);
        for (int i = 0; i < cursors.count; i++) {
            const struct spk_sleeper *sleeper = &membranes->sleepers[tour.rows[i]];
            membranes->kept.clocks[tour.rows[i]] =
                spk_windows_time(windows, (struct spk_moment){sleeper->window, sleeper->offset});
        }
        spk_sleepers_plan(&pass.replay, &cursors);
        for (int i = 0; i < cursors.count; i++)
            spk_sleeper_set_alarm(&pass.replay, tour.rows[i]);
    }
}
