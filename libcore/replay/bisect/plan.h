/* Divides a event list into the units that a bisection keeps or drops.
 *
 * A unit is a connection with its handshake, or something that the played side
 * does.  What the recorded peer said in answer goes with it, so any set of
 * units makes a trace that a replay can wait on and compare with. */

#ifndef REPLAY_BISECT_PLAN_H
#define REPLAY_BISECT_PLAN_H

#include "minimize/minimize.h"
#include "replay/bisect/event_list.h"

/* The classes of a unit. */
enum { PLAN_SWITCH, PLAN_TYPE };

struct plan {
    const struct event_list *list;
    VECTOR(struct minimize_event) units;

    /* Private. */
    VECTOR(size_t) leads;  /* By unit: the replay event that stands for it. */
    struct plan_tie *ties; /* By replay event. */
    VECTOR(struct plan_connection *) links;
};

/* 'side' is the one that is played.  The event list must outlive the plan. */
void plan_init(struct plan *, const struct event_list *, enum trace_side side,
               bool plays_packets);
void plan_destroy(struct plan *);

/* These take a set of units, and return a bool for each replay event, to be
 * freed. */

/* The cues that make up the set's trace. */
bool *plan_select(const struct plan *, const bool set[]);

/* The cues to blame: one for each unit, but none for a connection that is there
 * to carry another. */
bool *plan_blame(const struct plan *, const bool set[]);

#endif
