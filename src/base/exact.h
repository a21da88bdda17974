/* Elementary functions that give the same bits on every machine, which libm's do not. All that
 * can change a spike uses these. They are good to a few units in the last place. */
#ifndef SPK_BASE_EXACT_H
#define SPK_BASE_EXACT_H

#define SPK_PI 3.14159265358979323846
#define SPK_LN2 0.69314718055994530942

/* ln x, for finite x > 0. */
double spk_exact_log(double x);

/* ln(1 - p), for 0 <= p < 1. */
double spk_exact_log_complement(double p);

/* e^x, for |x| < 700. */
double spk_exact_exp(double x);

/* tan x, for 0 <= x <= pi/2; at most 1e17. */
double spk_exact_tan(double x);

/* The largest power of two that is at most x. */
double spk_power_of_two_below(double x);

#endif
