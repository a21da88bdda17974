#include "io/sheet.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/memory.h"
#include "io/csv.h"
#include "io/file.h"

void spk_sheet_free(struct spk_sheet *sheet)
{
    for (int c = 0; c < sheet->columns; c++)
        free(sheet->names[c]);
    free(sheet->names);
    free(sheet->cells);
    *sheet = (struct spk_sheet){0};
}

static void put(struct spk_sheet *sheet, const char *name, const char *suffix,
                struct spk_sheet_cell cell)
{
    if (sheet->rows == 0) {
        sheet->names = spk_resize(sheet->names, (size_t)sheet->columns + 1, sizeof *sheet->names);
        sheet->names[sheet->columns++] = spk_format("%s%s", name, suffix);
    }
    sheet->cells = spk_reserve(sheet->cells, &sheet->capacity, sheet->count + 1, sizeof cell);
    sheet->cells[sheet->count++] = cell;
}

void spk_sheet_put(struct spk_sheet *sheet, const char *name, double number)
{
    put(sheet, name, "", (struct spk_sheet_cell){number, NULL});
}

void spk_sheet_put_text(struct spk_sheet *sheet, const char *name, const char *text)
{
    put(sheet, name, "", (struct spk_sheet_cell){NAN, text});
}

void spk_sheet_put_neuron(struct spk_sheet *sheet, const char *name,
                          const struct spk_network *network, int neuron)
{
    if (network->names)
        spk_sheet_put_text(sheet, name, spk_neuron_name(network, neuron, NULL));
    else
        spk_sheet_put(sheet, name, spk_neuron_id(network, neuron));
}

void spk_sheet_put_estimate(struct spk_sheet *sheet, const char *name, struct spk_estimate estimate)
{
    spk_sheet_put(sheet, name, estimate.value);
    put(sheet, name, "_se", (struct spk_sheet_cell){estimate.error, NULL});
}

void spk_sheet_end_row(struct spk_sheet *sheet)
{
    if (sheet->count != ++sheet->rows * (size_t)sheet->columns)
        spk_abort("row %zu of a table does not have the first row's columns", sheet->rows);
}

char *spk_sheet_csv(const struct spk_sheet *sheet)
{
    struct spk_text csv = {0};
    spk_text_add(&csv, "%s", "");
    for (int c = 0; c < sheet->columns; c++) {
        spk_csv_text(&csv, sheet->names[c]);
        spk_text_add(&csv, c + 1 < sheet->columns ? "," : "\n");
    }
    for (size_t row = 0; row < sheet->rows; row++)
        for (int c = 0; c < sheet->columns; c++) {
            const struct spk_sheet_cell *cell = spk_sheet_at(sheet, row, c);
            if (cell->text)
                spk_csv_text(&csv, cell->text);
            else
                spk_csv_number(&csv, cell->number);
            spk_text_add(&csv, c + 1 < sheet->columns ? "," : "\n");
        }
    return csv.data;
}

enum spk_status spk_sheet_write(const struct spk_sheet *sheet, const char *path)
{
    if (sheet->rows == 0) {
        unlink(path);
        return SPK_OK;
    }
    char *csv = spk_sheet_csv(sheet);
    enum spk_status status = spk_file_write(path, csv);
    free(csv);
    return status;
}

/* A column may bear a user's name, and HDF5 keeps "/" for its paths. The caller frees it. */
static char *dataset_of(const char *group, const char *column)
{
    struct spk_text path = {0};
    spk_text_add(&path, "%s/", group);
    for (; *column; column++)
        spk_text_add(&path, *column == '/' || *column == '%' ? "%%%02X" : "%c", *column);
    return path.data;
}

void spk_sheet_store(const struct spk_sheet *sheet, struct spk_store *store, const char *group)
{
    if (sheet->rows == 0)
        return;
    double *numbers = spk_alloc(sheet->rows, sizeof *numbers);
    const char **texts = spk_alloc(sheet->rows, sizeof *texts);
    spk_store_group(store, group);
    for (int c = 0; c < sheet->columns; c++) {
        for (size_t row = 0; row < sheet->rows; row++) {
            numbers[row] = spk_sheet_at(sheet, row, c)->number;
            texts[row] = spk_sheet_at(sheet, row, c)->text;
        }
        char *name = dataset_of(group, sheet->names[c]);
        if (texts[0])
            spk_store_write_texts(store, name, texts, (int)sheet->rows);
        else
            spk_store_array(store, name, SPK_REAL, (int64_t)sheet->rows, 0, numbers);
        free(name);
    }
    free(texts);
    free(numbers);
}
