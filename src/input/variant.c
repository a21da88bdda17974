#include "input/variant.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "input/parts.h"
#include "input/record.h"

struct spk_input spk_variant_of(const struct spk_input *input)
{
    struct spk_input variant = *input;
    variant.entries = spk_alloc((size_t)input->entry_count, sizeof *variant.entries);
    for (int i = 0; i < input->entry_count; i++) {
        variant.entries[i] = input->entries[i];
        variant.entries[i].key = spk_format("%s", input->entries[i].key);
        variant.entries[i].value = spk_format("%s", input->entries[i].value);
    }
    return variant;
}

void spk_variant_free(struct spk_input *variant)
{
    for (int i = 0; i < variant->entry_count; i++) {
        free(variant->entries[i].key);
        free(variant->entries[i].value);
    }
    free(variant->entries);
}

static enum spk_status assign(struct spk_input *variant, char *assignment)
{
    char *value = strchr(assignment, '=');
    *value++ = '\0';
    const struct spk_key *key = spk_key_named(assignment);
    SPK_TRY(spk_key_parse(key, *value ? value : NULL, &variant->params));
    for (struct spk_entry *entry = variant->entries;
         entry < variant->entries + variant->entry_count; entry++)
        if (!strcmp(entry->key, key->name)) {
            free(entry->key);
            free(entry->value);
            *entry = variant->entries[--variant->entry_count];
            break;
        }
    spk_record(variant, key->name, spk_key_format(key, &variant->params));
    return SPK_OK;
}

enum spk_status spk_variant_change(struct spk_input *variant, const char *format, ...)
{
    char list[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(list, sizeof list, format, arguments);
    va_end(arguments);
    char *state;
    for (char *next = strtok_r(list, ",", &state); next; next = strtok_r(NULL, ",", &state))
        SPK_TRY(assign(variant, next));
    spk_describe_run(variant);
    return spk_settle_spectrum(variant);
}

bool spk_stored_with(const char *physics, const char *key, const char *value)
{
    char *saved = spk_record_value(physics, key);
    bool same = saved && value ? !strcmp(saved, value) : saved == value;
    free(saved);
    return same;
}

long spk_stored_exponents(const char *physics)
{
    char *text = spk_record_value(physics, "lyapunov.exponents");
    long count = text ? strtol(text, NULL, 10) : -1;
    free(text);
    return count;
}

enum spk_status spk_variant_adopt(struct spk_input *variant, const char *physics)
{
    long count = spk_stored_exponents(physics);
    if (count >= 0 && spk_input_needs_pilot(variant))
        SPK_TRY(spk_variant_change(variant, "lyapunov.exponents=%ld", count));
    if (variant->params.ends == SPK_ENDS_AUTO && variant->setup.ends == SPK_ENDS_BOTH &&
        spk_stored_with(physics, "lyapunov.ends", "leading"))
        SPK_TRY(spk_variant_change(variant, "lyapunov.ends=leading"));
    return spk_record_compare(variant, physics);
}
