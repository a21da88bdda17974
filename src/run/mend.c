#include "run/mend.h"

#include "input/variant.h"
#include "run/needs/pilot_size.h"

/* A count that was too small is taken to have been short by this factor. */
static const double SHORTFALL = 1.5;

enum spk_status spk_mend_input(struct spk_input *variant, const struct spk_remedy *remedy)
{
    variant->setup.revision = remedy->revision;
    if (remedy->one_end)
        return spk_variant_change(variant, "lyapunov.ends=leading");
    if (!remedy->more_exponents)
        return SPK_OK;
    variant->setup.revision.spare = 0;
    return spk_variant_change(variant, "lyapunov.exponents=%d",
                              spk_count_with_margin(variant, SHORTFALL * variant->setup.exponents));
}

struct spk_remedy spk_mend_find(const struct spk_job *job, const struct spk_report *report)
{
    struct spk_remedy remedy = spk_remedy_at_end(report, true);
    if (!remedy.reason)
        return remedy;
    struct spk_input variant = spk_variant_of(job->input);
    bool fits =
        spk_mend_input(&variant, &remedy) == SPK_OK &&
        spk_run_check_size(&variant, job->options, job->grid.shape, job->grid.all) == SPK_OK;
    spk_variant_free(&variant);
    return fits ? remedy : spk_remedy_at_end(report, false);
}
