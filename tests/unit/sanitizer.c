/* Linked into programs under the address sanitizer, so that it finds our leaks and not MPI's. The
 * check comes before MPI_Finalize, which unloads the components that own MPI's memory. */
#include <mpi.h>

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the sanitizer's names. */
void __lsan_disable(void), __lsan_enable(void), __lsan_do_leak_check(void);
const char *__lsan_default_suppressions(void), *__lsan_default_options(void);

/* For MPI's own threads, and the list of aggregators that it loses with each file. */
const char *__lsan_default_suppressions(void)
{
    return "leak:libpmix.so\nleak:libevent\nleak:libopen-pal.so\nleak:/"
           "mca_\nleak:libmca_common_ompio\n";
}

const char *__lsan_default_options(void)
{
    return "print_suppressions=0";
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

int MPI_Init(int *argc, char ***argv)
{
    __lsan_disable();
    int result = PMPI_Init(argc, argv);
    __lsan_enable();
    return result;
}

int MPI_Finalize(void)
{
    __lsan_do_leak_check();
    return PMPI_Finalize();
}
