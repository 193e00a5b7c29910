/* Follows the table dump on one relayed connection: when to ask for it, and
 * what its end says about the switch.  The interposer does the asking. */

#ifndef RECORD_TABLE_DUMP_H
#define RECORD_TABLE_DUMP_H

#include "base/map.h"
#include "record/interposer.h"

/* The switches of a relay that lost their connection during a dump.  One that
 * closes on the request must not be asked each time that it comes back.  Start
 * with zeros, and destroy the map. */
struct table_dump_backoff {
    struct map switches;
    int64_t until; /* The end of the latest back-off, on the monotonic clock. */
};

enum table_dump_state {
    TABLE_DUMP_NONE,     /* No dump is wanted, or it is over. */
    TABLE_DUMP_DEFERRED, /* Until the switch has told its dpid. */
    TABLE_DUMP_BARRED,   /* Until table_dump_follow(), for a warning. */
    TABLE_DUMP_STARTED,  /* The requests follow both HELLOs. */
};

/* All zeros is a connection without a dump. */
struct table_dump {
    enum table_dump_state state;
    struct table_dump_backoff *backoff;
    const struct trace_connection *labels;
    bool is_only_switch; /* The relay has one switch, so no dpid is needed. */
    int64_t start_time;

    /* In 1.0 the flows are asked for after the switch's description has come,
     * and so perhaps after the controller's last request. */
    bool has_late_request;
    bool is_streaming; /* The last answer announced more parts. */
};

/* Returns whether the interposer is to ask after the HELLOs.  The back-off and
 * the labels must outlive the dump. */
bool table_dump_start(struct table_dump *, struct table_dump_backoff *,
                      const struct trace_connection *labels,
                      bool is_only_switch);

/* Takes each answer that the interposer keeps from the controller. */
void table_dump_answered(struct table_dump *, struct bytes answer);

/* Advances the state.  Call it after each read, unless the state is
 * TABLE_DUMP_NONE. */
void table_dump_follow(struct table_dump *, struct interposer *);

/* Call it when either side first ends.  May bar the switch from dumps. */
void table_dump_interrupt(struct table_dump *, const struct interposer *,
                          enum trace_side ended_by);

#endif
