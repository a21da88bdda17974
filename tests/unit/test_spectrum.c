#include "support.h"

#include "analysis/spectrum.h"

/* Four blocks of 1 s, in which every exponent is its mean plus and minus `swing` in turn. */
static struct spk_spectrum spectrum_with_zeros(const double *means, int count, int neurons,
                                               int zeros, double swing)
{
    struct spk_history history = {.columns = count};
    for (int block = 1; block <= 4; block++) {
        double growth[8], total = 0;
        for (int j = 0; j < count; j++)
            total += growth[j] = means[j] * block + swing * (block % 2);
        spk_history_add(&history, (struct spk_totals){block - 0.5, 0, 0}, growth, count, true);
        spk_history_add(&history, (struct spk_totals){block, total, 0}, growth, count, false);
    }
    struct spk_spectrum spectrum;
    spk_spectrum_create(&spectrum, &history,
                        (struct spk_spectrum_frame){neurons, 0, zeros, zeros, 1});
    spk_history_free(&history);
    return spectrum;
}

static struct spk_spectrum spectrum_of(const double *means, int count, int neurons, double swing)
{
    return spectrum_with_zeros(means, count, neurons, 1, swing);
}

static void several_neutral_exponents_all_count_as_zero(void **state)
{
    (void)state;
    const double means[] = {6, 0.3, 0.1, -0.2, -4, -8};
    struct spk_spectrum spectrum = spectrum_with_zeros(means, 6, 9, 3, 0);
    assert_close(spectrum.positive, 1, 0);
    assert_close(spectrum.entropy.value, 6, 1e-14);
    assert_close(spectrum.dimension.value, 5.25, 1e-14);
    spk_spectrum_free(&spectrum);

    spectrum = spectrum_with_zeros(means + 1, 5, 5, 3, 0);
    assert_close(spectrum.transverse.value, -4, 0);
    spk_spectrum_free(&spectrum);

    spectrum = spectrum_with_zeros(means, 4, 9, 3, 0);
    assert_true(isnan(spectrum.positive));
    assert_close(spectrum.transverse.value, 6, 0);
    spk_spectrum_free(&spectrum);
}

static void a_chaotic_spectrum(void **state)
{
    (void)state;
    struct spk_spectrum spectrum = spectrum_of((double[]){2, 5, 0.1, -3, -8}, 5, 5, 0.3);
    double error = 0.3 / sqrt(3);
    assert_int_equal(spectrum.blocks, 4);
    assert_close(spectrum.largest.value, 5, 1e-14);
    assert_close(spectrum.largest.error, error, 1e-14);
    assert_close(spectrum.neutral.value, 0.1, 1e-14);
    assert_close(spectrum.positive, 2, 0);
    assert_close(spectrum.entropy.value, 7, 1e-14);
    assert_close(spectrum.entropy.error, 2 * error, 1e-14);
    assert_close(spectrum.dimension.value, 4.5, 1e-14);
    assert_close(spectrum.dimension.error, 3.5 * error / 8, 1e-14);
    assert_close(spectrum.mean.value, -0.78, 1e-14);
    assert_close(spectrum.log_det_residual, 0, 1e-14);
    spk_spectrum_free(&spectrum);
}

static void a_stable_spectrum_whatever_the_sign_of_its_zero(void **state)
{
    (void)state;
    for (int sign = -1; sign <= 1; sign += 2) {
        struct spk_spectrum spectrum = spectrum_of((double[]){0.01 * sign, -4, -9}, 3, 50, 0);
        assert_close(spectrum.transverse.value, -4, 0);
        assert_close(spectrum.positive, 0, 0);
        assert_close(spectrum.entropy.value, 0, 0);
        assert_close(spectrum.dimension.value, 1, 0);
        assert_true(isnan(spectrum.log_det_residual));
        spk_spectrum_free(&spectrum);
    }
}

static void a_partial_spectrum_claims_only_what_it_reaches(void **state)
{
    (void)state;
    struct spk_spectrum spectrum = spectrum_of((double[]){9, 5}, 2, 50, 0);
    assert_close(spectrum.transverse.value, 9, 0);
    assert_true(isnan(spectrum.neutral.value) && isnan(spectrum.positive) &&
                isnan(spectrum.entropy.value));
    spk_spectrum_free(&spectrum);

    spectrum = spectrum_of((double[]){9, 0, -2}, 3, 50, 0);
    assert_close(spectrum.entropy.value, 9, 0);
    assert_true(isnan(spectrum.dimension.value));
    spk_spectrum_free(&spectrum);

    spectrum = spectrum_of((double[]){0.01}, 1, 50, 0);
    assert_true(isnan(spectrum.transverse.value));
    spk_spectrum_free(&spectrum);
}

static void a_longer_run_keeps_the_block_ends_of_a_shorter_one(void **state)
{
    (void)state;
    reseed(1);
    for (int trial = 0; trial < 1000; trial++) {
        double duration = exp(uniform(-1, 9)), length = spk_block_length(duration, 0.01);
        assert_true(duration / length >= 8 && duration / length < 64);
        assert_close(fmod(spk_block_length(duration * uniform(1, 9), 0.01), length), 0, 0);
    }
}

TESTS(cmocka_unit_test(several_neutral_exponents_all_count_as_zero),
      cmocka_unit_test(a_chaotic_spectrum),
      cmocka_unit_test(a_stable_spectrum_whatever_the_sign_of_its_zero),
      cmocka_unit_test(a_partial_spectrum_claims_only_what_it_reaches),
      cmocka_unit_test(a_longer_run_keeps_the_block_ends_of_a_shorter_one))
