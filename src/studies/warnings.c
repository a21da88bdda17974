#include "studies/warnings.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"

void spk_warnings_free(struct spk_warnings *warnings)
{
    for (int w = 0; w < warnings->count; w++) {
        free(warnings->items[w].text);
        free(warnings->items[w].origin);
        free(warnings->items[w].kind);
    }
    free(warnings->items);
}

json_t *spk_warnings_read(const char *path)
{
    struct spk_store store;
    if (spk_store_open(&store, path, MPI_COMM_SELF) != SPK_OK)
        return NULL;
    char *text = spk_store_read_text(&store, "summary/json");
    json_t *summary = spk_store_close(&store) == SPK_OK ? json_loads(text, 0, NULL) : NULL;
    json_t *texts = json_incref(json_object_get(summary, "warnings"));
    json_decref(summary);
    free(text);
    return texts;
}

/* The text without its numbers. Digits within a name, as in L4E, stay. The caller frees it. */
static char *kind_of(const char *text)
{
    char *kind = spk_alloc(strlen(text) + 1, 1), *out = kind;
    for (const char *at = text; *at;) {
        char *end = NULL;
        if (isdigit((unsigned char)at[*at == '-']) && (at == text || strchr(" (", at[-1])))
            strtod(at, &end);
        if (end)
            at = end;
        else
            *out++ = *at++;
    }
    return kind;
}

int spk_warnings_find(const struct spk_warnings *warnings, const char *text)
{
    char *kind = kind_of(text);
    int w = warnings->count - 1;
    while (w >= 0 && strcmp(warnings->items[w].kind, kind) != 0)
        w--;
    free(kind);
    return w;
}

void spk_warnings_add(struct spk_warnings *warnings, const char *text, const char *origin)
{
    int w = spk_warnings_find(warnings, text);
    if (w < 0) {
        w = warnings->count++;
        warnings->items = spk_resize(warnings->items, (size_t)w + 1, sizeof *warnings->items);
        warnings->items[w] = (struct spk_warning){spk_format("%s", text), spk_format("%s", origin),
                                                  kind_of(text), 0};
    }
    warnings->items[w].count++;
}

void spk_warnings_add_all(struct spk_warnings *warnings, const json_t *texts, const char *origin)
{
    for (size_t t = 0; t < json_array_size(texts); t++)
        if (json_is_string(json_array_get(texts, t)))
            spk_warnings_add(warnings, json_string_value(json_array_get(texts, t)), origin);
}

void spk_warnings_print(const struct spk_warnings *warnings, int total, const char *noun)
{
    fflush(stdout);
    for (int w = 0; w < warnings->count; w++) {
        const struct spk_warning *warning = &warnings->items[w];
        spk_warn("[%d] in %d of %d %s%s, %s%s: %s", w + 1, warning->count, total, noun,
                 total == 1 ? "" : "s", warning->count > 1 ? "first " : "", warning->origin,
                 warning->text);
    }
}

void spk_warnings_tabulate(const struct spk_warnings *warnings, struct spk_findings *findings)
{
    struct spk_sheet *sheet = spk_findings_table(findings, "warnings");
    for (int w = 0; w < warnings->count; w++) {
        spk_sheet_put(sheet, "count", warnings->items[w].count);
        spk_sheet_put_text(sheet, "first", warnings->items[w].origin);
        spk_sheet_put_text(sheet, "warning", warnings->items[w].text);
        spk_sheet_end_row(sheet);
    }
}
