/* The inside of a propagation: a graph of the places at which headers arrive.
 */

#ifndef VERIFY_SYMBOLIC_PROPAGATION_GRAPH_H
#define VERIFY_SYMBOLIC_PROPAGATION_GRAPH_H

#include <sys/queue.h>

#include "base/map.h"
#include "verify/symbolic/forwarding.h"
#include "verify/symbolic/propagation.h"

/* A place at which headers arrive: the ports of a switch that have the same
 * effects, one port for the headers that the switch would send back to it, or
 * a stage.
 *
 * A header that comes back to a node while it is being worked out counts as a
 * loop for the time being.  Revising such guesses until nothing changes leaves
 * a loop exactly where a path never ends, and adds every end that is reached.
 */
struct graph_node {
    const struct network_port *port; /* Its port, or the first of several. */
    bool is_shared;
    const struct stage *stage; /* Or NULL.  Its port only names the switch. */
    unsigned int extensions;   /* How often it was asked for more. */
    diagram effects;

    diagram asked;          /* Has an outcome, or is about to get one. */
    diagram outcomes;       /* 0 where it is about to. */
    diagram guessed;        /* Was read while it had none. */
    diagram stale;          /* Is to be revised. */
    diagram upstream;       /* See propagation_search_upstream(). */
    unsigned int workers;   /* Calls that are working on it. */
    unsigned int revisions; /* In the round below. */
    uint64_t round;

    /* See propagation_screen.c. */
    struct graph_edge *edges; /* NULL until it is screened. */
    size_t edge_count;
    diagram harmed;  /* May be lost or left undecided here. */
    diagram at_risk; /* May be so here or later, or may loop. */
    size_t judged;   /* The screening that last worked that out, */
    size_t narrowed; /* and that last changed it. */

    struct node_reader *readers;
    bool queued;
    STAILQ_ENTRY(graph_node) in_queue;
    struct graph_node *next; /* Of the same switch. */
};

typedef VECTOR(struct graph_node *) node_list;

/* The outcomes of 'node' for 'set' depend on those of the node that has this
 * reader. */
struct node_reader {
    struct hash_node by_key;
    struct graph_node *node;
    struct graph_node *target;
    uint32_t rewrite;
    diagram set;
    struct node_reader *next;
};

struct graph_switch {
    diagram effects; /* Within the focus, and 0 until a header arrives. */
    struct graph_node *nodes;
};

struct graph_port {
    struct graph_node *shared; /* NULL until a header arrives. */
    struct graph_node *own;    /* NULL until one of 'returning' does. */
    diagram returning; /* The headers that would go back out of the port. */
};

struct propagation {
    struct space *space;
    const struct network *network;
    bool brief;
    struct forwarding *forwarding;
    bool owns_forwarding;
    size_t charged_bytes;
    uint32_t guess; /* The outcome of a loop. */

    struct graph_switch *switches;
    struct graph_port *ports;
    struct map stages; /* To their nodes. */
    struct hash_table readers;
    struct arena arena;
    node_list reached; /* Those with 'upstream' headers. */

    bool is_large; /* Some switch's pipeline is, so screening pays. */
    size_t screenings;
    VECTOR(uint32_t) learned_ends;
    void (*collect)(void *context); /* While sweeps are allowed. */
    void *collect_context;

    STAILQ_HEAD(, graph_node) queue;
    uint64_t round; /* Counts the times that the queue was emptied. */
    unsigned int depth;
    struct diagram_operation keep_losses;
    struct diagram_operation mark_routed;
    struct diagram_operation leave_stages;
};

/* Returns zeroed memory that counts against the store's limit. */
void *graph_allocate(struct propagation *, size_t size);

struct graph_node *graph_create_node(struct propagation *,
                                     const struct network_port *,
                                     diagram effects);

/* Returns the port's state, with its shared node in place. */
struct graph_port *graph_prepare_port(struct propagation *,
                                      const struct network_port *);

/* Returns the node of a stage of the port's switch. */
struct graph_node *graph_prepare_stage(struct propagation *,
                                       const struct network_port *,
                                       const struct stage *);

/* The queue of nodes that have 'stale' headers. */
void graph_make_stale(struct propagation *, struct graph_node *, diagram set);
struct graph_node *graph_dequeue(struct propagation *);

/* The reader's headers that arrive within 'set'. */
diagram graph_read_from(struct space *, const struct node_reader *,
                        diagram set);

/* The rewrite with which a node's leaf goes on. */
uint32_t graph_rewrite(struct space *, const struct graph_node *,
                       const struct effect *leaf);

void graph_mark_edges(struct diagram_store *, const struct graph_node *);

/* Call this only where every diagram in use is in the graph. */
static inline void
graph_collect(const struct propagation *propagation)
{
    if (propagation->collect) {
        propagation->collect(propagation->collect_context);
    }
}

#endif
