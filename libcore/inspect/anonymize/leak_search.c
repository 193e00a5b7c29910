/* Searches a converted event for the addresses of the input.
 *
 * It uses nothing that was inferred about registers.  A good copy must not fail
 * by chance, so a hit counts only if the original event has it too, and if it
 * is no stand-in.  Four bytes are too few to tell from counters, times and the
 * protocol's own codes, so IPv4 is sought only in what the messages decode to,
 * and in text. */

#include <ctype.h>

#include "base/parse.h"
#include "inspect/anonymize/scrub.h"

enum {
    MIN_DISTINCT_IN_NUMBERS = 3,
    MIN_DISTINCT_IN_BYTES = 4,
    MIN_TEXT_LENGTH = sizeof "1.2.3.4" - 1,
    MAX_TEXT_LENGTH =
        sizeof "ffff:ffff:ffff:ffff:ffff:ffff:255.255.255.255" - 1,
};

static const size_t sizes[] = {IPV4_ADDRESS_SIZE, ETHERNET_ADDRESS_SIZE,
                               IPV6_ADDRESS_SIZE};

struct leak_search {
    const struct address_set *addresses;
    VECTOR(const struct known_address *) hits;
};

static void
consider(struct leak_search *search, const uint8_t *bytes, size_t size,
         size_t min_distinct)
{
    const struct known_address *known =
        address_set_recognize(search->addresses, bytes, size);

    if (known
        && (known->form == ADDRESS_WHOLE || known->form == ADDRESS_REVERSED)
        && address_distinct_bytes(bytes, size) >= min_distinct
        && !address_set_is_stand_in(search->addresses, known)) {
        VECTOR_PUSH(&search->hits, known);
    }
}

/* 'mask' may be NULL. */
static void
search_number(struct leak_search *search, const uint8_t *value,
              const uint8_t *mask, size_t length)
{
    for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
        for (size_t start = 0; start + sizes[i] <= length; start++) {
            bool is_aligned = !((start + sizes[i]) % sizeof(uint32_t))
                              && (mask || start + sizes[i] == length || !start);

            if ((!mask || value_is_all(mask + start, sizes[i], UINT8_MAX))
                && address_is_large(value + start, sizes[i])) {
                consider(search, value + start, sizes[i],
                         is_aligned ? 0 : MIN_DISTINCT_IN_NUMBERS);
            }
        }
    }
}

static void
search_address(void *search, uint8_t *address, const uint8_t *mask, size_t size)
{
    const struct known_address *known =
        mask ? NULL
             : address_set_find(((struct leak_search *) search)->addresses,
                                address, size);

    if (known && known->form == ADDRESS_WHOLE) {
        consider(search, address, size, 0);
    }
}

static void
search_constants(void *search, struct constants *constants)
{
    for (size_t i = 0; i < NUMBER_AREAS; i++) {
        size_t start = number_areas[i].start / 8;
        size_t size = number_areas[i].end / 8 - start;
        const uint8_t *value = (uint8_t *) &constants->value + start;

        if (!value_is_all(value, size, 0)) {
            search_number(search, value, (uint8_t *) &constants->mask + start,
                          size);
        }
    }
}

static void
search_identifier(void *search, uint8_t *value, size_t size)
{
    search_number(search, value, NULL, size);
}

/* Text */

static bool
is_address_character(uint8_t c)
{
    return c >= '-'
           && (isxdigit(c) || c == '.' || c == ':' || c == '-' || c == '_');
}

/* Hex digits, which in the longer addresses may have any separators. */
static void
search_hex(struct leak_search *search, struct bytes word)
{
    for (size_t start = 0; start < word.size; start++) {
        uint8_t address[IPV6_ADDRESS_SIZE] = {0};
        size_t digits = 0;

        for (size_t i = start; i < word.size && digits < 2 * sizeof address;
             i++) {
            int digit = parse_hex_digit((char) word.data[i]);

            if (digit < 0) {
                continue;
            }
            address[digits / 2] |= digit << (digits % 2 ? 0 : 4);
            digits++;
            if (digits == 2 * ETHERNET_ADDRESS_SIZE
                || digits == 2 * IPV6_ADDRESS_SIZE
                || (digits == 2 * IPV4_ADDRESS_SIZE
                    && digits == i + 1 - start)) {
                consider(search, address, digits / 2, MIN_DISTINCT_IN_NUMBERS);
            }
        }
    }
}

/* Returns the size of the address that a string spells, or 0. */
static size_t
parse_address(char *text, uint8_t *address)
{
    struct error error;
    uint64_t number;

    if (ethernet_parse(text, address)) {
        return ETHERNET_ADDRESS_SIZE;
    }
    if (ipv6_parse(text, address)) {
        return IPV6_ADDRESS_SIZE;
    }
    if (!text[strspn(text, "0123456789")]
        && parse_uint(text, UINT32_MAX, &number, &error)) {
        value_from_uint(address, IPV4_ADDRESS_SIZE, number);
        return IPV4_ADDRESS_SIZE;
    }
    for (char *c = text; (c = strpbrk(c, "-_"));) {
        *c = '.'; /* As in a host's name. */
    }
    return ipv4_parse(text, address) ? IPV4_ADDRESS_SIZE : 0;
}

/* Tries each part of a word that starts and ends with a whole number.  Returns
 * whether any is written as an address, known or not. */
static bool
search_notations(struct leak_search *search, struct bytes word)
{
    bool found = false;

    for (size_t start = 0; start < word.size; start++) {
        size_t limit = start && isdigit(word.data[start - 1])
                           ? 0
                           : MIN(word.size, start + MAX_TEXT_LENGTH);

        for (size_t end = start + MIN_TEXT_LENGTH; end <= limit; end++) {
            char text[MAX_TEXT_LENGTH + 1] = "";
            uint8_t address[IPV6_ADDRESS_SIZE];

            memcpy(text, word.data + start, end - start);

            size_t size = end < word.size && isdigit(word.data[end])
                              ? 0
                              : parse_address(text, address);
            if (size) {
                consider(search, address, size, 0);
                found |= strpbrk(text, ".:-") != NULL;
            }
        }
    }
    return found;
}

static bool
search_text(struct leak_search *search, struct bytes bytes)
{
    bool found = false;

    for (size_t start = 0, end = 0; start < bytes.size; start = ++end) {
        while (end < bytes.size && is_address_character(bytes.data[end])) {
            end++;
        }
        if (end - start >= MIN_TEXT_LENGTH) {
            struct bytes word = {bytes.data + start, end - start};

            search_hex(search, word);
            found |= search_notations(search, word);
        }
    }
    return found;
}

bool
search_string(const struct anonymizer *anonymizer, const char *string)
{
    struct leak_search search = {.addresses = anonymizer->addresses};
    bool found = search_text(&search, trace_text(string)) || search.hits.count;

    free(search.hits.items);
    return found;
}

/* Events */

/* A list of tables looks like 0a:0b:0c:0d:0e:0f, an address that labs like. */
static bool
counts_up(const uint8_t *bytes, size_t size)
{
    while (size > 1 && bytes[size - 1] == bytes[size - 2] + 1) {
        size--;
    }
    return size == 1;
}

static void
search_binary(struct leak_search *search, struct bytes bytes, size_t size)
{
    size_t distinct =
        address_distinct_bytes(bytes.data, MIN(bytes.size, size - 1));

    for (size_t start = 0; start + size <= bytes.size; start++) {
        const uint8_t *first = bytes.data + start;

        distinct += address_is_distinct_byte(first[size - 1]);
        if (distinct >= MIN_DISTINCT_IN_BYTES
            && address_set_find(search->addresses, first, size)
            && !counts_up(first, size)) {
            consider(search, first, size, MIN_DISTINCT_IN_BYTES);
        }
        distinct -= address_is_distinct_byte(*first);
    }
}

static void
search_bytes(struct leak_search *search, struct bytes bytes)
{
    for (size_t i = 0; bytes.size && i < ARRAY_SIZE(sizes); i++) {
        if (sizes[i] > IPV4_ADDRESS_SIZE
            && address_set_has_size(search->addresses, sizes[i])) {
            search_binary(search, bytes, sizes[i]);
        }
    }
    search_text(search, bytes);
}

static void
search_one(struct leak_search *search, const struct trace_event *event,
           struct arena *arena)
{
    struct message_visitor visitor = {
        .context = search,
        .address = search_address,
        .constants = search_constants,
        .identifier = search_identifier,
    };

    event_walk(event, &visitor, arena);
    search_bytes(search, event->bytes);
    search_bytes(search, event->vector_clock);
    search_bytes(search, event->extensions);
    if (event->kind == TRACE_MESSAGE) {
        search_bytes(search, event->message.original);
    } else if (event->kind == TRACE_CONNECT) {
        search_text(search, event->connect.switch_address);
        search_text(search, event->connect.controller_address);
    }
}

const struct known_address *
search_event(struct anonymizer *anonymizer, const struct trace_event *original,
             const struct trace_event *copy)
{
    struct leak_search after = {.addresses = anonymizer->addresses};
    struct leak_search before = after;
    const struct known_address *leak = NULL;

    search_one(&after, copy, &anonymizer->arena);
    if (after.hits.count) {
        search_one(&before, original, &anonymizer->arena);
    }
    for (size_t i = 0; !leak && i < after.hits.count; i++) {
        for (size_t j = 0; j < before.hits.count; j++) {
            leak = after.hits.items[i] == before.hits.items[j]
                       ? after.hits.items[i]
                       : leak;
        }
    }
    free(before.hits.items);
    free(after.hits.items);
    return leak;
}
