/* Sends one packet through a network's switch in every way that the tables
 * leave open.  A case is one combination of hashes, connection states and so
 * on. */

#ifndef VERIFY_QUERY_SWITCH_CASES_H
#define VERIFY_QUERY_SWITCH_CASES_H

#include "model/network/network.h"
#include "model/switch/pipeline.h"
#include "openflow/action/conntrack.h"

/* Past so many combinations of choices, the rest is one unknown copy. */
enum { SWITCH_CASES_MAX = 1 << 14 };

struct switch_cases;

/* The switch and the states must outlive it. */
struct switch_cases *switch_cases_create(const struct network_switch *,
                                         const struct conntrack_states *);
void switch_cases_destroy(struct switch_cases *);

/* Hears the copies of one combination of choices, which last for the call. */
typedef void switch_cases_visitor(void *context, pipeline_copies);

/* Returns false if it stopped at SWITCH_CASES_MAX cases. */
bool switch_cases_visit(struct switch_cases *, const struct pipeline_packet *,
                        switch_cases_visitor *, void *context);

/* Clears what does not outlast the pipeline, and the tags that were popped. */
void switch_cases_prepare_to_leave(struct pipeline_copy *);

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
struct departures switch_cases_send(struct switch_cases *,
                                    const struct pipeline_packet *,
                                    struct arena *);

#endif
