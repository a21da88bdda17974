/* neuron.model: the model of each population, and the model files that an input owns. */
#ifndef SPK_INPUT_MODEL_FILES_H
#define SPK_INPUT_MODEL_FILES_H

#include "input/input.h"

/* Call as soon as the populations have their names. It gives the input its keys too. */
enum spk_status spk_read_models(struct spk_input *input);
void spk_model_files_free(struct spk_input *input);

/* Refuses a neuron.model that is a single word, and neither a model's name nor a file. */
enum spk_status spk_check_model_name(const struct spk_settings *settings);

bool spk_model_is_among(const struct spk_model *model, enum spk_audience audience);

/* Whether any population, even a silenced one, has a model file or is a source. */
bool spk_input_is_stepwise(const struct spk_input *input);

/* Gives the word that stands for a model file. The caller frees it. */
typedef char *spk_model_namer(const struct spk_model_file *file, const void *context);

/* A value for neuron.model. Without `name_file`, files keep the paths that they were read from. */
char *spk_models_format(const struct spk_input *input, spk_model_namer *name_file,
                        const void *context);

/* The word for a model file at a path, which it takes over. */
char *spk_model_path_word(char *path);

#endif
