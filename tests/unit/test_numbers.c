#include "support.h"

#include "base/exact.h"
#include "base/number.h"
#include "base/text.h"

static void exact_functions_agree_with_libm(void **state)
{
    (void)state;
    reseed(1);
    for (int i = 0; i < 20000; i++) {
        double x = exp(uniform(-40, 40)), p = exp(uniform(-30, -1e-9)), y = uniform(-20, 20);
        assert_close(spk_exact_log(x), log(x), 1e-15 * (1 + fabs(log(x))));
        assert_close(spk_exact_log_complement(p) / log1p(-p), 1, 2e-15);
        assert_close(spk_exact_exp(y) / exp(y), 1, 3e-15);
    }
}

static void printed_numbers_read_back_unchanged(void **state)
{
    (void)state;
    reseed(2);
    for (int i = 0; i < 20000; i++) {
        double value = uniform(-1, 1) * exp(uniform(-60, 60)), back;
        struct spk_range any = {-INFINITY, INFINITY, false, NULL};
        assert_int_equal(spk_parse_number(spk_real_word(value).text, &any, false, &back), SPK_OK);
        assert_true(back == value);
    }
    assert_string_equal(spk_real_word(0.1).text, "0.1");
}

static void numbers_in_peoples_forms(void **state)
{
    (void)state;
    const struct {
        const char *text;
        bool whole;
        double value; /* NaN: refused */
    } cases[] = {
        {"1.0e+03", true, 1000},
        {"0,125", false, 0.125},
        {"+.5", false, 0.5},
        {"\xE2\x88\x92"
         "2",
         false, -2},
        {"1,500", false, NAN},
        {"1.500", true, NAN},
        {"1.5", true, NAN},
        {"nan", false, NAN},
        {"inf", false, NAN},
        {"0x10", false, NAN},
        {"1e999", false, NAN},
        {"", false, NAN},
        {"10 ms", false, NAN},
        {"1.2.3", false, NAN},
        {"5%", false, NAN},
    };
    for (int c = 0; c < SPK_COUNT(cases); c++) {
        double value;
        struct spk_range range = {-1e6, 1e6, cases[c].whole, NULL};
        bool taken = spk_parse_number(cases[c].text, &range, false, &value) == SPK_OK;
        assert_true(taken ? value == cases[c].value : isnan(cases[c].value));
    }
}

static void commas_in_a_list(void **state)
{
    (void)state;
    const struct {
        const char *text;
        int count; /* 0: refused */
    } cases[] = {{"0,5", 2},   {"1,100", 2}, {"0,1:2:3", 4}, {"1:2:3,5", 4},  {"1, 024", 2},
                 {"1,024", 0}, {"0,05", 0},  {"1,000.5", 0}, {"0,5, 1,5", 0}, {"0.5,1, 2", 3}};
    for (int c = 0; c < SPK_COUNT(cases); c++) {
        struct spk_numbers numbers;
        struct spk_range range = {0, 1e6, false, NULL};
        bool taken = spk_parse_numbers(cases[c].text, &range, &numbers) == SPK_OK;
        assert_int_equal(taken ? numbers.count : 0, cases[c].count);
        free(numbers.values);
    }
}

static void times_in_slurms_forms(void **state)
{
    (void)state;
    const struct {
        const char *text;
        double seconds; /* 0: refused */
    } cases[] = {
        {"90s", 90},           {"30m", 1800},     {"1.5h", 5400},   {"45", 2700},
        {"2:30", 150},         {"1:02:03", 3723}, {"2-12", 216000}, {"1-0:30", 88200},
        {"1-01:01:01", 90061}, {"0", 0},          {"1:2:3:4", 0},   {"-5m", 0},
        {"soon", 0},           {"1-2-3", 0},      {"5:", 0},
    };
    for (int c = 0; c < SPK_COUNT(cases); c++) {
        double seconds;
        bool taken = spk_parse_time(cases[c].text, &seconds) == SPK_OK;
        assert_close(taken ? seconds : 0, cases[c].seconds, 0);
    }
}

TESTS(cmocka_unit_test(exact_functions_agree_with_libm),
      cmocka_unit_test(printed_numbers_read_back_unchanged),
      cmocka_unit_test(numbers_in_peoples_forms), cmocka_unit_test(commas_in_a_list),
      cmocka_unit_test(times_in_slurms_forms))
