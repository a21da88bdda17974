#include "run/migrations.h"

#include <string.h>

/* The fields that the first format lacks, each with the first format that has it. A field that a
 * checkpoint lacks keeps the value that a new simulation gives it. */
static const struct addition {
    const char *group, *name;
    int format;
} ADDITIONS[] = {
    {"progress", "short_warmups", 2}, {"progress", "neutral", 2},
    {"trajectory", "epoch", 2},       {"trajectory", "steps", 2},
    {"trajectory", "in_norm", 2},     {"trajectory", "silent_at", 2},
    {"factor", "reach", 2},           {"held_spike", "is_flow", 2},
    {"tangent", "flight_rows", 3},    {"covariant", "bytes", 3},
    {"covariant", "taken", 3},        {"covariant", "next", 3},
    {"covariant", "planned_for", 3},  {"/", "attempts", 4},
    {"/", "earlier_steps", 4},        {"/", "caution", 4},
    {"/", "spare_vectors", 4},        {"/", "fires_from_s", 4},
    {"/", "fires_to_s", 4},           {"/", "asked_s", 4},
    {"progress", "part", 4},          {"progress", "part_spikes", 4},
    {"progress", "part_s", 4},        {"progress", "began_silent", 4},
    {"progress", "fell_silent", 4},   {"progress", "vectors_apart", 4},
    {"tangent", "spoilt", 4},         {"tangent", "first_fate", 4},
    {"activity", "earliest", 4},      {"activity", "latest", 4},
    {"activity", "longest_gap", 4},   {"history", "spikes", 4},
};

bool spk_format_has_field(int64_t format, const char *group, const char *name)
{
    for (size_t a = 0; a < sizeof ADDITIONS / sizeof *ADDITIONS; a++)
        if (!strcmp(ADDITIONS[a].group, group) && !strcmp(ADDITIONS[a].name, name))
            return format >= ADDITIONS[a].format;
    return true;
}
