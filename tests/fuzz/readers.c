/* libFuzzer's entry to the readers of text. Its bytes are cut at form feeds into an input file and
 * the tables a to d beside it. Whatever is accepted must read back from its own record. */
#include <gsl/gsl_errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/text.h"
#include "input/record.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void write_file(const char *name, const void *data, size_t size)
{
    unlink(name);
    FILE *file = fopen(name, "wb");
    if (!file || fwrite(data, 1, size, file) != size || fclose(file) != 0)
        abort();
}

static void write_files(const uint8_t *data, size_t size)
{
    static const char *const names[] = {"in.ini", "a", "b", "c", "d"};
    for (int n = 0; n < SPK_COUNT(names); n++) {
        const uint8_t *cut = memchr(data, '\f', size);
        size_t length = cut ? (size_t)(cut - data) : size;
        write_file(names[n], data, length);
        data += length + (cut != NULL);
        size -= length + (cut != NULL);
    }
}

static enum spk_status load(struct spk_input *input, const char *path)
{
    return spk_input_load(input, &(struct spk_source){.path = path}, SPK_NEED_RUN, MPI_COMM_SELF);
}

static void read_back(const struct spk_input *input)
{
    char *text = spk_record_as_input(input, NULL), *physics = spk_record_physics(input);
    write_file("again.ini", text, strlen(text));
    struct spk_input again;
    if (load(&again, "again.ini") != SPK_OK || spk_record_compare(&again, physics) != SPK_OK) {
        fprintf(stderr, "%s\n%s\n", text, spk_message());
        abort();
    }
    spk_input_free(&again);
    free(physics);
    free(text);
}

/* The command line's readers get the first line. */
static void read_option(const uint8_t *data, size_t size)
{
    char *text = spk_format("%.*s", (int)size, (const char *)data);
    text[strcspn(text, "\n")] = '\0';
    struct spk_numbers numbers;
    spk_parse_numbers(text, &(struct spk_range){-1e9, 1e9, false, NULL}, &numbers);
    spk_parse_time(text, &(double){0});
    free(numbers.values);
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    int started;
    MPI_Initialized(&started);
    if (!started) {
        MPI_Init(NULL, NULL);
        gsl_set_error_handler_off();
    }
    write_files(data, size);
    struct spk_input input;
    if (load(&input, "in.ini") == SPK_OK)
        read_back(&input);
    spk_input_free(&input);
    read_option(data, size);
    return 0;
}
