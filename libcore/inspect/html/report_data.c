#include "inspect/html/report_data.h"

#include <inttypes.h>

#include "base/timestamp.h"

#define UPDATE_GAP (500 * MILLISECOND)

struct report_data *
report_data_create(const struct report_data_options *options,
                   struct error *error)
{
    struct report_data *data = xcalloc(1, sizeof *data);

    data->options = *options;
    data->incremental =
        incremental_check_create(&(struct incremental_check_options){
            .max_bytes = options->max_bytes,
            .connection_states = options->connection_states,
            .style = {.text = true, .limit = options->limit},
            .update_gap = UPDATE_GAP,
            .max_healed = REPORT_DATA_MAX_FINDINGS,
        });
    data->timeline = timeline_create(
        data->incremental, &(struct timeline_options){options->topology, true},
        error);
    if (!data->timeline) {
        report_data_destroy(data);
        return NULL;
    }
    return data;
}

void
report_data_destroy(struct report_data *data)
{
    if (data) {
        report_events_destroy(&data->events);
        overview_destroy(&data->overview);
        free(data->findings.items);
        incremental_check_destroy(data->incremental);
        timeline_destroy(data->timeline);
        free(data);
    }
}

static void
check(struct report_data *data, const struct trace_event *event,
      int64_t deadline)
{
    if (data->unchecked) {
        return;
    }
    if (timestamp_monotonic() > deadline) {
        incremental_check_uncertainty(
            data->incremental,
            "the checks ran out of time at clock %" PRIu64 "; raise "
            "--check-time, or run w3-check history",
            event->clock);
        data->unchecked = event->clock;
    } else if (!timeline_apply(data->timeline, event)) {
        data->unchecked = event->clock;
    }
}

static bool
check_and_count(struct report_data *data, struct trace_reader *reader,
                struct error *error)
{
    int64_t deadline = timestamp_monotonic() + data->options.check_time;
    const struct trace_event *event;
    uint64_t disconnects = 0;
    enum next next;

    while ((next = trace_reader_next(reader, &event, error)) == NEXT_ITEM) {
        check(data, event, deadline);
        if (!selection_matches(data->options.selection, event)) {
            continue;
        }
        overview_add(&data->overview, event);
        histogram_add(&data->histogram, event);
        disconnects += event->kind == TRACE_DISCONNECT;
        if (event->kind == TRACE_MESSAGE) {
            data->disconnects = disconnects;
            if (event->from == TRACE_FROM_SWITCH
                && message_classify(event->bytes).type == MESSAGE_ERROR
                && !data->errors++) {
                data->first_error = event->clock;
            }
        }
    }
    overview_finish(&data->overview);
    if (!data->unchecked) {
        timeline_finish(data->timeline);
    }
    return next == NEXT_END;
}

static void
add_findings(struct report_data *data, episode_list list)
{
    for (size_t i = 0;
         i < list.count && data->findings.count < REPORT_DATA_MAX_FINDINGS;
         i++) {
        VECTOR_PUSH(&data->findings, list.items[i]);
    }
    free(list.items);
}

static bool
pick_events(struct report_data *data, struct trace_reader *reader,
            struct error *error)
{
    const struct trace_event *event;
    enum next next;

    report_events_init(&data->events, data->overview.events, data->findings,
                       incremental_check_summarize(data->incremental).network);
    while ((next = trace_reader_next(reader, &event, error)) == NEXT_ITEM) {
        report_events_add(&data->events, event,
                          selection_matches(data->options.selection, event));
    }
    return next == NEXT_END;
}

bool
report_data_gather(struct report_data *data, struct trace_reader *reader,
                   const struct verify_request *request, struct error *error)
{
    incremental_check_set_request(data->incremental, request);
    if (!timeline_foresee(data->timeline, reader, error)
        || !check_and_count(data, reader, error)) {
        return false;
    }
    add_findings(data, incremental_check_list_open(data->incremental));
    add_findings(data, incremental_check_list_healed(data->incremental));
    return trace_reader_rewind(reader, error)
           && pick_events(data, reader, error);
}
