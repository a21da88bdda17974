/* A run that finds that its numbers would be wrong goes again, with what it has learnt. */
#ifndef SPK_RUN_REPORT_REVISION_H
#define SPK_RUN_REPORT_REVISION_H

#include "run/report/report.h"

/* What a further attempt changes. */
struct spk_remedy {
    const char *reason; /* NULL if there is nothing to mend */
    struct spk_revision revision;
    bool one_end, more_exponents;
};

/* For what shows before the end. It is cheap enough to ask after every step. */
struct spk_remedy spk_remedy_now(const struct spk_simulation *simulation);

/* For the report of a pass that has just finished. Unless `may_grow`, it needs no more memory. */
struct spk_remedy spk_remedy_at_end(const struct spk_report *report, bool may_grow);

#endif
