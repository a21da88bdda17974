/* What the parts of the reader of model files share. outline.c finds the statements, names.c knows
 * what a name stands for, formula.c reads an expression, and reader.c fills in the description. */
#ifndef SPK_EQUATIONS_READER_H
#define SPK_EQUATIONS_READER_H

#include "equations/description.h"
#include "equations/tokens.h"

enum spk_model_section {
    SPK_IN_EQUATIONS,
    SPK_IN_SPIKE,
    SPK_IN_RESET,
    SPK_IN_SYNAPSE,
    SPK_IN_PARAMETERS,
    SPK_IN_START,
    SPK_IN_SCALE,
    SPK_MODEL_SECTIONS,
};

/* `name = expression`, which may take several lines of the file. */
struct spk_model_line {
    enum spk_model_section section;
    int synapse;
    bool is_rate, held;
    const char *name; /* the x of dx/dt */
    /* The expression lies between the last two. */
    const struct spk_token *start, *assignment, *end;
};

struct spk_model_name {
    enum spk_name_kind {
        SPK_NAMES_VARIABLE,
        SPK_NAMES_PARAMETER,
        SPK_NAMES_SUBEXPRESSION,
    } kind;
    int index;
    const struct spk_model_line *line;
    spk_node node; /* -1 until a subexpression has been read */
};

struct spk_model_reader {
    struct spk_description *description;
    struct spk_tokens tokens;
    const struct spk_token *headings[SPK_MODEL_SECTIONS];
    struct spk_model_line *lines;
    struct spk_model_name *names;
    int line_count, name_count, random_count;
    const char *noises[SPK_MOST_NOISES];
    unsigned carried; /* a bit for each X_pre in the present statement */
    spk_node checked; /* the nodes before this one are known to be sound */
};

/* Where an expression stands. */
struct spk_model_place {
    unsigned leaves;  /* a bit for each kind that it may depend on */
    const char *rule; /* says so */
};

/* Finds the lines, and names the synapses. */
enum spk_status spk_model_outline(struct spk_model_reader *reader);

/* Adds the name that a line of [equations] or [parameters] defines. */
enum spk_status spk_model_declare(struct spk_model_reader *reader,
                                  const struct spk_model_line *line);
/* NULL unless the file defines it. */
struct spk_model_name *spk_model_lookup(const struct spk_model_reader *reader, const char *name);
/* The variable that a line changes. */
enum spk_status spk_model_target(const struct spk_model_reader *reader,
                                 const struct spk_model_line *line, int *variable);
enum spk_status spk_model_value(struct spk_model_reader *reader, const struct spk_token *name,
                                spk_node *node);
enum spk_status spk_model_function(const struct spk_model_reader *reader,
                                   const struct spk_token *name, enum spk_function *function);
/* Fails if a word is one of Python's or a unit, which the file does not define. */
enum spk_status spk_model_check_word(const struct spk_model_reader *reader,
                                     const struct spk_token *word);

/* Applies an operator, an assignment or a comparison. */
spk_node spk_model_combine(struct spk_expressions *graph, const struct spk_token *sign,
                           spk_node left, spk_node right);
enum spk_status spk_model_expression(struct spk_model_reader *reader,
                                     const struct spk_model_line *line,
                                     const struct spk_model_place *place, spk_node *node);
/* The node is positive where the comparison is true. */
enum spk_status spk_model_comparison(struct spk_model_reader *reader,
                                     const struct spk_model_line *line,
                                     const struct spk_model_place *place, spk_node *node);

#endif
