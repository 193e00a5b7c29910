#include "verify/history/lapse.h"

#include <inttypes.h>

#include "base/timestamp.h"
#include "model/tracker/uncertainty.h"

/* A dump or a delete-all this soon belongs to a connection's opening. */
#define MAX_OPENING_TIME (60 * SECOND)

struct lapse {
    struct hash_node node; /* Its hash is the dpid's. */

    /* Those of UNCERTAINTIES_UNWATCHED that the switch has now, and since when.
     */
    unsigned int unwatched;
    int64_t unwatched_since;

    /* The first lapse, if 'doubts' is not 0. */
    unsigned int uncertainties;
    uint64_t clock;
};

void
lapses_destroy(struct lapses *lapses)
{
    HASH_TABLE_FOR_EACH (struct lapse, lapse, node, &lapses->by_dpid) {
        free(lapse);
    }
    hash_table_destroy(&lapses->by_dpid);
}

static struct lapse *
find_lapse(const struct lapses *lapses, const struct tracked_switch *tracked)
{
    return hash_node_owner(
        hash_table_find(&lapses->by_dpid, hash_uint(tracked->dpid, 0)),
        offsetof(struct lapse, node));
}

static void
note_uncertainties(struct lapse *lapse, unsigned int uncertainties,
                   uint64_t clock)
{
    if (!lapse->uncertainties) {
        lapse->uncertainties = uncertainties;
        lapse->clock = clock;
    }
}

static bool
is_dump(const struct trace_event *event)
{
    enum message_type type = event->kind == TRACE_MESSAGE
                                 ? message_classify(event->bytes).type
                                 : MESSAGE_UNKNOWN;

    return type == MESSAGE_FLOW_STATS_REPLY || type == MESSAGE_GROUP_DESC_REPLY;
}

static enum retraction
follow_unwatched(struct lapse *lapse, const struct trace_event *event,
                 unsigned int unwatched)
{
    unsigned int before = lapse->unwatched;

    lapse->unwatched = unwatched;
    if (!before) {
        lapse->unwatched_since = event->time;
    } else if (event->time - MAX_OPENING_TIME > lapse->unwatched_since) {
        note_uncertainties(lapse, before, event->clock - 1);
        return RETRACT_NONE;
    }
    if (!((before | unwatched) & ~UNCERTAINTY_RECONNECT)) {
        return RETRACT_NONE;
    }
    return is_dump(event) ? RETRACT_ALL : RETRACT_UNCERTAIN;
}

enum retraction
lapses_observe(struct lapses *lapses, const struct trace_event *event,
               const struct tracked_switch *tracked, bool changed)
{
    bool omits = event->kind == TRACE_NOTE && event->note.omits_changes;

    if (((event->kind == TRACE_GAP && event->gap.reason != TRACE_GAP_AGENT)
         || (omits && !tracked))
        && !lapses->gap_count++) {
        lapses->first_gap = event->clock;
    }
    if (!tracked) {
        return RETRACT_NONE;
    }

    struct lapse *lapse = find_lapse(lapses, tracked);
    if (!lapse) {
        lapse = xcalloc(1, sizeof *lapse);
        hash_table_insert(&lapses->by_dpid, &lapse->node,
                          hash_uint(tracked->dpid, 0));
    }

    unsigned int uncertainties = uncertainties_of_pipeline(tracked);
    if (changed || omits) {
        note_uncertainties(lapse,
                           uncertainties & UNCERTAINTIES_MISSING_EVENTS
                               & ~(UNCERTAINTY_GAP | UNCERTAINTIES_UNWATCHED),
                           event->clock);
    }
    return follow_unwatched(lapse, event,
                            uncertainties & UNCERTAINTIES_UNWATCHED);
}

void
lapses_report(const struct lapses *lapses, const struct tracker *tracker,
              const struct network_sync *sync,
              struct incremental_check *incremental)
{
    if (lapses->gap_count) {
        incremental_check_uncertainty(
            incremental,
            "events are missing from the trace in %" PRIu64
            " place%s, first at clock %" PRIu64,
            lapses->gap_count, lapses->gap_count > 1 ? "s" : "",
            lapses->first_gap);
    }
    for (size_t i = 0; i < tracker_switch_count(tracker); i++) {
        const struct tracked_switch *tracked = tracker_switch(tracker, i);
        const struct network_switch *owner = network_sync_find(sync, tracked);
        const struct lapse *lapse = find_lapse(lapses, tracked);

        if (lapse && lapse->uncertainties && owner
            && !owner->uncertainties.count) {
            incremental_check_uncertainty(
                incremental,
                "%s: at clock %" PRIu64 " its tables were not "
                "fully known: %s%s",
                owner->name, lapse->clock,
                uncertainty_explain(lapse->uncertainties
                                    & -lapse->uncertainties),
                lapse->uncertainties & UNCERTAINTIES_UNWATCHED
                    ? "; add --assume-empty if it held no others"
                    : "");
        }
    }
}
