/* What an engine expects to need, in bytes and in work. docs/clusters.md states the model. */
#ifndef SPK_ENGINE_NEEDS_H
#define SPK_ENGINE_NEEDS_H

#include "linalg/basis.h"

/* How busy a network is. */
struct spk_pace {
    double spikes;                /* in a second; an entry for the flow counts as one */
    double fan_out;               /* pulses for each of those */
    double flights, most_flights; /* spikes in flight: usually, and at the most */
    double first_flights;         /* the most in the burst with which a run may begin */
};

/* The spikes in a batch, and whether its pulses are sorted for the tangent vectors. */
struct spk_batching {
    bool sorted;
    int spikes;
};

/* A stretch of a run. */
struct spk_demand {
    struct spk_pace pace;
    int parts;
    const struct spk_layout *layout; /* NULL for the trajectory alone */
    bool monitored;
    double time;              /* of the model, in s */
    double intervals, blocks; /* the orthonormalisations that end either */
};

/* Collective calls, and the sizes of their results. */
struct spk_messages {
    double count, bytes;
};

/* For the fullest rank. */
struct spk_needs {
    double state_bytes; /* of all parts together, beyond the firing times */
    double batch_bytes; /* for the tangent vectors' sake */
    /* In the units of struct spk_speeds. */
    double spikes, pulses, monitored, sorted, entries;
    struct spk_messages trajectory, tangent; /* within a grid column */
    struct spk_messages monitor;             /* among all ranks */
};

#endif
