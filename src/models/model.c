#include "models/model.h"

const struct spk_model *const spk_models[] = {&spk_rapid_theta, &spk_leaky, NULL};
