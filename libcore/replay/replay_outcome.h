/* What happened in a replay.  Clocks are those of the trace that was played. */

#ifndef REPLAY_REPLAY_OUTCOME_H
#define REPLAY_REPLAY_OUTCOME_H

#include "base/child.h"
#include "base/memory.h"
#include "openflow/message/message.h"

/* Why a recorded message was not sent. */
enum replay_skip {
    REPLAY_SKIP_UNSELECTED,
    REPLAY_SKIP_NO_SWITCH,
    REPLAY_SKIP_NO_CONTROLLER,
    REPLAY_SKIP_NO_CONNECTION,
    REPLAY_SKIP_UNPROVOKED,
    REPLAY_SKIP_UNKNOWN_BUFFER,
    REPLAY_SKIP_MALFORMED,
    REPLAY_SKIP_UNMAPPABLE,
    REPLAY_SKIP_REASONS
};

/* A word, for JSON, and a clause, for people. */
const char *replay_skip_name(enum replay_skip);
const char *replay_skip_explain(enum replay_skip);

/* Recorded messages of the peers that were awaited in vain. */
struct replay_misses {
    uint64_t count;
    enum message_type type; /* Of the first. */
    uint64_t clock;
};

void replay_misses_add(struct replay_misses *, uint64_t count,
                       enum message_type, uint64_t clock);

struct replay_counts {
    /* Each recorded message of the side that is played is in one of these. */
    uint64_t sent;
    uint64_t live; /* Handshakes, replies and probes, which are made anew. */
    uint64_t skipped[REPLAY_SKIP_REASONS];

    uint64_t bytes; /* Of the messages in 'sent'. */
    uint64_t late;
    int64_t worst_delay;
    uint64_t restored; /* Messages that put checkpointed tables in place. */
    uint64_t unmapped; /* Not understood, so sent without renaming. */
    uint64_t gaps;     /* In the trace. */

    uint64_t connections;
    uint64_t received;
    uint64_t refused; /* Errors among those received. */
    struct replay_misses missed;
    uint64_t answered;  /* Requests of a live controller. */
    uint64_t reflected; /* Its discovery probes. */
    uint64_t buffers_mapped;
    uint64_t buffers_replaced; /* With the recorded frame. */
};

uint64_t replay_counts_skipped(const struct replay_counts *);

/* Something that kept part of the trace from being played. */
enum replay_incident_kind {
    REPLAY_UNREACHABLE,   /* No connection came about. */
    REPLAY_VERSION,       /* The peer speaks another version. */
    REPLAY_ABSENT_SWITCH, /* No live switch has a recorded one's dpid. */
    REPLAY_OCCUPIED,      /* A switch holds what the replay may destroy. */
    REPLAY_DISCONNECT,    /* The peer closed the connection. */
    REPLAY_HANG,          /* It stopped reading or answering. */
    REPLAY_CRASH,         /* The child failed after it had begun to talk. */
};

const char *replay_incident_name(enum replay_incident_kind);

struct replay_incident {
    enum replay_incident_kind kind;
    uint64_t clock;
    uint64_t dpid;     /* Or 0. */
    bool was_recorded; /* A disconnect that the trace has at this point too. */
    char *message;     /* Whole: the place, the cause and the remedy. */
};

/* All the errors of one code that answered one type of message. */
struct replay_error_tally {
    enum protocol_error error;
    struct error_code code;
    enum message_type type; /* Of the refused message. */
    uint8_t version;
    uint64_t count;
    uint64_t recorded; /* How many of them the recording has. */

    /* Of the first. */
    uint64_t clock; /* 0 if it answered nothing that is remembered. */
    uint64_t dpid;
    char *request; /* As text, or NULL if the error quotes too little. */
};

/* Says in plain words what the error means for a replay. */
const char *replay_error_explain(const struct replay_error_tally *);

enum divergence_kind {
    DIVERGENCE_NONE,
    DIVERGENCE_MISSING,   /* Only the recorded peer sent it. */
    DIVERGENCE_EXTRA,     /* Only the live one did. */
    DIVERGENCE_CHANGED,   /* It sent another of the same type. */
    DIVERGENCE_REORDERED, /* It sent two in the other order, which matters. */
};

const char *divergence_name(enum divergence_kind);

struct divergence {
    enum divergence_kind kind;
    enum message_type type;
    uint64_t clock; /* For an extra message, of the last one sent before it. */
    uint64_t dpid;
    char *recorded; /* As text.  Either may be NULL. */
    char *live;
};

enum { REPLAY_MAX_INCIDENTS = 100, REPLAY_MAX_ERRORS = 1000 };

struct replay_outcome {
    struct replay_counts counts;
    uint64_t clock; /* Of the last event that was dealt with. */
    int64_t elapsed;
    bool interrupted;

    VECTOR(struct replay_incident) incidents; /* In order. */
    VECTOR(struct replay_error_tally) errors; /* Some may have no 'count'. */

    /* If answers were compared. */
    uint64_t compared;
    uint64_t compared_by_type[MESSAGE_TYPE_COUNT];
    uint64_t divergences;
    struct divergence divergence; /* The first. */
    /* Why the peer may not be to blame for it, or NULL. */
    const char *uncertainty;

    /* Why finding no fault means little, or NULL. */
    const char *shortfall;

    /* If a command was run. */
    bool has_command;
    struct child_exit exit;
    struct buffer output; /* Its end. */
};

void replay_outcome_destroy(struct replay_outcome *);

/* Whether there is an incident that the recording did not have. */
bool replay_outcome_failed(const struct replay_outcome *);

/* Returns the first incident of the kind, or NULL. */
const struct replay_incident *replay_outcome_find(const struct replay_outcome *,
                                                  enum replay_incident_kind);

/* Returns the entry for an ERROR message, which is new if there was none, or
 * NULL if there is no room. */
struct replay_error_tally *replay_outcome_tally_error(struct replay_outcome *,
                                                      const struct message *);

#endif
