#include "theory/delay.h"

#include <math.h>
#include <string.h>

enum {
    N = SPK_NODES
};

/* Where the panel's own values feed back more weakly than this, iterating is faster than LU. */
static const double WEAK = 0.02;

static void iterate(const struct spk_delay *delay, double width, double weakness,
                    double complex *slopes)
{
    const struct spk_rule *rule = spk_rule();
    double complex term[N], next[N];
    memcpy(term, slopes, sizeof term);
    double size = weakness;
    for (int order = 2; size > 1e-12; order++) {
        for (int i = 0; i < N; i++) {
            double complex sum = 0;
            for (int j = 0; j < N; j++)
                sum += rule->integral[i][j] * term[j];
            next[i] = width * delay->gain * sum;
            slopes[i] += next[i];
        }
        memcpy(term, next, sizeof term);
        size *= weakness / order;
    }
}

static bool factorise(const struct spk_delay *delay, double from, double width,
                      double complex *slopes)
{
    const struct spk_rule *rule = spk_rule();
    double complex matrix[N][N];
    for (int i = 0; i < N; i++) {
        double back[N] = {0};
        if (delay->past[i] > from)
            spk_rule_integral_to((delay->past[i] - from) / width, back);
        for (int j = 0; j < N; j++)
            matrix[j][i] =
                (i == j) - width * (delay->gain * rule->integral[i][j] - delay->echo[i] * back[j]);
    }
    return spk_panel_solve(matrix, slopes);
}

bool spk_delay_solve(const struct spk_delay *delay, const struct spk_curve *history, size_t *guess,
                     double complex start, double from, double to, struct spk_piece *slope)
{
    double complex slopes[N];
    for (int i = 0; i < N; i++) {
        double complex earlier = start;
        if (delay->past[i] < from && history->count > 0) {
            *guess = spk_curve_find(history, delay->past[i], *guess);
            earlier = spk_piece_at(&history->pieces[*guess], delay->past[i]);
        }
        slopes[i] = (delay->gain * start - delay->echo[i] * earlier) + delay->source;
    }
    double weakness = cabs(delay->gain) * (to - from);
    if (weakness < WEAK && delay->past[N - 1] <= from)
        iterate(delay, to - from, weakness, slopes);
    else if (!factorise(delay, from, to - from, slopes))
        return false;
    *slope = spk_piece_through(from, to, slopes);
    return true;
}
