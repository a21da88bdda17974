/* The keys and values of an input file and of --set, as text, each with where it came from. */
#ifndef SPK_INPUT_SETTINGS_H
#define SPK_INPUT_SETTINGS_H

#include <stdbool.h>
#include <stddef.h>

#include "base/status.h"

/* Ends the message about a file that is not of our form, and may be someone else's. */
#define SPK_IMPORT_HINT                                                                            \
    "If it is a published connectome, 'spikechaos-import FILE -o DIR' makes an input of it."

struct spk_setting {
    char *key;    /* SECTION.KEY */
    char *value;  /* empty if the key was removed */
    char *origin; /* "FILE:LINE", or the option */
    bool from_file;
};

/* Starts as {0}. */
struct spk_settings {
    char *path;
    struct spk_setting *items;
    int count;
    size_t capacity;
};

enum spk_status spk_settings_read(struct spk_settings *settings, const char *path);
void spk_settings_free(struct spk_settings *settings);

/* Applies "SECTION.KEY=VALUE", which was given with `option`. */
enum spk_status spk_settings_assign(struct spk_settings *settings, const char *option,
                                    const char *assignment);

/* Letter case does not count, but in the NAME of parameters.NAME. */
bool spk_settings_same_key(const char *one, const char *other);

/* The last setting of a key; NULL if there is none or it was removed. */
const struct spk_setting *spk_settings_find(const struct spk_settings *settings, const char *key);

/* The file that a setting names: relative to the input file, or, for one given as an option that is
 * not found there, to the working directory. The caller frees it. */
char *spk_settings_path(const struct spk_settings *settings, const struct spk_setting *setting);

/* Whether that is a regular file. */
bool spk_settings_names_file(const struct spk_settings *settings,
                             const struct spk_setting *setting);

/* A value in the form in which an input file gives it back unchanged. The caller frees it. */
char *spk_settings_quote(const char *value);

/* Bad input in a setting. */
#define spk_setting_fail(setting, ...)                                                             \
    (spk_set_message(__VA_ARGS__),                                                                 \
     spk_fail(SPK_BAD_INPUT, "%s: %s: %s", (setting)->origin, (setting)->key, spk_message()))

#endif
