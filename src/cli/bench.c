#include "cli/cli.h"

#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "bench/bench.h"
#include "io/file.h"
#include "linalg/blas.h"

static const struct spk_option INPUTS = {"inputs", "DIR",
                                         "where the shipped inputs are (beside the program)"},
                               ONLY = {"only", "NAME", "run only this benchmark; may be repeated"},
                               QUICK = {"quick", NULL, "small sizes, to try the benchmarks out"};

/* The nearest above the program, in a checkout or an installation; else the working directory's. */
static char *find_inputs(void)
{
    static const char *const places[] = {"inputs", "share/spikechaos/inputs"};
    char *program = realpath("/proc/self/exe", NULL), *found = NULL;
    for (char *slash; program && !found && (slash = strrchr(program, '/'));) {
        *slash = '\0';
        for (int p = 0; p < SPK_COUNT(places) && !found; p++) {
            char *sign = spk_format("%s/%s/column.ini", program, places[p]);
            if (spk_file_exists(sign))
                found = spk_format("%s/%s", program, places[p]);
            free(sign);
        }
    }
    free(program);
    return found ? found : spk_format("inputs");
}

static bool is_chosen(struct spk_strings only, const char *name)
{
    for (int i = 0; i < only.count; i++)
        if (!strcmp(only.items[i], name))
            return true;
    return only.count == 0;
}

static enum spk_status check_name(const char *name)
{
    struct spk_text names = {0};
    const struct spk_benchmark *benchmark = spk_benchmarks;
    for (; benchmark->name && strcmp(benchmark->name, name) != 0; benchmark++)
        spk_text_add(&names, "%s%s", names.length ? ", " : "", benchmark->name);
    if (!benchmark->name)
        spk_set_message("--only: '%s' is not one of: %s", name, names.data);
    free(names.data);
    return benchmark->name ? SPK_OK : SPK_BAD_INPUT;
}

static enum spk_status report(const struct spk_bench *bench, const char *path)
{
    char *table = spk_bench_table(bench), *csv = spk_bench_csv(bench);
    fputs(table, stdout);
    enum spk_status status = path ? spk_file_write(path, csv) : SPK_OK;
    free(table);
    free(csv);
    return status;
}

static enum spk_status run_chosen(struct spk_bench *bench, const struct spk_arguments *arguments,
                                  bool quiet)
{
    bool leads = spk_rank(MPI_COMM_WORLD) == 0;
    spk_blas_check(MPI_COMM_WORLD);
    for (const struct spk_benchmark *benchmark = spk_benchmarks; benchmark->name; benchmark++) {
        if (!is_chosen(spk_argument_values(arguments, &ONLY), benchmark->name))
            continue;
        bool possible = benchmark->ranks <= spk_ranks(MPI_COMM_WORLD);
        if (leads && !possible)
            fprintf(stderr, "skipping %s: it needs mpirun -n %d\n", benchmark->name,
                    benchmark->ranks);
        else if (leads && !quiet)
            fprintf(stderr, "running %s\n", benchmark->name);
        if (possible)
            SPK_TRY(spk_bench_run(bench, benchmark, MPI_COMM_WORLD));
    }
    return spk_agree(MPI_COMM_WORLD,
                     leads ? report(bench, spk_argument(arguments, &spk_option_output)) : SPK_OK);
}

static enum spk_status run_benchmarks(const struct spk_arguments *arguments)
{
    struct spk_run_options options;
    SPK_TRY(spk_argument_run_options(arguments, 0, &options));
    SPK_TRY(spk_argument_check_output(arguments, NULL));
    for (int i = 0; i < spk_argument_values(arguments, &ONLY).count; i++)
        SPK_TRY(check_name(spk_argument_values(arguments, &ONLY).items[i]));
    const char *given = spk_argument(arguments, &INPUTS);
    char *inputs = given ? spk_format("%s", given) : find_inputs();
    struct spk_bench bench = {
        .inputs = inputs,
        .kernels = options.kernels,
        .quick = spk_argument(arguments, &QUICK) != NULL,
    };
    enum spk_status status = run_chosen(&bench, arguments, options.quiet);
    free(bench.rows);
    free(inputs);
    return status;
}

const struct spk_command spk_bench_command = {
    .name = "bench",
    .usage = "[--only NAME]... [-o FILE.csv] [OPTION]...",
    .summary = "measure the program's speed beside baselines",
    .output = "also write the table as CSV",
    .options = {&spk_option_output, &INPUTS, &ONLY, &QUICK, &spk_option_kernel, &spk_option_quiet},
    .run = run_benchmarks,
};
