/* A model file as a list of names, numbers and signs. */
#ifndef SPK_EQUATIONS_TOKENS_H
#define SPK_EQUATIONS_TOKENS_H

#include <stdbool.h>
#include <string.h>

#include "base/status.h"

enum spk_token_kind {
    SPK_TOKEN_NAME,
    SPK_TOKEN_NUMBER,
    SPK_TOKEN_SIGN,
    SPK_TOKEN_ASSIGNMENT, /* = += -= *= /= */
    SPK_TOKEN_COMPARISON, /* < <= > >= */
    SPK_TOKEN_END,        /* of the file */
};

struct spk_token {
    enum spk_token_kind kind;
    int line;
    bool first; /* on its line */
    const char *text;
    double number;
};

struct spk_tokens {
    const char *origin;
    struct spk_token *items; /* the last is the end */
    char *texts;
};

/* Free them also after a failure. */
enum spk_status spk_tokens_read(struct spk_tokens *tokens, const char *text, const char *origin);
void spk_tokens_free(const struct spk_tokens *tokens);

static inline bool spk_token_is(const struct spk_token *token, const char *text)
{
    return !strcmp(token->text, text);
}

/* Fails with the file and the line of a token before the cause. */
#define spk_refuse(tokens, token, ...)                                                             \
    (spk_set_message(__VA_ARGS__),                                                                 \
     spk_fail(SPK_BAD_INPUT, "%s:%d: %s", (tokens)->origin, (token)->line, spk_message()))

#define SPK_NO_CORNERS "has a corner or a jump, and exponents need smooth equations"

#endif
