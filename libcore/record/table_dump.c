#include "record/table_dump.h"

#include "openflow/message/message_type.h"

/* A controller that closes after this long may have tired of waiting behind
 * the dump.  One that closes sooner, as ovs-ofctl does, is simply done. */
#define SHORTEST_CONTROLLER_TIMEOUT (2 * SECOND)

/* A connection that lasts this long did not end because of the dump. */
#define MAX_TIMEOUT_LENGTH (120 * SECOND)

/* Returns NULL while it is not known which switch this is. */
static const uint64_t *
find_dpid(const struct table_dump *dump)
{
    static const uint64_t any;

    if (dump->is_only_switch) {
        return &any;
    }
    return dump->labels->dpid_state == TRACE_DPID_KNOWN ? &dump->labels->dpid
                                                        : NULL;
}

static void
start_unless_barred(struct table_dump *dump)
{
    dump->start_time = timestamp_monotonic();
    dump->state =
        dump_backoff_bars(dump->backoff, *find_dpid(dump), dump->start_time)
            ? TABLE_DUMP_BARRED
            : TABLE_DUMP_STARTED;
}

bool
table_dump_start(struct table_dump *dump, struct dump_backoff *backoff,
                 const struct trace_connection *labels, bool is_only_switch)
{
    *dump = (struct table_dump){
        .state = TABLE_DUMP_STARTED,
        .backoff = backoff,
        .labels = labels,
        .is_only_switch = is_only_switch,
        .start_time = timestamp_monotonic(),
    };
    if (is_only_switch) {
        start_unless_barred(dump);
    } else if (dump_backoff_is_active(backoff, dump->start_time)) {
        dump->state = TABLE_DUMP_DEFERRED;
    }
    return dump->state == TABLE_DUMP_STARTED;
}

void
table_dump_answered(struct table_dump *dump, struct bytes answer)
{
    struct message_class class = message_classify(answer);

    if (dump->state == TABLE_DUMP_STARTED) {
        dump->has_late_request |= class.type == MESSAGE_DESC_REPLY;
        dump->is_streaming = class.more;
    }
}

void
table_dump_follow(struct table_dump *dump, struct interposer *interposer)
{
    const uint64_t *dpid = find_dpid(dump);

    if (dump->state == TABLE_DUMP_BARRED) {
        dump->state = TABLE_DUMP_NONE;
    } else if (dump->state == TABLE_DUMP_DEFERRED) {
        if (dpid) {
            start_unless_barred(dump);
        }
        if (dump->state == TABLE_DUMP_STARTED) {
            interposer_survey(interposer);
        }
    } else if (interposer_is_answered(interposer)) {
        if (dpid) {
            dump_backoff_completed(dump->backoff, *dpid);
        }
        *dump = (struct table_dump){0};
    }
}

void
table_dump_interrupt(struct table_dump *dump,
                     const struct interposer *interposer,
                     enum trace_side ended_by)
{
    int64_t now = timestamp_monotonic();

    if (dump->state == TABLE_DUMP_STARTED && interposer_is_waiting(interposer)
        && now - dump->start_time < MAX_TIMEOUT_LENGTH
        && (ended_by == TRACE_FROM_SWITCH
            || now - dump->start_time >= SHORTEST_CONTROLLER_TIMEOUT)) {
        dump_backoff_interrupted(dump->backoff, find_dpid(dump), now);
    }
}
