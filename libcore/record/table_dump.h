/* Follows the table dump on one relayed connection: when to ask for it, and
 * what its end says about the switch.  The interposer does the asking. */

#ifndef RECORD_TABLE_DUMP_H
#define RECORD_TABLE_DUMP_H

#include "record/dump_backoff.h"
#include "record/interposer.h"

enum dump_state {
    DUMP_NONE,     /* It is not wanted, or it is over. */
    DUMP_DEFERRED, /* Until the switch has told its dpid. */
    DUMP_BARRED, /* Until the next dump_follow(), so that it can be reported. */
    DUMP_STARTED, /* It is asked for as soon as both HELLOs have passed. */
};

/* All zeros is a connection without a dump. */
struct dump {
    enum dump_state state;
    struct dump_backoff *backoff;
    const struct trace_connection *labels;
    bool is_only_switch; /* Of its relay, so that its dpid does not matter. */
    int64_t start_time;

    /* In 1.0 the flows are asked for after the switch's description has come,
     * and so perhaps after the controller's last request. */
    bool has_late_request;
    bool is_streaming; /* The last answer announced more parts. */
};

/* Returns whether the interposer is to ask after the HELLOs.  The back-off and
 * the labels must outlive the dump. */
bool dump_start(struct dump *, struct dump_backoff *,
                const struct trace_connection *labels, bool is_only_switch);

/* Takes each answer that the interposer keeps from the controller. */
void dump_answered(struct dump *, struct bytes answer);

/* Call it after each read, unless the state is DUMP_NONE. */
void dump_follow(struct dump *, struct interposer *);

/* Call it when the first side ends. */
void dump_interrupt(struct dump *, const struct interposer *,
                    enum trace_side ended_by);

#endif
