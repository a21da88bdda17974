#include "input/parameter_keys.h"

#include <stdlib.h>
#include <strings.h>

#include "base/memory.h"
#include "input/model_files.h"
#include "input/parts.h"
#include "models/equations.h"

static const char SECTION[] = "parameters";

/* It has no values of its own. */
static const struct spk_key CURRENT = {"parameters.current", .range = {-1e6, 1e6, false, NULL},
                                       .kind = SPK_KEY_OWN, .audience = SPK_FOR_FILE_CURRENTS};

const struct spk_key *spk_key_alias(const struct spk_input *input, const struct spk_key *key)
{
    return input->file_count > 0 && !strcmp(key->name, "drive.current") ? &CURRENT : NULL;
}

const struct spk_key *spk_key_of_column(const struct spk_input *input, int s, const char *name)
{
    const struct spk_key *found = NULL;
    for (const struct spk_key *key = input->keys; key->name; key++)
        if (key->cell && !strcmp(name, spk_column_name(key->name)) &&
            (!found || spk_population_takes(input, s, key)))
            found = key;
    return found;
}

/* The names of the parameters of all model files, each once. */
struct names {
    const char *items[SPK_MOST_FILE_PARAMETERS];
    int count;
};

static enum spk_status list_names(const struct spk_input *input, struct names *names)
{
    for (int f = 0; f < input->file_count; f++) {
        const struct spk_description *description = input->files[f].model->description;
        for (int p = 0; p < description->parameter_count; p++) {
            int n = 0;
            while (n < names->count &&
                   strcmp(names->items[n], description->parameters[p].name) != 0)
                n++;
            if (n == SPK_MOST_FILE_PARAMETERS)
                return spk_fail(SPK_BAD_INPUT,
                                "%s: neuron.model: the limit is %d different names of parameters",
                                spk_input_origin(input, "neuron.model"), SPK_MOST_FILE_PARAMETERS);
            if (n == names->count)
                names->items[names->count++] = description->parameters[p].name;
        }
    }
    return SPK_OK;
}

static void explain_unknown(const struct names *names, const char *given)
{
    struct spk_text list = {0};
    const char *nearest = NULL;
    for (int n = 0; n < names->count; n++) {
        if (n < SPK_MOST_DESCRIBED_PARAMETERS)
            spk_text_add(&list, "%s%s", n ? ", " : "", names->items[n]);
        if (!nearest ||
            spk_edit_distance(given, names->items[n]) < spk_edit_distance(given, nearest))
            nearest = names->items[n];
    }
    if (!nearest)
        spk_set_message("no model file of this input has any parameter");
    else
        spk_set_message("unknown parameter; did you mean %s.%s? The model files have %s", SECTION,
                        nearest, list.data);
    free(list.data);
}

/* The name as the model files spell it; NULL with a message if there is not just one. */
static const char *find_name(const struct names *names, const char *given)
{
    const char *found = NULL, *other = NULL;
    for (int n = 0; n < names->count; n++) {
        if (!strcmp(names->items[n], given))
            return names->items[n];
        if (!strcasecmp(names->items[n], given)) {
            other = found;
            found = names->items[n];
        }
    }
    if (other)
        spk_set_message("could be %s or %s; write it as the model file does", other, found);
    else if (!found)
        explain_unknown(names, given);
    return other ? NULL : found;
}

/* An option may override what came before it, but a file or a sweep gives each key once. */
static enum spk_status check_once(const struct spk_settings *settings,
                                  const struct spk_setting *setting)
{
    for (const struct spk_setting *earlier = settings->items; earlier < setting; earlier++)
        if (!strcmp(earlier->key, setting->key) && *earlier->value &&
            (setting->from_file ||
             (!strcmp(setting->origin, "--vary") && !strcmp(earlier->origin, setting->origin))))
            return spk_setting_fail(setting, "is given twice, first at %s", earlier->origin);
    return SPK_OK;
}

static enum spk_status spell_settings(struct spk_input *input, const struct names *names)
{
    struct spk_settings *settings = &input->settings;
    for (struct spk_setting *setting = settings->items; setting < settings->items + settings->count;
         setting++) {
        const char *given = spk_key_cell(setting->key, SECTION);
        const char *name = given ? find_name(names, given) : NULL;
        if (name) {
            free(setting->key);
            setting->key = spk_format("%s.%s", SECTION, name);
            SPK_TRY(check_once(settings, setting));
        } else if (given && spk_settings_find(settings, setting->key) == setting) {
            return spk_setting_fail(setting, "%s",
                                    input->file_count > 0
                                        ? spk_message()
                                        : "needs a model file as neuron.model; the parameters of "
                                          "built-in neurons are in [neuron]");
        }
    }
    return SPK_OK;
}

/* The parameters stand between [neuron] and [drive]. */
static void list_keys(struct spk_input *input, const struct names *names)
{
    int places = 0;
    while (spk_keys()[places].name)
        places++;
    struct spk_key *next = input->keys =
        spk_alloc((size_t)places + (size_t)names->count + 1, sizeof *next);
    for (const struct spk_key *key = spk_keys(); key->name; key++) {
        for (int n = 0; !strcmp(key->name, "drive.current") && n < names->count; n++)
            if (strcmp(names->items[n], "current") != 0)
                *next++ = (struct spk_key){spk_format("%s.%s", SECTION, names->items[n]),
                                           .range = {-1e100, 1e100, false, NULL},
                                           .kind = SPK_KEY_PARAMETER,
                                           .audience = SPK_FOR_FILES,
                                           .place = places++,
                                           .cell = true};
        *next++ = *key;
    }
}

enum spk_status spk_make_keys(struct spk_input *input)
{
    struct names names = {0};
    SPK_TRY(list_names(input, &names));
    list_keys(input, &names);
    spk_values_create(input, input->keys);
    for (const struct spk_key *key = spk_keys(); key->name && input->file_count == 0; key++) {
        const struct spk_setting *setting = spk_settings_find(&input->settings, key->name);
        if (setting && (key->audience == SPK_FOR_FILES || key->audience == SPK_FOR_KINDS))
            return spk_setting_fail(setting, "has no effect without a model file; remove it");
    }
    return spell_settings(input, &names);
}

void spk_keys_free(struct spk_input *input)
{
    for (const struct spk_key *key = input->keys; key && key->name; key++)
        if (spk_key_is_of_file(key))
            free((char *)key->name);
    free(input->keys);
}
