/* Under the sanitizers, the suppressions for MPI must not hide a leak of ours. */
#include "support.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>

static __attribute__((noinline)) uintptr_t hide_a_block(void)
{
    return ~(uintptr_t)spk_alloc(100, 1);
}

static void a_leak_is_found(void **state)
{
    (void)state;
    /* The address of the last may linger on the stack. */
    volatile uintptr_t hidden[8];
    for (int b = 0; b < SPK_COUNT(hidden); b++)
        hidden[b] = hide_a_block();
    assert_int_not_equal(__lsan_do_recoverable_leak_check(), 0);
    for (int b = 0; b < SPK_COUNT(hidden); b++)
        free((void *)~hidden[b]);
}
#else
static void a_leak_is_found(void **state)
{
    (void)state;
    skip();
}
#endif

TESTS(cmocka_unit_test(a_leak_is_found))
