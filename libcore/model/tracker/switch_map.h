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
struct tracker_connection *switch_map_find_connection(const struct tracker *,
                                                      uint64_t id);

/* Each returns the connection or switch, after adding it if it is new. */
struct tracker_connection *switch_map_connection(struct tracker *, uint64_t id);
struct tracker_switch *switch_map_switch(struct tracker *, uint64_t dpid,
                                         unsigned int twin);

/* Visits the switches with a dpid. */
#define SWITCH_MAP_FOR_EACH_TWIN(TWIN, TRACKER, DPID)   \
    for (struct tracker_switch *TWIN =                  \
             switch_map_next_twin(TRACKER, DPID, NULL); \
         TWIN; (TWIN) = switch_map_next_twin(TRACKER, DPID, TWIN))

struct tracker_switch *
switch_map_next_twin(const struct tracker *, uint64_t dpid,
                     const struct tracker_switch *previous);

void switch_map_set_addresses(struct tracker_connection *,
                              struct bytes switch_address,
                              struct bytes controller_address);

/* Takes in the labels of one of the connection's events. */
void switch_map_relabel(struct tracker_connection *,
                        const struct trace_connection *);

/* Returns the connection's switch, after choosing one if it has none. */
struct tracker_switch *switch_map_attach(struct tracker *,
                                         struct tracker_connection *);

/* Makes 'owner', which may be NULL, the connection's switch.  The connection's
 * items do not move. */
void switch_map_set_owner(struct tracker_connection *,
                          struct tracker_switch *owner);

/* Tells the connection's switch, if any, which sides have been heard. */
void switch_map_note_senders(const struct tracker_connection *);

/* Takes the first list of ports that the connection shows as a sign of which
 * switch it leads to. */
void switch_map_recognize(struct tracker_connection *, port_descriptions);

void switch_map_disconnect(struct tracker *, struct tracker_connection *);

/* Removes the switch and its connections. */
void switch_map_remove_switch(struct tracker_switch *);
void switch_map_destroy(struct tracker *);

#endif
