#include "linalg/basis.h"

#include <stdlib.h>
#include <string.h>

#include "base/hash.h"
#include "base/memory.h"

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
        .kernels = spk_kernels_available(0)->basis[layout->precision],
        .workspace = spk_alloc(layout->workspace, spk_number_size(layout->precision)),
    };
    basis->data = spk_alloc((size_t)basis->strips * (size_t)layout->width * (size_t)layout->height,
                            spk_number_size(layout->precision));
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
            spk_matrix_set(spk_basis_matrix(basis), row, local,
                           row < basis->rows
                               ? (double)(int64_t)spk_hash(spk_hash(key, (uint64_t)row), key) *
                                     0x1p-63
                               : 0);
    }
}

/* Whether the two orders differ. */
static bool needs_copy(const struct spk_basis *basis)
{
    return !basis->by_columns && basis->layout.width > 1;
}

void *spk_basis_view_strip(struct spk_basis *basis, int strip)
{
    if (!needs_copy(basis))
        return spk_basis_strip(basis, strip);
    basis->kernels->transpose(basis->layout.height, basis->layout.width, true,
                              spk_basis_strip(basis, strip), basis->workspace);
    return basis->workspace;
}

void spk_basis_commit_strip(struct spk_basis *basis, int strip)
{
    if (needs_copy(basis))
        basis->kernels->transpose(basis->layout.height, basis->layout.width, false,
                                  basis->workspace, spk_basis_strip(basis, strip));
}

/* Copies a strip that lies by columns, with the bands' factors or their inverses. */
static void copy_scaled(const struct spk_basis *basis, const struct spk_band *bands, bool invert,
                        const char *from, char *to)
{
    size_t size = spk_number_size(basis->layout.precision), height = (size_t)basis->layout.height;
    for (int c = 0; c < basis->layout.width; c++, from += height * size, to += height * size) {
        size_t row = 0;
        for (const struct spk_band *band = bands; row < (size_t)basis->rows; band++) {
            if (band->factor != 1 || to != from)
                basis->kernels->scale((size_t)band->end - row,
                                      invert ? 1 / band->factor : band->factor, from + row * size,
                                      to + row * size);
            row = (size_t)band->end;
        }
        /* This also clears the rounding errors that a factorisation leaves in the spare rows. */
        memset(to + row * size, 0, (height - row) * size);
    }
}

void spk_basis_turn(struct spk_basis *basis, const struct spk_band *bands)
{
    bool to_columns = !basis->by_columns;
    basis->by_columns = false;
    unsigned state = spk_subnormals_off();
    for (int s = 0; s < basis->strips; s++) {
        void *strip = spk_basis_strip(basis, s);
        if (to_columns) {
            copy_scaled(basis, bands, false, spk_basis_view_strip(basis, s), strip);
        } else {
            copy_scaled(basis, bands, true, strip, needs_copy(basis) ? basis->workspace : strip);
            spk_basis_commit_strip(basis, s);
        }
    }
    spk_subnormals_restore(state);
    basis->by_columns = to_columns;
}
