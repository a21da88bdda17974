/* What a model file says. docs/equations.md has the format. */
#ifndef SPK_EQUATIONS_DESCRIPTION_H
#define SPK_EQUATIONS_DESCRIPTION_H

#include "base/status.h"
#include "equations/expression.h"

enum {
    SPK_MOST_DESCRIBED_VARIABLES = 32,
    SPK_MOST_DESCRIBED_PARAMETERS = 64,
    SPK_MOST_SYNAPSE_KINDS = 32,
    SPK_MOST_NOISES = 8,
    SPK_MOST_CARRIED = 4, /* names X of X_pre, in all of a network's models together */
    SPK_MOST_SUBEXPRESSIONS = 1000,
    SPK_MOST_STATEMENTS = 64, /* in the reset, and in each synapse */
    SPK_MOST_MODEL_NODES = 5000,
    SPK_MOST_MODEL_BYTES = 100000,
    SPK_LONGEST_MODEL_NAME = 64,
    SPK_DEEPEST_NESTING = 100,
};

/* Subexpressions are written out in all nodes. Time is in ms. */

struct spk_described_variable {
    char *name;
    spk_node leaf;
    spk_node rate;  /* of variables, parameters, the time and noise */
    spk_node start; /* of parameters and random numbers */
    spk_node scale; /* of parameters */
    bool held;      /* in the refractory time */
};

struct spk_described_parameter {
    char *name;
    double value;
};

struct spk_subexpression {
    char *name;
    spk_node value;
};

/* The variable gets the value, which is in terms of the state just before this statement. */
struct spk_statement {
    int variable;
    spk_node value;
};

struct spk_statements {
    char *name; /* of a synapse */
    int count;
    struct spk_statement *items;
    unsigned carried; /* a bit for each X_pre that they use */
};

struct spk_description {
    char *text; /* the file's, as it was read */
    struct spk_expressions graph;

    int variable_count, parameter_count, subexpression_count, synapse_count, carried_count;
    int noise_count;
    struct spk_described_variable variables[SPK_MOST_DESCRIBED_VARIABLES];
    struct spk_described_parameter parameters[SPK_MOST_DESCRIBED_PARAMETERS];
    struct spk_subexpression *subexpressions;
    char *carried[SPK_MOST_CARRIED]; /* the X of each X_pre */

    spk_node threshold;  /* positive where it is true; -1 for a neuron that never fires */
    spk_node refractory; /* of parameters */
    bool repeats;        /* it fires whenever a refractory time ends above the threshold */
    struct spk_statements reset, synapses[SPK_MOST_SYNAPSE_KINDS];
};

/* Reads the text of a model file. `origin` names it in messages. Free the description also after a
 * failure. */
enum spk_status spk_description_parse(struct spk_description *description, const char *text,
                                      const char *origin);
void spk_description_free(const struct spk_description *description);

/* A variable or a subexpression that X_pre can stand for; -1 if it has none of that name. */
spk_node spk_description_find(const struct spk_description *description, const char *name);

/* The models that come with the program, by name. The list ends with NULL. */
struct spk_shipped_model {
    const char *name, *text;
};

extern const struct spk_shipped_model spk_shipped_models[];

#endif
