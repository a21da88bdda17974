#include "equations/tokens.h"

#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <utf8proc.h>

#include "base/memory.h"
#include "equations/description.h"

#define DIGITS "0123456789"
#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_"

/* The longer ones come first. */
static const struct sign {
    const char *text;
    enum spk_token_kind kind;
    const char *refusal;
} SIGNS[] = {
    {"**", SPK_TOKEN_SIGN, NULL},
    {"+=", SPK_TOKEN_ASSIGNMENT, NULL},
    {"-=", SPK_TOKEN_ASSIGNMENT, NULL},
    {"*=", SPK_TOKEN_ASSIGNMENT, NULL},
    {"/=", SPK_TOKEN_ASSIGNMENT, NULL},
    {"<=", SPK_TOKEN_COMPARISON, NULL},
    {">=", SPK_TOKEN_COMPARISON, NULL},
    {"==", SPK_TOKEN_SIGN, "is true for an instant only; a threshold has >, >=, < or <="},
    {"!=", SPK_TOKEN_SIGN, "is false for an instant only; a threshold has >, >=, < or <="},
    {"//", SPK_TOKEN_SIGN, SPK_NO_CORNERS "; a comment starts with #"},
    {"%", SPK_TOKEN_SIGN, SPK_NO_CORNERS "; a comment starts with #"},
    {"^", SPK_TOKEN_SIGN, "is no power here; write **"},
    {":", SPK_TOKEN_SIGN,
     "starts a unit in Brian2, but model files have none. Leave out ': volt' or ': 1', and give "
     "a constant as 'name = value' in [parameters]"},
    {"'", SPK_TOKEN_SIGN, "has no meaning here; leave out quotes, and write a rate as dx/dt"},
    {"\"", SPK_TOKEN_SIGN, "has no meaning here; leave out quotes"},
    {"=", SPK_TOKEN_ASSIGNMENT, NULL},
    {"<", SPK_TOKEN_COMPARISON, NULL},
    {">", SPK_TOKEN_COMPARISON, NULL},
    {"+", SPK_TOKEN_SIGN, NULL},
    {"-", SPK_TOKEN_SIGN, NULL},
    {"*", SPK_TOKEN_SIGN, NULL},
    {"/", SPK_TOKEN_SIGN, NULL},
    {"(", SPK_TOKEN_SIGN, NULL},
    {")", SPK_TOKEN_SIGN, NULL},
    {"[", SPK_TOKEN_SIGN, NULL},
    {"]", SPK_TOKEN_SIGN, NULL},
    {",", SPK_TOKEN_SIGN, NULL},
    {";", SPK_TOKEN_SIGN, NULL},
    {".", SPK_TOKEN_SIGN, NULL},
};

/* Text from a paper has either of the first two for a minus. */
static const char TYPOGRAPHIC_MINUS[] = "\xE2\x88\x92", EN_DASH[] = "\xE2\x80\x93",
                  NO_BREAK_SPACE[] = "\xC2\xA0";

static bool starts_with(const char *text, const char *start)
{
    return !strncmp(text, start, strlen(start));
}

/* Passes white space and comments, and notes in the next token where it stands. A backslash at the
 * end of a line counts as a space. */
static const char *skip_space(const char *at, struct spk_token *next)
{
    for (;;) {
        if (*at == '\n' || *at == '\r') {
            at += 1 + starts_with(at, "\r\n");
            next->line++;
            next->first = true;
        } else if (*at == '#') {
            at += strcspn(at, "\r\n");
        } else if (starts_with(at, NO_BREAK_SPACE)) {
            at += strlen(NO_BREAK_SPACE);
        } else if (*at == ' ' || *at == '\t' || *at == '\f' ||
                   (*at == '\\' && strchr("\r\n", at[1 + strspn(at + 1, " \t")]))) {
            at++;
        } else {
            return at;
        }
    }
}

static size_t number_length(const char *text)
{
    size_t length = strspn(text, DIGITS);
    if (text[length] == '.' && (length > 0 || strspn(text + 1, DIGITS)))
        length += 1 + strspn(text + length + 1, DIGITS);
    if (length == 0 || (text[length] != 'e' && text[length] != 'E'))
        return length;
    size_t sign = text[length + 1] == '+' || text[length + 1] == '-',
           digits = strspn(text + length + 1 + sign, DIGITS);
    return digits ? length + 1 + sign + digits : length;
}

/* A program that uses the library may have set a locale with decimal commas. */
static double value_of(const char *number)
{
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain)
        spk_abort("out of memory");
    double value = strtod_l(number, NULL, plain);
    freelocale(plain);
    return value;
}

static enum spk_status read_sign(const struct spk_tokens *tokens, const char **at,
                                 struct spk_token *token)
{
    bool minus = starts_with(*at, TYPOGRAPHIC_MINUS) || starts_with(*at, EN_DASH);
    for (const struct sign *sign = SIGNS; sign < SIGNS + SPK_COUNT(SIGNS); sign++) {
        if (!starts_with(minus ? "-" : *at, sign->text))
            continue;
        if (sign->refusal)
            return spk_refuse(tokens, token, "'%s' %s", sign->text, sign->refusal);
        token->kind = sign->kind;
        token->text = sign->text;
        *at += strlen(minus ? EN_DASH : sign->text);
        return SPK_OK;
    }
    /* The code is for characters that are invisible, or look like others. */
    utf8proc_int32_t code;
    int length = (int)utf8proc_iterate((const utf8proc_uint8_t *)*at, -1, &code);
    if (length < 0 || utf8proc_category(code) == UTF8PROC_CATEGORY_CC)
        return spk_refuse(tokens, token, "the control character %d has no meaning here",
                          length < 0 ? (unsigned char)**at : code);
    return spk_refuse(tokens, token,
                      "'%.*s' (U+%04X) has no meaning here. Names have the letters a to z, digits "
                      "and _, and the operators are + - * / **",
                      length, *at, (unsigned)code);
}

enum spk_status spk_tokens_read(struct spk_tokens *tokens, const char *text, const char *origin)
{
    *tokens = (struct spk_tokens){.origin = origin};
    size_t bytes = strlen(text), capacity = 0;
    if (bytes > SPK_MOST_MODEL_BYTES)
        return spk_fail(SPK_BAD_INPUT, "%s: a model file may have at most %d bytes, not %zu",
                        origin, SPK_MOST_MODEL_BYTES, bytes);
    char *room = tokens->texts = spk_alloc(2 * bytes + 1, 1);
    for (size_t count = 0;; count++) {
        tokens->items = spk_reserve(tokens->items, &capacity, count + 1, sizeof *tokens->items);
        struct spk_token *token = &tokens->items[count];
        *token = (struct spk_token){SPK_TOKEN_END, count ? token[-1].line : 1, !count, "", 0};
        text = skip_space(text, token);
        if (!*text) {
            token->first = true;
            return SPK_OK;
        }
        size_t digits = number_length(text),
               length = digits ? digits : strspn(text, LETTERS DIGITS);
        if (!length) {
            SPK_TRY(read_sign(tokens, &text, token));
            continue;
        }
        token->kind = digits ? SPK_TOKEN_NUMBER : SPK_TOKEN_NAME;
        token->text = memcpy(room, text, length);
        room += length + 1;
        text += length;
        if (length > SPK_LONGEST_MODEL_NAME)
            return spk_refuse(tokens, token, "'%.20s...' is longer than %d characters", token->text,
                              SPK_LONGEST_MODEL_NAME);
        if (digits && !isfinite(token->number = value_of(token->text)))
            return spk_refuse(tokens, token, "the number %s is too large", token->text);
    }
}

void spk_tokens_free(const struct spk_tokens *tokens)
{
    free(tokens->items);
    free(tokens->texts);
}
