/* What a tracker is made of.  Private to libcore/model/tracker.
 *
 *     tracker_message.h  turns the messages that matter into items
 *     switch_map.h       decides which switch a connection belongs to
 *     undo_log.h         keeps recent items, so that the past can be corrected
 *     undo_item.h        says what an item does to a model
 *     error_undo.h       takes back the item that an error is about
 *
 * Times are the tracker's own.  They follow the trace's, but grow with every
 * event, so they also give the order. */

#ifndef MODEL_TRACKER_TRACKER_STATE_H
#define MODEL_TRACKER_TRACKER_STATE_H

#include "base/timestamp.h"
#include "model/switch/bundle.h"
#include "model/tracker/uncertainty.h"

#define TIME_NEVER (INT64_MIN / 2)

/* Sets of entry kinds. */
enum { KINDS_ALL = (1 << ENTRY_KINDS) - 1 };

/* What is not known of a switch. */
struct coverage {
    uint16_t tables[TABLE_COUNT]; /* A table's uncertainties. */
    uint16_t kinds[ENTRY_FLOW];   /* Those of each other kind of entry. */
    int64_t missed_at;            /* When events last went missing. */
    int64_t reconnected_at;
};

/* A switch. */
struct tracker_switch {
    struct tracked_switch public;
    struct tracker *tracker;
    LIST_HEAD(, tracker_connection) connections;
    struct coverage coverage;
    struct deadline expiry; /* Its first hard timeout. */

    TAILQ_HEAD(undo_items, undo_item) undo_log;
    struct undo_item *last_refused; /* Where to resume the search for an error's
                                       request, or NULL. */
    struct hash_table deleted_flows; /* Their FLOW_REMOVED may yet come. */
    size_t open_dumps;
    bool was_monitored;   /* By the connection that ended last. */
    bool forgot_requests; /* Some have left the undo log. */
    bool heard_switch;
    bool heard_controller;

    /* What its flows and groups have ever led to, besides table 0. */
    uint8_t entered[TABLE_COUNT];
    size_t entered_count;
    bool used_unseen_group;

    int64_t requested_at; /* When a controller last asked for a change. */
    int64_t deleted_at;   /* When a controller last asked for a deletion. */
    int64_t
        selected_at; /* When an item last picked flows by more than a key. */
    int64_t disconnected_at;
};

struct tracker_connection {
    struct tracked_connection public;
    struct hash_node node;
    struct tracker_switch *owner; /* Or NULL. */
    LIST_ENTRY(tracker_connection) in_switch;
    char *switch_address; /* Or NULL. */
    char *controller_address;
    int64_t attached_at;

    int64_t echoed_at;       /* When its last ECHO_REQUEST was sent, or 0. */
    int64_t echo_interval;   /* The latest that was like a keepalive's. */
    unsigned int keepalives; /* How many intervals were like that. */

    bundle_set bundles;
    uint32_t role_requests; /* Unanswered ones. */
    uint32_t last_xid;      /* Of a request for a change. */

    bool from_start;  /* Its opening was seen. */
    bool began_empty; /* As its TRACE_CONNECT says. */
    bool heard_switch;
    bool heard_controller;
    bool asked_config;     /* A GET_CONFIG_REQUEST is unanswered. */
    bool config_overtaken; /* A SET_CONFIG has followed it. */
    bool missed;           /* Events were lost before it had an owner. */
    bool listed_ports;     /* Its switch has been recognized by its ports. */
    bool has_requested;    /* 'last_xid' is set. */
    bool repeats_xids;     /* An xid does not identify a request. */
    bool monitors_all;     /* It is told of every flow that comes and goes. */
    bool monitors_actions; /* Those reports have the flow's actions. */
};

/* Checkpoints store these numbers. */
enum undo_item_type {
    UNDO_REQUEST = 1,     /* A controller's request for a change. */
    UNDO_BUNDLE = 2,      /* The requests of a committed bundle. */
    UNDO_REPORT = 3,      /* A message from the switch. */
    UNDO_DUMP = 4,        /* A request for a list, then the reply's parts. */
    UNDO_UNCERTAINTY = 5, /* No message. */
};

/* Something that changed a switch, with all that is needed to do it again. */
struct undo_item {
    enum undo_item_type type;
    uint64_t connection;
    uint64_t clock;
    int64_t time;
    uint32_t xid;
    struct message_context context;
    struct buffer messages;

    /* What else it leaves uncertain.  For a request, UNCERTAINTY_CUT_OFF says
     * that it cannot be used, and UNCERTAINTY_REFUSAL that it may have failed.
     * For a monitor's report, UNCERTAINTY_UNDECODED says that it lacks actions.
     */
    uint16_t uncertainties;
    bool open; /* A dump's reply is incomplete, so it has no effect yet. */

    /* What it did. */
    model_journal changes;
    struct coverage *old_coverage; /* NULL if the coverage stayed the same. */
    bool confirmed; /* It showed that an uncertain entry was there. */

    /* A lone flow-mod can touch only flows that pass 'cookie' and, unless this
     * is 0, whose match has this hash.  All zeros may touch any. */
    struct cookie_filter cookie;
    uint64_t match_hash;

    struct tracker_switch *owner;
    TAILQ_ENTRY(undo_item) in_switch;
    TAILQ_ENTRY(undo_item) in_tracker;
};

struct tracker {
    struct tracker_observer observer;
    int64_t now;
    int64_t trace_time; /* The latest, or 0. */
    int64_t set_back;   /* How far the trace's clock last jumped back. */
    uint64_t clock;
    bool assumes_empty;
    bool omitted_checkpoint; /* Or there was a gap: both may concern switches to
                                come. */

    VECTOR(struct tracker_switch *) switches; /* By dpid, then twin. */
    struct hash_table connections;
    deadline_heap expiries;
    size_t nameless_count; /* No fewer than the switches that left without a
                              dpid. */

    struct undo_items undo_log; /* By time. */
    size_t undo_count;
    size_t undo_bytes;

    struct arena arena;     /* For the messages of one event. */
    struct arena redecoded; /* For the messages of one item. */
    model_journal scratch;
};

static inline const struct tracker_switch *
tracker_switch_of(const struct tracked_switch *public)
{
    return (const struct tracker_switch *) public;
}

/* uncertainty.c: as uncertainties_of_entry(), at a time. */
unsigned int uncertainties_of_entry_at(const struct tracker_switch *,
                                       const struct entry *, int64_t now);

/* uncertainty.c: notes the tables and groups that a new entry leads to. */
void uncertainties_note_entry(struct tracker_switch *, const struct entry *);

/* uncertainty.c: whether a monitor is watching, or was to the last. */
bool uncertainties_is_monitored(const struct tracker_switch *);

/* checkpoint_read.c.  A payload that cannot be read changes nothing. */
void checkpoint_restore(struct tracker *, const struct trace_event *);

#endif
