#include "linalg/sampled.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>

#include "base/memory.h"

/* The squared length of what is left grows by about columns / sampled rows, so the sample grows
 * with the columns. */
static const double LEAST_PART = 0.125, MOST_PART = 0.5, ROWS_PER_COLUMN = 3;
/* Every direction of the panel must show in the sample with this much of an even share. */
static const double LEAST_SHARE = 0.05;

double spk_sampled_part(double rows, int end)
{
    double part = fmax(LEAST_PART, ROWS_PER_COLUMN * end / rows);
    return part <= MOST_PART ? part : 1;
}

/* Fast vectors are localised, so half the sample is the rows on which the panel weighs most. The
 * other half is spread evenly. Returns their number. */
static int choose_rows(struct spk_matrix panel, int own_rows, double part, int *rows)
{
    double *weights = spk_alloc(2 * (size_t)panel.rows, sizeof *weights),
           *scratch = weights + panel.rows;
    for (int j = 0; j < panel.columns; j++)
        for (int i = 0; i < own_rows; i++)
            weights[i] += spk_matrix_get(panel, i, j) * spk_matrix_get(panel, i, j);
    bool finite = true;
    for (int i = 0; i < panel.rows; i++)
        finite &= isfinite(scratch[i] = weights[i]);
    double heavy = finite ? gsl_stats_select(scratch, 1, (size_t)panel.rows,
                                             (size_t)((1 - part / 2) * (panel.rows - 1)))
                          : 0;
    int count = 0, step = (int)(2 / part);
    for (int i = 0; i < panel.rows; i++)
        if (weights[i] > heavy || i % step == 0)
            rows[count++] = i;
    free(weights);
    return count;
}

static struct spk_matrix sample_of(struct spk_matrix matrix, const int *rows, int count)
{
    struct spk_matrix sample = spk_matrix_new(matrix.precision, count, matrix.columns);
    for (int j = 0; j < matrix.columns; j++) {
        const void *from = spk_matrix_at(matrix, 0, j);
        void *to = spk_matrix_at(sample, 0, j);
        for (int i = 0; matrix.precision == SPK_SINGLE && i < count; i++)
            ((float *)to)[i] = ((const float *)from)[rows[i]];
        for (int i = 0; matrix.precision == SPK_DOUBLE && i < count; i++)
            ((double *)to)[i] = ((const double *)from)[rows[i]];
    }
    return sample;
}

/* Leaves Cholesky's factor of the sample's Gram matrix in `gram`. */
static bool sees_every_direction(struct spk_matrix sample, double part, struct spk_matrix gram,
                                 const struct spk_grid *grid)
{
    spk_matrix_overlaps(sample, sample, gram);
    spk_matrix_sum(gram, grid->down);
    int sees = spk_matrix_cholesky(gram);
    for (int j = 0; j < gram.columns; j++)
        sees &= spk_matrix_get(gram, j, j) > sqrt(LEAST_SHARE * part);
    /* Ranks on different processors may round differently. */
    if (spk_ranks(grid->down) > 1) {
        MPI_Allreduce(MPI_IN_PLACE, &sees, 1, MPI_INT, MPI_MIN, grid->down);
        spk_traffic_add(sizeof sees);
    }
    return sees;
}

static void subtract_fit(const struct spk_panel *panel, struct spk_matrix weights, const int *rows,
                         struct spk_matrix tile)
{
    struct spk_matrix fit = spk_matrix_new(tile.precision, weights.columns, tile.columns);
    for (int first = 0; first < tile.columns; first += SPK_SAMPLED_COLUMNS) {
        int count =
            tile.columns - first < SPK_SAMPLED_COLUMNS ? tile.columns - first : SPK_SAMPLED_COLUMNS;
        struct spk_matrix sample =
            sample_of(spk_matrix_columns(tile, first, count), rows, weights.rows);
        spk_matrix_overlaps(weights, sample, spk_matrix_columns(fit, first, count));
        free(sample.data);
    }
    spk_matrix_sum(fit, panel->basis->grid->down);
    spk_matrix_subtract_product(panel->whole, fit, tile);
    spk_panel_note_multiples(panel, tile, fit);
    free(fit.data);
}

bool spk_sampled_project(const struct spk_panel *panel, int reach)
{
    const struct spk_layout *layout = &panel->basis->layout;
    double part = spk_sampled_part((double)layout->height * layout->shape.rows, panel->end);
    if (part == 1 || panel->end == reach)
        return false;
    int *rows = spk_alloc((size_t)panel->whole.rows, sizeof *rows);
    int count = choose_rows(panel->whole, panel->basis->rows, part, rows);
    struct spk_matrix weights = sample_of(panel->whole, rows, count), tile;
    struct spk_matrix gram = spk_matrix_new(weights.precision, weights.columns, weights.columns);
    bool usable = sees_every_direction(weights, part, gram, panel->basis->grid);
    if (usable)
        spk_matrix_over_cholesky(gram, weights);
    for (int t = 0; usable && (tile = spk_panel_tile(panel, reach, t)).columns > 0; t++)
        subtract_fit(panel, weights, rows, tile);
    free(gram.data);
    free(weights.data);
    free(rows);
    return usable;
}
