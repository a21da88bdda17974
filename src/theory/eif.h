/* From a fit of the exponential integrate-and-fire model to the rapidness. */
#ifndef SPK_THEORY_EIF_H
#define SPK_THEORY_EIF_H

/* `ratio` is (V_T - E) / Delta_T, and is itself the rapidness that matches the vertex of dV/dt.
 * This is the one that matches the slope at the unstable fixed point, which needs a ratio above 1.
 */
double spk_eif_slope_rapidness(double ratio);

#endif
