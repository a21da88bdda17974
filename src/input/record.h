/* The record of an input, written out again. The caller frees the strings. */
#ifndef SPK_INPUT_RECORD_H
#define SPK_INPUT_RECORD_H

#include "input/input.h"

/* The names of the copies that a run's directory has of a table and of a model file. */
char *spk_copy_name_of_table(const char *key);
char *spk_copy_name_of_model(const struct spk_model_file *file);

/* An input file with every key as used. With `currents`, those are fixed in place of a
 * calibration. Tables and model files keep the paths that they were read from. */
char *spk_record_as_input(const struct spk_input *input, const double *currents);
/* The same, for a folder that has their copies. */
char *spk_record_beside_copies(const struct spk_input *input, const double *currents);

/* Writes such an input file, whose tables are named from where it is. */
enum spk_status spk_record_write_input(const struct spk_input *input, const double *currents,
                                       const char *path);

/* A "key=value" line for everything that a resume must keep. */
char *spk_record_physics(const struct spk_input *input);

/* The value of a key in such lines, or NULL. */
char *spk_record_value(const char *saved, const char *key);

/* Refuses an input whose physics differs from `saved`, and names the key. */
enum spk_status spk_record_compare(const struct spk_input *input, const char *saved);

/* The same, for the physics of another run in the directory `other`. */
enum spk_status spk_record_compare_runs(const struct spk_input *input, const char *saved,
                                        const char *other);

#endif
