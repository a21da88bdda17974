#include "network/delays.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>

#include "base/memory.h"
#include "base/random.h"

/* No quantile of a table lies beyond this many standard deviations. */
static const double FARTHEST = 6.4;

struct spk_delays spk_delays_among(double *values, size_t count)
{
    size_t last = 0;
    values[count++] = 0;
    gsl_sort(values, 1, count);
    for (size_t i = 1; i < count; i++)
        if (values[i] != values[last])
            values[++last] = values[i];
    return (struct spk_delays){.count = (int)last + 1,
                               .ms = spk_resize(values, last + 1, sizeof *values)};
}

double spk_delays_most_steps(double mean_ms, double sd, double step_ms)
{
    return ceil(mean_ms / step_ms * (1 + FARTHEST * sd));
}

struct spk_delays spk_delays_drawn(double longest_mean_ms, double sd, double step_ms)
{
    int count = (int)spk_delays_most_steps(longest_mean_ms, sd, step_ms) + 1;
    struct spk_delays delays = {count, spk_alloc((size_t)count, sizeof(double)), sd, step_ms};
    /* Three steps of 0.1 are then 0.3, as a table would give them. */
    for (int k = 0; k < count; k++)
        delays.ms[k] = k / (1 / step_ms);
    return delays;
}

int32_t spk_delays_class(const struct spk_delays *delays, double ms)
{
    int low = 0, high = delays->count - 1;
    while (low < high) {
        int middle = low + (high - low) / 2;
        if (delays->ms[middle] < ms)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct spk_delay_law spk_delay_law_for(const struct spk_delays *delays, double mean_ms)
{
    double mean = mean_ms / delays->step_ms, sd = mean * delays->sd;
    return (struct spk_delay_law){mean, sd, spk_normal_tail(fmax(0, mean - 0.5) / sd)};
}

/* The word is mapped onto the part that is left, which is the same as drawing again. */
int32_t spk_delay_draw(const struct spk_delay_law *law, const struct spk_quantiles *normal,
                       uint32_t word)
{
    double above = ((double)word + 0.5) * ((1 - law->cut) * 2), under = 0x1p33 - above;
    double place = fmax(1, fmin(fmin(above, under), 0x1p32 - 1));
    double distance = law->sd * spk_quantile_at(normal->tails[1], place);
    return (int32_t)fmax(1, (law->mean + 0.5) + (above < under ? distance : -distance));
}

int32_t spk_delay_of_pair(const struct spk_delay_law *law, const struct spk_quantiles *normal,
                          uint64_t seed, uint32_t source, uint32_t target)
{
    struct spk_words words = spk_words_start(seed, target, source, SPK_RANDOM_PAIR_DELAY);
    return spk_delay_draw(law, normal, spk_words_next(&words));
}
