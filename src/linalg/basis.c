#include "linalg/basis.h"

#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "base/memory.h"

/* Rows that are transposed together: a cache line of each column. */
enum {
    TILE = 8
};

void spk_basis_create(struct spk_basis *basis, const struct spk_grid *grid,
                      const struct spk_layout *layout, int rows)
{
    *basis = (struct spk_basis){
        .grid = grid,
        .layout = *layout,
        .rows = rows,
        .columns = spk_layout_columns_before(layout, grid->column, layout->columns),
        .strips = spk_layout_strips(layout, grid->column),
        .by_columns = true,
        .workspace = spk_alloc(layout->workspace, sizeof(double)),
    };
    basis->data = spk_alloc((size_t)basis->strips * (size_t)layout->width * (size_t)layout->height,
                            sizeof(double));
}

void spk_basis_free(struct spk_basis *basis)
{
    free(basis->data);
    free(basis->workspace);
}

int spk_basis_global_column(const struct spk_basis *basis, int local)
{
    int width = basis->layout.width;
    return (local / width * basis->layout.shape.columns + basis->grid->column) * width +
           local % width;
}

int spk_basis_columns_before(const struct spk_basis *basis, int end)
{
    return spk_layout_columns_before(&basis->layout, basis->grid->column, end);
}

void spk_basis_fill_with_noise(struct spk_basis *basis)
{
    basis->by_columns = true;
    for (int local = 0; local < basis->columns; local++) {
        uint64_t key = spk_hash((uint64_t)basis->grid->rank, (uint64_t)local);
        for (int row = 0; row < basis->layout.height; row++)
            spk_basis_column(basis, local)[row] =
                row < basis->rows
                    ? (double)(int64_t)spk_hash(spk_hash(key, (uint64_t)row), key) * 0x1p-63
                    : 0;
    }
}

static void rows_to_columns(const struct spk_layout *layout, const double *restrict rows,
                            double *restrict columns)
{
    size_t height = (size_t)layout->height, width = (size_t)layout->width;
    for (size_t top = 0; top < height; top += TILE)
        for (size_t c = 0; c < width; c++)
            for (size_t i = 0; i < TILE; i++)
                columns[c * height + top + i] = rows[(top + i) * width + c];
}

static void columns_to_rows(const struct spk_layout *layout, const double *restrict columns,
                            double *restrict rows)
{
    size_t height = (size_t)layout->height, width = (size_t)layout->width;
    for (size_t top = 0; top < height; top += TILE)
        for (size_t c = 0; c < width; c++)
            for (size_t i = 0; i < TILE; i++)
                rows[(top + i) * width + c] = columns[c * height + top + i];
}

/* Whether the two orders differ. */
static bool needs_copy(const struct spk_basis *basis)
{
    return !basis->by_columns && basis->layout.width > 1;
}

double *spk_basis_view_strip(struct spk_basis *basis, int strip)
{
    if (!needs_copy(basis))
        return spk_basis_strip(basis, strip);
    rows_to_columns(&basis->layout, spk_basis_strip(basis, strip), basis->workspace);
    return basis->workspace;
}

void spk_basis_commit_strip(struct spk_basis *basis, int strip)
{
    if (needs_copy(basis))
        columns_to_rows(&basis->layout, basis->workspace, spk_basis_strip(basis, strip));
}

/* Copies a strip that lies by columns, with the bands' factors or their inverses. */
static void copy_scaled(const struct spk_basis *basis, const struct spk_band *bands, bool invert,
                        const double *from, double *to)
{
    size_t height = (size_t)basis->layout.height;
    for (int c = 0; c < basis->layout.width; c++, from += height, to += height) {
        int row = 0;
        for (const struct spk_band *band = bands; row < basis->rows; band++) {
            double factor = invert ? 1 / band->factor : band->factor;
            if (factor != 1)
                for (int i = row; i < band->end; i++)
                    to[i] = factor * from[i];
            else if (to != from)
                memcpy(to + row, from + row, (size_t)(band->end - row) * sizeof *to);
            row = band->end;
        }
        /* This also clears the rounding errors that a factorisation leaves in the spare rows. */
        memset(to + row, 0, (height - (size_t)row) * sizeof *to);
    }
}

void spk_basis_turn(struct spk_basis *basis, const struct spk_band *bands)
{
    bool to_columns = !basis->by_columns;
    basis->by_columns = false;
    for (int s = 0; s < basis->strips; s++) {
        double *strip = spk_basis_strip(basis, s);
        if (to_columns) {
            copy_scaled(basis, bands, false, spk_basis_view_strip(basis, s), strip);
        } else {
            copy_scaled(basis, bands, true, strip, needs_copy(basis) ? basis->workspace : strip);
            spk_basis_commit_strip(basis, s);
        }
    }
    basis->by_columns = to_columns;
}
