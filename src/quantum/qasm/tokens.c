/* Cutting the text into tokens, moving through them, and saying where it went wrong. */
#include "quantum/qasm/reader.h"

#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "base/text.h"
#include "base/utf8.h"

void qk_qasm_fail(qk_qasm_reader *reader, quark_cause cause, const char *format, ...)
{
    if (reader->status)
        return;
    char text[600];
    va_list arguments;
    va_start(arguments, format);
    qk_vformat(text, sizeof text, format, arguments);
    va_end(arguments);
    const uint32_t read = reader->at ? reader->tokens[reader->at - 1].line : 0;
    const uint32_t line = read ? read : reader->line;
    char caller[48] = "";
    if (reader->gates && line != reader->line)
        qk_format(caller, sizeof caller, " (used on line %u)", reader->line);
    reader->status = qk_bad_input_of(cause, reader->error, "%s, line %u%s: %s", reader->source,
                                     line, caller, text);
}

bool qk_qasm_within(qk_qasm_reader *reader, size_t count, size_t most, const char *what)
{
    if (count > most)
        qk_qasm_fail(reader, QUARK_CAUSE_LIMIT,
                     "there are more than %zu %s, which is the limit; make the step smaller", most,
                     what);
    return !reader->status;
}

bool qk_qasm_allocated(qk_qasm_reader *reader, bool allocated)
{
    if (!allocated && !reader->status)
        reader->status = qk_no_memory(reader->error);
    return !reader->status;
}

bool qk_qasm_spend(qk_qasm_reader *reader, size_t work)
{
    reader->work += work;
    return qk_qasm_within(reader, reader->work, QK_QASM_MAX_WORK,
                          "words once loops and gates are written out");
}

bool qk_qasm_nest(qk_qasm_reader *reader)
{
    if (!qk_qasm_within(reader, reader->nesting + 1, QK_QASM_MAX_NESTING,
                        "levels of brackets, loops and gates"))
        return false;
    reader->nesting++;
    return true;
}

static bool ends_line(const char *at)
{
    return *at == '\n' || (*at == '\r' && at[1] != '\n');
}

static const char *skip_blanks(qk_qasm_reader *reader, const char *at)
{
    for (;;) {
        const char *end = at + qk_space_length(at);
        if (at[0] == '/' && at[1] == '/') {
            end = at + strcspn(at, "\r\n");
        } else if (at[0] == '/' && at[1] == '*') {
            end = strstr(at + 2, "*/");
            if (!end) {
                qk_qasm_refuse(reader, "this comment never ends; close it with */");
                return at;
            }
            end += 2;
        } else if (*at && strchr(" \t\r\n\f\v\x1a", *at)) {
            end = at + 1;
        } else if (strncmp(at, "\xef\xbb\xbf", 3) == 0) {
            end = at + 3;
        }
        if (end == at)
            return at;
        for (; at < end; at++)
            reader->line += ends_line(at);
    }
}

/* Outside ASCII, all but controls, punctuation and mathematical signs can be part of a name. */
static size_t letter_length(const char *at)
{
    if (!(*at & 0x80))
        return qk_is_letter(*at) || qk_is_digit(*at) || *at == '_';
    uint32_t code;
    const size_t length = qk_utf8_decode(at, &code);
    const bool sign = (code < 0xc0 && code != 0xb5) || code == 0xd7 || code == 0xf7 ||
                      (code >= 0x2000 && code < 0x2070) || (code >= 0x2190 && code < 0x2c00) ||
                      code == 0xfeff || code == 0xfffd;
    return sign || qk_space_length(at) ? 0 : length;
}

/* Fills in the token's kind and value, and returns its end. */
static const char *scan_token(qk_qasm_reader *reader, qk_token *token, const char *text_end)
{
    static const char *const pairs[] = {"**", "->", "++"};
    const char *at = token->text;
    if (qk_is_digit(*at) || (*at == '.' && qk_is_digit(at[1]))) {
        token->kind = QK_TOKEN_NUMBER;
        return qk_number_scan(&token->value, at, text_end);
    }
    if (*at == '$' && qk_is_digit(at[1])) {
        token->kind = QK_TOKEN_PHYSICAL;
        while (qk_is_digit(*++at))
            token->value = 10 * token->value + (*at - '0');
        return at;
    }
    if (strncmp(at + (*at == '#'), "pragma", 6) == 0 && !letter_length(at + (*at == '#') + 6)) {
        token->kind = QK_TOKEN_PRAGMA;
        return at + strcspn(at, "\r\n");
    }
    if (letter_length(at)) {
        token->kind = QK_TOKEN_NAME;
        while (letter_length(at))
            at += letter_length(at);
        token->symbol = qk_keys_add(&reader->names, token->text, (size_t)(at - token->text));
        qk_qasm_allocated(reader, token->symbol != QK_NO_KEY);
        return at;
    }
    if (*at == '"' || *at == '\'') {
        token->kind = QK_TOKEN_STRING;
        const char *end = at + 1 + strcspn(at + 1, *at == '"' ? "\"\r\n" : "'\r\n");
        if (*end != *at)
            qk_qasm_refuse(reader, "a quotation mark is never closed; close it on its line");
        return end + 1;
    }
    for (size_t i = 0; i < QK_COUNT(pairs); i++)
        if (strncmp(at, pairs[i], 2) == 0) {
            token->kind = QK_TOKEN_POWER + (int)i;
            return at + 2;
        }
    if (*at <= ' ' || *at > '~') {
        uint32_t code;
        qk_utf8_decode(at, &code);
        qk_qasm_refuse(reader,
                       "the character U+%04X is not OpenQASM; type its plain form, such as "
                       "- for a minus or \" for a quotation mark",
                       code);
    }
    token->kind = (unsigned char)*at;
    return at + 1;
}

void qk_qasm_scan(qk_qasm_reader *reader, const char *text, bool library)
{
    const char *text_end = text + strlen(text);
    reader->line = 1;
    for (bool more = true; more;) {
        qk_token *tokens = qk_grow(reader->tokens, &reader->token_capacity, reader->token_count + 1,
                                   sizeof *tokens);
        if (tokens)
            reader->tokens = tokens;
        if (!qk_qasm_allocated(reader, tokens))
            return;
        qk_token token = {.text = skip_blanks(reader, text), .kind = QK_TOKEN_END};
        more = *token.text != '\0';
        text = more ? scan_token(reader, &token, text_end) : token.text;
        token.length = (uint32_t)(text - token.text);
        token.line = library ? 0 : reader->line;
        reader->tokens[reader->token_count++] = token;
    }
}

const qk_token *qk_qasm_peek(const qk_qasm_reader *reader)
{
    return &reader->tokens[reader->status ? reader->token_count - 1 : reader->at];
}

const qk_token *qk_qasm_next(qk_qasm_reader *reader)
{
    const qk_token *token = qk_qasm_peek(reader);
    reader->at += token->kind != QK_TOKEN_END;
    qk_qasm_spend(reader, 1);
    return token;
}

bool qk_token_is(const qk_token *token, const char *word)
{
    return token->kind == QK_TOKEN_NAME && *token->text == *word &&
           strncmp(token->text, word, token->length) == 0 && !word[token->length];
}

bool qk_qasm_accept(qk_qasm_reader *reader, int kind)
{
    return qk_qasm_peek(reader)->kind == kind && qk_qasm_next(reader);
}

bool qk_qasm_accept_word(qk_qasm_reader *reader, const char *word)
{
    return qk_token_is(qk_qasm_peek(reader), word) && qk_qasm_next(reader);
}

void qk_qasm_expected(qk_qasm_reader *reader, const char *what)
{
    const qk_token *found = qk_qasm_peek(reader);
    if (found->kind == QK_TOKEN_END)
        qk_qasm_refuse(reader,
                       "the text ends where %s should come; add it, or check that the "
                       "file is whole",
                       what);
    else
        qk_qasm_refuse(reader, "%s should come before '%.*s'; add it, or correct the statement",
                       what, QK_SHOWN(found));
}

void qk_qasm_expect(qk_qasm_reader *reader, char mark)
{
    if (!qk_qasm_accept(reader, mark))
        qk_qasm_expected(reader, (const char[]){'\'', mark, '\'', '\0'});
}

const qk_token *qk_qasm_name(qk_qasm_reader *reader)
{
    if (qk_qasm_peek(reader)->kind != QK_TOKEN_NAME)
        qk_qasm_expected(reader, "a name");
    const qk_token *name = qk_qasm_next(reader);
    return reader->status ? NULL : name;
}

void qk_qasm_skip(qk_qasm_reader *reader, char open, char close)
{
    const size_t start = reader->at;
    for (size_t depth = 1; depth && !reader->status;) {
        const int kind = qk_qasm_next(reader)->kind;
        depth = depth + (kind == open) - (kind == close);
        if (kind == QK_TOKEN_END) {
            reader->at = start;
            qk_qasm_refuse(reader, "this '%c' is never closed; add its '%c'", open, close);
        }
    }
}
