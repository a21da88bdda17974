/* The steps of spk_input_load. Each fills in its part of the input. */
#ifndef SPK_INPUT_PARTS_H
#define SPK_INPUT_PARTS_H

#include <string.h>

#include "input/input.h"

/* Names and sizes, with the values of the populations table. */
enum spk_status spk_read_populations(struct spk_input *input);
enum spk_status spk_read_cells(struct spk_input *input, const char *path, uint64_t *digest);
/* The keys that have a value for each population. */
enum spk_status spk_read_values(struct spk_input *input);
/* Hands them to the network. Refuses those that a model has no use for, or cannot have. */
enum spk_status spk_settle_values(struct spk_input *input);
/* Comes last: all before it see the intact network. */
enum spk_status spk_read_silence(struct spk_input *input);
/* Probabilities and weights, from a shorthand or from matrices. */
enum spk_status spk_read_projections(struct spk_input *input);
/* After the projections. It also refuses excitatory pulses that have none. */
enum spk_status spk_read_delays(struct spk_input *input);
enum spk_status spk_read_motifs(struct spk_input *input);
enum spk_status spk_read_observation(struct spk_input *input);
enum spk_status spk_read_edges(struct spk_input *input, const char *path, uint64_t *digest);
enum spk_status spk_read_initial_state(struct spk_input *input);
enum spk_status spk_read_stimuli(struct spk_input *input);

/* Fills a matrix at [target * populations + source]. */
enum spk_status spk_read_matrix(struct spk_input *input, const char *path,
                                const struct spk_range *range, double *cells, uint64_t *digest);

/* Of a valid name that is new. */
enum spk_status spk_add_population(struct spk_network *network, const char *name, int size);

/* Makes input->name_index. Returns an id whose name an earlier one has too, or -1. */
int spk_index_names(struct spk_input *input);
/* The id in a column of the present row. */
enum spk_status spk_read_neuron(const struct spk_input *input, const struct spk_table *table,
                                int column, int32_t *id);

/* What a key's column is called. */
static inline const char *spk_column_name(const char *key)
{
    return strchr(key, '.') + 1;
}

/* The words of a list such as "0.7 0.6", "0.7, 0.6" or "E: 0.7 I: 0.6". */
struct spk_list {
    char *text;
    char **words;
    int count;
};

struct spk_list spk_list_split(const char *value);
void spk_list_free(const struct spk_list *list);

/* Adds to the record, and takes over `value`. A NULL value adds nothing. */
void spk_record(struct spk_input *input, const char *key, char *value);

/* Runs a reader on the table that a key names, if it is given, and records the table. */
typedef enum spk_status spk_table_reader(struct spk_input *input, const char *path,
                                         uint64_t *digest);
enum spk_status spk_read_table(struct spk_input *input, const char *key, spk_table_reader *reader);

/* The population of a name, by exact match or else in any letter case; -1 if there is none. */
int spk_find_population(const struct spk_network *network, const char *name);

/* Sets the message to say that there is no such population, and which there are. */
void spk_explain_no_population(const struct spk_network *network, const char *name);

/* Makes room for them, all NaN. */
void spk_values_create(struct spk_input *input);
void spk_values_free(struct spk_input *input);

static inline struct spk_values *spk_values_of(const struct spk_input *input,
                                               const struct spk_key *key)
{
    return &input->values[key - spk_keys()];
}

/* Whether a key means anything to population s of the intact network, by its model. */
bool spk_population_takes(const struct spk_input *input, int s, const struct spk_key *key);

/* The values as an input file gives them: one if all populations that take the key share it. NULL
 * if one of those has none, or none takes it. The caller frees the text. */
char *spk_values_format(const struct spk_input *input, const struct spk_key *key);

enum spk_status spk_settle_warmups(struct spk_input *input);
/* Sets the number of exponents, or 0 where a pilot must find it, and the ends. */
enum spk_status spk_settle_spectrum(struct spk_input *input);
enum spk_status spk_check_vectors(const struct spk_input *input);

/* Copies the parameters that need no settling into the setup. */
void spk_describe_run(struct spk_input *input);

#endif
