/* What every neuron model must pass, on whichever engine takes it. */
#ifndef SPK_TESTS_CONFORMANCE_H
#define SPK_TESTS_CONFORMANCE_H

#include "support.h"

/* Gives a population its model and that model's parameters. */
struct subject {
    void (*equip)(struct spk_population *population, int trial);
    bool excites_at_once; /* it takes excitatory pulses without a delay */
    bool brief;           /* half of the trials will do */
};

/* The state of each is a struct subject. */
void the_jacobian_is_a_finite_difference(void **state);
void the_transpose_is_adjoint_on_every_grid(void **state);
void a_restored_state_goes_on_alike(void **state);

#define CONFORMANCE(subject)                                                                       \
    cmocka_unit_test_prestate(the_jacobian_is_a_finite_difference, subject),                       \
        cmocka_unit_test_prestate(the_transpose_is_adjoint_on_every_grid, subject),                \
        cmocka_unit_test_prestate(a_restored_state_goes_on_alike, subject)

#endif
