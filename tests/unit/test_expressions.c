/* The functions that model files may call, and the derivatives of expressions. */
#include "support.h"

#include <float.h>

#include "equations/expression.h"

static double apply(enum spk_function function, double x)
{
    double value = kernels_to_test(0)->series->function(function, x);
    for (int k = 1; kernels_to_test(k); k++) {
        double other = kernels_to_test(k)->series->function(function, x);
        if (!isnan(value) || !isnan(other))
            assert_memory_equal(&value, &other, sizeof value);
    }
    return value;
}

static long double exprel_slope(long double x)
{
    if (fabsl(x) > 1)
        return (expl(x) * (x - 1) + 1) / (x * x);
    long double sum = 0, term = 0.5L;
    for (int n = 1; n < 25; n++) {
        sum += n * term;
        term *= x / (n + 2);
    }
    return sum;
}

static void check_function(enum spk_function function, double x, long double wanted, double places)
{
    assert_close(apply(function, x), (double)wanted, places * DBL_EPSILON * fabs((double)wanted));
}

static void functions_agree_with_libm(void **state)
{
    (void)state;
    reseed(1);
    for (int i = 0; i < 10000; i++) {
        double sign = whole(0, 1) ? 1 : -1, any = exp(uniform(-700, 700)),
               x = i % 3 == 0   ? uniform(-700, 700)
                   : i % 3 == 1 ? uniform(-2, 2)
                                : sign * exp(uniform(-60, 6.5)),
               angle = sign * exp(uniform(0, 34));
        check_function(SPK_EXP, x, expl(x), 2);
        check_function(SPK_LOG, any, logl(any), 3);
        check_function(SPK_LOG, fabs(x), logl(fabs(x)), 3);
        check_function(SPK_SQRT, any, sqrt(any), 0);
        check_function(SPK_SIN, x, sinl(x), 3);
        check_function(SPK_COS, x, cosl(x), 3);
        assert_close(apply(SPK_SIN, angle), sin(angle), 2 * DBL_EPSILON);
        assert_close(apply(SPK_COS, angle), cos(angle), 2 * DBL_EPSILON);
        check_function(SPK_TANH, x, tanhl(x), 6);
        check_function(SPK_EXPREL, x, expm1l(x) / x, 6);
        check_function(SPK_EXPREL_SLOPE, x, exprel_slope(x), 50);
    }
}

static void functions_at_their_ends(void **state)
{
    (void)state;
    static const struct {
        enum spk_function function;
        double x, value;
    } cases[] = {
        {SPK_EXP, 0, 1},
        {SPK_EXP, 710, INFINITY},
        {SPK_EXP, 1e300, INFINITY},
        {SPK_EXP, INFINITY, INFINITY},
        {SPK_EXP, -750, 0},
        {SPK_EXP, -INFINITY, 0},
        {SPK_LOG, 1, 0},
        {SPK_LOG, 0, -INFINITY},
        {SPK_LOG, -0.0, -INFINITY},
        {SPK_LOG, -1, NAN},
        {SPK_LOG, -INFINITY, NAN},
        {SPK_LOG, INFINITY, INFINITY},
        {SPK_SQRT, 0, 0},
        {SPK_SQRT, -1, NAN},
        {SPK_SQRT, INFINITY, INFINITY},
        {SPK_SIN, 0, 0},
        {SPK_SIN, 1e-300, 1e-300},
        {SPK_SIN, 1e17, NAN},
        {SPK_SIN, INFINITY, NAN},
        {SPK_COS, 0, 1},
        {SPK_COS, -1e30, NAN},
        {SPK_COS, -INFINITY, NAN},
        {SPK_TANH, 0, 0},
        {SPK_TANH, 1e-300, 1e-300},
        {SPK_TANH, 400, 1},
        {SPK_TANH, -1e308, -1},
        {SPK_TANH, INFINITY, 1},
        {SPK_EXPREL, 0, 1},
        {SPK_EXPREL, 1e-300, 1},
        {SPK_EXPREL, -1024, 1.0 / 1024},
        {SPK_EXPREL, 1e4, INFINITY},
        {SPK_EXPREL, -INFINITY, 0},
        {SPK_EXPREL_SLOPE, 0, 0.5},
        {SPK_EXPREL_SLOPE, -1024, 0x1p-20},
        {SPK_EXPREL_SLOPE, -INFINITY, 0},
    };
    for (int c = 0; c < SPK_COUNT(cases); c++) {
        double value = apply(cases[c].function, cases[c].x);
        if (value != cases[c].value && !(isnan(value) && isnan(cases[c].value)))
            fail_msg("function %d of %g is %g", cases[c].function, cases[c].x, value);
    }
    for (enum spk_function function = SPK_EXP; function <= SPK_EXPREL_SLOPE; function++)
        assert_true(isnan(apply(function, NAN)) && isnan(apply(function, -NAN)));
}

enum {
    LEAVES = 3,
    POINTS = 1 + 4 * LEAVES,
};

static const double STEP = 1e-5;
static double at[LEAVES];

/* A node, and its value by libm at `at`, then at two steps to either side along each leaf. */
struct sample {
    spk_node node;
    long double values[POINTS];
};

static struct sample leaf_or_number(struct spk_expressions *graph)
{
    static const double numbers[] = {0, 1, -1, 2, 0.3, -1.7}, steps[] = {-2, -1, 1, 2};
    int leaf = whole(0, LEAVES);
    double value = leaf < LEAVES ? at[leaf] : numbers[whole(0, SPK_COUNT(numbers) - 1)];
    struct sample sample = {.node = leaf < LEAVES ? spk_node_leaf(graph, SPK_NODE_VARIABLE, leaf)
                                                  : spk_node_number(graph, value)};
    for (int p = 0; p < POINTS; p++)
        sample.values[p] =
            value + (p > 0 && (p - 1) / 4 == leaf ? (long double)STEP * steps[(p - 1) % 4] : 0);
    return sample;
}

/* Where an operand must be positive, it is 1 + x^2. */
static spk_node build(struct spk_expressions *graph, int operation, spk_node x, spk_node y,
                      double power)
{
    spk_node positive = spk_node_sum(graph, SPK_ONE, spk_node_product(graph, x, x));
    switch (operation - SPK_EXPREL) {
    case 1:
        return spk_node_sum(graph, x, y);
    case 2:
        return spk_node_difference(graph, x, y);
    case 3:
        return spk_node_product(graph, x, y);
    case 4:
        return spk_node_quotient(graph, y, positive);
    case 5:
        return spk_node_power(graph, positive, y);
    case 6:
        return spk_node_power(graph, positive, spk_node_number(graph, power));
    case 7:
        return spk_node_power(graph, x, spk_node_number(graph, 3));
    default:
        return spk_node_function(graph, (enum spk_function)operation,
                                 operation == SPK_LOG || operation == SPK_SQRT ? positive : x);
    }
}

static long double by_libm(int operation, long double x, long double y, double power)
{
    long double positive = 1 + x * x;
    switch (operation) {
    case SPK_EXP:
        return expl(x);
    case SPK_LOG:
        return logl(positive);
    case SPK_SQRT:
        return sqrtl(positive);
    case SPK_SIN:
        return sinl(x);
    case SPK_COS:
        return cosl(x);
    case SPK_TANH:
        return tanhl(x);
    case SPK_EXPREL:
        return x == 0 ? 1 : expm1l(x) / x;
    case SPK_EXPREL + 5:
    case SPK_EXPREL + 6:
        return powl(positive, operation == SPK_EXPREL + 5 ? y : power);
    default:
        return (long double[]){
            x + y, x - y, x * y, y / positive, 0, 0, x * x * x}[operation - SPK_EXPREL - 1];
    }
}

/* No part of it is large, so that differences are accurate. */
static struct sample random_expression(struct spk_expressions *graph, int depth)
{
    if (depth == 0)
        return leaf_or_number(graph);
    struct sample x = random_expression(graph, depth - 1),
                  y = random_expression(graph, whole(0, depth - 1)), result;
    int operation = whole(0, SPK_EXPREL + 7);
    double power = whole(-6, 6) / 2.0;
    for (int p = 0; p < POINTS; p++)
        result.values[p] = by_libm(operation, x.values[p], y.values[p], power);
    if (fabsl(result.values[0]) > 5)
        return x;
    result.node = build(graph, operation, x.node, y.node, power);
    return result;
}

static double value_of_leaf(void *self, enum spk_node_kind kind, int index)
{
    (void)self;
    (void)kind;
    return at[index];
}

static void derivatives_agree_with_differences(void **state)
{
    (void)state;
    reseed(2);
    int varying = 0;
    for (int trial = 0; trial < 1500; trial++) {
        struct spk_expressions graph;
        spk_expressions_create(&graph);
        for (int l = 0; l < LEAVES; l++)
            at[l] = whole(0, 9) ? uniform(-1.5, 1.5) : 0;
        struct sample sample = random_expression(&graph, whole(1, 6));
        spk_node slopes[LEAVES];
        for (int l = 0; l < LEAVES; l++) {
            slopes[l] = sample.node;
            spk_nodes_differentiate(&graph, spk_node_leaf(&graph, SPK_NODE_VARIABLE, l), &slopes[l],
                                    1);
        }
        double *values = spk_alloc((size_t)graph.count, sizeof *values);
        spk_nodes_evaluate(&graph, value_of_leaf, NULL, values);
        assert_close(values[sample.node], (double)sample.values[0], 1e-12);
        for (int l = 0; l < LEAVES; l++) {
            const long double *f = &sample.values[1 + 4 * l];
            double wanted = (double)((f[0] - 8 * f[1] + 8 * f[2] - f[3]) / (12 * STEP));
            assert_close(values[slopes[l]], wanted, 1e-8 * (1 + fabs(wanted)));
            varying += fabs(wanted) > 1e-3;
        }
        free(values);
        spk_expressions_free(&graph);
    }
    assert_true(varying > 1000);
}

TESTS(cmocka_unit_test(functions_agree_with_libm), cmocka_unit_test(functions_at_their_ends),
      cmocka_unit_test(derivatives_agree_with_differences))
