/* The sections of a model file, and the statements in them. */
#include <strings.h>

#include "base/memory.h"
#include "base/text.h"
#include "equations/reader.h"

static const char *const SECTIONS[SPK_MODEL_SECTIONS] = {"equations",  "spike", "reset", "synapse",
                                                         "parameters", "start", "scale"};

/* A semicolon ends a line too. */
static const struct spk_token *next_line(const struct spk_token *token)
{
    do
        token++;
    while (!token->first && !spk_token_is(token, ";"));
    return token;
}

/* Of the line that starts here; NULL if it has none. */
static const struct spk_token *find_assignment(const struct spk_token *token)
{
    for (const struct spk_token *end = next_line(token); token < end; token++)
        if (token->kind == SPK_TOKEN_ASSIGNMENT)
            return token;
    return NULL;
}

static enum spk_status add_synapse(struct spk_model_reader *reader, const struct spk_token *name)
{
    struct spk_description *description = reader->description;
    for (int k = 0; k < description->synapse_count; k++)
        if (!strcasecmp(description->synapses[k].name, name->text))
            return spk_refuse(&reader->tokens, name, "there is a synapse '%s' already",
                              description->synapses[k].name);
    if (description->synapse_count == SPK_MOST_SYNAPSE_KINDS)
        return spk_refuse(&reader->tokens, name, "a model may have at most %d kinds of synapse",
                          SPK_MOST_SYNAPSE_KINDS);
    description->synapses[description->synapse_count++].name = spk_format("%s", name->text);
    return SPK_OK;
}

static enum spk_status read_heading(struct spk_model_reader *reader, const struct spk_token *start,
                                    enum spk_model_section *section)
{
    const struct spk_token *word = start + 1, *last = next_line(start) - 1;
    if (last == start || !spk_token_is(last, "]"))
        return spk_refuse(&reader->tokens, start,
                          "a heading ends with ']', and has a line of its own");
    int found = 0;
    while (found < SPK_MODEL_SECTIONS && strcasecmp(word->text, SECTIONS[found]) != 0)
        found++;
    if (found == SPK_MODEL_SECTIONS)
        return spk_refuse(&reader->tokens, start,
                          "unknown section [%s]. A model file has [equations], [spike], [reset], "
                          "[synapse NAME], [parameters], [start] and [scale]",
                          word == last ? "" : word->text);
    *section = (enum spk_model_section)found;
    if (found == SPK_IN_SYNAPSE) {
        if (last - word > 2 || last[-1].kind != SPK_TOKEN_NAME)
            return spk_refuse(&reader->tokens, start,
                              "a synapse's name is one word of letters, digits and _, which starts "
                              "with a letter");
        return add_synapse(reader, last - 1);
    }
    if (last - word > 1)
        return spk_refuse(&reader->tokens, start, "[%s] takes no name", SECTIONS[found]);
    if (reader->headings[found])
        return spk_refuse(&reader->tokens, start, "[%s] is on line %d already", SECTIONS[found],
                          reader->headings[found]->line);
    reader->headings[found] = start;
    return SPK_OK;
}

static enum spk_status read_left_side(const struct spk_model_reader *reader,
                                      struct spk_model_line *line)
{
    const struct spk_token *start = line->start;
    bool in_equations = line->section == SPK_IN_EQUATIONS;
    line->is_rate = line->assignment == start + 3 && start->text[0] == 'd' &&
                    start->text[1] > '9' && spk_token_is(start + 1, "/") &&
                    spk_token_is(start + 2, "dt");
    line->name = start->text + line->is_rate;
    if (line->is_rate && !in_equations)
        return spk_refuse(&reader->tokens, start, "%s/dt belongs in [equations]", start->text);
    if (!line->is_rate && (line->assignment != start + 1 || start->kind != SPK_TOKEN_NAME))
        return spk_refuse(&reader->tokens, start, "write %s in [%s]",
                          in_equations ? "'dx/dt = ...' or 'name = ...', with nothing else on the "
                                         "left side,"
                                       : "'name = ...'",
                          SECTIONS[line->section]);
    if (!spk_token_is(line->assignment, "=") && line->section != SPK_IN_RESET &&
        line->section != SPK_IN_SYNAPSE)
        return spk_refuse(&reader->tokens, start,
                          "'%s' is for [reset] and [synapse NAME]; write '=' in [%s]",
                          line->assignment->text, SECTIONS[line->section]);
    return SPK_OK;
}

static enum spk_status read_flag(const struct spk_model_reader *reader, struct spk_model_line *line)
{
    static const char *const flag[] = {"(", "unless", "refractory", ")"};
    line->held = line->end - line->assignment > SPK_COUNT(flag);
    for (int i = 0; line->held && i < SPK_COUNT(flag); i++)
        line->held = spk_token_is(line->end - SPK_COUNT(flag) + i, flag[i]);
    if (line->held)
        line->end -= SPK_COUNT(flag);
    if (line->held && !line->is_rate)
        return spk_refuse(&reader->tokens, line->end,
                          "(unless refractory) belongs after a rate, 'dx/dt = ...'");
    for (const struct spk_token *token = line->assignment; token < line->end; token++)
        if (spk_token_is(token, "unless"))
            return spk_refuse(&reader->tokens, token,
                              "write (unless refractory), at the end of a rate");
    return SPK_OK;
}

/* A line without an assignment goes on with the statement before it. */
static const struct spk_token *end_of_statement(const struct spk_token *token)
{
    do
        token = next_line(token);
    while (token->kind != SPK_TOKEN_END && !spk_token_is(token, "[") && !spk_token_is(token, ";") &&
           !find_assignment(token));
    return token;
}

enum spk_status spk_model_outline(struct spk_model_reader *reader)
{
    enum spk_model_section section = SPK_MODEL_SECTIONS;
    size_t capacity = 0;
    for (const struct spk_token *at = reader->tokens.items; at->kind != SPK_TOKEN_END;) {
        if (spk_token_is(at, "[")) {
            SPK_TRY(read_heading(reader, at, &section));
            at = next_line(at);
            continue;
        }
        if (spk_token_is(at, ";")) {
            if (at->first || (!at[1].first && !find_assignment(at)))
                return spk_refuse(&reader->tokens, at,
                                  "';' stands between two statements; a comment starts with #");
            at++;
            continue;
        }
        if (section == SPK_MODEL_SECTIONS)
            return spk_refuse(&reader->tokens, at,
                              "a heading, such as [equations], must come before this line");
        struct spk_model_line line = {.section = section,
                                      .synapse = reader->description->synapse_count - 1,
                                      .start = at,
                                      .assignment = find_assignment(at),
                                      .end = end_of_statement(at)};
        if (!line.assignment)
            return spk_refuse(&reader->tokens, at, "this line has no '='%s",
                              section == SPK_IN_SPIKE ? "; write 'threshold = v > ...'" : "");
        at = line.end;
        SPK_TRY(read_left_side(reader, &line));
        SPK_TRY(read_flag(reader, &line));
        reader->lines =
            spk_reserve(reader->lines, &capacity, (size_t)reader->line_count + 1, sizeof line);
        reader->lines[reader->line_count++] = line;
    }
    return SPK_OK;
}
