#include "input/model_files.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#include "base/hash.h"
#include "base/memory.h"
#include "input/parameter_keys.h"
#include "input/parts.h"
#include "io/file.h"
#include "io/text_file.h"
#include "models/equations.h"

static const char KEY[] = "neuron.model";

/* A model without a file: the n-th of those that have a name, or NULL after the last. */
static const struct spk_model *built_in(int n)
{
    int count = 0;
    while (spk_models()[count])
        count++;
    return n < count ? spk_models()[n]
                     : (const struct spk_model *[]){&spk_poisson_source, &spk_listed_source,
                                                    NULL}[n - count];
}

static const struct spk_model *find_built_in(const char *name)
{
    int n = 0;
    while (built_in(n) && strcasecmp(built_in(n)->name, name) != 0)
        n++;
    return built_in(n);
}

static const struct spk_shipped_model *find_shipped(const char *name)
{
    for (const struct spk_shipped_model *shipped = spk_shipped_models; shipped->name; shipped++)
        if (!strcasecmp(shipped->name, name))
            return shipped;
    return NULL;
}

static enum spk_status refuse_name(const char *name)
{
    struct spk_text list = {0};
    for (int n = 0; built_in(n); n++)
        spk_text_add(&list, "%s%s", n ? ", " : "", built_in(n)->name);
    for (const struct spk_shipped_model *shipped = spk_shipped_models; shipped->name; shipped++)
        spk_text_add(&list, ", %s", shipped->name);
    spk_set_message("'%.100s' is not one of: %s. Nor is there such a model file", name, list.data);
    free(list.data);
    return SPK_BAD_INPUT;
}

enum spk_status spk_check_model_name(const struct spk_settings *settings)
{
    const struct spk_setting *setting = spk_settings_find(settings, KEY);
    if (!setting || strpbrk(setting->value, " \t,:./\"") || find_built_in(setting->value) ||
        find_shipped(setting->value) || spk_settings_names_file(settings, setting))
        return SPK_OK;
    refuse_name(setting->value);
    return spk_setting_fail(setting, "%s", spk_message());
}

/* It goes by the text and not by the expressions, which another release may simplify otherwise. */
static uint64_t digest_of(const char *text)
{
    uint64_t digest = 0;
    char *copy = spk_format("%s", text);
    for (char *next = copy; next;) {
        char *line = strsep(&next, "\n");
        line[strcspn(line, "#")] = '\0';
        line = spk_trim(line);
        for (const char *at = line; *at; at++)
            if ((unsigned char)*at < 128 && isgraph((unsigned char)*at))
                digest = spk_hash(digest, (unsigned char)*at);
        if (*line)
            digest = spk_hash(digest, '\n');
    }
    free(copy);
    return digest;
}

static bool is_taken(const struct spk_input *input, const char *label)
{
    for (int f = 0; f < input->file_count; f++)
        if (!strcasecmp(input->files[f].label, label))
            return true;
    return find_built_in(label);
}

/* The stem of its name. A run's copy of a file has the label of that file. */
static char *label_for(const struct spk_input *input, const char *path)
{
    const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    if (!strncmp(name, SPK_COPY_PREFIX, strlen(SPK_COPY_PREFIX)))
        name += strlen(SPK_COPY_PREFIX);
    const char *dot = strrchr(name, '.');
    char *stem = spk_format(
        "%.*s", (int)fmin(dot ? (double)(dot - name) : INFINITY, SPK_LONGEST_NAME), name);
    char *to = stem;
    for (const unsigned char *at = (unsigned char *)stem; *at; at++)
        if ((*at & 0xC0) != 0x80) /* one for each letter of UTF-8 */
            *to++ = (char)(*at < 128 && (isalnum(*at) || *at == '-') ? *at : '_');
    *to = '\0';
    char *label = spk_format("%s", *stem ? stem : "model");
    for (int n = 2; is_taken(input, label); n++) {
        free(label);
        label = spk_format("%s-%d", stem, n);
    }
    free(stem);
    return label;
}

static enum spk_status add_file(struct spk_input *input, const char *text, const char *origin,
                                bool shipped, const struct spk_model **model)
{
    struct spk_description *description = spk_alloc(1, sizeof *description);
    if (spk_description_parse(description, text, origin) != SPK_OK) {
        spk_description_free(description);
        free(description);
        return SPK_BAD_INPUT;
    }
    char *label = label_for(input, origin);
    struct spk_model_file file = {spk_equations_create(description, label),
                                  spk_format("%s", origin), label, digest_of(text), shipped};
    input->files = spk_resize(input->files, (size_t)input->file_count + 1, sizeof file);
    input->files[input->file_count++] = file;
    *model = file.model;
    return SPK_OK;
}

static const struct spk_model *find_file(const struct spk_input *input, const char *origin,
                                         bool shipped)
{
    for (int f = 0; f < input->file_count; f++) {
        const struct spk_model_file *file = &input->files[f];
        if (file->shipped == shipped &&
            (shipped ? !strcmp(file->origin, origin) : spk_file_same(file->origin, origin)))
            return file->model;
    }
    return NULL;
}

/* A mistake in the file has its own place in the message, and none of the word's. */
static enum spk_status read_file(struct spk_input *input, const struct spk_given_word *word,
                                 const char *path, const struct spk_model **model)
{
    *model = find_file(input, path, false);
    if (*model)
        return SPK_OK;
    char *text;
    if (spk_text_file_read(path, SPK_MOST_MODEL_BYTES, &text) != SPK_OK)
        return spk_fail(SPK_BAD_INPUT, "%s: %s", word->origin, spk_message());
    enum spk_status status = add_file(input, text, path, false, model);
    free(text);
    return status;
}

static enum spk_status find_model(struct spk_input *input, const struct spk_given_word *word,
                                  const struct spk_model **model)
{
    const struct spk_shipped_model *shipped = find_shipped(word->text);
    struct spk_setting setting = {.value = word->text, .from_file = !word->by_option};
    if (shipped && spk_settings_names_file(&input->settings, &setting))
        return spk_fail(
            SPK_BAD_INPUT,
            "%s: '%s' is both a shipped model and a file. Write ./%s for the file, or rename it",
            word->origin, word->text, word->text);
    *model = shipped ? find_file(input, shipped->name, true) : find_built_in(word->text);
    if (*model)
        return SPK_OK;
    if (shipped)
        return add_file(input, shipped->text, shipped->name, true, model);
    if (!strpbrk(word->text, "./") && !spk_settings_names_file(&input->settings, &setting)) {
        refuse_name(word->text);
        return spk_fail(SPK_BAD_INPUT, "%s: %s%s", word->origin, spk_message(),
                        word->in_table ? ". Rename the column if it is only a note" : "");
    }
    char *path = spk_settings_path(&input->settings, &setting);
    enum spk_status status = read_file(input, word, path, model);
    free(path);
    return status;
}

enum spk_status spk_read_models(struct spk_input *input)
{
    struct spk_network *network = &input->setup.network;
    const struct spk_key *key = spk_key_named(KEY);
    const double *words = spk_values_of(input, key)->populations;
    SPK_TRY(spk_read_each(input, key, NULL));
    for (int s = 0; s < network->count; s++) {
        network->populations[s].model = spk_models()[0];
        if (!isnan(words[s]))
            SPK_TRY(
                find_model(input, &input->words[(int)words[s]], &network->populations[s].model));
    }
    return spk_make_keys(input);
}

void spk_model_files_free(struct spk_input *input)
{
    for (int f = 0; f < input->file_count; f++) {
        spk_equations_free(input->files[f].model);
        free(input->files[f].origin);
        free(input->files[f].label);
    }
    free(input->files);
}

bool spk_model_is_among(const struct spk_model *model, enum spk_audience audience)
{
    switch (audience) {
    case SPK_FOR_BUILT_IN:
        return !model->description && !model->is_source;
    case SPK_FOR_FILES:
        return model->description;
    case SPK_FOR_CURRENTS:
        return model->description ? !isnan(spk_equations_current(model)) : !model->is_source;
    case SPK_FOR_FILE_CURRENTS:
        return model->description && !isnan(spk_equations_current(model));
    case SPK_FOR_RECEIVERS:
        return model->description ? model->description->synapse_count > 0 : !model->is_source;
    case SPK_FOR_KINDS:
        return model->description && model->description->synapse_count > 0;
    case SPK_FOR_RATES:
        return model != &spk_listed_source;
    default:
        return true;
    }
}

bool spk_input_is_stepwise(const struct spk_input *input)
{
    const struct spk_network *network = spk_network_intact(&input->setup.network);
    for (int s = 0; s < network->count; s++)
        if (!spk_model_is_among(network->populations[s].model, SPK_FOR_BUILT_IN))
            return true;
    return false;
}

char *spk_model_path_word(char *path)
{
    char *word = spk_format("%s%s", strpbrk(path, "./") ? "" : "./", path);
    free(path);
    return word;
}

static char *word_for(const struct spk_input *input, const struct spk_model *model,
                      spk_model_namer *name_file, const void *context)
{
    for (int f = 0; f < input->file_count; f++) {
        const struct spk_model_file *file = &input->files[f];
        if (file->model == model)
            return name_file       ? name_file(file, context)
                   : file->shipped ? spk_format("%s", file->origin)
                                   : spk_model_path_word(spk_format("%s", file->origin));
    }
    return spk_format("%s", model->name);
}

char *spk_models_format(const struct spk_input *input, spk_model_namer *name_file,
                        const void *context)
{
    const struct spk_network *network = spk_network_intact(&input->setup.network);
    struct spk_text list = {0};
    char *first = word_for(input, network->populations->model, name_file, context);
    spk_list_add_word(&list, first);
    size_t length = list.length;
    bool alike = true;
    for (int s = 1; s < network->count; s++) {
        char *word = word_for(input, network->populations[s].model, name_file, context);
        alike &= !strcmp(word, first);
        spk_list_add_word(&list, word);
        free(word);
    }
    free(first);
    if (alike)
        list.data[length] = '\0';
    return list.data;
}
