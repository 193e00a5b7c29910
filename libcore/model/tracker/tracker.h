/* Follows the events of a trace, and keeps a model of each switch.
 *
 * A request takes effect when it is sent, and is taken back if the switch
 * refuses it.  What the switch itself reports outranks both.  uncertainty.h
 * says where the result may be wrong, and checkpoint.h saves it.
 *
 * What the tracker returns lasts until the next event. */

#ifndef MODEL_TRACKER_TRACKER_H
#define MODEL_TRACKER_TRACKER_H

#include "model/switch/model.h"
#include "trace/format/trace_event.h"

/* A refused request can be taken back within this much trace time, and this
 * many messages of all switches together. */
enum { TRACKER_HISTORY_SECONDS = 60, TRACKER_HISTORY_MESSAGES = 1 << 16 };

/* Of the switches that left without giving a dpid, only the latest stay. */
enum { TRACKER_MAX_NAMELESS = 4096 };

struct tracked_switch {
    struct switch_model *model;
    uint64_t dpid;
    bool synthetic;    /* The dpid is made up. */
    unsigned int twin; /* From 0, among different switches with this dpid. */
    uint8_t version;   /* Of its latest connection. */
    bool has_features; /* The model's 'features' are the switch's own. */
    bool began_empty;  /* The trace's writer ran the switch, and saw every
                          change. */
    size_t connection_count; /* Of open connections. */
};

enum tracker_cause {
    TRACKER_REQUESTED, /* A controller asked for it. */
    TRACKER_EXPIRED,   /* A hard timeout ran out. */
    TRACKER_REPORTED,  /* The switch told of it. */
    TRACKER_REFUSED,   /* An earlier change is taken back. */
    TRACKER_RESTORED,  /* By a checkpoint, or on learning which switch it is. */
};

/* Hears of each entry that an event adds ('before' is NULL), removes ('after'
 * is) or replaces, after the change.  It must not change the tracker.  An entry
 * may also give way to an equal copy unannounced, so compare keys, not
 * addresses. */
struct tracker_observer {
    void (*changed)(void *context, const struct tracked_switch *,
                    const struct entry *before, const struct entry *after,
                    enum tracker_cause);
    void *context;
};

struct tracker;

/* The observer is copied, and may be NULL. */
struct tracker *tracker_create(const struct tracker_observer *);
void tracker_destroy(struct tracker *);

/* Has uncertainty.h take it that no switch held more than the trace shows. */
void tracker_assume_empty(struct tracker *, bool);

/* Takes every event, of any kind, in order.  A message event may hold several
 * whole messages, and its connection need not have a dpid yet.  A checkpoint
 * replaces what is known of the switches in it. */
void tracker_apply(struct tracker *, const struct trace_event *);

/* Lets time pass without an event, as far as a trace's time 'time'. */
void tracker_advance(struct tracker *, int64_t time);

/* Drops the flow that does what 'flow' does from the switches with this dpid,
 * and tells nobody.  For a caller that must not let uncertain flows pile up. */
void tracker_forget(struct tracker *, uint64_t dpid, const struct entry *flow);

/* Drops every switch for which 'keep' returns false, with its connections, and
 * tells nobody. */
void tracker_keep_switches(struct tracker *,
                           bool (*keep)(void *context, uint64_t dpid),
                           void *context);

/* The switches, by rising dpid, whether or not they are still connected. */
size_t tracker_switch_count(const struct tracker *);
const struct tracked_switch *tracker_switch(const struct tracker *,
                                            size_t index);

/* Returns the switch of an open connection, or NULL until it has said more
 * than HELLO and ECHO. */
const struct tracked_switch *tracker_find_switch(const struct tracker *,
                                                 uint64_t connection_id);

struct tracked_connection {
    struct trace_connection labels;
    enum controller_role role;
    struct message_context context;
    const struct tracked_switch *owner; /* NULL as for tracker_find_switch(). */
};

/* Returns the open connections, by rising id.  The caller frees 'items'. */
typedef VECTOR(const struct tracked_connection *) tracked_connections;
tracked_connections tracker_connections(const struct tracker *);

/* Appends the dpid as 16 digits, and "-2" and so on for a twin. */
void tracker_format_name(struct buffer *, const struct tracked_switch *);

#endif
