#include "support.h"

#include "base/random.h"
#include "kernels/kernels.h"

enum {
    MOST = 700
};

/* Random123's own Philox and libm's logarithm: the n-th gap, before it is rounded down. */
static double plain_gap(const struct spk_segment *segment, uint32_t n)
{
    uint32_t counter[4] = {n / 32 * 8 + n / 2 % 8, segment->name[0], segment->name[1],
                           segment->name[2]};
    uint32_t words[4];
    spk_random_words(segment->seed, counter, words);
    uint32_t word = words[n / 16 % 2 * 2 + n % 2];
    double fraction =
        segment->probability < SPK_DENSE ? (word + 0.5) / 0x1p32 : ((word >> 9) + 0.5) / 0x1p23;
    return log(fraction) * segment->gap_scale;
}

static void check_gaps(const struct spk_segment *segment, const int32_t *targets, int count)
{
    double precision = segment->probability < SPK_DENSE ? 1e-10 : 3e-7;
    for (int n = 0; n <= count; n++) {
        double gap = plain_gap(segment, (uint32_t)n),
               last = n ? targets[n - 1] : segment->first - 1;
        double least = last + 1 + floor(gap * (1 - precision)),
               most = last + 1 + floor(gap * (1 + precision));
        assert_true(n == count
                        ? most >= segment->end
                        : targets[n] >= least && targets[n] <= most && targets[n] < segment->end);
    }
}

static void targets_are_geometric_gaps_from_philox(void **state)
{
    (void)state;
    reseed(1);
    for (int trial = 0; trial < 300; trial++) {
        double p = trial == 0 ? 1 : exp(uniform(-14, 0));
        struct spk_segment segment = {
            .seed = (uint64_t)whole(0, 1 << 30) << 34 | (uint64_t)whole(0, 1 << 30),
            .name = {(uint32_t)whole(0, 99), (uint32_t)whole(0, 1 << 30), SPK_RANDOM_GRAPH},
            .first = whole(-50, 50),
            .probability = p,
            .gap_scale = p < 1 ? 1 / log1p(-p) : 0,
        };
        segment.end = segment.first + (int)(uniform(0, 500) / p);
        int32_t wanted[MOST], got[MOST];
        int count = spk_kernels_available(0)->draw(&segment, wanted);
        check_gaps(&segment, wanted, count);
        for (int k = 1; kernels_to_test(k); k++) {
            assert_int_equal(kernels_to_test(k)->draw(&segment, got), count);
            assert_memory_equal(got, wanted, (size_t)count * sizeof *got);
        }
    }
}

struct pulses {
    int count, early_count;
    int32_t rows[MOST], early[MOST];
    double times[2 * MOST], weights[MOST], slopes[MOST + SPK_PADDING];
};

/* `given` has the count, rows, weights and time. */
static int send(int kernel, const struct spk_theta *neuron, double *times, struct spk_pulses given,
                double horizon, int32_t *early)
{
    return kernels_to_test(kernel)->theta(&(struct spk_firing_times){neuron, NULL, times, false},
                                          &given, horizon, early);
}

static void pulses_match_the_plain_neuron_and_each_other(void **state)
{
    (void)state;
    reseed(2);
    for (int trial = 0; trial < 200; trial++) {
        struct spk_theta neuron =
            spk_theta_make(trial % 4 ? exp(uniform(0, 7)) : 1, 0.01, exp(uniform(-5, 1)));
        double now = uniform(0, 0.1), horizon = now + neuron.period / 5;
        struct pulses before = {.count = whole(1, MOST)}, first = {0};
        for (int e = 0; e < before.count; e++) {
            before.rows[e] = 2 * e + whole(0, 1);
            before.weights[e] = uniform(-0.5, 0.5);
            /* Half of them are on the steep branch, which is a short part of the period. */
            before.times[before.rows[e]] =
                now + uniform(0, e % 2 ? neuron.period : neuron.peak / neuron.speed);
        }
        for (int k = 0; kernels_to_test(k); k++) {
            struct pulses after = before;
            after.early_count =
                send(k, &neuron, after.times,
                     (struct spk_pulses){after.count, after.rows, .now = now,
                                         .weights = after.weights, .slopes = after.slopes},
                     horizon, after.early);
            if (k == 0)
                first = after;
            assert_memory_equal(after.times, first.times, sizeof after.times);
            assert_memory_equal(after.slopes, first.slopes, (size_t)after.count * sizeof(double));
            int early = 0;
            for (int e = 0; e < after.count; e++) {
                int row = after.rows[e];
                double slope, wait = spk_theta_pulse(&neuron, before.times[row] - now,
                                                     before.weights[e], &slope);
                assert_close(after.times[row], now + wait,
                             1e-14 * (1 + slope) * (neuron.period + now));
                assert_close(after.slopes[e] / slope, 1,
                             1e-13 * neuron.rapidness * (1 + neuron.gain));
                int listed = 0;
                for (int i = 0; i < after.early_count; i++)
                    listed += after.early[i] == row;
                assert_int_equal(listed, after.times[row] < horizon);
                early += listed;
            }
            assert_int_equal(after.early_count, early);
        }
    }
}

/* An exported graph has a weight for each edge, and must give the same spikes. */
static void a_pulse_does_not_depend_on_its_company(void **state)
{
    (void)state;
    reseed(7);
    for (int trial = 0; trial < 100; trial++) {
        struct spk_theta neuron = spk_theta_make(exp(uniform(0, 5)), 0.01, exp(uniform(-3, 1)));
        double weight = uniform(-1, 1) * exp(uniform(-4, 0));
        struct pulses before = {.count = whole(1, MOST)};
        for (int e = 0; e < before.count; e++) {
            before.rows[e] = e;
            before.times[e] = uniform(0, neuron.period);
        }
        for (int k = 0; kernels_to_test(k); k++) {
            struct pulses together = before, alone = before;
            send(k, &neuron, together.times,
                 (struct spk_pulses){before.count, before.rows, .weight = weight,
                                     .slopes = together.slopes},
                 0, together.early);
            for (int e = 0; e < before.count; e++)
                send(k, &neuron, alone.times,
                     (struct spk_pulses){1, before.rows + e, .weights = &weight,
                                         .slopes = alone.slopes + e},
                     0, alone.early);
            assert_memory_equal(together.times, alone.times, sizeof alone.times);
            assert_memory_equal(together.slopes, alone.slopes,
                                (size_t)before.count * sizeof(double));
        }
    }
}

static void pulses_to_many_populations_equal_those_to_each(void **state)
{
    (void)state;
    reseed(8);
    struct spk_theta neurons[40];
    uint16_t populations[MOST];
    for (int s = 0; s < SPK_COUNT(neurons); s++)
        neurons[s] = spk_theta_make(exp(uniform(0, 4)), uniform(0.005, 0.02), exp(uniform(-3, 1)));
    for (int trial = 0; trial < 50; trial++) {
        struct pulses before = {.count = whole(1, MOST)};
        for (int e = 0; e < before.count; e++) {
            before.rows[e] = e;
            populations[e] = (uint16_t)whole(0, SPK_COUNT(neurons) - 1);
            before.times[e] = uniform(0, neurons[populations[e]].period);
            before.weights[e] = uniform(-1, 1) * exp(uniform(-4, 0));
        }
        for (int k = 0; kernels_to_test(k); k++) {
            struct pulses together = before, alone = before;
            kernels_to_test(k)->theta(
                &(struct spk_firing_times){neurons, populations, together.times, false},
                &(struct spk_pulses){before.count, before.rows, -1, .weights = before.weights,
                                     .slopes = together.slopes},
                0, together.early);
            for (int e = 0; e < before.count; e++)
                send(k, &neurons[populations[e]], alone.times,
                     (struct spk_pulses){1, before.rows + e, .weight = before.weights[e],
                                         .slopes = alone.slopes + e},
                     0, alone.early);
            assert_memory_equal(together.times, alone.times, sizeof alone.times);
            assert_memory_equal(together.slopes, alone.slopes,
                                (size_t)before.count * sizeof(double));
        }
    }
}

static void the_slope_is_the_derivative(void **state)
{
    (void)state;
    reseed(3);
    for (int trial = 0; trial < 2000; trial++) {
        struct spk_theta neuron = spk_theta_make(uniform(1, 10), 0.01, uniform(0.05, 1));
        double wait = uniform(0.01, 0.99) * neuron.period, weight = uniform(-0.3, 0.3);
        double step = 1e-7 * neuron.period, slope, unused;
        spk_theta_pulse(&neuron, wait, weight, &slope);
        double change = spk_theta_pulse(&neuron, wait + step, weight, &unused) -
                        spk_theta_pulse(&neuron, wait - step, weight, &unused);
        assert_close(change / (2 * step) / slope, 1, 1e-5);
    }
}

/* Rounding can carry the angle past +-pi/2, where the tangent would change its sign. */
static void a_pulse_at_the_spike_or_the_reset_changes_nothing(void **state)
{
    (void)state;
    reseed(4);
    for (int trial = 0; trial < 2000; trial++) {
        struct spk_theta neuron = spk_theta_make(exp(uniform(0, 7)), 0.01, uniform(0.01, 1));
        double now = uniform(0, 1), reset = nextafter(now + neuron.period, INFINITY);
        for (int k = 0; kernels_to_test(k); k++) {
            double times[] = {now, reset}, slopes[2 + SPK_PADDING];
            int32_t rows[] = {0, 1}, early[2];
            send(k, &neuron, times,
                 (struct spk_pulses){2, rows, .weight = uniform(-1, 1), .now = now,
                                     .slopes = slopes},
                 0, early);
            assert_true(times[0] == now);
            assert_close(times[1], reset, 1e-14);
            assert_close(slopes[0], 1, 1e-12);
            assert_close(slopes[1], 1, 1e-11);
        }
    }
}

static void scans_match_plain_loops(void **state)
{
    (void)state;
    reseed(5);
    for (int trial = 0; trial < 300; trial++) {
        int count = whole(0, MOST), from = whole(0, count), first = count;
        double values[MOST], logs = 0, limit = exp(-19.5);
        for (int i = count - 1; i >= 0; i--) {
            values[i] = exp(uniform(-20, trial % 2 ? 20 : -15));
            logs += log(values[i]);
            first = i >= from && values[i] < limit ? i : first;
        }
        for (int k = 0; kernels_to_test(k); k++) {
            assert_close(kernels_to_test(k)->sum_logs(values, (size_t)count), logs, 1e-10);
            assert_int_equal(kernels_to_test(k)->find_below(values, from, count, limit), first);
        }
    }
}

/* With sets on both sides of the filter's limit, and one set used again and again. */
static void members_are_found_in_order(void **state)
{
    (void)state;
    enum {
        ROWS = 100000
    };
    reseed(6);
    struct spk_row_set set = {.has = spk_alloc(ROWS, 1)};
    for (int trial = 0; trial < 200; trial++) {
        int32_t members[2 * SPK_MOST_FILTERED], rows[SPK_MOST_SOUGHT], wanted[SPK_MOST_SOUGHT],
            found[SPK_MOST_SOUGHT + SPK_PADDING];
        int size = trial < 3 ? SPK_MOST_FILTERED - 1 + trial : whole(1, 2 * SPK_MOST_FILTERED);
        int count = trial % 10 ? whole(0, SPK_MOST_SOUGHT) : SPK_MOST_SOUGHT, expected = 0;
        for (int i = 0; i < size; i++)
            spk_row_set_add(&set, members[i] = i == 0 ? 0 : whole(0, ROWS - 1));
        for (int e = 0; e < count; e++) {
            rows[e] = whole(0, trial % 4) ? whole(0, ROWS - 1) : members[whole(0, size - 1)];
            int i = 0;
            while (i < size && members[i] != rows[e])
                i++;
            if (i < size)
                wanted[expected++] = e;
        }
        for (int k = 0; kernels_to_test(k); k++) {
            assert_int_equal(kernels_to_test(k)->find_members(&set, count, rows, found), expected);
            assert_memory_equal(found, wanted, (size_t)expected * sizeof *found);
        }
        spk_row_set_empty(&set, members);
    }
    free(set.has);
}

/* With empty classes, and values on both sides of the limits. */
static void tallies_match_a_histogram(void **state)
{
    (void)state;
    enum {
        CLASSES = 64,
        VALUES = 768
    };
    reseed(7);
    for (int trial = 0; trial < 300; trial++) {
        int32_t limits[CLASSES + SPK_LIMITS_AT_ONCE], limit = INT16_MIN - 1,
                                                      histogram[CLASSES] = {0};
        int16_t values[VALUES + SPK_MOST_WORDS];
        int classes = whole(1, CLASSES), count = whole(1, VALUES);
        for (int c = 0; c < CLASSES + SPK_LIMITS_AT_ONCE; c++) {
            limit += whole(0, 2) ? whole(0, 65535 / classes) : 0;
            limits[c] = c < classes - 1 ? limit : INT16_MAX;
        }
        for (int e = 0; e < count; e++) {
            int edge = limits[whole(0, classes - 1)] + whole(0, 1), c = 0;
            values[e] = (int16_t)(e % 2 ? whole(INT16_MIN, INT16_MAX) : edge);
            while (values[e] > limits[c])
                c++;
            histogram[c]++;
        }
        for (int k = 0; kernels_to_test(k); k++) {
            struct spk_run_of_delay runs[CLASSES + 1];
            int found = kernels_to_test(k)->random->tally(count, values, limits, runs), r = 0;
            for (int c = 0; c < classes; c++)
                if (histogram[c] > 0) {
                    assert_true(r < found && runs[r].delay == c);
                    assert_int_equal(runs[r++].count, histogram[c]);
                }
            assert_int_equal(found, r);
        }
    }
}

TESTS(cmocka_unit_test(targets_are_geometric_gaps_from_philox),
      cmocka_unit_test(pulses_match_the_plain_neuron_and_each_other),
      cmocka_unit_test(a_pulse_does_not_depend_on_its_company),
      cmocka_unit_test(pulses_to_many_populations_equal_those_to_each),
      cmocka_unit_test(the_slope_is_the_derivative),
      cmocka_unit_test(a_pulse_at_the_spike_or_the_reset_changes_nothing),
      cmocka_unit_test(scans_match_plain_loops), cmocka_unit_test(members_are_found_in_order),
      cmocka_unit_test(tallies_match_a_histogram))
