/* Parsing a command's line, its help, and the values of its options. */
#include "cli/cli.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"

/* getopt's codes for long options start above those of the letters. */
enum {
    FIRST_CODE = 256
};

/* -1 if the command does not have the option. */
static int index_of(const struct spk_command *command, const struct spk_option *option)
{
    for (int o = 0; o < SPK_MOST_OPTIONS && command->options[o]; o++)
        if (command->options[o] == option)
            return o;
    return -1;
}

void spk_arguments_print_help(const struct spk_command *command)
{
    printf("spikechaos %s: %s\n\nUsage: spikechaos %s %s\n\n", command->name, command->summary,
           command->name, command->usage);
    for (int o = 0; o < SPK_MOST_OPTIONS && command->options[o]; o++) {
        const struct spk_option *option = command->options[o];
        char *form = spk_format("%s--%s %s", option == &spk_option_output ? "-o, " : "",
                                option->name, option->value ? option->value : "");
        printf("  %-27s%s\n", form, option->help ? option->help : command->output);
        free(form);
    }
    printf("  %-27s%s\n", "--help", "show this");
    if (command->explain)
        command->explain();
}

#define usage_error(command, ...)                                                                  \
    (spk_set_message(__VA_ARGS__), spk_fail(SPK_BAD_INPUT, "%s. Usage: spikechaos %s %s",          \
                                            spk_message(), (command)->name, (command)->usage))

static void append(struct spk_strings *strings, const char *item)
{
    const char **items =
        spk_resize((void *)strings->items, (size_t)strings->count + 1, sizeof *items);
    items[strings->count++] = item;
    strings->items = items;
}

static enum spk_status blame(const struct spk_option *option, enum spk_status status)
{
    return status == SPK_OK ? SPK_OK : spk_fail(status, "--%s: %s", option->name, spk_message());
}

static enum spk_status take_word(struct spk_arguments *arguments, const char *word)
{
    const struct spk_command *command = arguments->command;
    if (!command->word || (arguments->words.count > 0 && !command->many_words))
        return usage_error(command, "unexpected argument '%s'", word);
    append(&arguments->words, word);
    return SPK_OK;
}

static enum spk_status take_option(struct spk_arguments *arguments, int code, const char *word)
{
    const struct spk_command *command = arguments->command;
    int index = code == 'o' ? index_of(command, &spk_option_output) : code - FIRST_CODE;
    if (code == ':' || (optarg && !*optarg))
        return usage_error(command, "option '%s' needs a value", word);
    if (index < 0)
        return usage_error(command, "unknown option '%s'", word);
    append(&arguments->values[index], optarg ? optarg : "");
    /* An option that gives a key a list of values. */
    const struct spk_option *option = command->options[index];
    const char *list = optarg && strstr(option->value, "=A,B,C") ? strchr(optarg, '=') : NULL;
    return list ? blame(option, spk_check_commas(list + 1)) : SPK_OK;
}

enum spk_status spk_arguments_parse(struct spk_arguments *arguments, int argc, char **argv)
{
    const struct spk_command *command = arguments->command;
    struct option known[SPK_MOST_OPTIONS + 1] = {{0}};
    for (int o = 0; o < SPK_MOST_OPTIONS && command->options[o]; o++)
        known[o] = (struct option){command->options[o]->name, command->options[o]->value != NULL,
                                   NULL, FIRST_CODE + o};
    /* "-" hands over the other words in order, and ":" keeps getopt from printing. */
    optind = 0;
    for (int code, at = 1; (code = getopt_long(argc, argv, "-:o:", known, NULL)) != -1; at = optind)
        SPK_TRY(code == 1 ? take_word(arguments, optarg) : take_option(arguments, code, argv[at]));
    for (; optind < argc; optind++)
        SPK_TRY(take_word(arguments, argv[optind]));
    if (command->word && arguments->words.count == 0)
        return usage_error(command, "%s is missing", command->word);
    for (int r = 0; r < SPK_MOST_REQUIRED && command->required[r]; r++) {
        bool output = command->required[r] == &spk_option_output;
        if (!spk_argument(arguments, command->required[r]))
            return usage_error(command, "option %s%s is missing", output ? "-" : "--",
                               output ? "o" : command->required[r]->name);
    }
    return SPK_OK;
}

void spk_arguments_free(struct spk_arguments *arguments)
{
    free((void *)arguments->words.items);
    for (int o = 0; o < SPK_MOST_OPTIONS; o++)
        free((void *)arguments->values[o].items);
}

struct spk_strings spk_argument_values(const struct spk_arguments *arguments,
                                       const struct spk_option *option)
{
    int index = index_of(arguments->command, option);
    return index < 0 ? (struct spk_strings){0} : arguments->values[index];
}

const char *spk_argument(const struct spk_arguments *arguments, const struct spk_option *option)
{
    struct spk_strings values = spk_argument_values(arguments, option);
    return values.count ? values.items[values.count - 1] : NULL;
}

enum spk_status spk_argument_number(const struct spk_arguments *arguments,
                                    const struct spk_option *option, const struct spk_range *range,
                                    double *value)
{
    const char *text = spk_argument(arguments, option);
    return text ? blame(option, spk_parse_number(text, range, false, value)) : SPK_OK;
}

enum spk_status spk_argument_count(const struct spk_arguments *arguments,
                                   const struct spk_option *option, int least, int most, int *count)
{
    double value = *count;
    SPK_TRY(spk_argument_number(arguments, option, &(struct spk_range){least, most, true, NULL},
                                &value));
    *count = (int)value;
    return SPK_OK;
}

enum spk_status spk_argument_numbers(const struct spk_arguments *arguments,
                                     const struct spk_option *option, const char *fallback,
                                     const struct spk_range *range, struct spk_numbers *numbers)
{
    const char *text = spk_argument(arguments, option);
    *numbers = (struct spk_numbers){0};
    if (!text && !fallback)
        return SPK_OK;
    return blame(option, spk_parse_numbers(text ? text : fallback, range, numbers));
}

enum spk_status spk_argument_choice(const struct spk_arguments *arguments,
                                    const struct spk_option *option, const char *const *words,
                                    int *choice)
{
    const char *text = spk_argument(arguments, option);
    return text ? blame(option, spk_parse_choice(text, words, choice)) : SPK_OK;
}
