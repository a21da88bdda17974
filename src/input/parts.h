/* The steps of spk_input_load. Each fills in its part of the input. */
#ifndef SPK_INPUT_PARTS_H
#define SPK_INPUT_PARTS_H

#include <string.h>

#include "input/input.h"
#include "input/value_lists.h"
#include "models/survey.h"

/* Names and sizes, with the values of the populations table. */
enum spk_status spk_read_populations(struct spk_input *input);
enum spk_status spk_read_cells(struct spk_input *input, const char *path, uint64_t *digest);
/* The keys that have a number for each population. */
enum spk_status spk_read_values(struct spk_input *input);
/* Hands them to the network. Refuses those that a model has no use for, or cannot have. */
enum spk_status spk_settle_values(struct spk_input *input);
/* Comes last: all before it see the intact network. */
enum spk_status spk_read_silence(struct spk_input *input);
/* Probabilities and weights, from a shorthand or from matrices. */
enum spk_status spk_read_projections(struct spk_input *input);
/* After the projections. It also refuses excitatory pulses that have none. */
enum spk_status spk_read_delays(struct spk_input *input);
/* After the projections: the kinds of synapses, and whether their targets can take them. */
enum spk_status spk_read_synapses(struct spk_input *input);
/* After the stimuli: the same for pulses from outside. */
enum spk_status spk_read_outside_synapses(struct spk_input *input);
enum spk_status spk_read_motifs(struct spk_input *input);
enum spk_status spk_read_observation(struct spk_input *input);
enum spk_status spk_read_edges(struct spk_input *input, const char *path, uint64_t *digest);
enum spk_status spk_read_initial_state(struct spk_input *input);
enum spk_status spk_read_states(struct spk_input *input, const char *path, uint64_t *digest);
enum spk_status spk_read_stimuli(struct spk_input *input);
enum spk_status spk_read_signals(struct spk_input *input);
/* After all tables that it applies to. */
enum spk_status spk_check_period(const struct spk_input *input);

/* For the present row of a table of stimuli: its time in s; its neuron or else its population, of
 * whose columns one may be -1; and whether that has a current to change. */
enum spk_status spk_read_time(const struct spk_input *input, const struct spk_table *table,
                              int column, double *time);
enum spk_status spk_read_target(const struct spk_input *input, const struct spk_table *table,
                                int neuron_column, int population_column,
                                struct spk_stimulus *stimulus);
enum spk_status spk_check_has_current(const struct spk_network *network,
                                      const struct spk_table *table,
                                      const struct spk_stimulus *step);
enum spk_status spk_read_listed_spikes(struct spk_input *input);

/* The rules of a network of built-in neurons alone: sorted edges without a delay add up, and no
 * pulse sets off a spike at once. */
void spk_add_up_edges(struct spk_network *network);
enum spk_status spk_check_kicks(const struct spk_input *input);

/* The kind, counted from 1, that a name stands for in the model of population s. */
enum spk_status spk_find_synapse(const struct spk_network *network, int s, const char *name,
                                 uint8_t *kind);
/* Its name; "" for the kind 0. */
const char *spk_synapse_name(const struct spk_network *network, int s, int kind);

/* Calls `read` for each cell of a matrix that is not blank. The pair is target * populations +
 * source. */
typedef enum spk_status spk_cell_reader(void *self, const struct spk_table *table, int column,
                                        int pair);
enum spk_status spk_walk_matrix(struct spk_input *input, const char *path, spk_cell_reader *read,
                                void *self);

/* Fills a matrix at [target * populations + source]. */
enum spk_status spk_read_matrix(struct spk_input *input, const char *path,
                                const struct spk_range *range, double *cells, uint64_t *digest);

/* The symbols of the variables of a network's models, each once, after `first` unless that is NULL.
 * The list ends with NULL, and the caller frees it. */
const char **spk_list_symbols(const struct spk_network *network, const char *first);

/* Of a valid name that is new. */
enum spk_status spk_add_population(struct spk_network *network, const char *name, int size);

/* Makes input->name_index. Returns an id whose name an earlier one has too, or -1. */
int spk_index_names(struct spk_input *input);
/* The id in a column of the present row. */
enum spk_status spk_read_neuron(const struct spk_input *input, const struct spk_table *table,
                                int column, int32_t *id);

/* The place in a matrix of an edge's populations. */
static inline int spk_pair_of(const struct spk_network *network, const struct spk_edge *edge)
{
    return spk_network_population_of(network, edge->target) * network->count +
           spk_network_population_of(network, edge->source);
}

/* What a key's column is called. */
static inline const char *spk_column_name(const char *key)
{
    return strchr(key, '.') + 1;
}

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

/* Makes room for those keys' values that have none yet, all NaN. */
void spk_values_create(struct spk_input *input, const struct spk_key *keys);
void spk_values_free(struct spk_input *input);

static inline struct spk_values *spk_values_of(const struct spk_input *input,
                                               const struct spk_key *key)
{
    return &input->values[key->place];
}

/* Takes over its texts, and returns its index. */
int spk_keep_word(struct spk_input *input, struct spk_given_word word);

/* Applies one key's default and settings. It marks in `overridden`, which may be NULL, the
 * populations that get their value from an option. */
enum spk_status spk_read_each(struct spk_input *input, const struct spk_key *key, bool *overridden);

/* Whether a key means anything to population s of the intact network, by its model. */
bool spk_population_takes(const struct spk_input *input, int s, const struct spk_key *key);
/* The first such population; -1 if there is none. */
int spk_find_taker(const struct spk_input *input, const struct spk_key *key);

/* The values as an input file gives them: one if all populations that take the key share it. NULL
 * if there is nothing to record. The caller frees the text. */
char *spk_values_format(const struct spk_input *input, const struct spk_key *key);

/* Gives the populations without a current that of their model file, unless it is calibrated. */
void spk_default_currents(struct spk_input *input);
/* Decides between currents and rates, and refuses values that are missing. */
enum spk_status spk_settle_drive(struct spk_input *input);

enum spk_status spk_settle_warmups(struct spk_input *input);
/* After the survey: equations with the time in them need warm-ups of known length. */
enum spk_status spk_settle_clock(struct spk_input *input);
/* Sets the number of exponents, or 0 where a pilot must find it, and the ends. */
enum spk_status spk_settle_spectrum(struct spk_input *input);
enum spk_status spk_check_vectors(const struct spk_input *input);

/* Copies the parameters that need no settling into the setup. */
void spk_describe_run(struct spk_input *input);

#endif
