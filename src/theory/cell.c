#include "theory/cell.h"

#include <math.h>

struct spk_cell spk_cell_in_network(enum spk_noise noise, double rapidness, double indegree,
                                    double coupling, double rate)
{
    return (struct spk_cell){
        .noise = noise,
        .rapidness = rapidness,
        .variance = coupling * coupling * rate / 2,
        .pulse_rate = indegree * rate,
        .jump = coupling / sqrt(indegree),
    };
}

double spk_cell_drift_drop(const struct spk_cell *cell, double x)
{
    double lower = x - cell->jump;
    if ((x > 0) == (lower > 0))
        return spk_cell_curvature(cell, x) * cell->jump * (x + lower);
    return spk_cell_curvature(cell, x) * x * x - spk_cell_curvature(cell, lower) * lower * lower;
}

double spk_cell_external_current(const struct spk_cell *cell)
{
    return cell->current + (cell->noise == SPK_WHITE ? cell->pulse_rate * cell->jump : 0);
}

double spk_cell_length(const struct spk_cell *cell, double x)
{
    double curvature = spk_cell_curvature(cell, x);
    return fmax(cell->noise == SPK_WHITE ? cbrt(cell->variance / curvature) : 0,
                sqrt(fabs(cell->current) / curvature));
}

double spk_cell_onset_rate(const struct spk_cell *cell)
{
    return spk_cell_curvature(cell, 1) * spk_cell_length(cell, 1);
}

/* j^3 = sigma^2 / a_U, with a_U = r (r + 1) / 2. */
double spk_cell_breakdown(const struct spk_cell *cell)
{
    return sqrt(0.25 + 2 * cell->variance / pow(cell->jump, 3)) - 0.5;
}
