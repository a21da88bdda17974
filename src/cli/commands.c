/* From the first word of the command line to a command. */
#include "cli/cli.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "base/version.h"
#include "cli/queries.h"

static const struct spk_command *const commands[] = {
    &spk_run_command,       &spk_merge_command,   &spk_calibrate_command,
    &spk_graph_command,     &spk_plan_command,    &spk_sweep_command,
    &spk_locate_command,    &spk_fit_command,     &spk_vector_command,
    &spk_influence_command, &spk_perturb_command, &spk_fluxtubes_command,
    &spk_poincare_command,  &spk_analyse_command, &spk_theory_command,
    &spk_bench_command,     &spk_scaling_command, NULL,
};

const struct spk_command *spk_command_named(const char *name)
{
    for (int c = 0; commands[c]; c++)
        if (!strcmp(commands[c]->name, name))
            return commands[c];
    return NULL;
}

static bool asks_for_help(const char *word)
{
    return !strcmp(word, "--help") || !strcmp(word, "-h");
}

static void print_overview(void)
{
    puts("Lyapunov spectra of spiking networks.\n\n"
         "Usage: [mpirun -n RANKS] spikechaos COMMAND [ARGUMENT]...\n");
    for (int c = 0; commands[c]; c++)
        printf("  %-11s%s\n", commands[c]->name, commands[c]->summary);
    puts("\n'spikechaos COMMAND --help' lists a command's options; --version names the build.\n"
         "--keys lists the keys of an input, and marks those that may be a column of "
         "network.cells.\n"
         "--cells INPUT [network.cells=FILE] prints that table as plain CSV.\n"
         "Exit codes: 0 finished, 1 failed, 2 bad input or usage, 75 stopped with a checkpoint.");
}

bool spk_cli_answer(int argc, char **argv)
{
    if (argc < 2)
        return false;
    if (!strcmp(argv[1], "--version")) {
        printf("spikechaos %s (commit %s)\n", spk_version, spk_commit);
        return true;
    }
    if (!strcmp(argv[1], "--keys")) {
        spk_print_keys();
        return true;
    }
    if (!strcmp(argv[1], "--cells") && argc > 2) {
        enum spk_status status = spk_print_cells(argv[2], argc > 3 ? argv[3] : NULL);
        if (status == SPK_OK)
            return true;
        fprintf(stderr, "spikechaos: error: %s\n", spk_message());
        exit((int)status);
    }
    bool help = !strcmp(argv[1], "help") || asks_for_help(argv[1]);
    const struct spk_command *command = spk_command_named(argv[help && argc > 2 ? 2 : 1]);
    for (int i = 2; command && i < argc; i++)
        help |= asks_for_help(argv[i]);
    if (help && command)
        spk_arguments_print_help(command);
    else if (help)
        print_overview();
    return help;
}

static enum spk_status refuse_command(const char *name)
{
    for (int c = 0; commands[c]; c++)
        if (spk_is_misspelling(name, commands[c]->name) ||
            spk_edit_distance(name, commands[c]->name) <= 1)
            return spk_fail(SPK_BAD_INPUT,
                            "unknown command '%s'; did you mean %s? See 'spikechaos --help'.", name,
                            commands[c]->name);
    return spk_fail(SPK_BAD_INPUT, "unknown command '%s'. 'spikechaos --help' lists them.", name);
}

enum spk_status spk_cli_run(int argc, char **argv, double start)
{
    if (argc < 2)
        return spk_fail(SPK_BAD_INPUT, "a command is missing. Usage: spikechaos run INPUT -o DIR; "
                                       "'spikechaos --help' lists the others.");
    const struct spk_command *command = spk_command_named(argv[1]);
    if (!command)
        return refuse_command(argv[1]);
    struct spk_arguments arguments = {.command = command, .start = start};
    enum spk_status status = spk_arguments_parse(&arguments, argc - 1, argv + 1);
    if (status == SPK_OK)
        status = command->run(&arguments);
    spk_arguments_free(&arguments);
    return status;
}
