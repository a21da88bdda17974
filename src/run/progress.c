#include "run/progress.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/machine.h"
#include "base/text.h"

enum {
    BAR_WIDTH = 20,
    MANY_COLUMNS = 4096,
};

/* mpirun passes our standard error through a pipe to its own, which may be the terminal. */
static bool on_terminal(void)
{
    const char *term = getenv("TERM");
    if (term && !strcmp(term, "dumb"))
        return false;
    struct stat about;
    if (!getenv("OMPI_COMM_WORLD_SIZE") || fstat(STDERR_FILENO, &about) != 0 ||
        !S_ISFIFO(about.st_mode))
        return isatty(STDERR_FILENO);
    char *link = spk_format("/proc/%d/fd/2", (int)getppid()), target[16] = "";
    bool found = readlink(link, target, sizeof target - 1) > 0;
    free(link);
    return found && (!strncmp(target, "/dev/pts/", 9) || !strncmp(target, "/dev/tty", 8));
}

void spk_progress_start(struct spk_progress *progress, const struct spk_simulation *simulation,
                        bool quiet)
{
    *progress = (struct spk_progress){
        .shown = !quiet && simulation->grid->rank == 0,
        .bar = on_terminal(),
        .stage = -1,
        .started = spk_clock(),
    };
    spk_progress_update(progress, simulation);
}

void spk_progress_clear(const struct spk_progress *progress)
{
    if (progress->shown && progress->bar)
        fputs("\r\033[K", stderr);
}

void spk_progress_note(const struct spk_progress *progress, const char *format, ...)
{
    if (!progress->shown)
        return;
    spk_progress_clear(progress);
    char line[4096];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    fprintf(stderr, "%s\n", line);
}

/* The basis warm-up does the same work as the measurement, so its pace covers both. */
static void add_time_left(struct spk_text *line, const struct spk_progress *progress,
                          const struct spk_simulation *simulation, double fraction)
{
    double gained = fraction - progress->start_fraction, ahead = 1 - fraction;
    double clock = spk_trajectory_clock(&simulation->trajectory);
    if (gained <= 0)
        return;
    if (simulation->stage == SPK_STAGE_BASIS_WARMUP && clock > 0)
        ahead += simulation->setup->duration * fraction / clock;
    spk_text_add(line, ", about %s left%s",
                 spk_duration_word(ahead / gained * (spk_clock() - progress->stage_start)).text,
                 simulation->stage == SPK_STAGE_WARMUP ? " in it" : "");
}

/* One of a large basis takes minutes. Its work falls with the square of the columns left. */
static void add_orthonormalisation(struct spk_text *line, const struct spk_simulation *simulation)
{
    const struct spk_factor *factor = &simulation->tangent.factor;
    if (spk_factor_busy(factor) && factor->end >= MANY_COLUMNS)
        spk_text_add(line, "; orthonormalising, %.0f%%",
                     floor(100 * (1 - pow(1 - (double)factor->done / (double)factor->end, 2))));
}

static void show(const struct spk_progress *progress, const struct spk_simulation *simulation)
{
    double fraction = spk_simulation_fraction(simulation);
    struct spk_text line = {0};
    spk_text_add(&line, "%s%s", spk_stage_name(simulation->stage),
                 simulation->stage == SPK_STAGE_CALIBRATION ? "" : spk_pass_name(simulation));
    if (simulation->stage == SPK_STAGE_CALIBRATION) {
        double miss = 0;
        for (int s = 0; s < spk_setup_currents(simulation->setup); s++)
            miss = fmax(miss, fabs(expm1(simulation->calibration.misses[s])));
        spk_text_add(&line, ": round %d", (int)simulation->calibration.round + 1);
        if (simulation->calibration.round > 0)
            spk_text_add(&line, ", rates off by up to %.1f%%", 100 * miss);
    } else {
        int filled = (int)(BAR_WIDTH * fraction);
        if (progress->bar)
            spk_text_add(&line, " [%.*s%*s]", filled, "####################", BAR_WIDTH - filled,
                         "");
        spk_text_add(&line, "%s %.0f%%", progress->bar ? "" : ":", floor(100 * fraction));
        add_time_left(&line, progress, simulation, fraction);
        add_orthonormalisation(&line, simulation);
    }
    fprintf(stderr, progress->bar ? "\r%s\033[K" : "%s\n", line.data);
    free(line.data);
}

double spk_progress_pause(double elapsed)
{
    return fmax(2, fmin(elapsed / 4, 600));
}

void spk_progress_update(struct spk_progress *progress, const struct spk_simulation *simulation)
{
    if (!progress->shown)
        return;
    double now = spk_clock();
    if (simulation->stage != progress->stage) {
        progress->stage = simulation->stage;
        progress->stage_start = now;
        progress->start_fraction = spk_simulation_fraction(simulation);
    } else if (now < progress->next_line) {
        return;
    }
    show(progress, simulation);
    progress->next_line = now + (progress->bar ? 0.2 : spk_progress_pause(now - progress->started));
}
