/* Memory, and the limits that a run is checked against before it allocates any. */
#include "plan/sizing.h"

#include <math.h>

#include "base/machine.h"
#include "base/text.h"
#include "linalg/scalapack.h"
#include "tangent/update.h"

/* The program with its libraries, and the buffers that OpenBLAS packs a product into. */
static const double PROGRAM_BYTES = 27e6, BLAS_BYTES = 9e6;

struct spk_layout spk_sizing_layout(const struct spk_input *input, struct spk_shape shape)
{
    struct spk_tangent_options basis = spk_input_tangent(input, false);
    return spk_layout_make(shape, spk_share_most_rows(&input->network, shape.rows), basis.columns, basis.precision);
}

static double basis_bytes(const struct spk_input *input, struct spk_shape shape)
{
    struct spk_layout layout = spk_sizing_layout(input, shape);
    struct spk_batching batching = spk_batching_for(&input->network, &layout);
    double pulses = batching.spikes * spk_network_fan_out(&input->network, NULL) / shape.rows;
    double block = spk_layout_block(&layout), history = 100.0 * layout.columns;
    double numbers = block + (double)layout.workspace;
    if (input->params.method == SPK_HOUSEHOLDER)
        numbers += (double)layout.width * layout.height;
    double per_row = (layout.columns > 1 ? 16 : 0) + (batching.sorted ? 12 : 0);
    return (double)spk_number_size(layout.precision) * numbers + 8 * history + per_row * layout.height + (batching.sorted ? 25 : 12) * pulses +
           fmin(BLAS_BYTES, layout.columns > 1 ? 8 * block : 0);
}

double spk_sizing_bytes(const struct spk_input *input, struct spk_shape shape)
{
    const struct spk_network *network = &input->network;
    /* A firing time, five statistics, and one number while the results are written. */
    double bytes = PROGRAM_BYTES + 56.0 * spk_share_most_rows(network, shape.rows);
    if (network->motifs.present) {
        int s = network->motifs.population;
        bytes += 4 * network->probability[s * network->count + s] *
                 pow(network->populations[s].size, 2) / shape.rows;
    }
    if (input->phases)
        bytes += 8.0 * network->neurons;
    if (!spk_network_is_random(network))
        bytes += (16 + 12.0 / shape.rows) * (double)network->edge_count + 8.0 * network->neurons;
    return bytes + (input->exponents > 0 ? basis_bytes(input, shape) : 0);
}

bool spk_sizing_is_indexable(const struct spk_input *input, struct spk_shape shape)
{
    struct spk_layout layout = spk_sizing_layout(input, shape);
    return input->params.method != SPK_HOUSEHOLDER || spk_layout_block(&layout) <= SPK_LARGEST_BLOCK;
}

static enum spk_status check(const struct spk_input *input, struct spk_shape shape, int neighbours)
{
    const char *key = input->exponents > 0 ? "lyapunov.exponents" : "network.neurons";
    const char *advice = "Use more ranks or fewer exponents; 'spikechaos plan' gives the sizes.";
    double each = spk_sizing_bytes(input, shape);
    double available = fmin(spk_machine_free_memory() / neighbours, spk_machine_process_limit());
    bool indexable = spk_sizing_is_indexable(input, shape);
    if (each > available)
        return spk_fail(SPK_BAD_INPUT,
                        "%s: %s: %d exponents of %d neurons need %s of memory on each rank, but "
                        "only %s is available to each of the %d on this node%s. %s",
                        spk_input_origin(input, key), key, input->exponents, input->network.neurons,
                        spk_bytes_word(each).text, spk_bytes_word(available).text, neighbours,
                        indexable ? "" : ", and the block is past ScaLAPACK's 32-bit limit",
                        advice);
    if (!indexable)
        return spk_fail(SPK_BAD_INPUT,
                        "%s: %s: on grid %dx%d a rank's block of the basis (%s of memory) has more "
                        "numbers than ScaLAPACK's 32-bit indices reach. %s",
                        spk_input_origin(input, key), key, shape.rows, shape.columns,
                        spk_bytes_word(each).text, advice);
    return SPK_OK;
}

enum spk_status spk_sizing_check(const struct spk_input *input, struct spk_shape shape,
                                 MPI_Comm comm)
{
    MPI_Comm node;
    MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    int neighbours = spk_ranks(node);
    MPI_Comm_free(&node);
    return spk_agree(comm, check(input, shape, neighbours));
}
