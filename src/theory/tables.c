#include "theory/table_parts.h"

enum {
    NEURON = 1 << SPK_RAPIDNESS | 1 << SPK_TAU_MS | 1 << SPK_CURRENT,
    INPUT = NEURON | 1 << SPK_SIGMA | 1 << SPK_INDEGREE | 1 << SPK_COUPLING | 1 << SPK_RATE_HZ,
    STATE = INPUT | 1 << SPK_ENSEMBLE | 1 << SPK_DURATION_S,
};

#define FREQUENCIES SPK_FREQ_HZ, "0.1:1e4:51:log"

const struct spk_theory_table spk_theory_tables[] = {
    {"rate", "the stationary rate and CV", STATE, -1, NULL, spk_answer_rate},
    {"current", "the current that gives a rate", STATE & ~(1u << SPK_CURRENT), -1, NULL,
     spk_answer_current},
    {"density", "the density of the voltage", STATE, SPK_VOLTAGE, "-1.5:1.5:151",
     spk_answer_density},
    {"response", "the gain and phase of the linear response", STATE | 1 << SPK_AMPLITUDE,
     FREQUENCIES, spk_answer_response},
    {"spectrum", "the spike spectrum and the coherence", STATE, FREQUENCIES, spk_answer_spectrum},
    {"information", "the lower bound on the information rate", STATE | 1 << SPK_BAND_HZ, -1, NULL,
     spk_answer_information},
    {"mean-exponent", "a balanced network's mean Lyapunov exponent", STATE, -1, NULL,
     spk_answer_exponent},
    {"breakdown", "the rapidness at which the diffusion approximation fails",
     1 << SPK_TAU_MS | 1 << SPK_INDEGREE | 1 << SPK_COUPLING | 1 << SPK_RATE_HZ, -1, NULL,
     spk_answer_breakdown},
    {"track", "a simulated ensemble's rate under a fluctuating stimulus",
     STATE | 1 << SPK_AMPLITUDE | 1 << SPK_STEP_MS, -1, NULL, spk_answer_tracking},
    {"drift", "dV/dt", NEURON, SPK_VOLTAGE, "-1:1:201", spk_answer_drift},
    {"trace", "the voltage over time", INPUT | 1 << SPK_DURATION_S | 1 << SPK_STEP_MS, -1, NULL,
     spk_answer_trace},
    {"phase", "phase transition and response curves, and their derivatives",
     NEURON | 1 << SPK_WEIGHT, SPK_PHASE, "-3.14159:3.14159:401", spk_answer_phase},
    {"eif", "the rapidness from an exponential integrate-and-fire fit",
     1 << SPK_SLOPE_FACTOR_MV | 1 << SPK_THRESHOLD_DISTANCE_MV, -1, NULL, spk_answer_eif},
    {.name = NULL},
};
