/* docs/method.md has the recurrences. */
#include "functions.h"

enum {
    MOST_VECTORS = SPK_WIDEST_BLOCK / LANES
};

#define EACH_VECTOR UNROLL for (int i = 0; i < width / LANES; i++)

static void apply_to(enum spk_function function, int width, const double *from, double *to)
{
    for (int i = 0; function == SPK_EXP && i < width; i += LANES)
        store(to + i, exponential(load(from + i)));
    for (int i = 0; function != SPK_EXP && i < width; i += LANES) {
        reals x = load(from + i);
        store(to + i, function == SPK_LOG    ? logarithm(x)
                      : function == SPK_SQRT ? root(x)
                      : function == SPK_TANH ? hyperbolic_tangent(x)
                      : function < SPK_TANH
                          ? sine(x, function == SPK_COS)
                          : relative_exponential(x, function == SPK_EXPREL_SLOPE));
    }
}

static double function_of(enum spk_function function, double x)
{
    double lanes[LANES];
    store(lanes, all(x));
    apply_to(function, LANES, lanes, lanes);
    return lanes[0];
}

/* Adds factor a[j] b[k - j] over j from `first` to k. The factor grows by `rise` each time. */
INLINE void convolve(int width, reals *sums, const double *a, const double *b, int first, int k,
                     double factor, double rise)
{
    a += first * width;
    b += (k - first) * width;
    for (int j = first; j <= k; j++, a += width, b -= width) {
        EACH_VECTOR sums[i] = fused(factor * load(a + i * LANES), load(b + i * LANES), sums[i]);
        if (rise != 0)
            factor += rise;
    }
}

INLINE void add_up(const struct spk_operation *operation, const struct spk_term *term, int width,
                   const double *work, int k, reals *sums)
{
    if (k == 0)
        EACH_VECTOR sums[i] = all(operation->constant);
    if (k == 0 && operation->left >= 0)
        EACH_VECTOR sums[i] += load(work + operation->left * width + i * LANES);
    for (const struct spk_term *end = term + operation->products; term < end; term++)
        convolve(width, sums, work + term->left * width, work + term->right * width, 0, k,
                 term->factor, 0);
    for (const struct spk_term *end = term + operation->scaled; term < end; term++)
        convolve(width, sums, work + term->left * width, work + (term->right + k) * width, 0, 0,
                 term->factor, 0);
    for (const struct spk_term *end = term + operation->singles; term < end; term++) {
        const double *line = work + (term->left + k) * width;
        EACH_VECTOR sums[i] = fused(all(term->factor), load(line + i * LANES), sums[i]);
    }
}

/* Each derivative of exprel is a series whose slope is the next. */
static void mend(const struct spk_operation *operation, int order, int width, double *work, int k)
{
    const size_t gap = (size_t)(order + 1) * (size_t)width;
    for (int lane = 0; lane < width; lane += LANES) {
        const double *argument = work + operation->left * width + lane;
        double *chain = work + operation->right * width + lane,
               *result = work + (operation->result + k) * width + lane;
        reals size = magnitude(load(argument));
        if (!below(size, all(NEAR_ZERO)))
            continue;
        int first = operation->function == SPK_EXPREL_SLOPE;
        if (k == 0)
            exprel_derivatives(load(argument), first, first + order, chain, gap);
        for (int m = 0; k > 0 && m + k <= order; m++) {
            reals sum = all(0);
            for (int j = 1; j <= k; j++)
                sum = fused((double)j * load(argument + j * width),
                            load(chain + (size_t)(m + 1) * gap + (k - j) * width), sum);
            store(chain + (size_t)m * gap + k * width, sum * (1.0 / k));
        }
        store(result, if_less(size, all(NEAR_ZERO), load(chain + k * width), load(result)));
    }
}

INLINE void run(const struct spk_tape *tape, int first, int end, int width, double *work, int k)
{
    const double part = 1.0 / (k > 0 ? k : 1), next_part = 1.0 / (k + 1);
    for (const struct spk_operation *operation = tape->operations + first;
         operation < tape->operations + end; operation++) {
        double *result = work + operation->result * width, *line = result + k * width;
        reals sums[MOST_VECTORS];
        EACH_VECTOR sums[i] = all(0);
        if (operation->kind <= SPK_INTEGRATE) {
            add_up(operation, tape->terms + operation->first, width, work, k, sums);
            if (operation->kind == SPK_INTEGRATE) {
                EACH_VECTOR sums[i] *= next_part;
                if (operation->right >= 0)
                    EACH_VECTOR sums[i] *= load(work + operation->right * width + i * LANES);
                line += width;
            }
            EACH_VECTOR store(line + i * LANES, sums[i]);
            continue;
        }
        const double *left = work + operation->left * width,
                     *right = work + operation->right * width;
        if (operation->kind <= SPK_INVERT) {
            if (operation->kind == SPK_DIVIDE || k == 0)
                EACH_VECTOR sums[i] = load(left + k * width + i * LANES);
            convolve(width, sums, right, result, 1, k, -1, 0);
            double *inverses = work + operation->first * width;
            if (k == 0)
                EACH_VECTOR store(inverses + i * LANES, 1 / load(right + i * LANES));
            EACH_VECTOR store(line + i * LANES, sums[i] * load(inverses + i * LANES));
        } else if (operation->kind == SPK_MEND) {
            mend(operation, tape->order, width, work, k);
        } else if (k == 0) {
            apply_to(operation->function, width, left, line);
        } else {
            convolve(width, sums, left, right, 1, k, 1, 1);
            EACH_VECTOR store(line + i * LANES, sums[i] * part);
        }
    }
}

INLINE void expand_block(const struct spk_tape *tape, int width, double *work)
{
    for (int k = -1; k <= tape->order; k++)
        run(tape, k < 0 ? 0 : tape->steady,
            k < 0             ? tape->steady
            : k < tape->order ? tape->count
                              : tape->whole,
            width, work, k < 0 ? 0 : k);
}

static void expand(const struct spk_tape *tape, int width, double *work)
{
    if (width == SPK_WIDEST_BLOCK)
        expand_block(tape, SPK_WIDEST_BLOCK, work);
    else if (width == SPK_NARROWEST_BLOCK)
        expand_block(tape, SPK_NARROWEST_BLOCK, work);
    else
        expand_block(tape, 2 * SPK_NARROWEST_BLOCK, work);
}

static void mark_zeros(int width, double *line)
{
    for (int lane = 0; lane < width; lane += LANES)
        store(line + lane, if_less(all(0), load(line + lane), all(0), all(1)));
}

/* About x^(-1 / n), to some percent: the bits of a number are all but its logarithm. */
INLINE reals inverse_root(reals x, int n)
{
    reals bits = (reals)((words)x >> 20 | (words)all(0x1p52)) - 0x1p52;
    const double one = 1023 * 0x1p32;
    return (reals)((words)fused(one - bits, all(1.0 / n), all(one + 0x1p52)) << 20);
}

/* About 1 / x, in the same way. */
INLINE reals inverse(reals x)
{
    return (reals)(2 * (words)all(1) - (words)x);
}

/* The term before the last may be this much larger. It guards against a last one that is 0 by
 * chance. */
#define LENIENCE 8

static void shorten(int count, const struct spk_control *controls, int order, double tolerance,
                    int width, const double *work, double *steps)
{
    for (int lane = 0; lane < width; lane += LANES) {
        reals last = all(0), before = all(0), fault = all(0);
        for (int c = 0; c < count; c++) {
            const double *series = work + controls[c].line * width + lane;
            reals weight = inverse(tolerance * (magnitude(load(series)) + controls[c].floor));
            reals term = magnitude(load(series + order * width)) * weight;
            last = larger(last, term);
            before = larger(before, magnitude(load(series + (order - 1) * width)) * weight);
            fault = fused(term + load(series), all(0), fault);
        }
        reals step = smaller(inverse_root(last, order), inverse_root(before / LENIENCE, order - 1));
        store(steps + lane, smaller(step, load(steps + lane)) + fault);
    }
}

INLINE void sum_block(const double *series, int order, bool bounding, int width,
                      const double *times, double *values)
{
    reals sums[MOST_VECTORS];
    EACH_VECTOR sums[i] = all(0);
    for (const double *line = series + order * width; line > series; line -= width)
        EACH_VECTOR sums[i] =
            fused(sums[i], load(times + i * LANES),
                  bounding ? larger(all(0), load(line + i * LANES)) : load(line + i * LANES));
    EACH_VECTOR store(values + i * LANES,
                      fused(sums[i], load(times + i * LANES), load(series + i * LANES)));
}

static void sum_series(const double *series, int order, bool bounding, int width,
                       const double *times, double *values)
{
    if (width == SPK_WIDEST_BLOCK)
        sum_block(series, order, bounding, SPK_WIDEST_BLOCK, times, values);
    else if (width == SPK_NARROWEST_BLOCK)
        sum_block(series, order, bounding, SPK_NARROWEST_BLOCK, times, values);
    else
        sum_block(series, order, bounding, 2 * SPK_NARROWEST_BLOCK, times, values);
}

/* Two numbers are turned as fast as more are, on every processor. */
typedef double pair __attribute__((vector_size(16), aligned(8), may_alias));

INLINE double *terms_of(const struct spk_courses *courses, int size, int i)
{
    return courses->terms + (ptrdiff_t)(courses->rows[i] - courses->first) * size;
}

INLINE void keep_order(const struct spk_courses *courses, int order, int width,
                       const double *series)
{
    const int variables = courses->variables;
    for (int i = 0; i < courses->count; i += 2) {
        pair *first = (pair *)terms_of(courses, variables * order, i),
             *second = (pair *)terms_of(courses, variables * order, i + 1);
        const double *line = series + i;
        for (int v = 0; v < variables; v++, line += width) {
            UNROLL
            for (int k = 0; k < order; k += 2, line += 2 * width) {
                pair a = *(const pair *)(line + width), b = *(const pair *)(line + 2 * width);
                *first++ = (pair){a[0], b[0]};
                *second++ = (pair){a[1], b[1]};
            }
        }
    }
}

static void keep(const struct spk_courses *courses, int width, const double *series)
{
    if (courses->order == SPK_USUAL_ORDER)
        keep_order(courses, SPK_USUAL_ORDER, width, series);
    else
        keep_order(courses, courses->order, width, series);
}

/* Adding and taking off this much makes a value 0 before it decays into subnormal numbers. */
#define TINY 1e-120

INLINE void follow_order(const struct spk_courses *courses, int order, const double *times,
                         double *const *values)
{
    const int variables = courses->variables;
    for (int i = 0; i < courses->count; i++) {
        const pair *terms = (const pair *)terms_of(courses, variables * order, i);
        const double time = 1000 * times[i], square = time * time;
        const int32_t row = courses->rows[i];
        for (int v = 0; v < variables; v++, terms += order / 2) {
            pair sum = terms[order / 2 - 2] + terms[order / 2 - 1] * square;
            for (int k = order / 2 - 4; k >= 0; k -= 2)
                sum = sum * (square * square) + (terms[k] + terms[k + 1] * square);
            values[v][row] = (values[v][row] + TINY + (sum[0] * time + sum[1] * square)) - TINY;
        }
    }
}

static void follow(const struct spk_courses *courses, const double *times, double *const *values)
{
    if (courses->order == SPK_USUAL_ORDER)
        follow_order(courses, SPK_USUAL_ORDER, times, values);
    else
        follow_order(courses, courses->order, times, values);
}

const struct spk_series_kernels KERNEL(series) = {
    .function = function_of,
    .expand = expand,
    .mark_zeros = mark_zeros,
    .shorten = shorten,
    .sum = sum_series,
    .keep = keep,
    .follow = follow,
};
