/* The addresses that a trace holds, each with its stand-in, so that they can be
 * recognized where no type says that they are addresses. */

#ifndef INSPECT_ANONYMIZE_ADDRESS_SET_H
#define INSPECT_ANONYMIZE_ADDRESS_SET_H

#include "base/hash.h"
#include "inspect/anonymize/pseudonym.h"
#include "packet/address.h"
#include "packet/value.h"

/* If the same bytes have several forms, the first counts. */
enum address_form {
    ADDRESS_WHOLE,
    ADDRESS_NETWORK,  /* It was only seen with a prefix length. */
    ADDRESS_REVERSED, /* A whole one in the other byte order. */
    ADDRESS_WORD,     /* 32 bits of a longer one. */
};

struct known_address {
    struct hash_node by_bytes;
    struct hash_node by_stand_in;
    enum address_form form;
    uint8_t size;
    uint8_t bytes[IPV6_ADDRESS_SIZE];
    uint8_t stand_in[IPV6_ADDRESS_SIZE];
};

struct address_set;

/* The pseudonyms must outlive it. */
struct address_set *address_set_create(struct pseudonyms *);
void address_set_destroy(struct address_set *);

/* Adds an address, and replaces it as pseudonym_address() does. */
bool address_set_replace(struct address_set *, uint8_t *address,
                         const uint8_t *mask, size_t size);

bool address_set_has_size(const struct address_set *, size_t size);

/* Returns NULL if the bytes are no form of an address in the set. */
const struct known_address *address_set_find(const struct address_set *,
                                             const uint8_t *bytes, size_t size);

/* The same for a plain number.  It passes over the addresses that stay, and
 * those that are small numbers too, such as 00:00:00:00:00:01. */
const struct known_address *address_set_recognize(const struct address_set *,
                                                  const uint8_t *bytes,
                                                  size_t size);

/* Whether a copy may hold the address, since it is also a stand-in. */
bool address_set_is_stand_in(const struct address_set *,
                             const struct known_address *);

/* Whether the number is 2**24 or more. */
static inline bool
address_is_large(const uint8_t *bytes, size_t size)
{
    return !value_is_all(bytes, size - 3, 0);
}

/* The more such bytes an address has, the less likely is an equal number by
 * chance. */
static inline bool
address_is_distinct_byte(uint8_t byte)
{
    return byte && byte != UINT8_MAX;
}

static inline size_t
address_distinct_bytes(const uint8_t *bytes, size_t size)
{
    size_t count = 0;

    for (size_t i = 0; i < size; i++) {
        count += address_is_distinct_byte(bytes[i]);
    }
    return count;
}

#endif
