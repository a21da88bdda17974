#include "linalg/panel.h"

#include <math.h>

/* Copies this rank's columns of the panel to the copy of it, or back. */
static void exchange_own(const struct spk_panel *panel, bool back)
{
    const struct spk_basis *basis = panel->basis;
    size_t size = spk_number_size(basis->layout.precision), height = (size_t)basis->layout.height;
    for (int local = spk_basis_columns_before(basis, panel->first);
         local < spk_basis_columns_before(basis, panel->end); local++) {
        char *own = spk_basis_column(basis, local);
        char *copy =
            spk_matrix_at(panel->whole, 0, spk_basis_global_column(basis, local) - panel->first);
        memcpy(back ? own : copy, back ? copy : own, height * size);
        memset(copy + height * size, 0, ((size_t)panel->whole.stride - height) * size);
    }
}

static double bytes_of(struct spk_matrix matrix, int columns)
{
    return (double)spk_number_size(matrix.precision) * matrix.stride * columns;
}

static void share_columns(const struct spk_panel *panel)
{
    const struct spk_layout *layout = &panel->basis->layout;
    exchange_own(panel, false);
    MPI_Datatype column;
    MPI_Type_contiguous(panel->whole.stride, spk_number_type(layout->precision), &column);
    MPI_Type_commit(&column);
    for (int at = panel->first; at < panel->end;) {
        int strip = at / layout->width, next = (strip + 1) * layout->width;
        next = next < panel->end ? next : panel->end;
        MPI_Bcast(spk_matrix_at(panel->whole, 0, at - panel->first), next - at, column,
                  strip % layout->shape.columns, panel->basis->grid->across);
        spk_traffic_add(bytes_of(panel->whole, next - at));
        at = next;
    }
    MPI_Type_free(&column);
}

struct spk_panel spk_panel_open(struct spk_basis *basis, int first, int end)
{
    const struct spk_layout *layout = &basis->layout;
    struct spk_panel panel = {.basis = basis, .first = first, .end = end};
    if (layout->shape.columns == 1) {
        panel.slab = panel.whole = spk_matrix_columns(spk_basis_matrix(basis), first, end - first);
        return panel;
    }
    panel.whole = (struct spk_matrix){layout->precision, basis->workspace, layout->height,
                                      end - first, layout->slab * layout->shape.columns};
    panel.slab_row = basis->grid->column * layout->slab;
    panel.slab = spk_matrix_rows(panel.whole, panel.slab_row, layout->slab);
    share_columns(&panel);
    return panel;
}

void spk_panel_lengths(const struct spk_panel *panel, double *lengths)
{
    for (int j = 0; j < panel->slab.columns; j++)
        lengths[j] = panel->basis->kernels->sum_squares((size_t)panel->slab.rows,
                                                        spk_matrix_at(panel->slab, 0, j));
    spk_sum(panel->basis->grid->all, lengths, panel->slab.columns);
    for (int j = 0; j < panel->slab.columns; j++)
        lengths[j] = sqrt(lengths[j]);
}

void spk_panel_commit(const struct spk_panel *panel)
{
    if (panel->basis->layout.shape.columns == 1)
        return;
    struct spk_matrix slab = panel->slab;
    MPI_Datatype strided, piece;
    MPI_Type_vector(slab.columns, slab.rows, slab.stride, spk_number_type(slab.precision),
                    &strided);
    MPI_Type_create_resized(strided, 0, (MPI_Aint)spk_number_size(slab.precision) * slab.rows,
                            &piece);
    MPI_Type_commit(&piece);
    MPI_Allgather(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, panel->whole.data, 1, piece,
                  panel->basis->grid->across);
    spk_traffic_add(bytes_of(slab, slab.columns));
    MPI_Type_free(&piece);
    MPI_Type_free(&strided);
    exchange_own(panel, true);
}

struct spk_matrix spk_panel_tile(const struct spk_panel *panel, int reach, int index)
{
    int first = spk_basis_columns_before(panel->basis, panel->end) + index * SPK_PROJECTION_TILE;
    int count = spk_basis_columns_before(panel->basis, reach) - first;
    if (count <= 0)
        return (struct spk_matrix){0};
    return spk_matrix_columns(spk_basis_matrix(panel->basis), first,
                              count < SPK_PROJECTION_TILE ? count : SPK_PROJECTION_TILE);
}

void spk_panel_note_square(const struct spk_panel *panel, struct spk_matrix square)
{
    for (int j = 0; panel->triangle && panel->basis->grid->column == 0 && j < square.columns; j++)
        spk_triangle_put(panel->triangle, panel->first + j, square, j);
}

void spk_panel_note_multiples(const struct spk_panel *panel, struct spk_matrix tile,
                              struct spk_matrix multiples)
{
    const struct spk_basis *basis = panel->basis;
    size_t column_bytes = (size_t)tile.stride * spk_number_size(tile.precision);
    int first = (int)((size_t)((char *)tile.data - (char *)basis->data) / column_bytes);
    for (int j = 0; panel->triangle && j < tile.columns; j++)
        spk_triangle_put(panel->triangle, spk_basis_global_column(basis, first + j), multiples, j);
}
