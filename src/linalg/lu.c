/* The pivots of a panel are found by a tournament (Grigori, Demmel and Xiang, 2011): LAPACK picks
 * the best rows of a group, and those meet the next group. It takes a few messages for a panel,
 * where partial pivoting takes some for every column. */
#include "linalg/lu.h"

#include <math.h>
#include <stdlib.h>

#include "base/memory.h"

/* A row's name is its grid row times 2^32, plus its place in that rank's block. */
struct tournament {
    int size;                  /* the panel's columns, and so the number of winners */
    int count;                 /* of the entrants; the winners so far come first */
    struct spk_matrix rows;    /* the entrants */
    struct spk_matrix factors; /* the winners' L and U, in its top square */
    int64_t *names;
    int *swaps;
};

static void play(struct tournament *game)
{
    struct spk_matrix rows = spk_matrix_rows(game->rows, 0, game->count);
    struct spk_matrix factors = spk_matrix_rows(game->factors, 0, game->count);
    spk_matrix_copy(rows, factors);
    spk_matrix_lu(factors, game->swaps);
    for (int j = 0; j < game->size; j++)
        for (int i = 0; i < game->size; i++) {
            double kept = spk_matrix_get(rows, i, j);
            spk_matrix_set(rows, i, j, spk_matrix_get(rows, game->swaps[i] - 1, j));
            spk_matrix_set(rows, game->swaps[i] - 1, j, kept);
        }
    for (int i = 0; i < game->size; i++) {
        int64_t kept = game->names[i];
        game->names[i] = game->names[game->swaps[i] - 1];
        game->names[game->swaps[i] - 1] = kept;
    }
    game->count = game->size;
}

static void play_own_rows(struct tournament *game, const struct spk_panel *panel)
{
    int64_t first_name = ((int64_t)panel->basis->grid->row << 32) + panel->slab_row;
    for (int first = 0; first < panel->slab.rows;) {
        int room = game->rows.rows - game->count, left = panel->slab.rows - first;
        int count = left < room ? left : room;
        spk_matrix_copy(spk_matrix_rows(panel->slab, first, count),
                        spk_matrix_rows(game->rows, game->count, count));
        for (int i = 0; i < count; i++)
            game->names[game->count++] = first_name + first++;
        /* A short slab is filled up with rows of zeros, which belong to no rank. */
        for (; game->count < game->size; game->count++) {
            game->names[game->count] = -1;
            for (int j = 0; j < game->size; j++)
                spk_matrix_set(game->rows, game->count, j, 0);
        }
        play(game);
    }
}

/* Up a binary tree. Every rank ends with the factors in `square` and with the winners' names. */
static void play_across_ranks(struct tournament *game, struct spk_matrix square, MPI_Comm comm)
{
    int rank = spk_rank(comm), ranks = spk_ranks(comm), size = game->size;
    MPI_Datatype type = spk_number_type(square.precision);
    for (int step = 1; step < ranks && rank % step == 0; step *= 2) {
        if (rank % (2 * step) != 0) {
            spk_matrix_copy(spk_matrix_rows(game->rows, 0, size), square);
            MPI_Send(square.data, size * size, type, rank - step, 0, comm);
            MPI_Send(game->names, size, MPI_INT64_T, rank - step, 0, comm);
        } else if (rank + step < ranks) {
            MPI_Recv(square.data, size * size, type, rank + step, 0, comm, MPI_STATUS_IGNORE);
            MPI_Recv(game->names + size, size, MPI_INT64_T, rank + step, 0, comm,
                     MPI_STATUS_IGNORE);
            spk_matrix_copy(square, spk_matrix_rows(game->rows, size, size));
            game->count = 2 * size;
            play(game);
        }
    }
    spk_matrix_copy(spk_matrix_rows(game->factors, 0, size), square);
    if (ranks == 1)
        return;
    MPI_Bcast(square.data, size * size, type, 0, comm);
    MPI_Bcast(game->names, size, MPI_INT64_T, 0, comm);
    spk_traffic_add((double)spk_number_size(square.precision) * size * size);
    spk_traffic_add(8.0 * size);
}

/* Fills `square` with L and U of the pivots' rows, and `pivots` with their places in this rank's
 * block, or with -1. */
static void find_pivots(const struct spk_panel *panel, struct spk_matrix square, int *pivots)
{
    int size = square.rows,
        room = panel->slab.rows < SPK_LU_GROUP ? panel->slab.rows : SPK_LU_GROUP;
    room = size + (room > size ? room : size);
    /* An odd number of cache lines keeps the columns apart in the cache. */
    room = (room + 31) / 32 * 32 + 16;
    struct tournament game = {
        .size = size,
        .rows = spk_matrix_new(square.precision, room, size),
        .factors = spk_matrix_new(square.precision, room, size),
        .names = spk_alloc((size_t)room, sizeof(int64_t)),
        .swaps = spk_alloc((size_t)size, sizeof(int)),
    };
    play_own_rows(&game, panel);
    play_across_ranks(&game, square, panel->basis->grid->all);
    for (int k = 0; k < size; k++)
        pivots[k] = game.names[k] >= 0 && game.names[k] >> 32 == panel->basis->grid->row
                        ? (int)(game.names[k] & INT32_MAX)
                        : -1;
    free(game.rows.data);
    free(game.factors.data);
    free(game.names);
    free(game.swaps);
}

/* Turns the slab into L, with columns of unit length, and gives the lengths that they had. */
static void divide_out_upper(const struct spk_panel *panel, struct spk_matrix square,
                             const int *pivots, double *lengths)
{
    struct spk_matrix slab = panel->slab;
    spk_matrix_over_upper(square, slab);
    for (int k = 0; k < slab.columns; k++) {
        int row = pivots[k] - panel->slab_row;
        for (int j = 0; row >= 0 && row < slab.rows && j < slab.columns; j++)
            spk_matrix_set(slab, row, j, j < k ? spk_matrix_get(square, k, j) : j == k);
    }
    spk_panel_lengths(panel, lengths);
    for (int j = 0; j < slab.columns; j++)
        panel->basis->kernels->scale((size_t)slab.rows, 1 / lengths[j], spk_matrix_at(slab, 0, j),
                                     spk_matrix_at(slab, 0, j));
}

static void eliminate(const struct spk_panel *panel, struct spk_matrix square, const int *pivots,
                      const double *lengths, struct spk_matrix tile)
{
    struct spk_matrix upper = spk_matrix_new(tile.precision, square.rows, tile.columns);
    for (int j = 0; j < tile.columns; j++)
        for (int k = 0; k < square.rows; k++)
            spk_matrix_set(upper, k, j, pivots[k] < 0 ? 0 : spk_matrix_get(tile, pivots[k], j));
    spk_matrix_sum(upper, panel->basis->grid->down);
    spk_matrix_under_lower(square, upper);
    for (int j = 0; j < tile.columns; j++)
        for (int k = 0; k < square.rows; k++)
            spk_matrix_set(upper, k, j, lengths[k] * spk_matrix_get(upper, k, j));
    spk_matrix_subtract_product(panel->whole, upper, tile);
    spk_panel_note_multiples(panel, tile, upper);
    for (int j = 0; j < tile.columns; j++)
        for (int k = 0; k < square.rows; k++)
            if (pivots[k] >= 0)
                spk_matrix_set(tile, pivots[k], j, 0);
    free(upper.data);
}

static void note_upper(const struct spk_panel *panel, struct spk_matrix square,
                       const double *lengths)
{
    struct spk_matrix upper = spk_matrix_new(SPK_DOUBLE, square.rows, square.rows);
    for (int j = 0; j < square.rows; j++)
        for (int k = 0; k <= j; k++)
            spk_matrix_set(upper, k, j, lengths[k] * spk_matrix_get(square, k, j));
    spk_panel_note_square(panel, upper);
    free(upper.data);
}

void spk_lu_panel(const struct spk_panel *panel, int reach, double *diagonal)
{
    int size = panel->slab.columns;
    struct spk_matrix square = spk_matrix_new(panel->slab.precision, size, size), tile;
    int *pivots = spk_alloc((size_t)size, sizeof *pivots);
    find_pivots(panel, square, pivots);
    /* Only a basis that has collapsed gets a pivot in the slabs' padding. */
    for (int k = 0; k < size; k++)
        pivots[k] = pivots[k] < panel->whole.rows ? pivots[k] : -1;
    divide_out_upper(panel, square, pivots, diagonal);
    spk_panel_commit(panel);
    for (int t = 0; (tile = spk_panel_tile(panel, reach, t)).columns > 0; t++)
        eliminate(panel, square, pivots, diagonal, tile);
    if (panel->triangle)
        note_upper(panel, square, diagonal);
    for (int k = 0; k < size; k++)
        diagonal[k] *= fabs(spk_matrix_get(square, k, k));
    free(pivots);
    free(square.data);
}
