/* The Makefile turns the files in inputs/models into the rows of this list. */
#include "equations/description.h"

const struct spk_shipped_model spk_shipped_models[] = {
#include "shipped_models.h"
    {NULL, NULL},
};
