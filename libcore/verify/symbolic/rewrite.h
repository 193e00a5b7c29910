/* What has been done to a packet so far, as a pending substitution.
 *
 * Each bit of the rewritten packet is a constant or a copy of a bit of the
 * original.  Sets therefore stay in terms of the original, and a condition on
 * the rewritten packet is translated back by rewrite_preimage().  A rewrite is
 * a number, the same for the same substitution.
 *
 * A bit is named by 8 times its level plus its weight.  VARIABLE_NONE reads as
 * zero, and writing it does nothing. */

#ifndef VERIFY_SYMBOLIC_REWRITE_H
#define VERIFY_SYMBOLIC_REWRITE_H

#include "verify/diagram/diagram_store.h"
#include "verify/symbolic/space.h"
#include "verify/symbolic/state_words.h"
#include "verify/symbolic/variable_order.h"

/* The packet as it arrives, with the pipeline's state at zero. */
enum { REWRITE_NONE };

/* The sources that are not bits of the original. */
enum { BIT_ZERO = 0xfffe, BIT_ONE = 0xffff };

unsigned int rewrite_source(const struct space *, uint32_t rewrite,
                            unsigned int bit);

/* Gives 'size' bytes from 'level' as a number, if they are all constant. */
bool rewrite_constant(const struct space *, uint32_t rewrite,
                      unsigned int level, unsigned int size, uint64_t *value);

/* Whether any level from 'first' up to 'end' differs from REWRITE_NONE's. */
bool rewrite_touches(const struct space *, uint32_t rewrite, unsigned int first,
                     unsigned int end);

/* Sets the flag of each such level below LEVEL_COUNT. */
void rewrite_flag_levels(const struct space *, uint32_t rewrite, bool *flags);

/* Whether the original's levels from 'first' up to 'end' were copied to any
 * level outside that range. */
bool rewrite_spreads(const struct space *, uint32_t rewrite, unsigned int first,
                     unsigned int end);

struct assignment {
    uint16_t level;
    uint16_t sources[BYTE_BITS];
};

/* Makes a rewrite from another.  The changes happen at once: a copy reads the
 * packet as it was before any of them. */
struct rewrite_builder {
    struct space *space;
    uint32_t base;
    size_t count;
    struct assignment items[LEVEL_END];
};

void rewrite_begin(struct rewrite_builder *, struct space *, uint32_t base);
void rewrite_assign(struct rewrite_builder *, unsigned int bit,
                    unsigned int source);
/* Makes 'size' bytes from 'level' those of the original from 'source'. */
void rewrite_assign_levels(struct rewrite_builder *, unsigned int level,
                           unsigned int source, unsigned int size);
void rewrite_set_byte(struct rewrite_builder *, unsigned int level,
                      uint8_t value, uint8_t mask);
void rewrite_set_number(struct rewrite_builder *, unsigned int level,
                        unsigned int size, uint64_t value);
void rewrite_copy_bit(struct rewrite_builder *, unsigned int to,
                      unsigned int from);
void rewrite_copy_bytes(struct rewrite_builder *, unsigned int to,
                        unsigned int from, unsigned int size);

/* Undoes all changes to the levels from 'first' up to 'end'. */
void rewrite_reset(struct rewrite_builder *, unsigned int first,
                   unsigned int end);
uint32_t rewrite_finish(struct rewrite_builder *);

/* The same for a single number. */
uint32_t rewrite_with_number(struct space *, uint32_t base, unsigned int level,
                             unsigned int size, uint64_t value);

/* Zeroes the bits of 'size' bytes of the pipeline's state but for 'masks'. */
uint32_t rewrite_keep_state(struct space *, uint32_t rewrite,
                            unsigned int level, unsigned int size,
                            const uint8_t *masks);

/* Assumes that the original has, from 'first' up to 'end', the values in
 * 'bytes', which is indexed by level. */
uint32_t rewrite_substitute(struct space *, uint32_t rewrite,
                            unsigned int first, unsigned int end,
                            const uint8_t *bytes);

/* Puts values that occur in 'set' for the variables that a rewrite reads. */
uint32_t rewrite_sample(struct space *, uint32_t rewrite, diagram set,
                        uint8_t preferred);

/* The part of a rewrite that a link carries. */
uint32_t rewrite_for_link(struct space *, uint32_t rewrite);

/* What a link carries of one after the other.  'second' is only such a part. */
uint32_t rewrite_compose(struct space *, uint32_t first, uint32_t second);

/* Turns a function of the rewritten packet into one of the original. */
diagram rewrite_preimage(struct space *, uint32_t rewrite, diagram);

/* A set that holds what a link carries of each header of 'set' once it is
 * rewritten, and perhaps more. */
diagram rewrite_image_bound(struct space *, uint32_t rewrite, diagram set);

void rewrite_point(const struct space *, uint32_t rewrite, struct point *);

/* Between stages, which may take some of the state as input. */

/* As rewrite_image_bound(), but with the in_port and those words. */
diagram rewrite_call_image(struct space *, uint32_t rewrite, diagram set,
                           state_words inputs);

/* The state that the headers of 'set' have once they are rewritten, as the
 * rewrite that a stage starts with.  What is not constant becomes its input. */
uint32_t rewrite_state_passed(struct space *, uint32_t rewrite, diagram set);

/* Makes inputs of whole words of such a state. */
uint32_t rewrite_open_words(struct space *, uint32_t rewrite, state_words);

/* Adds to each word's number its constant bits, and from bit 32 on its inputs.
 */
void rewrite_state_words(const struct space *, uint32_t rewrite,
                         uint64_t *words);

/* What is left of a function after the state's constants that it tests first,
 * whose words it adds to '*read'. */
diagram rewrite_follow_state(const struct space *, uint32_t rewrite, diagram,
                             state_words *read);

uint32_t rewrite_without_stack(struct space *, uint32_t rewrite);

#endif
