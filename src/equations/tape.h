/* Turns expressions into a tape for the kernels of series. */
#ifndef SPK_EQUATIONS_TAPE_H
#define SPK_EQUATIONS_TAPE_H

#include "equations/expression.h"

/* A leaf whose first line the caller fills in. */
struct spk_tape_input {
    enum spk_node_kind kind;
    int index, line;
};

/* Its value is that of the line plus the number, or the number alone where the line is -1. Only a
 * series has both. */
struct spk_tape_output {
    int line;
    double number;
};

/* The series of the leaves that have rates come first in its workspace, in their order. */
struct spk_program {
    struct spk_tape tape;
    int input_count, output_count;
    struct spk_tape_input *inputs;
    struct spk_tape_output *outputs;
};

/* With the order 0 there are no rates, and the outputs are plain values. Else they are series. */
struct spk_system {
    int order, count, output_count;
    const spk_node *leaves, *rates, *outputs;
    const spk_node *gates; /* leaves that multiply the rates, or 1 */
};

/* The graph has no powers: see `spells_out` in struct spk_expressions. */
void spk_program_build(struct spk_program *program, struct spk_expressions *graph,
                       struct spk_system system);
void spk_program_free(const struct spk_program *program);

/* Whether all its numbers are finite. */
bool spk_program_is_finite(const struct spk_program *program);

#endif
