#include "inspect/html/report_data.h"

#include <inttypes.h>

#include "base/timestamp.h"

#define UPDATE_GAP (500 * MILLISECOND)

enum { MOST_LISTED = 8 }; /* Sources or headers of a finding. */

struct dossier *
dossier_create(const struct dossier_options *options, struct error *error)
{
    struct dossier *dossier = xcalloc(1, sizeof *dossier);

    dossier->options = *options;
    dossier->monitor = monitor_create(&(struct monitor_options){
        .most_bytes = options->most_bytes,
        .style = {.text = true, .limit = MOST_LISTED},
        .update_gap = UPDATE_GAP,
        .most_healed = DOSSIER_MOST_FINDINGS,
    });
    dossier->timeline = timeline_create(
        dossier->monitor, &(struct timeline_options){options->topology, true},
        error);
    if (!dossier->timeline) {
        dossier_destroy(dossier);
        return NULL;
    }
    return dossier;
}

void
dossier_destroy(struct dossier *dossier)
{
    if (dossier) {
        extract_destroy(&dossier->extract);
        overview_destroy(&dossier->overview);
        free(dossier->findings.items);
        monitor_destroy(dossier->monitor);
        timeline_destroy(dossier->timeline);
        free(dossier);
    }
}

static void
check(struct dossier *dossier, const struct trace_event *event,
      int64_t deadline)
{
    if (dossier->unchecked) {
        return;
    }
    if (timestamp_monotonic() > deadline) {
        monitor_doubt(dossier->monitor,
                      "the checks ran out of time at clock %" PRIu64 "; raise "
                      "--check-time, or run w3-check history",
                      event->clock);
        dossier->unchecked = event->clock;
    } else if (!timeline_apply(dossier->timeline, event)) {
        dossier->unchecked = event->clock;
    }
}

static bool
survey(struct dossier *dossier, struct trace_reader *reader,
       struct error *error)
{
    int64_t deadline = timestamp_monotonic() + dossier->options.check_time;
    const struct trace_event *event;
    uint64_t disconnects = 0;
    enum next next;

    while ((next = trace_reader_next(reader, &event, error)) == NEXT_ITEM) {
        check(dossier, event, deadline);
        if (!selection_matches(dossier->options.selection, event)) {
            continue;
        }
        overview_add(&dossier->overview, event);
        pulse_add(&dossier->pulse, event);
        disconnects += event->kind == TRACE_DISCONNECT;
        if (event->kind == TRACE_MESSAGE) {
            dossier->disconnects = disconnects;
            if (event->from == TRACE_FROM_SWITCH
                && message_classify(event->bytes).type == MESSAGE_ERROR
                && !dossier->refusals++) {
                dossier->first_refusal = event->clock;
            }
        }
    }
    overview_finish(&dossier->overview);
    if (!dossier->unchecked) {
        timeline_finish(dossier->timeline);
    }
    return next == NEXT_END;
}

static void
add_findings(struct dossier *dossier, episode_list list)
{
    for (size_t i = 0;
         i < list.count && dossier->findings.count < DOSSIER_MOST_FINDINGS;
         i++) {
        VECTOR_PUSH(&dossier->findings, list.items[i]);
    }
    free(list.items);
}

static bool
copy_out(struct dossier *dossier, struct trace_reader *reader,
         struct error *error)
{
    const struct trace_event *event;
    enum next next;

    extract_init(&dossier->extract, dossier->overview.events, dossier->findings,
                 monitor_summarize(dossier->monitor).network);
    while ((next = trace_reader_next(reader, &event, error)) == NEXT_ITEM) {
        extract_add(&dossier->extract, event,
                    selection_matches(dossier->options.selection, event));
    }
    return next == NEXT_END;
}

bool
dossier_gather(struct dossier *dossier, struct trace_reader *reader,
               const struct verify_request *request, struct error *error)
{
    monitor_set_request(dossier->monitor, request);
    if (!timeline_foresee(dossier->timeline, reader, error)
        || !survey(dossier, reader, error)) {
        return false;
    }
    add_findings(dossier, monitor_list_open(dossier->monitor));
    add_findings(dossier, monitor_list_healed(dossier->monitor));
    return trace_reader_rewind(reader, error)
           && copy_out(dossier, reader, error);
}
