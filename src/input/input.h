/* An input, read and checked: the setup that it describes, and a record of every key as used. */
#ifndef SPK_INPUT_INPUT_H
#define SPK_INPUT_INPUT_H

#include "input/columns.h"
#include "input/keys.h"

/* A command needs only the keys that it uses. */
enum spk_need {
    SPK_NEED_GRAPH,
    SPK_NEED_DRIVE,
    SPK_NEED_RUN,
};

struct spk_entry {
    char *key;
    char *value;     /* for a table, its path */
    uint64_t digest; /* of a table's contents, whatever form the file has */
    bool is_table, changeable;
};

/* A model file that some population has, or a shipped model. */
struct spk_model_file {
    struct spk_model *model;
    char *origin;    /* its path, or the name of a shipped one */
    char *label;     /* unlike that of the input's others, and fit for a file's name */
    uint64_t digest; /* of its text, without comments and spaces */
    bool shipped;
};

/* The names of a run's copies of tables and model files start with it. */
#define SPK_COPY_PREFIX "resolved-"

/* A word that a key or a table gives to some populations. */
struct spk_given_word {
    char *text;
    char *origin;   /* with the key or the column */
    bool by_option; /* so a file may lie in the working directory */
    bool for_all, in_table;
};

/* The values of a key that has one for each population; NaN where there is none. */
struct spk_values {
    double *populations; /* of the intact network */
    double *cells;       /* by id, until the network has them; may be NULL */
};

struct spk_input {
    struct spk_settings settings;
    struct spk_params params;
    struct spk_setup setup;
    struct spk_key *keys;      /* as spk_keys(), with parameters.NAME for its model files */
    struct spk_values *values; /* by the key's place */
    struct spk_model_file *files;
    struct spk_given_word *words;
    int file_count, word_count;
    struct spk_entry *entries;
    int entry_count;
    struct spk_notices notices;
    bool edges_have_delays;
    bool steps_keep_currents; /* a population's step meets neurons with currents of their own */
    int32_t *name_index;      /* a hash table of ids, where neurons have names */
};

struct spk_strings {
    const char *const *items;
    int count;
};

/* Where an input comes from: a file, "SECTION.KEY=VALUE" assignments on top of it, and what a
 * sweep's repeat adds to the seeds. */
struct spk_source {
    const char *path;
    struct spk_strings set, condition, varied;
    const char *condition_origin; /* what messages call it */
    const char *setter;           /* what messages call the origin of `set`; NULL for --set */
    uint64_t graph_repeat, state_repeat, input_repeat;
};

/* Collective; every rank reads the files. Free the input even on failure. */
enum spk_status spk_input_load(struct spk_input *input, const struct spk_source *source,
                               enum spk_need need, MPI_Comm comm);
void spk_input_free(struct spk_input *input);

/* Whether the number of exponents is still to be found. Until then it is 0. */
static inline bool spk_input_needs_pilot(const struct spk_input *input)
{
    return input->params.exponents <= SPK_WANT_ENTROPY;
}

/* The neuron that has a name or an id; -1 with a message if there is none, or it was silenced. */
int spk_input_find_neuron(const struct spk_input *input, const char *name);

/* Whether a file is the input file, or one of its tables or model files. */
bool spk_input_was_read_from(const struct spk_input *input, const char *path);

/* "FILE:LINE" of a key, or the file alone if the key was not given. */
const char *spk_input_origin(const struct spk_input *input, const char *key);

#endif
