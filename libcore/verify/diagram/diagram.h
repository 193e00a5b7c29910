/* Functions from headers to small numbers, as decision diagrams.
 *
 * A node tests one byte of the header, its level, and has an edge for each run
 * of that byte's values.  Nodes are hash-consed: two diagrams of one store are
 * the same function exactly when they are the same number.
 *
 * A "set" is a diagram whose values are 0 and 1.  In any other diagram, a
 * "relation", 0 stands for headers about which it says nothing.
 *
 * A diagram lasts until a diagram_sweep() for which it was not marked. */

#ifndef VERIFY_DIAGRAM_DIAGRAM_H
#define VERIFY_DIAGRAM_DIAGRAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A value, or DIAGRAM_NODE plus the address of a node. */
typedef uint32_t diagram;

#define DIAGRAM_NODE UINT32_C(0x80000000)
enum { DIAGRAM_EMPTY, DIAGRAM_FULL };

static inline bool
diagram_is_value(diagram function)
{
    return function < DIAGRAM_NODE;
}

struct diagram_store;

/* Once it holds more than 'max_bytes', or the process nears a limit of its
 * own, the store is exhausted for good.  Work then ends quickly with
 * meaningless results, so check before trusting one. */
struct diagram_store *diagram_store_create(size_t max_bytes);
void diagram_store_destroy(struct diagram_store *);
bool diagram_store_is_exhausted(const struct diagram_store *);
size_t diagram_store_bytes(const struct diagram_store *);

/* Appends the limits that an exhausted store has met, and what to raise. */
struct buffer;
void diagram_store_put_remedy(struct buffer *, const struct diagram_store *);

/* Counts memory that the store's user holds against the limit. */
void diagram_store_charge(struct diagram_store *, size_t bytes);
void diagram_store_refund(struct diagram_store *, size_t bytes);
size_t diagram_store_charged_bytes(const struct diagram_store *);

/* Garbage collection: mark each diagram that is still wanted, then sweep. */
bool diagram_wants_sweep(const struct diagram_store *);
void diagram_mark(struct diagram_store *, diagram);
void diagram_sweep(struct diagram_store *);

/* Sets the least garbage that is worth a sweep. */
void diagram_set_sweep_bytes(struct diagram_store *, size_t);

/* Marks its owner's diagrams before each sweep, whoever sweeps. */
struct diagram_keeper {
    void (*mark)(void *context);
    void *context;
    struct diagram_keeper *next;
};

void diagram_add_keeper(struct diagram_store *, struct diagram_keeper *);
void diagram_remove_keeper(struct diagram_store *, struct diagram_keeper *);

/* 'then' where the byte at 'level', under 'mask', is 'value'; elsewhere 0.
 * 'then' must test only later levels. */
diagram diagram_test(struct diagram_store *, unsigned int level, uint8_t value,
                     uint8_t mask, diagram then);

/* 'function' within 'set', and outside it. */
diagram diagram_and(struct diagram_store *, diagram function, diagram set);
diagram diagram_minus(struct diagram_store *, diagram function, diagram set);

/* 'first' where it is not 0, and elsewhere 'second'. */
diagram diagram_or(struct diagram_store *, diagram first, diagram second);

diagram diagram_if(struct diagram_store *, diagram set, diagram then,
                   diagram otherwise);

/* The set on which two functions differ. */
diagram diagram_differ(struct diagram_store *, diagram, diagram);

/* A caller's operation on values.  Results are remembered under 'tag', so the
 * function must always give the same answer for the same arguments. */
struct diagram_operation {
    uint32_t (*function)(void *context, uint32_t, uint32_t);
    void *context;
    uint32_t tag; /* From diagram_new_tag(). */
};

uint32_t diagram_new_tag(struct diagram_store *);

/* Makes in one store the diagram that another has.  'tag' is the first store's,
 * and serves for one other store only. */
diagram diagram_copy(struct diagram_store *, uint32_t tag,
                     const struct diagram_store *from, diagram);

/* Replaces each value but 0 by the operation on it and 'parameter'. */
diagram diagram_map(struct diagram_store *, const struct diagram_operation *,
                    diagram, uint32_t parameter);

/* In the next four the operation sees only unequal values other than 0: a
 * value combined with itself or with 0 stays as it is.  A null operation
 * takes the first, as diagram_or() does. */

diagram diagram_combine(struct diagram_store *,
                        const struct diagram_operation *, diagram, diagram);

/* Combines the items in order, overwriting them. */
diagram diagram_combine_all(struct diagram_store *,
                            const struct diagram_operation *, diagram *items,
                            size_t count);

struct diagram_piece {
    diagram function;
    diagram set;
};

/* The same for each function within its set.  Sets that hardly overlap, such as
 * a table's prefixes, are joined in one pass with no nodes on the way. */
diagram diagram_combine_pieces(struct diagram_store *,
                               const struct diagram_operation *,
                               const struct diagram_piece *, size_t count);

/* Combines, for each header, the values of all headers that differ from it
 * only in the levels from 'first' up to but not including 'end'. */
diagram diagram_forget(struct diagram_store *, const struct diagram_operation *,
                       diagram, unsigned int first, unsigned int end);

/* What a function gives if the 'size' levels from 'first' hold a number. */
diagram diagram_assume(struct diagram_store *, diagram, unsigned int first,
                       unsigned int size, uint64_t number);

/* What is left of a function once the levels before 'end' have the values in
 * 'bytes', which is indexed by level.  With every level, that is its value. */
diagram diagram_follow(const struct diagram_store *, diagram,
                       const uint8_t *bytes, unsigned int end);

/* Changes 'bytes' into a header whose value is not 0, keeping each byte that
 * it can.  The function must not be empty. */
void diagram_pick(const struct diagram_store *, diagram, uint8_t *bytes);

/* The one value other than 0 that a function has within a set; or 0 if there is
 * none, or DIAGRAM_SEVERAL.  It makes no nodes. */
#define DIAGRAM_SEVERAL DIAGRAM_NODE
uint32_t diagram_sole_value(struct diagram_store *, diagram function,
                            diagram set);

/* The headers that have one value. */
struct diagram_part {
    uint32_t value;
    diagram set;
};

struct diagram_parts {
    const struct diagram_part *items; /* By rising value, without 0. */
    size_t count;
};

/* The parts last until the next sweep. */
struct diagram_parts diagram_partition(struct diagram_store *, diagram);

#endif
