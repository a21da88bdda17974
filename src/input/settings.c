#include "input/settings.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/text.h"
#include "io/text_file.h"

enum {
    MOST_SETTINGS = 10000
};

static const double LARGEST_INPUT = 16e6;

static void add(struct spk_settings *settings, struct spk_setting setting)
{
    settings->items = spk_reserve(settings->items, &settings->capacity, (size_t)settings->count + 1,
                                  sizeof *settings->items);
    settings->items[settings->count++] = setting;
}

static bool is_comment(const char *text)
{
    return *text == '#' || *text == ';';
}

/* Takes off quotes, inside which a doubled quote stands for one. False if there are none. */
static bool unquote(char *value)
{
    char quote = *value, *at = value + 1;
    if (quote != '"' && quote != '\'')
        return false;
    while (*at && (*at != quote || at[1] == quote))
        at += *at == quote ? 2 : 1;
    const char *rest = *at ? at + 1 + strspn(at + 1, " \t") : NULL;
    if (!rest || (*rest && !is_comment(rest)))
        return false;
    char *to = value;
    for (const char *from = value + 1; from < at; from += *from == quote ? 2 : 1)
        *to++ = *from;
    *to = '\0';
    return true;
}

static char *clean_value(char *value)
{
    value = spk_trim(value);
    if (unquote(value))
        return value;
    for (char *at = value; *at; at++)
        if (is_comment(at) && (at == value || at[-1] == ' ' || at[-1] == '\t')) {
            *at = '\0';
            break;
        }
    return spk_trim(value);
}

char *spk_settings_quote(const char *value)
{
    if (!strpbrk(value, "#;\"'"))
        return spk_format("%s", value);
    struct spk_text text = {0};
    spk_text_add(&text, "\"");
    for (; *value; value++)
        spk_text_add(&text, *value == '"' ? "\"%c" : "%c", *value);
    spk_text_add(&text, "\"");
    return text.data;
}

/* Of a line that is no comment. *section points into an earlier line. */
static enum spk_status read_line(struct spk_settings *settings, char *line, int number,
                                 const char **section)
{
    char *rest = line + strcspn(line, *line == '[' ? "]" : "=:");
    if (!*rest)
        return spk_fail(SPK_BAD_INPUT, "%s:%d: expected '[section]', 'key = value' or a comment",
                        settings->path, number);
    *rest = '\0';
    const char *value = clean_value(rest + 1);
    if (*line == '[') {
        *section = spk_trim(line + 1);
        return *value ? spk_fail(SPK_BAD_INPUT, "%s:%d: a key must have a line of its own",
                                 settings->path, number)
                      : SPK_OK;
    }
    struct spk_setting setting = {
        .key = spk_format("%s%s%s", *section, **section ? "." : "", spk_trim(line)),
        .value = spk_format("%s", value),
        .origin = spk_format("%s:%d", settings->path, number),
        .from_file = true,
    };
    const struct spk_setting *earlier = spk_settings_find(settings, setting.key);
    enum spk_status status = SPK_OK;
    if (earlier)
        status = spk_setting_fail(&setting, "is given twice, first at %s", earlier->origin);
    else if (settings->count == MOST_SETTINGS)
        status = spk_setting_fail(&setting, "the limit is %d keys", MOST_SETTINGS);
    add(settings, setting);
    return status;
}

static enum spk_status read_file(struct spk_settings *settings, const char *path)
{
    char *text;
    SPK_TRY(spk_text_file_read(path, LARGEST_INPUT, &text));
    enum spk_status status = SPK_OK;
    const char *section = "";
    char *next = text;
    for (int number = 1; next && status == SPK_OK; number++) {
        char *line = spk_trim(strsep(&next, "\n"));
        if (*line && !is_comment(line))
            status = read_line(settings, line, number, &section);
    }
    free(text);
    return status;
}

enum spk_status spk_settings_read(struct spk_settings *settings, const char *path)
{
    settings->path = spk_format("%s", path);
    enum spk_status status = read_file(settings, path);
    const char *ending = strrchr(path, '.');
    if (status != SPK_OK && access(path, F_OK) == 0 && !(ending && !strcasecmp(ending, ".ini")))
        spk_set_message("%s. An input is an INI file. " SPK_IMPORT_HINT, spk_message());
    return status;
}

void spk_settings_free(struct spk_settings *settings)
{
    for (int i = 0; i < settings->count; i++) {
        free(settings->items[i].key);
        free(settings->items[i].value);
        free(settings->items[i].origin);
    }
    free(settings->items);
    free(settings->path);
    *settings = (struct spk_settings){0};
}

enum spk_status spk_settings_assign(struct spk_settings *settings, const char *option,
                                    const char *assignment)
{
    if (!strchr(assignment, '=') || strchr(assignment, '\n'))
        return spk_fail(SPK_BAD_INPUT, "%s '%s': expected SECTION.KEY=VALUE", option, assignment);
    char *copy = spk_format("%s", assignment), *value = copy;
    char *key = spk_trim(strsep(&value, "="));
    add(settings, (struct spk_setting){spk_format("%s", key), spk_format("%s", spk_trim(value)),
                                       spk_format("%s", option), false});
    free(copy);
    return SPK_OK;
}

bool spk_settings_same_key(const char *one, const char *other)
{
    size_t section = strlen("parameters.");
    return !strcasecmp(one, other) && (strncasecmp(one, "parameters.", section) != 0 ||
                                       !strcmp(one + section, other + section));
}

const struct spk_setting *spk_settings_find(const struct spk_settings *settings, const char *key)
{
    for (int i = settings->count - 1; i >= 0; i--)
        if (spk_settings_same_key(settings->items[i].key, key))
            return *settings->items[i].value ? &settings->items[i] : NULL;
    return NULL;
}

char *spk_settings_path(const struct spk_settings *settings, const struct spk_setting *setting)
{
    const char *slash = strrchr(settings->path, '/');
    int folder = slash && *setting->value != '/' ? (int)(slash - settings->path) + 1 : 0;
    char *path = spk_format("%.*s%s", folder, settings->path, setting->value);
    if (setting->from_file || access(path, F_OK) == 0 || access(setting->value, F_OK) != 0)
        return path;
    free(path);
    return spk_format("%s", setting->value);
}

bool spk_settings_names_file(const struct spk_settings *settings, const struct spk_setting *setting)
{
    char *path = spk_settings_path(settings, setting);
    struct stat about;
    bool found = stat(path, &about) == 0 && S_ISREG(about.st_mode);
    free(path);
    return found;
}
