#include "input/kept_rows.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

void spk_kept_rows_free(const struct spk_kept_rows *kept)
{
    free(kept->lines);
    free(kept->cells);
}

void spk_keep_row(struct spk_kept_rows *kept, const struct spk_table *table)
{
    static char blank[] = "";
    size_t row = (size_t)kept->count++, width = (size_t)table->header.count;
    kept->lines = spk_reserve(kept->lines, &kept->line_capacity, row + 1, sizeof *kept->lines);
    kept->cells =
        spk_reserve(kept->cells, &kept->cell_capacity, (row + 1) * width, sizeof *kept->cells);
    kept->lines[row] = table->line;
    for (size_t c = 0; c < width; c++)
        kept->cells[row * width + c] = c < (size_t)table->row.count ? table->row.cell[c] : blank;
}

void spk_return_to_row(const struct spk_kept_rows *kept, struct spk_table *table, int row)
{
    size_t width = (size_t)table->header.count;
    struct spk_cells *cells = &table->row;
    cells->cell = spk_reserve(cells->cell, &cells->capacity, width, sizeof *cells->cell);
    memcpy(cells->cell, kept->cells + (size_t)row * width, width * sizeof *cells->cell);
    cells->count = table->header.count;
    table->line = kept->lines[row];
}
