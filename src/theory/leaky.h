/* The rate of a leaky neuron in white noise. Time is in units of tau, and the current counts above
 * rheobase. */
#ifndef SPK_THEORY_LEAKY_H
#define SPK_THEORY_LEAKY_H

struct spk_leaky_cell {
    double reset, refractory, tau_syn;
};

/* The mean current that gives a rate, in noise that would give a free voltage this variance. It
 * inverts Siegert's formula. A synaptic current raises the threshold and the reset, as in Fourcaud
 * and Brunel (2002); that holds for short time constants, and is only rough for others. */
double spk_leaky_current_for(const struct spk_leaky_cell *cell, double variance, double rate);

#endif
