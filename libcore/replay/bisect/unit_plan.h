/* Divides an event list into the units that a bisection keeps or drops.
 *
 * A unit is a connection with its handshake, or one step of the played side: a
 * message, a packet, or a bundle or burst as trace_step.h defines it.  The
 * recorded peer's answers go with their cause, so any set of units makes a
 * trace that a replay can wait on and compare with. */

#ifndef REPLAY_BISECT_UNIT_PLAN_H
#define REPLAY_BISECT_UNIT_PLAN_H

#include "minimize/minimize.h"
#include "replay/bisect/event_list.h"

/* The classes of a unit. */
enum { PLAN_SWITCH, PLAN_TYPE };

/* One message of a unit, or else the whole of it. */
struct plan_member {
    size_t lead;   /* The event that stands for it. */
    uint64_t step; /* From step_finder_place(), or 0. */
    size_t unit;
};

struct plan {
    const struct event_list *list;
    VECTOR(struct minimize_event) units;

    /* Private. */
    VECTOR(struct plan_member) members;
    struct plan_tie *ties; /* By event. */
    VECTOR(struct plan_connection *) connections;
};

/* 'side' is the one that is played.  The event list must outlive the plan. */
void plan_init(struct plan *, const struct event_list *, enum trace_side side,
               bool plays_packets);
void plan_destroy(struct plan *);

/* These take a set of units, and return a bool for each event, to be
 * freed. */

/* The events that make up the set's trace. */
bool *plan_select(const struct plan *, const bool set[]);

/* The events to blame: one for each member of a unit, but none for a connection
 * that is only there to carry another unit. */
bool *plan_blame(const struct plan *, const bool set[]);

#endif
