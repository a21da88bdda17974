/* A module lists its state once, as a table of fields. Saving, loading and copying walk it. */
#ifndef SPK_BASE_STATE_H
#define SPK_BASE_STATE_H

#include <stdbool.h>
#include <stdint.h>

/* All but the last are 8 bytes long. That one is for HDF5 datasets only. */
enum spk_type {
    SPK_REAL,
    SPK_INTEGER,
    SPK_UNSIGNED,
    SPK_SINGLE_REAL,
};

enum spk_extent {
    SPK_ONE_VALUE,
    SPK_SHARED_ARRAY, /* the same on every rank */
    SPK_EACH_ROW,     /* a value for each of a rank's rows */
};

struct spk_field {
    const char *name; /* in checkpoints, so it never changes */
    enum spk_type type;
    enum spk_extent extent;
    void *data;
    int64_t count;
    int gap;     /* entries of other fields between two of this one */
    bool absent; /* from this run */
};

enum {
    SPK_MOST_FIELDS = 16
};

/* The unused places have no name. */
struct spk_fields {
    struct spk_field items[SPK_MOST_FIELDS];
};

/* The start of a field's initialiser. */
#define SPK_FIELD(text, pointer, form, size)                                                       \
    .name = (text), .data = (pointer), .extent = (form), .count = (size), \
    .type = _Generic((pointer), double *: SPK_REAL, int64_t *: SPK_INTEGER, uint64_t *: SPK_UNSIGNED)
#define SPK_VALUE(text, pointer) SPK_FIELD(text, pointer, SPK_ONE_VALUE, 1)
#define SPK_ARRAY(text, pointer, size) SPK_FIELD(text, pointer, SPK_SHARED_ARRAY, size)
#define SPK_ROWS(text, pointer, size) SPK_FIELD(text, pointer, SPK_EACH_ROW, size)

/* Between two fields of the same size. */
void spk_field_copy(const struct spk_field *to, const struct spk_field *from);

#endif
