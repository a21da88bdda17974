/* The command line: options, and the commands that take them. */
#ifndef SPK_CLI_CLI_H
#define SPK_CLI_CLI_H

#include "run/run.h"

enum spk_option {
    SPK_OPTION_OUTPUT,
    SPK_OPTION_SET,
    SPK_OPTION_GRID,
    SPK_OPTION_WALLTIME,
    SPK_OPTION_MAX_STEPS,
    SPK_OPTION_FRESH,
    SPK_OPTION_RANKS,
    SPK_OPTION_COUNTS,
    SPK_OPTION_MEMORY,
    SPK_OPTION_JSON,
    SPK_OPTION_VARY,
    SPK_OPTION_REPEATS,
    SPK_OPTION_REPEAT_OVER,
    SPK_OPTION_LIST,
    SPK_OPTION_TASK,
    SPK_OPTION_COLLECT,
    SPK_OPTION_INPUTS,
    SPK_OPTION_ONLY,
    SPK_OPTION_QUICK,
    SPK_OPTION_KERNEL,
    SPK_OPTION_QUIET,
    SPK_OPTION_HELP,
    SPK_OPTION_COUNT,
};

/* The values of one option, in the order given. One without a value has "". */
struct spk_values {
    const char **items;
    int count;
};

struct spk_arguments {
    const char *input;
    struct spk_values options[SPK_OPTION_COUNT];
    double start; /* of the program, on spk_clock */
};

struct spk_command {
    const char *name;
    const char *usage;          /* after the name */
    const char *summary;        /* one line */
    const char *output;         /* what -o names */
    unsigned options, required; /* a bit for each spk_option */
    bool takes_input;
    bool stoppable; /* by a signal, with a checkpoint */
    enum spk_status (*run)(const struct spk_arguments *arguments); /* collective */
};

#define SPK_WITH(option) (1u << SPK_OPTION_##option)

extern const struct spk_command spk_run_command, spk_calibrate_command, spk_graph_command,
    spk_plan_command, spk_sweep_command, spk_bench_command, spk_scaling_command;

/* NULL if there is none of that name. */
const struct spk_command *spk_command_named(const char *name);

/* Answers --help and --version, which need no MPI. False if the line asks for neither. */
bool spk_cli_answer(int argc, char **argv);

/* Collective. Does what the line asks. */
enum spk_status spk_cli_run(int argc, char **argv, double start);

/* argv[0] is the command's name. Free the arguments even on failure. */
enum spk_status spk_arguments_parse(struct spk_arguments *arguments,
                                    const struct spk_command *command, int argc, char **argv);
void spk_arguments_free(struct spk_arguments *arguments);
void spk_arguments_print_help(const struct spk_command *command);

/* The last value of an option; NULL if it was not given. */
const char *spk_argument(const struct spk_arguments *arguments, enum spk_option option);

/* Leaves *value as it is if the option was not given. */
enum spk_status spk_argument_number(const struct spk_arguments *arguments, enum spk_option option,
                                    const struct spk_range *range, double *value);

struct spk_source spk_argument_source(const struct spk_arguments *arguments);

/* Collective. The options that commands which run a network share. The grid, if one is given, must
 * have `ranks` ranks, unless that is 0. */
enum spk_status spk_argument_run_options(const struct spk_arguments *arguments, int ranks,
                                         struct spk_run_options *options);

/* Collective. Refuses an -o that names the input file or one of its tables, or cannot be written.
 * `input` may be NULL. */
enum spk_status spk_argument_check_output(const struct spk_arguments *arguments,
                                          const struct spk_input *input);

/* Collective. Loads the input, hands it to `use`, and frees it. */
typedef enum spk_status spk_input_user(const struct spk_input *input,
                                       const struct spk_arguments *arguments);
enum spk_status spk_argument_use_input(const struct spk_arguments *arguments, enum spk_need need,
                                       spk_input_user *use);

#endif
