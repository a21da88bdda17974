/* A set of rows, with a Bloom filter that is small enough for a processor's registers. */
#ifndef SPK_BASE_ROW_SET_H
#define SPK_BASE_ROW_SET_H

#include <stdint.h>
#include <string.h>

enum {
    SPK_FILTER_BITS = 10,
    SPK_FILTER_WORDS = (1 << SPK_FILTER_BITS) / 32,
    SPK_MOST_FILTERED = 512, /* members; with more, the filter lets too many other rows through */
};

/* The first filter takes the highest bits of a row times this, and the second takes the next. */
#define SPK_FILTER_HASH UINT32_C(0x9E3779B1)

struct spk_row_set {
    unsigned char *has; /* by row: 0 or 1 */
    int count;
    uint32_t filters[2][SPK_FILTER_WORDS];
};

static inline void spk_row_set_add(struct spk_row_set *set, int32_t row)
{
    uint32_t hash = (uint32_t)row * SPK_FILTER_HASH;
    set->has[row] = 1;
    set->count++;
    for (int f = 0; f < 2 && set->count <= SPK_MOST_FILTERED; f++, hash <<= SPK_FILTER_BITS) {
        uint32_t bit = hash >> (32 - SPK_FILTER_BITS);
        set->filters[f][bit / 32] |= UINT32_C(1) << bit % 32;
    }
}

/* `rows` are all that were added. */
static inline void spk_row_set_empty(struct spk_row_set *set, const int32_t *rows)
{
    for (int i = 0; i < set->count; i++)
        set->has[rows[i]] = 0;
    set->count = 0;
    memset(set->filters, 0, sizeof set->filters);
}

#endif
