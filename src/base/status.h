/* How functions fail: they return a status and leave one message, which main prints once. */
#ifndef SPK_BASE_STATUS_H
#define SPK_BASE_STATUS_H

#include <mpi.h>

/* The values are the program's exit codes. */
enum spk_status {
    SPK_OK = 0,
    SPK_FAILED = 1,
    SPK_BAD_INPUT = 2,
    SPK_STOPPED = 75,
};

#define SPK_PRINTF(text, first) __attribute__((format(printf, text, first)))

/* Returns from the calling function unless the call succeeds. */
#define SPK_TRY(call)                                                                              \
    do {                                                                                           \
        enum spk_status tried = (call);                                                            \
        if (tried != SPK_OK)                                                                       \
            return tried;                                                                          \
    } while (0)

/* Replaces the pending message. The arguments may include spk_message(). */
void spk_set_message(const char *format, ...) SPK_PRINTF(1, 2);
const char *spk_message(void);

/* Sets the message and yields the status. */
#define spk_fail(status, ...) (spk_set_message(__VA_ARGS__), (enum spk_status)(status))

/* Collective. Gives every rank the status and the message of the lowest rank that failed. */
enum spk_status spk_agree(MPI_Comm comm, enum spk_status mine);

/* Ends the whole job. For failures after which the ranks cannot be brought together again. */
_Noreturn void spk_abort(const char *format, ...) SPK_PRINTF(1, 2);

/* Prints a warning on standard error. The caller picks the one rank that does so. */
void spk_warn(const char *format, ...) SPK_PRINTF(1, 2);
/* The same, for how an input was understood. */
void spk_notice(const char *text);

#endif
