#include "base/status.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A failed calibration has a line for every population. */
enum {
    MESSAGE_SIZE = 1 << 17
};

static char message[MESSAGE_SIZE];

void spk_set_message(const char *format, ...)
{
    char text[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    memcpy(message, text, strlen(text) + 1);
}

const char *spk_message(void)
{
    return message;
}

enum spk_status spk_agree(MPI_Comm comm, enum spk_status mine)
{
    int rank, size;
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &size);
    int first = mine == SPK_OK ? size : rank;
    MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm);
    if (first == size)
        return mine;
    int status = (int)mine;
    MPI_Bcast(&status, 1, MPI_INT, first, comm);
    MPI_Bcast(message, MESSAGE_SIZE, MPI_CHAR, first, comm);
    return (enum spk_status)status;
}

static void print_line(const char *kind, const char *format, va_list arguments)
{
    char text[MESSAGE_SIZE];
    vsnprintf(text, sizeof text, format, arguments);
    fprintf(stderr, "spikechaos: %s: %s\n", kind, text);
}

void spk_abort(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_line("error", format, arguments);
    va_end(arguments);
    MPI_Abort(MPI_COMM_WORLD, SPK_FAILED);
    _Exit(SPK_FAILED);
}

void spk_notice(const char *text)
{
    fprintf(stderr, "spikechaos: notice: %s\n", text);
}

void spk_warn(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_line("warning", format, arguments);
    va_end(arguments);
}
