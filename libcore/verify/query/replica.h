/* A network's switch as a switch model, through which one packet is sent in
 * every way that the tables leave open. */

#ifndef VERIFY_QUERY_REPLICA_H
#define VERIFY_QUERY_REPLICA_H

#include "model/network/network.h"
#include "model/switch/pipeline.h"
#include "openflow/action/conntrack.h"

/* Past so many combinations of choices, the rest is one unknown copy. */
enum { REPLICA_MAX_CASES = 1 << 14 };

struct replica;

/* The switch and the states must outlive it. */
struct replica *replica_create(const struct network_switch *,
                               const struct conntrack_states *);
void replica_destroy(struct replica *);

/* Hears the copies of one combination of choices, which last for the call. */
typedef void replica_visitor(void *context, pipeline_copies);

/* Returns false if it stopped at REPLICA_MAX_CASES cases. */
bool replica_visit_cases(struct replica *, const struct pipeline_packet *,
                         replica_visitor *, void *context);

/* Clears what does not outlast the pipeline, and the tags that were popped. */
void replica_prepare_to_leave(struct pipeline_copy *);

/* A copy, and the cases that it occurs in. */
struct departure {
    /* With no path, and only what links carry; for NORMAL also in_port. */
    struct pipeline_copy copy;
    const struct network_rule **rules; /* NULL for a miss. */
    uint8_t *tables;
    size_t step_count;

    const char *when; /* The first case's choices, or NULL if it is in all. */
    size_t case_count;
};

struct departures {
    struct departure *items;
    size_t count;
    bool meets_translation; /* A nat may undo what an earlier packet set up. */
};

/* The result lives in the arena. */
struct departures replica_send(struct replica *, const struct pipeline_packet *,
                               struct arena *);

#endif
