/* Multiplies tangent vectors by a Jacobian, or by its transpose. */
#ifndef SPK_TANGENT_APPLY_H
#define SPK_TANGENT_APPLY_H

#include "engine/jacobian.h"
#include "linalg/basis.h"

/* Vectors that lie by rows, `width` of them side by side. */
struct spk_strips {
    enum spk_precision precision;
    int width, count;
    void *data;
    size_t step; /* numbers from one strip to the next */
};

static inline struct spk_strips spk_strips_of(const struct spk_basis *basis)
{
    const struct spk_layout *layout = &basis->layout;
    return (struct spk_strips){layout->precision, layout->width, basis->strips, basis->data,
                               (size_t)layout->height * (size_t)layout->width};
}

/* Memory that is kept from batch to batch. Starts as {0}. */
struct spk_applier {
    double *first_shifts; /* [slots] of the first vector, after J was applied by row */

    /* [slots][width] of the last strip. After J's transpose, a slot's row takes a shift of that
     * spike's pulses alone to the products with the vectors. */
    void *shifts;
    float *rounded;  /* W in single precision */
    int *link_start; /* L, or its transpose, by rows */
    int32_t *link_slots;
    double *link_weights;
    size_t shift_capacity, rounded_capacity;
};

void spk_applier_free(const struct spk_applier *applier);

/* Collective over a grid column. */
void spk_apply(struct spk_applier *applier, const struct spk_jacobian *jacobian, bool transposed,
               struct spk_strips strips);

#endif
