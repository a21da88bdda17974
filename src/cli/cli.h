/* The command line: options, and the commands that take them. */
#ifndef SPK_CLI_CLI_H
#define SPK_CLI_CLI_H

#include "run/run.h"

enum {
    SPK_MOST_OPTIONS = 24,
    SPK_MOST_REQUIRED = 2,
};

/* An option is known by its address. Those of one command are in its file. */
struct spk_option {
    const char *name;
    const char *value; /* what it is called in the help; NULL for a switch */
    const char *help;
};

extern const struct spk_option spk_option_output, spk_option_set, spk_option_grid,
    spk_option_walltime, spk_option_max_steps, spk_option_fresh, spk_option_seed, spk_option_kernel,
    spk_option_quiet;

struct spk_arguments;

struct spk_command {
    const char *name;
    const char *usage;   /* after the name */
    const char *summary; /* one line */
    const char *word;    /* what its argument is; NULL if it takes none */
    bool many_words;
    const char *output; /* what -o names */
    const struct spk_option *options[SPK_MOST_OPTIONS];
    const struct spk_option *required[SPK_MOST_REQUIRED];
    bool stoppable;        /* by a signal, with a checkpoint */
    void (*explain)(void); /* prints the end of the help; may be NULL */
    enum spk_status (*run)(const struct spk_arguments *arguments); /* collective */
};

extern const struct spk_command spk_run_command, spk_merge_command, spk_calibrate_command,
    spk_graph_command, spk_plan_command, spk_sweep_command, spk_locate_command, spk_fit_command,
    spk_vector_command, spk_influence_command, spk_perturb_command, spk_fluxtubes_command,
    spk_poincare_command, spk_analyse_command, spk_theory_command, spk_bench_command,
    spk_scaling_command;

/* NULL if there is none of that name. */
const struct spk_command *spk_command_named(const char *name);

/* Answers --help and --version, which need no MPI. False if the line asks for neither. */
bool spk_cli_answer(int argc, char **argv);

/* Collective. Does what the line asks. */
enum spk_status spk_cli_run(int argc, char **argv, double start);

struct spk_arguments {
    const struct spk_command *command;
    struct spk_strings words;
    struct spk_strings values[SPK_MOST_OPTIONS]; /* of each of its options; "" for a switch */
    double start;                                /* of the program, on spk_clock */
};

/* argv[0] is the command's name. Free the arguments even on failure. */
enum spk_status spk_arguments_parse(struct spk_arguments *arguments, int argc, char **argv);
void spk_arguments_free(struct spk_arguments *arguments);
void spk_arguments_print_help(const struct spk_command *command);

/* All the values of an option, in the order given; and the last, or NULL. */
struct spk_strings spk_argument_values(const struct spk_arguments *arguments,
                                       const struct spk_option *option);
const char *spk_argument(const struct spk_arguments *arguments, const struct spk_option *option);

/* These leave the value as it is if the option was not given. `words` ends with NULL. */
enum spk_status spk_argument_number(const struct spk_arguments *arguments,
                                    const struct spk_option *option, const struct spk_range *range,
                                    double *value);
enum spk_status spk_argument_count(const struct spk_arguments *arguments,
                                   const struct spk_option *option, int least, int most,
                                   int *count);
enum spk_status spk_argument_choice(const struct spk_arguments *arguments,
                                    const struct spk_option *option, const char *const *words,
                                    int *choice);

/* `fallback` stands in for an option that was not given, and may be NULL. The caller frees the
 * values even on failure. */
enum spk_status spk_argument_numbers(const struct spk_arguments *arguments,
                                     const struct spk_option *option, const char *fallback,
                                     const struct spk_range *range, struct spk_numbers *numbers);

/* --seed, or 1. */
enum spk_status spk_argument_seed(const struct spk_arguments *arguments, uint64_t *seed);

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
