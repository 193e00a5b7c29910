/* A tracker's connections and switches, and which belongs to which.  Private
 * to libcore/model/tracker.
 *
 * Connections with one dpid lead to one switch, unless their addresses or their
 * ports show otherwise.  One that has no dpid yet gets a switch of its own, and
 * takes its items along when it finds its real one. */

#ifndef MODEL_TRACKER_SWITCH_MAP_H
#define MODEL_TRACKER_SWITCH_MAP_H

#include "model/tracker/tracker_state.h"

/* Returns NULL if there is none. */
struct connection *roster_find_connection(const struct tracker *, uint64_t id);

/* Each returns the connection or switch, after adding it if it is new. */
struct connection *roster_connection(struct tracker *, uint64_t id);
struct followed *roster_switch(struct tracker *, uint64_t dpid,
                               unsigned int twin);

/* Visits the switches with a dpid. */
#define ROSTER_FOR_EACH_TWIN(TWIN, TRACKER, DPID)                             \
    for (struct followed *TWIN = roster_next_twin(TRACKER, DPID, NULL); TWIN; \
         (TWIN) = roster_next_twin(TRACKER, DPID, TWIN))

struct followed *roster_next_twin(const struct tracker *, uint64_t dpid,
                                  const struct followed *previous);

void roster_set_addresses(struct connection *, struct bytes switch_address,
                          struct bytes controller_address);

/* Takes in the labels of one of the connection's events. */
void roster_relabel(struct connection *, const struct trace_connection *);

/* Returns the connection's switch, after choosing one if it has none. */
struct followed *roster_attach(struct tracker *, struct connection *);

/* Makes 'owner', which may be NULL, the connection's switch, and no more. */
void roster_set_owner(struct connection *, struct followed *owner);

/* Tells the connection's switch, if any, which sides have been heard. */
void roster_note_senders(const struct connection *);

/* Takes the first list of ports that the connection shows as a sign of which
 * switch it leads to. */
void roster_recognize(struct connection *, port_descriptions);

void roster_disconnect(struct tracker *, struct connection *);

/* Removes its connections too. */
void roster_remove_switch(struct followed *);
void roster_destroy(struct tracker *);

#endif
