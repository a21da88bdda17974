#include "io/csv.h"

#include <csv.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"

enum {
    MOST_CELLS = 20000
};

struct row {
    struct csv_parser parser;
    struct spk_cells *cells;
    char separator;
    bool ended, unclosed;
};

static void append(struct spk_text *text, const char *bytes, size_t length)
{
    text->data = spk_reserve(text->data, &text->capacity, text->length + length + 1, 1);
    memcpy(text->data + text->length, bytes, length);
    text->data[text->length += length] = '\0';
    text->length++;
}

/* Without quotes, an empty cell comes as NULL. */
static void end_cell(void *cell, size_t length, void *context)
{
    struct row *row = context;
    if (cell || row->separator != ' ')
        append(&row->cells->text, cell ? cell : "", length);
}

static void end_row(int terminator, void *context)
{
    (void)terminator;
    ((struct row *)context)->ended = true;
}

/* libcsv stops at a stray quote, as in 5" or "big" cell. The rest of such a cell is plain text.
 * In a cell of several lines, it rather shows that the first quote was never closed. */
static const char *pass_stray_quote(struct row *row, const char *at)
{
    size_t first = row->cells->text.length;
    csv_fini(&row->parser, end_cell, NULL, row);
    row->unclosed |= strchr(row->cells->text.data + first, '\n') != NULL;
    while (at[-1] == ' ')
        at--;
    size_t rest = strcspn(at, row->separator == ' ' ? " \t\n" : (char[]){row->separator, '\n', 0});
    row->cells->text.length--;
    append(&row->cells->text, at, rest);
    row->ended = at[rest] == '\n' || !at[rest];
    return at + rest + (at[rest] != '\0');
}

/* Returns what follows the line. */
static const char *parse_line(struct row *row, const char *at)
{
    const char *end = strchrnul(at, '\n');
    for (end += *end == '\n'; at < end;) {
        const char *tab = row->separator == ' ' ? memchr(at, '\t', (size_t)(end - at)) : NULL;
        size_t length = (size_t)((tab ? tab : end) - at),
               done = csv_parse(&row->parser, at, length, end_cell, end_row, row);
        if (done == length && tab)
            csv_parse(&row->parser, " ", 1, end_cell, end_row, row);
        at = done < length ? pass_stray_quote(row, at + done) : at + done + (tab != NULL);
    }
    return end;
}

static void *resize(void *memory, size_t bytes)
{
    return spk_resize(memory, bytes, 1);
}

long spk_csv_split(const char *text, char separator, long most_lines, struct spk_cells *cells,
                   size_t *length)
{
    struct row row = {.cells = cells, .separator = separator};
    csv_init(&row.parser, CSV_STRICT | CSV_STRICT_FINI | CSV_REPALL_NL | CSV_EMPTY_IS_NULL);
    csv_set_delim(&row.parser, (unsigned char)separator);
    csv_set_realloc_func(&row.parser, resize);
    cells->text.length = 0;
    const char *at = text;
    long lines = 0;
    for (; *at && !row.ended && lines < most_lines; lines++)
        at = parse_line(&row, at);
    if (row.unclosed || (!row.ended && csv_fini(&row.parser, end_cell, NULL, &row) != 0))
        lines = 0;
    csv_free(&row.parser);
    *length = (size_t)(at - text);
    cells->count = 0;
    for (size_t first = 0, next; first < cells->text.length && cells->count < MOST_CELLS;
         first = next) {
        next = first + strlen(cells->text.data + first) + 1;
        cells->cell =
            spk_reserve(cells->cell, &cells->capacity, (size_t)cells->count + 1, sizeof(char *));
        cells->cell[cells->count++] = spk_trim(cells->text.data + first);
    }
    return lines;
}

void spk_cells_free(struct spk_cells *cells)
{
    free(cells->cell);
    free(cells->text.data);
}

/* One number, or several with spaces between. */
static bool is_numeric(const char *text)
{
    for (char *end; *text; text = end) {
        strtod(text, &end);
        if (end == text || (*end && *end != ' '))
            return false;
    }
    return true;
}

static bool is_formula(const char *text)
{
    return *text && strchr("=+-@\t\r", *text) && !is_numeric(text);
}

const char *spk_csv_unguarded(const char *cell)
{
    return cell + (*cell == '\'' && is_formula(cell + 1));
}

void spk_csv_text(struct spk_text *csv, const char *text)
{
    const char *quote = strpbrk(text, ",;\"\n\r") ? "\"" : "";
    spk_text_add(csv, "%s%s", quote, is_formula(text) ? "'" : "");
    for (; *text; text++)
        spk_text_add(csv, "%s%c", *text == '"' ? "\"" : "", *text);
    spk_text_add(csv, "%s", quote);
}

void spk_csv_number(struct spk_text *csv, double value)
{
    spk_text_add(csv, "%s", isfinite(value) ? spk_real_word(value).text : "");
}
