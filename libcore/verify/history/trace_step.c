#include "verify/history/trace_step.h"

#include "base/timestamp.h"
#include "openflow/message/message.h"

/* A longer pause ends a burst, and changes that never pause are cut up.  But
 * the parts of one report always stay together. */
#define MAX_BURST_PAUSE (5 * MILLISECOND)
#define MAX_BURST_TIME SECOND

struct burst {
    uint64_t first_clock; /* 0 until the next change. */
    int64_t start;
    int64_t last;
    bool has_reports;  /* A selection may have left them out. */
    bool expects_more; /* The monitor's last report has further parts. */
};

void
step_finder_destroy(struct step_finder *finder)
{
    map_destroy(&finder->bundles);
    map_destroy(&finder->bursts);
}

static bool
goes_on(int64_t start, int64_t last, int64_t time)
{
    return time - MAX_BURST_PAUSE <= last && time - MAX_BURST_TIME <= start;
}

bool
step_finder_burst_lasts(const struct step_finder *finder, int64_t start,
                        int64_t time)
{
    return finder->unfinished_reports
           || goes_on(start, finder->last_change, time);
}

/* The recorder stores a report, and then the changes that restate it. */
static void
note_report(struct step_finder *finder, struct burst *burst,
            const struct trace_event *event, bool more)
{
    if (!burst->expects_more
        && !goes_on(burst->start, burst->last, event->time)) {
        burst->first_clock = 0;
    }
    finder->unfinished_reports -= burst->expects_more;
    finder->unfinished_reports += more;
    burst->expects_more = more;
}

uint64_t
step_finder_place_in_burst(struct step_finder *finder,
                           const struct trace_event *event)
{
    uint32_t handling =
        event->kind == TRACE_MESSAGE ? event->message.handling : 0;
    struct burst *burst;

    if (event->kind == TRACE_DISCONNECT || event->kind == TRACE_GAP) {
        MAP_FOR_EACH (struct burst, other, &finder->bursts) {
            if (!event->connection.id
                || map_key(other) == event->connection.id) {
                finder->unfinished_reports -= other->expects_more;
                map_remove(&finder->bursts, other);
            }
        }
    }
    if (handling != TRACE_INJECTED && handling != TRACE_INFERRED) {
        return 0;
    }
    burst =
        map_insert(&finder->bursts, event->connection.id, sizeof *burst, NULL);
    if (handling == TRACE_INJECTED) {
        struct message_class class = message_classify(event->bytes);
        bool is_report = class.type == MESSAGE_FLOW_MONITOR_REPLY;

        burst->has_reports = true;
        if (is_report || !burst->expects_more) {
            note_report(finder, burst, event, is_report && class.more);
        }
        return 0;
    }
    if (!burst->has_reports) {
        note_report(finder, burst, event, false);
    }
    if (!burst->first_clock) {
        burst->first_clock = event->clock;
        burst->start = event->time;
    }
    finder->last_change = burst->last = event->time;
    return burst->first_clock;
}

static uint64_t
place_in_bundle(struct step_finder *finder, const struct trace_event *event,
                enum message_type type)
{
    struct cursor cursor = cursor_open(event->bytes.data, event->bytes.size);

    cursor_skip(&cursor, message_bundle_id_offset(event->bytes));

    const uint64_t key[] = {event->connection.id, cursor_u32(&cursor)};
    uint16_t command = cursor_u16(&cursor);
    uint64_t *first_clock = map_insert_bytes(&finder->bundles, key, sizeof key,
                                             sizeof *first_clock, NULL);
    uint64_t step = *first_clock = *first_clock ? *first_clock : event->clock;

    if (type == MESSAGE_BUNDLE_CONTROL
        && (command == BUNDLE_COMMIT_REQUEST
            || command == BUNDLE_DISCARD_REQUEST)) {
        map_remove(&finder->bundles, first_clock);
    }
    return step;
}

uint64_t
step_finder_place(struct step_finder *finder, const struct trace_event *event)
{
    uint64_t burst = step_finder_place_in_burst(finder, event);
    enum message_type type =
        event->kind == TRACE_MESSAGE && event->from == TRACE_FROM_CONTROLLER
            ? message_classify(event->bytes).type
            : MESSAGE_UNKNOWN;

    if (type == MESSAGE_BUNDLE_CONTROL || type == MESSAGE_BUNDLE_ADD_MESSAGE) {
        return place_in_bundle(finder, event, type);
    }
    return burst ? burst : event->clock;
}
