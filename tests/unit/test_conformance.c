/* The shipped models, alone and side by side. */
#include "conformance.h"

#include "models/leaky.h"

static void keep_theta(struct spk_population *population, int trial)
{
    (void)population;
    (void)trial;
}

static void make_leaky(struct spk_population *population, int trial)
{
    population->model = &spk_leaky;
    population->parameters[SPK_LEAKY_TAU_SYN_MS] = trial < 4 ? 0 : whole(trial < 8, 2) * 1.5;
    population->parameters[SPK_LEAKY_REFRACTORY_MS] = whole(0, 1) * uniform(0.5, 2);
    population->parameters[SPK_LEAKY_RESET] = uniform(-0.5, 0.5);
}

static void mix_them(struct spk_population *population, int trial)
{
    if ((population->first == 0) == (trial % 4 < 2))
        make_leaky(population, trial);
}

static struct subject theta = {.equip = keep_theta}, leaky = {.equip = make_leaky},
                      mixed = {.equip = mix_them};

TESTS(CONFORMANCE(&theta), CONFORMANCE(&leaky), CONFORMANCE(&mixed))
