#include "io/findings.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/grid.h"
#include "base/memory.h"
#include "base/text.h"
#include "base/version.h"
#include "io/file.h"
#include "io/json.h"

/* The caller frees it. */
static char *path_of(const struct spk_findings *findings, const char *table, const char *ending)
{
    return spk_format("%s/%s%s%s.%s", findings->directory, findings->name, *table ? "-" : "", table,
                      ending);
}

static enum spk_status prepare(struct spk_findings *findings, bool replace)
{
    SPK_TRY(spk_file_make_directory(findings->directory));
    char *path = path_of(findings, "", "h5");
    enum spk_status status = spk_file_check_writable(path);
    if (status == SPK_OK)
        status = spk_lock_take(&findings->lock, findings->directory);
    if (status == SPK_OK && !replace && spk_file_exists(path))
        status =
            spk_fail(SPK_BAD_INPUT,
                     "%s exists. Choose another directory, or add --fresh to replace it.", path);
    free(path);
    return status;
}

enum spk_status spk_findings_open(struct spk_findings *findings, const char *name,
                                  const char *directory, bool replace, MPI_Comm comm)
{
    *findings = (struct spk_findings){.name = name, .directory = directory};
    return spk_agree(comm, spk_rank(comm) == 0 ? prepare(findings, replace) : SPK_OK);
}

void spk_findings_free(struct spk_findings *findings)
{
    for (int t = 0; t < findings->table_count; t++)
        spk_sheet_free(&findings->tables[t].sheet);
    for (int a = 0; a < findings->array_count; a++) {
        free(findings->arrays[a].name);
        free(findings->arrays[a].values);
    }
    free(findings->arrays);
    spk_long_sheet_close(&findings->long_table);
    spk_sheet_free(&findings->summary);
    free(findings->input);
    spk_lock_release(&findings->lock);
}

struct spk_sheet *spk_findings_table(struct spk_findings *findings, const char *name)
{
    int t = 0;
    while (t < findings->table_count && strcmp(findings->tables[t].name, name) != 0)
        t++;
    if (t == SPK_MOST_PARTS)
        spk_abort("%s has more tables than there is room for", findings->name);
    findings->table_count += t == findings->table_count;
    findings->tables[t].name = name;
    return &findings->tables[t].sheet;
}

double *spk_findings_array(struct spk_findings *findings, const char *name, int64_t rows,
                           int64_t columns)
{
    int a = findings->array_count++;
    findings->arrays = spk_resize(findings->arrays, (size_t)a + 1, sizeof *findings->arrays);
    findings->arrays[a].name = spk_format("%s", name);
    findings->arrays[a].rows = rows;
    findings->arrays[a].columns = columns;
    findings->arrays[a].values = spk_alloc((size_t)(rows * columns), sizeof(double));
    return findings->arrays[a].values;
}

/* The caller frees it. */
static char *summary_json(const struct spk_sheet *summary)
{
    json_t *json = json_pack("{si}", "format_version", SPK_FINDINGS_FORMAT);
    for (int c = 0; c < summary->columns; c++) {
        const struct spk_sheet_cell *cell = &summary->cells[c];
        json_object_set_new(json, summary->names[c],
                            cell->text ? spk_json_text(cell->text) : spk_json_number(cell->number));
    }
    return spk_json_dump(json);
}

static enum spk_status write_store(struct spk_findings *findings, const char *path,
                                   const char *json)
{
    double numbers = SPK_LONG_COLUMNS * (double)findings->long_table.rows;
    for (int t = 0; t < findings->table_count; t++)
        numbers += (double)findings->tables[t].sheet.count;
    for (int a = 0; a < findings->array_count; a++)
        numbers += (double)(findings->arrays[a].rows * findings->arrays[a].columns);
    struct spk_store store;
    SPK_TRY(spk_store_create(&store, path, 8 * numbers, MPI_COMM_SELF));
    spk_store_attribute(&store, "/", "format_version", SPK_INTEGER,
                        &(int64_t){SPK_FINDINGS_FORMAT});
    spk_store_label(&store, "/", "version", spk_version);
    spk_store_label(&store, "/", "commit", spk_commit);
    spk_store_write_text(&store, "summary", json);
    if (findings->input)
        spk_store_write_text(&store, "input", findings->input);
    for (int t = 0; t < findings->table_count; t++)
        spk_sheet_store(&findings->tables[t].sheet, &store,
                        *findings->tables[t].name ? findings->tables[t].name : "table");
    if (findings->long_name)
        spk_long_sheet_store(&findings->long_table, &store, findings->long_name);
    for (int a = 0; a < findings->array_count; a++)
        spk_store_array(&store, findings->arrays[a].name, SPK_REAL, findings->arrays[a].rows,
                        findings->arrays[a].columns, findings->arrays[a].values);
    return spk_store_close(&store);
}

/* The files so far, in the order in which they are put in place. */
struct drafts {
    int count;
    char *paths[SPK_MOST_PARTS + 3], *drafts[SPK_MOST_PARTS + 3];
};

static const char *add_draft(struct drafts *drafts, const struct spk_findings *findings,
                             const char *table, const char *ending)
{
    char *path = drafts->paths[drafts->count] = path_of(findings, table, ending);
    return drafts->drafts[drafts->count++] = spk_format("%s" SPK_DRAFT_SUFFIX, path);
}

static enum spk_status write_drafts(struct spk_findings *findings, const char *json,
                                    struct drafts *drafts)
{
    for (int t = 0; t < findings->table_count; t++)
        SPK_TRY(spk_sheet_write(&findings->tables[t].sheet,
                                add_draft(drafts, findings, findings->tables[t].name, "csv")));
    if (findings->long_name)
        SPK_TRY(spk_long_sheet_write(&findings->long_table,
                                     add_draft(drafts, findings, findings->long_name, "csv")));
    SPK_TRY(spk_file_write(add_draft(drafts, findings, "", "json"), json));
    SPK_TRY(write_store(findings, add_draft(drafts, findings, "", "h5"), json));
    return spk_long_sheet_check(&findings->long_table);
}

/* A table without rows has no draft, and then no file. */
static enum spk_status write_files(struct spk_findings *findings)
{
    char *json = summary_json(&findings->summary);
    struct drafts drafts = {0};
    enum spk_status status = write_drafts(findings, json, &drafts);
    for (int d = 0; d < drafts.count; d++) {
        if (status == SPK_OK && spk_file_exists(drafts.drafts[d]))
            status = spk_file_rename(drafts.drafts[d], drafts.paths[d]);
        else if (status == SPK_OK)
            unlink(drafts.paths[d]);
        unlink(drafts.drafts[d]);
        free(drafts.drafts[d]);
        free(drafts.paths[d]);
    }
    free(json);
    return status;
}

static bool is_error_of(const char *name, const char *value_name)
{
    size_t length = strlen(value_name);
    return !strncmp(name, value_name, length) && !strcmp(name + length, "_se");
}

static void print_summary(const struct spk_sheet *summary)
{
    for (int c = 0; c < summary->columns; c++) {
        const struct spk_sheet_cell *cell = &summary->cells[c];
        const char *name = summary->names[c];
        bool has_error = c + 1 < summary->columns && is_error_of(summary->names[c + 1], name);
        c += has_error;
        if (cell->text)
            printf("  %-33s%s\n", name, cell->text);
        else if (has_error && isfinite(cell[1].number))
            printf("  %-33s%.5g +- %.2g\n", name, cell->number, cell[1].number);
        else if (isfinite(cell->number))
            printf("  %-33s%.*g\n", name, cell->number == rint(cell->number) ? 15 : 5,
                   cell->number);
    }
}

enum spk_status spk_findings_write(struct spk_findings *findings, MPI_Comm comm)
{
    bool leads = spk_rank(comm) == 0;
    SPK_TRY(spk_agree(comm, leads ? write_files(findings) : SPK_OK));
    if (leads) {
        print_summary(&findings->summary);
        printf("Results are in %s/%s.*\n", findings->directory, findings->name);
    }
    return SPK_OK;
}
