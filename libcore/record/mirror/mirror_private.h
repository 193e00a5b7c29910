/* What the parts of a session share: mirror_setup.c prepares the switch,
 * mirror_from_switch.c and mirror_from_controller.c follow the relayed
 * messages, and rule_sweep.c updates the rules that are in the switch. */

#ifndef RECORD_MIRROR_MIRROR_PRIVATE_H
#define RECORD_MIRROR_MIRROR_PRIVATE_H

#include "record/mirror/error_restore.h"
#include "record/mirror/mirror_session.h"
#include "record/mirror/rewriter.h"

enum mirror_session_phase {
    PHASE_IDENTIFYING,
    PHASE_PROBING,  /* Whether the switch takes the copier's method. */
    PHASE_SWEEPING, /* Through the rules that are in the switch. */
    PHASE_STEADY,
};

/* What a request, or a whole bundle, calls for when it takes effect. */
struct request_effects {
    bool creates_flow;
    bool changes_rules;
    bool adds_copying;
    bool touches_table; /* It may delete the recorder's rules. */
    bool alters_table;  /* It may give them its own actions. */
};

struct mirror_bundle {
    uint32_t id;
    uint64_t epoch;
    struct request_effects effects;
};

struct mirror_session {
    LIST_ENTRY(mirror_session) node;
    struct mirror *mirror;
    struct mirror_channel channel;

    /* See mirror_session_create_restoring(). */
    bool only_restores;
    bool is_shared;
    const struct mirrored_switch *only;

    /* The switch. */
    uint64_t dpid;
    struct mirrored_switch *datapath; /* NULL if it is to be left alone. */
    struct port_description local_port;
    bool is_auxiliary;
    bool is_open_vswitch;
    bool is_slave;
    bool is_ending; /* One side has closed. */
    bool table_is_taken;
    uint32_t ports_seen; /* A bit for each of the copier's ports. */
    struct copier copier;
    bool is_probed; /* The copier's method is final. */

    /* The session's own requests.  Each batch ends with a barrier. */
    struct buffer batch;
    uint64_t barriers_sent;
    uint64_t barriers_answered;
    uint64_t last_sequence; /* Of a marker. */

    /* Setting up. */
    enum mirror_session_phase phase;
    uint64_t phase_start; /* The barriers before and after its requests. */
    uint64_t phase_end;
    bool refused;
    bool holding;
    int64_t held_since;

    /* Sweeping. */
    bool needs_sweep;
    struct buffer updates; /* What the sweep has found to do. */
    size_t update_count;
    bool found_copying;
    bool found_clean;
    unsigned int restore_attempts;

    /* The relayed messages. */
    struct message_context context;
    struct rewriter rewriter;
    struct error_restore errors; /* An epoch is a count of barriers sent. */
    VECTOR(struct mirror_bundle) bundles;
    bool must_fill_table;
    bool must_sweep;
    struct flow_counts table_share; /* To take out of the next aggregate. */
    struct buffer replacement;
    struct arena arena;
};

/* mirror.c */

void mirror_refresh_switch(struct mirror *, const struct mirrored_switch *);

/* mirror_session.c */

/* Whether the switch would take, and answer, the recorder's requests on this
 * connection. */
bool mirror_session_is_in_charge(const struct mirror_session *);

/* Whether the session speaks 1.0 to a switch whose rules are in a later
 * version.  It could neither read those whole, nor tag its copies. */
bool mirror_session_is_outdated(const struct mirror_session *);

/* In 1.0, Open vSwitch's standard messages lack fields and tables. */
enum message_dialect mirror_session_dialect(const struct mirror_session *);

/* The message lasts until the next call.  'context' may be NULL. */
bool mirror_session_decode(struct mirror_session *, struct bytes wire,
                           struct message_context *context, struct message *);

/* Returns the message's bytes, or 'fallback' if it does not encode. */
struct bytes mirror_session_encode(struct mirror_session *,
                                   const struct message *,
                                   struct bytes fallback);

/* Sends the batch, if there is one. */
void mirror_session_send_batch(struct mirror_session *);
void mirror_session_send_routine_batch(struct mirror_session *);
bool mirror_session_send_marker(struct mirror_session *,
                                const struct trace_marker *);

/* Announces a line that starts with "switch DPID ". */
void mirror_session_announce(const struct mirror_session *, bool is_trouble,
                             const char *format, ...) PRINTF_FORMAT(3, 4);
#define mirror_session_warn(SESSION, ...) \
    mirror_session_announce(SESSION, true, __VA_ARGS__)

/* mirror_setup.c */

void setup_begin(struct mirror_session *);
void setup_take_answer(struct mirror_session *, const struct message *);
void setup_finish_phase(struct mirror_session *);

/* Sweeps, now or as soon as that is possible. */
void setup_refresh(struct mirror_session *);

/* Takes note of a port, if it is a DataStore's.  May add to the batch. */
void setup_see_port(struct mirror_session *, const struct port_description *);

/* Leaves the recorder's table to a controller that has begun to use it. */
void setup_yield_table(struct mirror_session *);

/* rule_sweep.c */

/* Adds the requests to the batch. */
void sweep_begin(struct mirror_session *);
void sweep_see_rule(struct mirror_session *, const struct rule *);

/* Sets or clears NO_FLOOD, if that is due.  May add to the batch. */
void sweep_see_port(struct mirror_session *, const struct port_description *);

/* Sends the updates, and may set 'needs_sweep' to check that they have worked.
 */
void sweep_finish(struct mirror_session *);

#endif
