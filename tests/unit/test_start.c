#include "support.h"

#include "tangent/start.h"

static struct spk_matrix orthogonal_matrix(const struct spk_share *share, uint64_t seed)
{
    int size = share->network->neurons, *columns = spk_alloc((size_t)size, sizeof *columns);
    struct spk_matrix matrix = spk_matrix_new(SPK_DOUBLE, share->rows, size);
    for (int j = 0; j < size; j++)
        columns[j] = j;
    spk_start_fill(SPK_START_ORTHOGONAL, seed, share, columns, matrix);
    free(columns);
    return matrix;
}

static void the_orthogonal_basis_is_orthogonal(void **state)
{
    (void)state;
    const int sizes[] = {1, 2, 3, 4, 15, 64, 65, 300, 2051};
    for (int s = 0; s < SPK_COUNT(sizes); s++) {
        struct spk_population all = {.size = sizes[s]};
        struct spk_network network = {.neurons = sizes[s], .count = 1, .populations = &all};
        struct spk_share share;
        spk_share_create(&share, &network, 0, 1);
        struct spk_matrix matrix = orthogonal_matrix(&share, (uint64_t)s);
        int some = sizes[s] < 300 ? sizes[s] : 300;
        struct spk_matrix gram = spk_matrix_new(SPK_DOUBLE, sizes[s], some);
        spk_matrix_overlaps(matrix, spk_matrix_columns(matrix, 0, some), gram);
        for (int j = 0; j < some; j++)
            for (int i = 0; i < sizes[s]; i++)
                assert_close(spk_matrix_get(gram, i, j), i == j, 1e-13);
        free(gram.data);
        free(matrix.data);
        spk_share_free(&share);
    }
}

static void an_entry_does_not_depend_on_the_share(void **state)
{
    (void)state;
    struct spk_network network = three_populations(30, 0.1);
    struct spk_share all, part;
    spk_share_create(&all, &network, 0, 1);
    spk_share_create(&part, &network, 1, 3);
    struct spk_matrix matrix = orthogonal_matrix(&all, 5), other = orthogonal_matrix(&all, 6);
    double entries[64];
    spk_start_column(SPK_START_ORTHOGONAL, 5, &part, 7, entries);
    for (int row = 0; row < part.rows; row++) {
        assert_close(entries[row], spk_matrix_get(matrix, spk_share_neuron(&part, row), 7), 0);
        assert_true(entries[row] != spk_matrix_get(other, spk_share_neuron(&part, row), 7));
    }
    free(matrix.data);
    free(other.data);
    spk_share_free(&part);
    spk_share_free(&all);
    spk_network_free(&network);
}

TESTS(cmocka_unit_test(the_orthogonal_basis_is_orthogonal),
      cmocka_unit_test(an_entry_does_not_depend_on_the_share))
