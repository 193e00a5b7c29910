/* Sets of the four-byte words that make up a pipeline's state. */

#ifndef VERIFY_SYMBOLIC_STATE_WORDS_H
#define VERIFY_SYMBOLIC_STATE_WORDS_H

#include "verify/symbolic/variable_order.h"

typedef uint64_t state_words;

enum {
    STATE_WORD_SIZE = 4,

    /* One more stands for whether a table miss counts as a loss. */
    STATE_WORD_MISSES = (LEVEL_TUNNEL - LEVEL_STATE) / STATE_WORD_SIZE,
    STATE_WORD_COUNT,
};

_Static_assert(STATE_WORD_COUNT < 64, "a set of words is one number");

/* The words from one level up to another. */
#define STATE_WORDS(FIRST, END)                                 \
    ((UINT64_C(1) << ((END) -LEVEL_STATE + STATE_WORD_SIZE - 1) \
                         / STATE_WORD_SIZE)                     \
     - (UINT64_C(1) << ((FIRST) -LEVEL_STATE) / STATE_WORD_SIZE))

#define STATE_ALL ((UINT64_C(1) << STATE_WORD_COUNT) - 1)
#define STATE_MISSES (UINT64_C(1) << STATE_WORD_MISSES)
#define STATE_REGISTERS STATE_WORDS(LEVEL_OF(metadata), LEVEL_OF(conj_id))
#define STATE_CONNECTION STATE_WORDS(LEVEL_CT, LEVEL_CT_END)
#define STATE_TUPLE STATE_WORDS(LEVEL_OF(ct_nw_src), LEVEL_CT_END)

/* Returns none for a level that is not the state's. */
static inline state_words
state_word_at(unsigned int level)
{
    return level >= LEVEL_STATE && level < LEVEL_TUNNEL
               ? UINT64_C(1) << (level - LEVEL_STATE) / STATE_WORD_SIZE
               : 0;
}

static inline state_words
state_words_of(struct subfield subfield)
{
    state_words words = 0;

    for (unsigned int i = 0; i < subfield.bits; i += 8) {
        words |= state_word_at(variable_of_bit(subfield, i) / 8);
    }
    return subfield.bits
               ? words
                     | state_word_at(
                         variable_of_bit(subfield, subfield.bits - 1U) / 8)
               : 0;
}

#endif
