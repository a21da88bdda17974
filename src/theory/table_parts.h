/* The tables, and the step from a question to a neuron that most of them share. */
#ifndef SPK_THEORY_TABLE_PARTS_H
#define SPK_THEORY_TABLE_PARTS_H

#include "theory/ensemble.h"
#include "theory/tables.h"

typedef enum spk_status spk_answer(const struct spk_question *question, struct spk_sheet *sheet);

spk_answer spk_answer_rate, spk_answer_current, spk_answer_density, spk_answer_exponent,
    spk_answer_response, spk_answer_spectrum, spk_answer_information, spk_answer_breakdown,
    spk_answer_tracking, spk_answer_drift, spk_answer_trace, spk_answer_phase, spk_answer_eif;

/* A value, or its default if it was not given. */
double spk_given_or(const struct spk_question *question, enum spk_theory_parameter parameter,
                    double fallback);

/* Bad input unless the value was given. */
enum spk_status spk_require(const struct spk_question *question,
                            enum spk_theory_parameter parameter, const char *option);

/* A neuron in its stationary state. It must stay where it is. */
struct spk_stationary {
    const struct spk_question *question;
    double tau; /* in s */
    struct spk_state state;
    bool simulated;
    struct spk_ensemble ensemble;
};

/* Solves for the state, and hands it to `use`. Unless `may_rest`, the neuron must fire. */
typedef enum spk_status spk_stationary_user(const struct spk_stationary *stationary,
                                            struct spk_sheet *sheet);
enum spk_status spk_stationary_use(const struct spk_question *question, bool may_rest,
                                   spk_stationary_user *use, struct spk_sheet *sheet);

/* Starts a row with the columns that say which neuron it is about. */
void spk_stationary_describe(const struct spk_stationary *stationary, struct spk_sheet *sheet);

static inline struct spk_estimate spk_estimate_over(struct spk_estimate estimate, double unit)
{
    return (struct spk_estimate){estimate.value / unit, estimate.error / unit};
}

#endif
