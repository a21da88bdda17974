/* The flow of the leaky neuron over a part of a window. docs/method.md has the equations. */
#ifndef SPK_MODEL_LEAKY_H
#define SPK_MODEL_LEAKY_H

/* Taylor's series of (1 - e^-x) / x in -x, which is good up to SPK_LEAKY_RANGE. */
static const double spk_leaky_series[] = {
    1,          1.0 / 2,     1.0 / 6,      1.0 / 24,      1.0 / 120,      1.0 / 720,
    1.0 / 5040, 1.0 / 40320, 1.0 / 362880, 1.0 / 3628800, 1.0 / 39916800, 1.0 / 479001600,
};

enum {
    SPK_LEAKY_TERMS = sizeof spk_leaky_series / sizeof *spk_leaky_series
};

#define SPK_LEAKY_RANGE 0.25

#endif
