#include "verify/history/coverage.h"

#include <inttypes.h>

#include "base/timestamp.h"
#include "model/tracker/uncertainty.h"

/* A dump or a delete-all this soon belongs to a connection's opening. */
#define MAX_OPENING_TIME (60 * SECOND)

struct switch_coverage {
    /* Those of UNCERTAINTIES_UNWATCHED that the switch has now, and since when.
     */
    unsigned int unwatched;
    int64_t unwatched_since;

    /* The first time that its tables were not known, and why; or 0. */
    unsigned int uncertainties;
    uint64_t clock;
};

void
coverage_destroy(struct trace_coverage *coverage)
{
    map_destroy(&coverage->by_dpid);
}

static void
note_uncertainties(struct switch_coverage *own, unsigned int uncertainties,
                   uint64_t clock)
{
    if (!own->uncertainties) {
        own->uncertainties = uncertainties;
        own->clock = clock;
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
follow_unwatched(struct switch_coverage *own, const struct trace_event *event,
                 unsigned int unwatched)
{
    unsigned int before = own->unwatched;

    own->unwatched = unwatched;
    if (!before) {
        own->unwatched_since = event->time;
    } else if (event->time - MAX_OPENING_TIME > own->unwatched_since) {
        note_uncertainties(own, before, event->clock - 1);
        return RETRACT_NONE;
    }
    if (!((before | unwatched) & ~UNCERTAINTY_RECONNECT)) {
        return RETRACT_NONE;
    }
    return is_dump(event) ? RETRACT_ALL : RETRACT_UNCERTAIN;
}

enum retraction
coverage_observe(struct trace_coverage *coverage,
                 const struct trace_event *event,
                 const struct tracked_switch *tracked, bool changed)
{
    bool omits = event->kind == TRACE_NOTE && event->note.omits_changes;

    if (((event->kind == TRACE_GAP && event->gap.reason != TRACE_GAP_AGENT)
         || (omits && !tracked))
        && !coverage->gap_count++) {
        coverage->first_gap = event->clock;
    }
    if (!tracked) {
        return RETRACT_NONE;
    }

    struct switch_coverage *own =
        map_insert(&coverage->by_dpid, tracked->dpid, sizeof *own, NULL);
    unsigned int uncertainties = uncertainties_of_pipeline(tracked);
    if (changed || omits) {
        note_uncertainties(own,
                           uncertainties & UNCERTAINTIES_MISSING_EVENTS
                               & ~(UNCERTAINTY_GAP | UNCERTAINTIES_UNWATCHED),
                           event->clock);
    }
    return follow_unwatched(own, event,
                            uncertainties & UNCERTAINTIES_UNWATCHED);
}

void
coverage_report(const struct trace_coverage *coverage,
                const struct tracker *tracker, const struct network_sync *sync,
                struct incremental_check *incremental)
{
    if (coverage->gap_count) {
        incremental_check_uncertainty(
            incremental,
            "events are missing from the trace in %" PRIu64
            " place%s, first at clock %" PRIu64,
            coverage->gap_count, coverage->gap_count > 1 ? "s" : "",
            coverage->first_gap);
    }
    for (size_t i = 0; i < tracker_switch_count(tracker); i++) {
        const struct tracked_switch *tracked = tracker_switch(tracker, i);
        const struct network_switch *owner = network_sync_find(sync, tracked);
        const struct switch_coverage *own =
            map_find(&coverage->by_dpid, tracked->dpid);

        if (own && own->uncertainties && owner && !owner->uncertainties.count) {
            incremental_check_uncertainty(
                incremental,
                "%s: at clock %" PRIu64 " its tables were not "
                "fully known: %s%s",
                owner->name, own->clock,
                uncertainty_explain(own->uncertainties & -own->uncertainties),
                own->uncertainties & UNCERTAINTIES_UNWATCHED
                    ? "; add --assume-empty if it held no others"
                    : "");
        }
    }
}
