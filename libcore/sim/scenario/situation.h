/* What is down and where the hosts are, as events go by: which events can
 * happen next. */

#ifndef SIM_SCENARIO_SITUATION_H
#define SIM_SCENARIO_SITUATION_H

#include "sim/scenario/scenario.h"

struct outage {
    struct scenario_event failure;
    uint64_t key;
    size_t position; /* Among the events applied; SIZE_MAX from the start. */
};

struct relocation {
    const struct network_host *host;
    struct scenario_subject port;
};

struct situation {
    const struct network *network;
    VECTOR(struct outage) outages; /* Oldest first. */
    VECTOR(struct relocation) relocations;
    size_t event_count;
};

void situation_init(struct situation *, const struct network *);
void situation_destroy(struct situation *);

/* Fails, and changes nothing, if the event cannot happen now.  The names in it
 * must outlive the situation. */
bool situation_apply(struct situation *, const struct scenario_event *,
                     struct error *);

/* The outage of what a failure or a recovery is about, or NULL. */
const struct outage *situation_find_outage(const struct situation *,
                                           const struct scenario_event *);

struct scenario_subject situation_locate(const struct situation *,
                                         const struct network_host *);

/* Returns the host that is on a port, or NULL. */
const struct network_host *situation_find_host(const struct situation *,
                                               struct scenario_subject place);

/* The event that takes down a port's link. */
struct scenario_event situation_link_failure(const struct network_port *);

/* Returns the port that fails along with this one, or NULL.  The ends of a
 * tunnel with several peers each fail alone. */
const struct network_port *situation_sole_peer(const struct network_port *);

#endif
