/* The tables that the theory command prints: from values in the user's units to rows. */
#ifndef SPK_THEORY_TABLES_H
#define SPK_THEORY_TABLES_H

#include <stdbool.h>
#include <stdint.h>

#include "base/number.h"
#include "base/status.h"
#include "io/sheet.h"

/* Of several lists, a later one changes faster. */
enum spk_theory_parameter {
    SPK_TAU_MS,
    SPK_INDEGREE,
    SPK_COUPLING,
    SPK_RATE_HZ,
    SPK_SIGMA,
    SPK_RAPIDNESS,
    SPK_CURRENT,
    SPK_BAND_HZ,
    SPK_WEIGHT,
    SPK_SLOPE_FACTOR_MV,
    SPK_THRESHOLD_DISTANCE_MV,
    SPK_ENSEMBLE,
    SPK_DURATION_S,
    SPK_STEP_MS,
    SPK_AMPLITUDE,
    SPK_FREQ_HZ,
    SPK_VOLTAGE,
    SPK_PHASE,
    SPK_PARAMETER_COUNT,
};

/* One point of the lists. A table gets the whole list of its own axis. */
struct spk_question {
    double value[SPK_PARAMETER_COUNT]; /* NaN if not given */
    struct spk_numbers axis;
    int noise;      /* enum spk_noise, or -1 */
    int modulation; /* enum spk_modulation */
    uint64_t seed;
    const char *cell_name; /* from a table of cells, or NULL */
    MPI_Comm comm;
};

struct spk_theory_table {
    const char *name, *summary;
    unsigned parameters; /* a bit for each that it takes */
    int axis;            /* an spk_parameter, or -1 */
    const char *axis_default;
    /* Collective. Adds rows. */
    enum spk_status (*answer)(const struct spk_question *question, struct spk_sheet *sheet);
};

/* Ends with a NULL name. */
extern const struct spk_theory_table spk_theory_tables[];

#endif
