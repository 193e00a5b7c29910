#include "record/table_dump.h"

#include "base/timestamp.h"
#include "openflow/message/message_type.h"

/* A controller that closes after this long may have tired of waiting behind
 * the dump.  One that closes sooner, as ovs-ofctl does, is simply done. */
#define MIN_CONTROLLER_TIMEOUT (2 * SECOND)

/* A connection that lasts this long did not end because of the dump. */
#define MAX_PEER_TIMEOUT (120 * SECOND)

#define BACKOFF_TIME (3600 * SECOND)

enum { MAX_SWITCHES = 1 << 16 };

/* How a switch's last dump ended. */
struct dump_outcome {
    bool completed;
    int64_t barred_until;
};

static struct dump_outcome *
add_outcome(struct table_dump_backoff *backoff, uint64_t dpid)
{
    if (map_count(&backoff->switches) == MAX_SWITCHES
        && !map_find(&backoff->switches, dpid)) {
        map_destroy(&backoff->switches);
    }
    return map_insert(&backoff->switches, dpid, sizeof(struct dump_outcome),
                      NULL);
}

/* A switch whose previous dump was complete is not barred, since it has more
 * likely restarted.  'dpid' is NULL for a switch that has not told it. */
static void
back_off(struct table_dump_backoff *backoff, const uint64_t *dpid, int64_t now)
{
    struct dump_outcome *outcome = dpid ? add_outcome(backoff, *dpid) : NULL;

    if (outcome && outcome->completed) {
        outcome->completed = false;
        return;
    }
    backoff->until = now + BACKOFF_TIME;
    if (outcome) {
        outcome->barred_until = backoff->until;
    }
}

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
    const struct dump_outcome *outcome =
        map_find(&dump->backoff->switches, *find_dpid(dump));

    dump->start_time = timestamp_monotonic();
    dump->state = outcome && dump->start_time < outcome->barred_until
                      ? TABLE_DUMP_BARRED
                      : TABLE_DUMP_STARTED;
}

bool
table_dump_start(struct table_dump *dump, struct table_dump_backoff *backoff,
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
    } else if (dump->start_time < backoff->until) {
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
            interposer_dump(interposer);
        }
    } else if (interposer_is_answered(interposer)) {
        if (dpid) {
            add_outcome(dump->backoff, *dpid)->completed = true;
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
        && now - dump->start_time < MAX_PEER_TIMEOUT
        && (ended_by == TRACE_FROM_SWITCH
            || now - dump->start_time >= MIN_CONTROLLER_TIMEOUT)) {
        back_off(dump->backoff, find_dpid(dump), now);
    }
}
