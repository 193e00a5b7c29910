#include "inspect/anonymize/address_set.h"

#include "base/arena.h"
#include "base/memory.h"

enum { WORD_SIZE = 4, FILTER_INDEX_BITS = 14, MIN_NETWORK_BYTES = 2 };

struct address_set {
    struct pseudonyms *pseudonyms;
    struct arena arena;
    struct hash_table by_bytes;
    struct hash_table by_stand_in;
    bool has_size[IPV6_ADDRESS_SIZE + 1];

    /* A Bloom filter, since a search tries every offset of a trace. */
    uint64_t filter[1 << FILTER_INDEX_BITS];
};

struct address_set *
address_set_create(struct pseudonyms *pseudonyms)
{
    struct address_set *set = xcalloc(1, sizeof *set);

    set->pseudonyms = pseudonyms;
    return set;
}

void
address_set_destroy(struct address_set *set)
{
    hash_table_destroy(&set->by_bytes);
    hash_table_destroy(&set->by_stand_in);
    arena_destroy(&set->arena);
    free(set);
}

/* Returns an address's three bits, all in the filter's word at '*index'. */
static inline uint64_t
filter_bits(const uint8_t *bytes, size_t size, size_t *index)
{
    const uint64_t golden_ratio = 0x9e3779b97f4a7c15, one = 1;
    uint32_t first;
    uint32_t last;

    memcpy(&first, bytes, sizeof first);
    memcpy(&last, bytes + size - sizeof last, sizeof last);

    uint64_t hash = ((uint64_t) (first ^ last) << 32 | last) * golden_ratio;
    *index = hash >> (64 - FILTER_INDEX_BITS);
    return one << (hash >> 42 & 63) | one << (hash >> 36 & 63)
           | one << (hash >> 30 & 63);
}

static struct known_address *
find(const struct address_set *set, const uint8_t *bytes, size_t size)
{
    size_t index;
    uint64_t bits = filter_bits(bytes, size, &index);

    if ((set->filter[index] & bits) != bits) {
        return NULL;
    }

    uint64_t hash = hash_bytes(bytes, size, 0);
    HASH_TABLE_FOR_EACH_WITH_HASH (struct known_address, known, by_bytes, hash,
                                   &set->by_bytes) {
        if (known->size == size && !memcmp(known->bytes, bytes, size)) {
            return known;
        }
    }
    return NULL;
}

static void
add(struct address_set *set, enum address_form form, const uint8_t *bytes,
    const uint8_t *stand_in, size_t size)
{
    struct known_address *known = find(set, bytes, size);
    size_t index;
    uint64_t bits = filter_bits(bytes, size, &index);

    if (known && known->form <= form) {
        return;
    }
    if (known) {
        hash_table_remove(&set->by_stand_in, &known->by_stand_in);
    } else {
        known = arena_allocate(&set->arena, sizeof *known);
        known->size = size;
        set->has_size[size] = true;
        memcpy(known->bytes, bytes, size);
        hash_table_insert(&set->by_bytes, &known->by_bytes,
                          hash_bytes(bytes, size, 0));
        set->filter[index] |= bits;
    }
    known->form = form;
    memcpy(known->stand_in, stand_in, size);
    hash_table_insert(&set->by_stand_in, &known->by_stand_in,
                      hash_bytes(stand_in, size, 0));
}

static void
add_other_forms(struct address_set *set, const uint8_t *bytes,
                const uint8_t *stand_in, size_t size)
{
    uint8_t reversed[2][IPV6_ADDRESS_SIZE];

    if (!address_is_large(bytes, size) || !memcmp(bytes, stand_in, size)) {
        return;
    }
    for (size_t i = 0; i < size; i++) {
        reversed[0][i] = bytes[size - 1 - i];
        reversed[1][i] = stand_in[size - 1 - i];
    }
    add(set, ADDRESS_REVERSED, reversed[0], reversed[1], size);
    for (size_t i = size % WORD_SIZE; size > WORD_SIZE && i < size;
         i += WORD_SIZE) {
        if (address_distinct_bytes(bytes + i, WORD_SIZE) >= WORD_SIZE - 1) {
            add(set, ADDRESS_WORD, bytes + i, stand_in + i, WORD_SIZE);
        }
    }
}

bool
address_set_replace(struct address_set *set, uint8_t *address,
                    const uint8_t *mask, size_t size)
{
    const struct known_address *known = mask ? NULL : find(set, address, size);
    uint8_t original[IPV6_ADDRESS_SIZE];

    if (known && known->form == ADDRESS_WHOLE) {
        memcpy(address, known->stand_in, size);
        return true;
    }
    memcpy(original, address, size);

    bool is_exact = pseudonym_address(set->pseudonyms, address, mask, size);
    if (!mask) {
        add(set, ADDRESS_WHOLE, original, address, size);
        add_other_forms(set, original, address, size);
    } else if (is_exact
               && address_distinct_bytes(original, size) >= MIN_NETWORK_BYTES) {
        add(set, ADDRESS_NETWORK, original, address, size);
    }
    return is_exact;
}

bool
address_set_has_size(const struct address_set *set, size_t size)
{
    return set->has_size[size];
}

const struct known_address *
address_set_find(const struct address_set *set, const uint8_t *bytes,
                 size_t size)
{
    return find(set, bytes, size);
}

const struct known_address *
address_set_recognize(const struct address_set *set, const uint8_t *bytes,
                      size_t size)
{
    const struct known_address *known =
        address_is_large(bytes, size) ? find(set, bytes, size) : NULL;

    if (!known || !memcmp(known->stand_in, bytes, size)) {
        return NULL;
    }

    /* A lone bit is a flag, and the highest ids are reserved. */
    unsigned int ones = 0;
    for (size_t i = 0; i < size; i++) {
        ones += __builtin_popcount(bytes[i]);
    }
    return ones > 1 && !value_is_all(bytes, 2, UINT8_MAX) ? known : NULL;
}

bool
address_set_is_stand_in(const struct address_set *set,
                        const struct known_address *known)
{
    uint64_t hash = hash_bytes(known->bytes, known->size, 0);

    HASH_TABLE_FOR_EACH_WITH_HASH (const struct known_address, other,
                                   by_stand_in, hash, &set->by_stand_in) {
        if (other->size == known->size
            && !memcmp(other->stand_in, known->bytes, known->size)) {
            return true;
        }
    }
    return false;
}
