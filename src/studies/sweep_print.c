/* The summary of a sweep, for the terminal. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "studies/sweep_sample.h"

enum {
    MOST_ROWS = 100
};

static const struct {
    const char *heading;
    int quantity;
} SHOWN[] = {
    {"rate (Hz)", SPK_RATE},
    {"largest (1/s)", SPK_LAMBDA_MAX},
    {"transverse (1/s)", SPK_LAMBDA_MAX_TRANSVERSE},
    {"entropy (bit/spike)", SPK_ENTROPY_PER_SPIKE},
    {"dimension", SPK_KAPLAN_YORKE},
};

enum {
    NAME,
    FIRST_RESULT,
    ERRORS_OVER = FIRST_RESULT + SPK_COUNT(SHOWN),
    WARNINGS,
    COLUMNS,
};

/* NULL stands for an empty cell. */
struct row {
    char *cells[COLUMNS];
};

static char *estimate_cell(struct spk_estimate estimate)
{
    if (isnan(estimate.value))
        return NULL;
    if (isnan(estimate.error))
        return spk_format("%.4g", estimate.value);
    return spk_format("%.4g +- %.*g", estimate.value, estimate.error < 99 ? 2 : 4,
                      estimate.error < 99 ? estimate.error : rint(estimate.error));
}

/* The numbers of the point's kinds of warning. */
static char *warnings_cell(const struct spk_repeats *repeats, const struct spk_warnings *all)
{
    struct spk_warnings own = {0};
    struct spk_text cell = {0};
    for (int r = 0; r < repeats->total; r++)
        spk_warnings_add_all(&own, repeats->own[r].warnings, "");
    for (int w = 0; w < own.count; w++)
        spk_text_add(&cell, "[%d]", spk_warnings_find(all, own.items[w].text) + 1);
    spk_warnings_free(&own);
    return cell.data;
}

static struct row row_of(const struct spk_sweep *sweep, const struct spk_survey *survey, int point,
                         const struct spk_warnings *warnings)
{
    struct spk_repeats repeats = spk_repeats_of(survey, sweep->repeats, point, -1);
    struct row row = {{[NAME] = spk_sweep_point_name(sweep, point)}};
    for (int q = 0; q < SPK_COUNT(SHOWN); q++)
        row.cells[FIRST_RESULT + q] =
            estimate_cell(spk_repeats_quantity(&repeats, SHOWN[q].quantity));
    if (repeats.count > 0)
        row.cells[ERRORS_OVER] = spk_format("%s", spk_repeats_errors_over(&repeats));
    row.cells[WARNINGS] = warnings_cell(&repeats, warnings);
    spk_repeats_free(&repeats);
    return row;
}

static const char *heading_of(int column)
{
    return column == NAME          ? "point"
           : column == ERRORS_OVER ? "errors over"
           : column == WARNINGS    ? "warnings"
                                   : SHOWN[column - FIRST_RESULT].heading;
}

/* Leaves out the columns that are empty. */
static void print_rows(const struct row *rows, int count)
{
    int widths[COLUMNS] = {0};
    for (int c = 0; c < COLUMNS; c++)
        for (int r = 0; r < count; r++)
            if (rows[r].cells[c])
                widths[c] = (int)fmax(widths[c], fmax((double)strlen(rows[r].cells[c]),
                                                      (double)strlen(heading_of(c))));
    for (int r = -1; widths[ERRORS_OVER] > 0 && r < count; r++) {
        struct spk_text line = {0};
        for (int c = 0; c < COLUMNS; c++) {
            const char *cell = r < 0 ? heading_of(c) : rows[r].cells[c];
            if (widths[c] > 0)
                spk_text_add(&line, "%-*s  ", widths[c], cell ? cell : "");
        }
        puts(spk_trim(line.data));
        free(line.data);
    }
}

void spk_sweep_print(const struct spk_sweep *sweep, const struct spk_survey *survey)
{
    struct spk_warnings warnings = {0};
    int finished = spk_survey_count_warnings(survey, sweep, &warnings);
    int count = sweep->points < MOST_ROWS ? sweep->points : MOST_ROWS;
    struct row *rows = spk_alloc((size_t)count, sizeof *rows);
    for (int point = 0; point < count; point++)
        rows[point] = row_of(sweep, survey, point, &warnings);
    print_rows(rows, count);
    if (count < sweep->points)
        printf("(table.csv has all %d points)\n", sweep->points);
    spk_warnings_print(&warnings, finished, "run");
    for (int cell = 0; cell < count * COLUMNS; cell++)
        free(rows[cell / COLUMNS].cells[cell % COLUMNS]);
    free(rows);
    spk_warnings_free(&warnings);
}
