#include "io/long_sheet.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "io/csv.h"
#include "io/file.h"

enum spk_status spk_long_sheet_open(struct spk_long_sheet *sheet, const char *directory)
{
    return spk_file_open_nameless(directory, "w+b", &sheet->file);
}

void spk_long_sheet_close(struct spk_long_sheet *sheet)
{
    if (sheet->file)
        fclose(sheet->file);
    *sheet = (struct spk_long_sheet){0};
}

static bool seek(const struct spk_long_sheet *sheet, int64_t row)
{
    errno = 0;
    return fseeko(sheet->file, row * (off_t)sizeof(struct spk_long_row), SEEK_SET) == 0;
}

static void note(struct spk_long_sheet *sheet, bool done)
{
    if (!done && !sheet->error)
        sheet->error = errno ? errno : EIO;
}

void spk_long_sheet_put(struct spk_long_sheet *sheet, int64_t first, int count,
                        const struct spk_long_row *rows)
{
    if (count == 0)
        return;
    note(sheet, seek(sheet, first) &&
                    fwrite(rows, sizeof *rows, (size_t)count, sheet->file) == (size_t)count &&
                    fflush(sheet->file) == 0);
    if (first + count > sheet->rows)
        sheet->rows = first + count;
}

int spk_long_sheet_get(struct spk_long_sheet *sheet, int64_t first, struct spk_long_row *rows)
{
    size_t count = (size_t)fmin((double)(sheet->rows - first), SPK_LONG_PIECE);
    note(sheet, seek(sheet, first) && fread(rows, sizeof *rows, count, sheet->file) == count);
    if (sheet->error)
        memset(rows, 0, count * sizeof *rows);
    return (int)count;
}

enum spk_status spk_long_sheet_check(const struct spk_long_sheet *sheet)
{
    if (sheet->error)
        return spk_fail(SPK_FAILED, "cannot keep a table in the directory of the results: %s",
                        strerror(sheet->error));
    return SPK_OK;
}

static int count_columns(const struct spk_long_sheet *sheet)
{
    int count = 0;
    while (count < SPK_LONG_COLUMNS && sheet->columns[count].name)
        count++;
    return count;
}

void spk_long_sheet_store(struct spk_long_sheet *sheet, struct spk_store *store, const char *group)
{
    struct spk_long_row *rows = spk_alloc(SPK_LONG_PIECE, sizeof *rows);
    double *numbers = spk_alloc(SPK_LONG_PIECE, sizeof *numbers);
    spk_store_group(store, group);
    for (int c = 0; c < count_columns(sheet); c++) {
        const struct spk_long_column *column = &sheet->columns[c];
        char *name = spk_format("%s/%s%s", group, column->name, column->network ? "_index" : "");
        struct spk_dataset dataset = spk_dataset_open(store, name, SPK_REAL, sheet->rows, 0);
        for (int64_t first = 0; first < sheet->rows; first += SPK_LONG_PIECE) {
            int count = spk_long_sheet_get(sheet, first, rows);
            for (int i = 0; i < count; i++)
                numbers[i] = rows[i].cells[c];
            spk_dataset_rows(&dataset, first, count, numbers);
        }
        spk_dataset_close(&dataset);
        free(name);
    }
    free(numbers);
    free(rows);
}

/* Without a row, the header. */
static void add_line(const struct spk_long_sheet *sheet, const struct spk_long_row *row,
                     struct spk_text *csv)
{
    for (int c = 0, columns = count_columns(sheet); c < columns; c++) {
        const struct spk_long_column *column = &sheet->columns[c];
        if (!row)
            spk_csv_text(csv, column->name);
        else if (column->network)
            spk_csv_text(
                csv, spk_neuron_name(column->network, (int)row->cells[c], &(struct spk_word){0}));
        else
            spk_csv_number(csv, row->cells[c]);
        spk_text_add(csv, c + 1 < columns ? "," : "\n");
    }
}

enum spk_status spk_long_sheet_write(struct spk_long_sheet *sheet, const char *path)
{
    struct spk_draft draft;
    SPK_TRY(spk_draft_open(&draft, path));
    struct spk_long_row *rows = spk_alloc(SPK_LONG_PIECE, sizeof *rows);
    struct spk_text csv = {0};
    add_line(sheet, NULL, &csv);
    for (int64_t first = 0; first == 0 || first < sheet->rows; first += SPK_LONG_PIECE) {
        for (int i = 0, count = spk_long_sheet_get(sheet, first, rows); i < count; i++)
            add_line(sheet, &rows[i], &csv);
        fwrite(csv.data, 1, csv.length, draft.stream);
        csv.length = 0;
    }
    free(csv.data);
    free(rows);
    SPK_TRY(spk_draft_publish(&draft));
    return spk_long_sheet_check(sheet);
}
