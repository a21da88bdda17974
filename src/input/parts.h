/* The steps of spk_input_load. Each fills in its part of the input. */
#ifndef SPK_INPUT_PARTS_H
#define SPK_INPUT_PARTS_H

#include "input/input.h"

/* Names, sizes and the values of each population. */
enum spk_status spk_read_populations(struct spk_input *input);
/* Probabilities and weights, from a shorthand or from matrices. */
enum spk_status spk_read_projections(struct spk_input *input);
enum spk_status spk_read_motifs(struct spk_input *input);
enum spk_status spk_read_observation(struct spk_input *input);
enum spk_status spk_read_edges(struct spk_input *input, const char *path, uint64_t *digest);
enum spk_status spk_read_phases(struct spk_input *input, const char *path, uint64_t *digest);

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

/* The value of a SPK_KEY_EACH key. */
static inline double *spk_population_value(struct spk_population *population,
                                           const struct spk_key *key)
{
    return (double *)(void *)((char *)population + key->offset);
}

enum spk_status spk_settle_warmups(struct spk_input *input);
/* Sets the number of exponents, or 0 where a pilot must find it, and the ends. */
enum spk_status spk_settle_spectrum(struct spk_input *input);

/* Copies the parameters that need no settling into the setup. */
void spk_describe_run(struct spk_input *input);

#endif
