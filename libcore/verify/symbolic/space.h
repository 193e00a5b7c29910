/* What the diagrams of one analysis share: the store, and the things that
 * their values stand for.  Networks analysed in one space have comparable
 * results. */

#ifndef VERIFY_SYMBOLIC_SPACE_H
#define VERIFY_SYMBOLIC_SPACE_H

#include "openflow/action/conntrack.h"
#include "verify/diagram/intern.h"

/* The ways in which two fates of one packet come together. */
enum junction {
    JUNCTION_BOTH,   /* Each befalls a copy. */
    JUNCTION_EITHER, /* A select group's hash picks one, and each does occur. */
    JUNCTION_MAYBE,  /* State that the tables do not show picks one. */
    JUNCTION_COUNT
};

struct space {
    struct diagram_store *store;
    struct conntrack_states connection_states; /* Set before any use. */
    bool approximates; /* See classifier_is_approximated().  The same. */

    /* The SWITCH_VIEW_ bits of all switches so far.  Following such packets is
     * costly, so a pipeline expects only those that can occur. */
    unsigned int oddities;

    struct intern_table rewrites; /* rewrite.h */
    struct intern_table effects;  /* effect.h */
    struct intern_table trails;   /* effect.h */
    struct intern_table names;    /* Strings, with their terminators. */
    struct intern_table ends;     /* outcome.h */
    struct intern_table outcomes; /* outcome.h */

    struct intern_table action_sets; /* transfer_run.h */
    struct intern_table sites;       /* transfer.h */

    /* A switch with so many rules is cut into stages at more than its ct
     * actions, if it has any or goes back.  With 0 every switch is. */
    size_t rules_to_split;
    VECTOR(struct stage *) stages; /* By site: stage.h */

    struct forwarding *forwardings; /* The shared ones: forwarding.h */

    uint32_t preimage_tag;
    uint32_t compose_tag;
    uint32_t tested_tag;
    uint32_t forget_bits_tag;
    struct diagram_operation join_effects[JUNCTION_COUNT];
    struct diagram_operation join_outcomes[JUNCTION_COUNT];
    struct diagram_operation prepend_rewrite;
};

struct space *space_create(size_t max_bytes);
void space_destroy(struct space *);

/* Gives the space an empty store for a while.  That may be swept at will, while
 * callers hold diagrams of the usual one which they have not marked. */
struct space_scratch {
    struct diagram_store *usual;
    struct diagram_store *own;
    uint32_t tag;
};

void space_begin_scratch(struct space *, struct space_scratch *);
void space_end_scratch(struct space *, struct space_scratch *);

/* Replaces a diagram of the scratch store by its copy in the usual one.  The
 * context is the struct space_scratch. */
void space_keep_from_scratch(void *context, diagram *);

/* Appends what takes up its memory: "12 MB in 3000 diagram nodes, ...". */
void space_describe_size(struct buffer *, const struct space *);

uint32_t space_intern_name(struct space *, const char *);
const char *space_name(const struct space *, uint32_t);

/* Makes an operation with a new tag. */
struct diagram_operation
space_operation(struct space *,
                uint32_t (*function)(void *context, uint32_t, uint32_t),
                void *context);

#endif
