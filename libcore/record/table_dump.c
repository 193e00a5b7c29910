#include "record/table_dump.h"

#include "openflow/message/message_type.h"

/* A controller that closes after this long may have tired of waiting behind
 * the dump.  One that closes sooner, as ovs-ofctl does, is simply done. */
#define SHORTEST_CONTROLLER_TIMEOUT (2 * SECOND)

/* A connection that lasts this long did not end because of the dump. */
#define LONGEST_TIMEOUT (120 * SECOND)

/* Returns NULL while it is not known which switch this is. */
static const uint64_t *
find_dpid(const struct dump *dump)
{
    static const uint64_t any;

    if (dump->is_only_switch) {
        return &any;
    }
    return dump->labels->dpid_state == TRACE_DPID_KNOWN ? &dump->labels->dpid
                                                        : NULL;
}

static void
start_unless_barred(struct dump *dump)
{
    dump->start_time = timestamp_monotonic();
    dump->state =
        dump_backoff_bars(dump->backoff, *find_dpid(dump), dump->start_time)
            ? DUMP_BARRED
            : DUMP_STARTED;
}

bool
dump_start(struct dump *dump, struct dump_backoff *backoff,
           const struct trace_connection *labels, bool is_only_switch)
{
    *dump = (struct dump){
        .state = DUMP_STARTED,
        .backoff = backoff,
        .labels = labels,
        .is_only_switch = is_only_switch,
        .start_time = timestamp_monotonic(),
    };
    if (is_only_switch) {
        start_unless_barred(dump);
    } else if (dump_backoff_is_active(backoff, dump->start_time)) {
        dump->state = DUMP_DEFERRED;
    }
    return dump->state == DUMP_STARTED;
}

void
dump_answered(struct dump *dump, struct bytes answer)
{
    struct message_class class = message_classify(answer);

    if (dump->state == DUMP_STARTED) {
        dump->has_late_request |= class.type == MESSAGE_DESC_REPLY;
        dump->is_streaming = class.more;
    }
}

void
dump_follow(struct dump *dump, struct interposer *interposer)
{
    const uint64_t *dpid = find_dpid(dump);

    if (dump->state == DUMP_BARRED) {
        dump->state = DUMP_NONE;
    } else if (dump->state == DUMP_DEFERRED) {
        if (dpid) {
            start_unless_barred(dump);
        }
        if (dump->state == DUMP_STARTED) {
            interposer_survey(interposer);
        }
    } else if (interposer_is_answered(interposer)) {
        if (dpid) {
            dump_backoff_completed(dump->backoff, *dpid);
        }
        *dump = (struct dump){0};
    }
}

void
dump_interrupt(struct dump *dump, const struct interposer *interposer,
               enum trace_side ended_by)
{
    int64_t now = timestamp_monotonic();

    if (dump->state == DUMP_STARTED && interposer_is_waiting(interposer)
        && now - dump->start_time < LONGEST_TIMEOUT
        && (ended_by == TRACE_FROM_SWITCH
            || now - dump->start_time >= SHORTEST_CONTROLLER_TIMEOUT)) {
        dump_backoff_interrupted(dump->backoff, find_dpid(dump), now);
    }
}
