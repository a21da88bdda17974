/* Updates of the rows of the tangent vectors. */
#include "vector.h"

enum {
    LINE = 8,  /* numbers in a line of the cache */
    AHEAD = 4, /* rows and sources are fetched this early */
};

/* With a constant width the row stays in registers while all its sources are added. */
INLINE void mix_wide(const struct spk_mixture *mixture, int width, const double *sources,
                     double *row)
{
    const uint16_t *slot = mixture->slot;
    const double *weight = mixture->weight;
    const int last = mixture->start[mixture->rows] - AHEAD;
    for (int i = 0; i < mixture->rows; i++, row += width) {
        int e = mixture->start[i], end = mixture->start[i + 1];
        if (e == end)
            continue;
        reals sum[SPK_STRIP / LANES];
        UNROLL
        for (int c = 0; c < width; c += LINE)
            __builtin_prefetch(row + (i + AHEAD < mixture->rows ? AHEAD * width : 0) + c, 1);
        UNROLL
        for (int v = 0; v < width / LANES; v++)
            sum[v] = load(row + v * LANES) * mixture->scale[i];
        for (; e < end; e++) {
            const double *source = sources + (size_t)slot[e] * (size_t)width;
            const double *later = sources + (size_t)slot[e < last ? e + AHEAD : e] * (size_t)width;
            UNROLL
            for (int c = 0; c < width; c += LINE)
                __builtin_prefetch(later + c);
            UNROLL
            for (int v = 0; v < width / LANES; v++)
                sum[v] = mul_add(all(weight[e]), load(source + v * LANES), sum[v]);
        }
        UNROLL
        for (int v = 0; v < width / LANES; v++)
            store(row + v * LANES, sum[v]);
    }
}

static void mix_narrow(const struct spk_mixture *mixture, int width, const double *sources,
                       double *row)
{
    for (int i = 0; i < mixture->rows; i++, row += width) {
        int first = mixture->start[i], end = mixture->start[i + 1];
        for (int c = 0; first < end && c < width; c++) {
            double sum = row[c] * mixture->scale[i];
            for (int e = first; e < end; e++)
                sum += mixture->weight[e] * sources[mixture->slot[e] * width + c];
            row[c] = sum;
        }
    }
}

void KERNEL(mix)(const struct spk_mixture *mixture, int width, const double *sources, double *rows)
{
    if (width == 32)
        mix_wide(mixture, 32, sources, rows);
    else if (width == 16)
        mix_wide(mixture, 16, sources, rows);
    else if (width == 8)
        mix_wide(mixture, 8, sources, rows);
    else
        mix_narrow(mixture, width, sources, rows);
}

INLINE void follow_rows(int count, const int32_t *targets, const double *slopes, int source,
                        int width, double *rows)
{
    const double *restrict from = rows + (size_t)source * (size_t)width;
    for (int e = 0; e < count; e++) {
        double *restrict row = rows + (size_t)targets[e] * (size_t)width;
        double keep = slopes[e], take = 1 - keep;
        int c = 0;
        for (; c + LANES <= width; c += LANES)
            store(row + c, mul_add(all(keep), load(row + c), take * load(from + c)));
        for (; c < width; c++)
            row[c] = keep * row[c] + take * from[c];
    }
}

void KERNEL(follow)(int count, const int32_t *targets, const double *slopes, int source, int width,
                    double *rows)
{
    if (width == 1)
        follow_rows(count, targets, slopes, source, 1, rows);
    else if (width == 2)
        follow_rows(count, targets, slopes, source, 2, rows);
    else if (width == 4)
        follow_rows(count, targets, slopes, source, 4, rows);
    else
        follow_rows(count, targets, slopes, source, width, rows);
}
