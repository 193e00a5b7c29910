#include "openflow/match/flow_parser.h"

#include <ctype.h>
#include <stdlib.h>

#include "base/parse.h"

enum { SEPARATOR = 1 << 0, KEY_END = 1 << 1, BRACKET = 1 << 2 };

static const uint8_t classes[UINT8_MAX + 1] = {
    ['\0'] = KEY_END | BRACKET,
    [' '] = SEPARATOR | KEY_END,
    ['\t'] = SEPARATOR | KEY_END,
    ['\r'] = SEPARATOR | KEY_END,
    ['\n'] = SEPARATOR | KEY_END,
    [','] = SEPARATOR | KEY_END,
    [':'] = KEY_END,
    ['='] = KEY_END,
    ['('] = KEY_END | BRACKET,
    [')'] = BRACKET,
    ['"'] = BRACKET,
};

static bool
is(char c, unsigned int class)
{
    return classes[(uint8_t) c] & class;
}

char *
parser_skip_separators(char *text)
{
    while (is(*text, SEPARATOR)) {
        text++;
    }
    return text;
}

/* Returns the closing quote, or the end of the text. */
static char *
skip_quoted(char *text)
{
    for (text++; *text && *text != '"'; text++) {
        text += text[0] == '\\' && text[1];
    }
    return text;
}

/* Returns the first separator (if 'stop' says so), unmatched ')' or end that
 * is outside quotes and parentheses; or NULL if one of those stays open. */
static char *
find_end(char *text, unsigned int stop)
{
    for (size_t depth = 0;; text++) {
        while (!is(*text, stop | BRACKET)) {
            text++;
        }
        if (*text == '"') {
            text = skip_quoted(text);
            if (!*text) {
                return NULL;
            }
        } else if (*text == '(') {
            depth++;
        } else if (!depth) {
            return text;
        } else if (!*text) {
            return NULL;
        } else {
            depth -= *text == ')';
        }
    }
}

enum next
parser_next(struct parser *parser, char **text, struct token *token)
{
    char *key = parser_skip_separators(*text);
    char *key_end = *key == '"' ? skip_quoted(key) : key;

    if (!*key) {
        return NEXT_END;
    }
    while (!is(*key_end, KEY_END)) {
        key_end++;
    }

    char *end = key_end;
    *token = (struct token){key, key_end, key_end, 0};
    if (*key_end && !is(*key_end, SEPARATOR)) {
        bool enclosed = *key_end == '(';

        token->value++;
        end = find_end(token->value, enclosed ? 0 : SEPARATOR);
        if (!end || (*end == ')') != enclosed) {
            error_format(parser->error, 0,
                         "quotes or parentheses do not pair up in '%.80s'",
                         key);
            return NEXT_ERROR;
        }
        if (enclosed && end[1] == '-' && end[2] == '>') {
            *end = '\0';
            token->target = end + 3;
            end += 1 + strcspn(end + 1, ", \t\r\n");
        }
    }
    token->length = end - key + (*end == ')');
    *text = *end ? end + 1 : end;
    *end = '\0';
    *key_end = '\0';
    return NEXT_ITEM;
}

bool
parser_visit(struct parser *parser, char *text, token_visitor *visit,
             void *context)
{
    struct token token;
    enum next next;

    while ((next = parser_next(parser, &text, &token)) == NEXT_ITEM) {
        if (!visit(parser, &token, context)) {
            return false;
        }
    }
    return next == NEXT_END;
}

bool
parser_refuse(struct parser *parser, const struct token *token)
{
    return parser_fail_unknown(
        parser, "unknown keyword '%.80s'; see ovs-actions(7) and ovs-ofctl(8)",
        token->key);
}

struct source
parser_source(struct parser *parser, const char *text)
{
    return (struct source){text, parser->report_unknown
                                     ? arena_string(parser->arena, text)
                                     : NULL};
}

/* Whether Open vSwitch might print this as a field or an action. */
static bool
is_plausible(struct bytes text)
{
    size_t name = 0;

    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] < ' ' || text.data[i] > '~') {
            return false;
        }
    }
    while (name < text.size
           && (isalnum(text.data[name]) || strchr("_-.", text.data[name]))) {
        name++;
    }
    return name && isalpha(*text.data)
           && (name == text.size || strchr(":=([", text.data[name]));
}

bool
parser_keep_unknown(struct parser *parser, struct source source,
                    const struct token *token, struct bytes *text)
{
    if (!source.copy || !parser->met_unknown) {
        return false;
    }
    parser->met_unknown = false;
    *text = (struct bytes){(const uint8_t *) source.copy
                               + (token->key - source.text),
                           token->length};
    if (!is_plausible(*text)) {
        return false;
    }
    parser->report_unknown(parser->context, *text, parser->error->message);
    return true;
}

size_t
parser_prefix(char **text, const char *const words[], size_t count)
{
    char *start = parser_skip_separators(*text);
    char *end = start;

    while (!is(*end, KEY_END)) {
        end++;
    }

    size_t length = end - start;
    for (size_t i = 0; i < count && (!*end || is(*end, SEPARATOR)); i++) {
        if ((*start | ('a' - 'A')) == *words[i]
            && !strncasecmp(start, words[i], length) && !words[i][length]) {
            *text = end;
            return i;
        }
    }
    return 0;
}

char *
parser_split(char *text, const char *separator)
{
    char *found =
        separator[1] ? strstr(text, separator) : strchr(text, *separator);

    if (!found) {
        return NULL;
    }
    *found = '\0';
    return found + strlen(separator);
}

char *
parser_argument(char **text)
{
    char *start = *text + strspn(*text, " \t");
    char *end = *start == '"' ? skip_quoted(start) : start;

    end += strcspn(end, ",");
    *text = *end ? end + 1 : end;
    while (end > start && is(end[-1], SEPARATOR)) {
        end--;
    }
    *end = '\0';
    return start;
}

static bool
has_hex_prefix(const char *text)
{
    return text[0] == '0' && (text[1] == 'x' || text[1] == 'X');
}

bool
parser_uint(struct parser *parser, const char *text, uint64_t maximum,
            uint64_t *value)
{
    int base = has_hex_prefix(text) ? 16 : *text == '0' ? 8 : 10;
    const char *next = base == 16 ? text + 2 : text;
    bool overflow = false;

    *value = 0;
    if (!*text) {
        return parser_fail(parser, "a number is missing");
    }
    do {
        int digit = parse_hex_digit(*next);

        if (digit < 0 || digit >= base) {
            return parser_fail(parser, "'%.80s' is not a number", text);
        }
        overflow |= __builtin_mul_overflow(*value, base, value);
        overflow |= __builtin_add_overflow(*value, digit, value);
    } while (*++next);
    if (overflow || *value > maximum) {
        return parser_fail(parser, "%.80s is too large; the most is %ju", text,
                           (uintmax_t) maximum);
    }
    return true;
}

bool
parser_u8(struct parser *parser, const char *text, uint8_t *value)
{
    uint64_t number;
    bool ok = parser_uint(parser, text, UINT8_MAX, &number);

    *value = number;
    return ok;
}

bool
parser_u16(struct parser *parser, const char *text, uint16_t *value)
{
    uint64_t number;
    bool ok = parser_uint(parser, text, UINT16_MAX, &number);

    *value = number;
    return ok;
}

bool
parser_u32(struct parser *parser, const char *text, uint32_t *value)
{
    uint64_t number;
    bool ok = parser_uint(parser, text, UINT32_MAX, &number);

    *value = number;
    return ok;
}

bool
parser_number(struct parser *parser, const char *text, uint8_t *value,
              size_t size)
{
    if (size <= sizeof(uint64_t) || !has_hex_prefix(text) || !text[2]) {
        uint64_t number;
        bool ok = parser_uint(parser, text, value_low_bits(8 * size), &number);

        value_from_uint(value, size, number);
        return ok;
    }

    const char *digits = text + 2 + strspn(text + 2, "0");
    size_t count = strlen(digits);
    if (count > 2 * size) {
        return parser_fail(parser, "%.80s is wider than %zu bits", text,
                           8 * size);
    }
    memset(value, 0, size);
    for (size_t i = 0; i < count; i++) {
        int digit = parse_hex_digit(digits[count - 1 - i]);

        if (digit < 0) {
            return parser_fail(parser, "'%.80s' is not a number", text);
        }
        value[size - 1 - i / 2] |= digit << 4 * (i % 2);
    }
    return true;
}

bool
parser_masked(struct parser *parser, char *text, uint64_t *value,
              uint64_t *mask)
{
    const char *mask_text = parser_split(text, "/");

    /* The manual of ovs-ofctl writes a full mask as -1. */
    *mask = UINT64_MAX;
    return parser_uint(parser, text, UINT64_MAX, value)
           && (!mask_text || !strcmp(mask_text, "-1")
               || parser_uint(parser, mask_text, UINT64_MAX, mask));
}

bool
parser_bytes(struct parser *parser, const char *text, struct bytes *bytes)
{
    uint8_t *data = arena_allocate(parser->arena, strlen(text) / 2 + 1);

    *bytes = (struct bytes){data, 0};
    for (const char *next = text; *(next += strspn(next, ". ")); next += 2) {
        int high = parse_hex_digit(next[0]);
        int low = parse_hex_digit(next[1]);

        if (high < 0 || low < 0) {
            return parser_fail(parser, "'%.80s' is not pairs of hex digits",
                               text);
        }
        data[bytes->size++] = high << 4 | low;
    }
    return true;
}

bool
parser_port(struct parser *parser, const char *text, uint32_t *port)
{
    return port_parse(text, parser->ports, port, parser->error);
}

bool
parser_table(struct parser *parser, const char *text, uint8_t *table)
{
    uint64_t number;

    if (!parse_uint(text, UINT8_MAX, &number, parser->error)) {
        return parser_fail(parser,
                           "table '%.80s' is not a number up to 255; if it is "
                           "a name, dump with --no-names",
                           text);
    }
    *table = number;
    return true;
}

bool
parser_choice(struct parser *parser, const char *text,
              const char *const names[], size_t count, uint16_t *index)
{
    struct buffer choices = {0};

    for (size_t i = 0; i < count; i++) {
        if (names[i] && !strcasecmp(text, names[i])) {
            *index = i;
            return true;
        }
    }
    for (size_t i = 0; i < count; i++) {
        if (names[i] && *names[i]) {
            buffer_printf(&choices, "%s%s", choices.size ? ", " : "", names[i]);
        }
    }
    parser->met_unknown = isalpha((unsigned char) *text);
    error_format(parser->error, 0, "'%.80s' is not one of %s", text,
                 buffer_string(&choices));
    buffer_destroy(&choices);
    return false;
}

/* A file uses few names, each many times, so every one is searched for once.
 * A name may take either of two slots. */
const struct field *
parser_find_field(struct parser *parser, const char *name)
{
    uint32_t hash = 0;

    for (const char *c = name; *c; c++) {
        hash = 31 * hash + (uint8_t) *c;
    }

    uint8_t *slots = &parser->field_slots[hash % (PARSER_FIELD_SLOTS - 1)];
    for (size_t i = 0; i < 2; i++) {
        if (slots[i] && field_has_name(field_get(slots[i] - 1), name)) {
            return field_get(slots[i] - 1);
        }
    }

    const struct field *field = field_from_name(name);
    if (field) {
        slots[slots[0] ? 1 : 0] = field->id + 1;
    }
    return field;
}

const struct field *
parser_field(struct parser *parser, const char *name)
{
    const struct field *field = parser_find_field(parser, name);
    struct spelling spelling = {.word = name};

    if (field) {
        return field;
    }
    for (size_t i = 0; i < FIELD_COUNT; i++) {
        spelling_consider(&spelling, field_table[i].name);
        if (field_table[i].alias) {
            spelling_consider(&spelling, field_table[i].alias);
        }
    }
    parser->met_unknown = isalpha((unsigned char) *name);
    if (spelling.best) {
        error_format(parser->error, 0,
                     "unknown field '%.80s'; did you mean '%s'?", name,
                     spelling.best);
    } else {
        error_format(parser->error, 0,
                     "unknown field '%.80s'; see ovs-fields(7)", name);
    }
    return NULL;
}

static int
compare_name(const void *name, const void *row)
{
    const char *wanted = name;
    const char *other = *(const char *const *) row;
    int order = (*wanted | ('a' - 'A')) - *other; /* Usually decides. */

    return order ? order : strcasecmp(wanted, other);
}

const void *
parser_search(const char *name, const void *rows, size_t count, size_t size)
{
    return bsearch(name, rows, count, size, compare_name);
}
