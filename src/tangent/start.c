/* The orthogonal matrix is a cosine transform (DCT-IV) whose rows and columns are shuffled, and
 * whose rows are then rotated in pairs by random angles. Every entry has a closed form, so no rank
 * ever holds a whole column. */
#include "tangent/start.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

#include "base/exact.h"
#include "base/hash.h"
#include "base/memory.h"
#include "base/random.h"

enum {
    PIECE = 2048, /* rows that are filled together */
    FINE = 1024,  /* entries in the table of small angles */
    SHUFFLE_ROUNDS = 6,
};

static void fill_random(uint64_t seed, const struct spk_share *share, int column,
                        struct spk_matrix entries)
{
    uint32_t words[4] = {0};
    for (int row = 0, drawn = -1; row < share->rows; row++) {
        int variable = spk_share_variable(share, row);
        uint32_t counter[4] = {(uint32_t)column, 0, (uint32_t)variable / 4, SPK_RANDOM_BASIS};
        if (variable >= 0 && variable / 4 != drawn) {
            spk_random_words(seed, counter, words);
            drawn = variable / 4;
        }
        spk_matrix_set(entries, row, 0,
                       variable < 0 ? 0 : (words[variable % 4] + 0.5) * 0x1p-31 - 1);
    }
}

static void fill_identity(const struct spk_share *share, int column, struct spk_matrix entries)
{
    for (int row = 0; row < share->rows; row++)
        spk_matrix_set(entries, row, 0, spk_share_variable(share, row) == column);
}

/* A random permutation of 0..count-1: a Feistel network, repeated until its result is in range. */
static uint64_t shuffled(uint64_t key, uint64_t count, uint64_t index)
{
    int bits = 1;
    while (UINT64_C(1) << 2 * bits < count)
        bits++;
    uint64_t mask = (UINT64_C(1) << bits) - 1;
    do
        for (uint64_t round = 0; round < SHUFFLE_ROUNDS; round++) {
            uint64_t low = index & mask, noise = spk_hash(spk_hash(key + round, low), key);
            index = low << bits | ((index >> bits ^ noise) & mask);
        }
    while (index >= count);
    return index;
}

/* exp(2 pi i n / period), as the product of an entry from each of two tables. */
struct circle {
    uint64_t period;
    double complex *coarse, fine[FINE];
};

static void make_circle(struct circle *circle, uint64_t period)
{
    circle->period = period;
    circle->coarse = spk_alloc(period / FINE + 1, sizeof *circle->coarse);
    for (uint64_t n = 0; n < FINE; n++)
        circle->fine[n] = cexp(2 * SPK_PI * I * (double)n / (double)period);
    for (uint64_t n = 0; n <= period / FINE; n++)
        circle->coarse[n] = cexp(2 * SPK_PI * I * (double)(n * FINE) / (double)period);
}

static double cosine(const struct circle *circle, uint64_t n)
{
    n %= circle->period;
    double complex a = circle->coarse[n / FINE], b = circle->fine[n % FINE];
    return creal(a) * creal(b) - cimag(a) * cimag(b);
}

/* A variable's row is a mixture of two rows of the transform, which are given as 2 row + 1. */
struct rotation {
    uint64_t own, partner;
    double keep, take;
};

static struct rotation rotation_of(uint64_t seed, int variables, int variable)
{
    if (variable < 0)
        return (struct rotation){0};
    uint64_t place = shuffled(spk_hash(seed, 1), (uint64_t)variables, (uint64_t)variable);
    double angle =
        2 * SPK_PI * spk_random_uniform(seed, SPK_RANDOM_ROTATION, (uint32_t)place / 2, 0);
    double norm = sqrt(2.0 / variables);
    if ((place ^ 1) == (uint64_t)variables)
        return (struct rotation){2 * place + 1, 0, norm, 0};
    return (struct rotation){2 * place + 1, 2 * (place ^ 1) + 1, norm * cos(angle),
                             (place % 2 ? -norm : norm) * sin(angle)};
}

static void fill_orthogonal(uint64_t seed, const struct spk_share *share, const int *columns,
                            struct spk_matrix entries)
{
    int variables = share->total - share->idle;
    struct circle circle;
    struct rotation *rows = spk_alloc(PIECE, sizeof *rows);
    make_circle(&circle, 8 * (uint64_t)variables);
    for (int first = 0; first < share->rows; first += PIECE) {
        int count = share->rows - first < PIECE ? share->rows - first : PIECE;
        for (int i = 0; i < count; i++)
            rows[i] = rotation_of(seed, variables, spk_share_variable(share, first + i));
        for (int c = 0; c < entries.columns; c++) {
            uint64_t wave =
                2 * shuffled(spk_hash(seed, 2), (uint64_t)variables, (uint64_t)columns[c]) + 1;
            for (int i = 0; i < count; i++)
                spk_matrix_set(entries, first + i, c,
                               rows[i].keep * cosine(&circle, wave * rows[i].own) +
                                   rows[i].take * cosine(&circle, wave * rows[i].partner));
        }
    }
    free(circle.coarse);
    free(rows);
}

void spk_start_fill(enum spk_start start, uint64_t seed, const struct spk_share *share,
                    const int *columns, struct spk_matrix entries)
{
    if (start == SPK_START_ORTHOGONAL) {
        fill_orthogonal(seed, share, columns, entries);
        return;
    }
    for (int c = 0; c < entries.columns; c++)
        if (start == SPK_START_RANDOM)
            fill_random(seed, share, columns[c], spk_matrix_columns(entries, c, 1));
        else
            fill_identity(share, columns[c], spk_matrix_columns(entries, c, 1));
}

void spk_start_column(enum spk_start start, uint64_t seed, const struct spk_share *share,
                      int column, double *entries)
{
    spk_start_fill(start, seed, share, &column, spk_matrix_in(SPK_DOUBLE, entries, share->rows, 1));
}
