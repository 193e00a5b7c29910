#include "record/record_counts.h"

#include <inttypes.h>

bool
record_counts_show_loss(const struct record_counts *counts)
{
    return counts->writer.lost_events || counts->writer.removals
           || counts->source_gaps || counts->dropped_frames;
}

static void
put_count(struct buffer *out, uint64_t count, const char *noun)
{
    buffer_printf(out, "%" PRIu64 " %s%s", count, noun, count == 1 ? "" : "s");
}

static void
put_if_any(struct buffer *out, uint64_t count, const char *noun)
{
    if (count) {
        buffer_put_string(out, ", ");
        put_count(out, count, noun);
    }
}

void
record_counts_format(struct buffer *out, const struct record_counts *counts)
{
    uint64_t from_switches = counts->traffic[TRACE_FROM_SWITCH].messages;
    uint64_t from_controllers = counts->traffic[TRACE_FROM_CONTROLLER].messages;

    put_count(out, from_switches + from_controllers, "message");
    buffer_printf(out, " (%" PRIu64 " from switches) on ", from_switches);
    put_count(out, counts->connections, "connection");
    buffer_printf(out, " (%" PRIu64 " open), ", counts->open_connections);
    put_count(out, counts->writer.bytes, "byte");
    buffer_put_string(out, " written, ");
    put_count(out, counts->writer.lost_events, "event");
    buffer_put_string(out, " lost");
    put_if_any(out, counts->writer.gaps, "gap");
    put_if_any(out, counts->omitted, "omitted message");
    put_if_any(out, counts->failed_dials, "failed dial");
    put_if_any(out, counts->dropped_peers, "dropped peer");
    put_if_any(out, counts->mirror.rewritten, "mirrored request");
    put_if_any(out, counts->mirror.unsafe, "unmirrored request");
    put_if_any(out, counts->mirror.markers, "marker");
    put_if_any(out, counts->dropped_frames, "dropped frame");
    put_if_any(out, counts->mirror.lost_frames, "lost frame");
}

static void
put_heading(struct buffer *out, const char *name, const char *help)
{
    buffer_printf(out, RECORD_METRICS_START "%s %s\n# TYPE ofrecord_%s %s\n",
                  name, help, name,
                  strstr(name, "_total") ? "counter" : "gauge");
}

static void
put_metric(struct buffer *out, const char *name, uint64_t value,
           const char *help)
{
    put_heading(out, name, help);
    buffer_printf(out, "ofrecord_%s %" PRIu64 "\n", name, value);
}

static void
put_by_sender(struct buffer *out, const char *name, uint64_t from_switches,
              uint64_t from_controllers, const char *help)
{
    put_heading(out, name, help);
    buffer_printf(out,
                  "ofrecord_%s{from=\"switch\"} %" PRIu64 "\n"
                  "ofrecord_%s{from=\"controller\"} %" PRIu64 "\n",
                  name, from_switches, name, from_controllers);
}

static void
put_mirror_metrics(struct buffer *out, const struct record_counts *counts)
{
    put_metric(out, "mirrored_requests_total", counts->mirror.rewritten,
               "Rules and packet-outs that were made to copy packets.");
    put_metric(out, "unmirrored_requests_total", counts->mirror.unsafe,
               "Those that could not safely be made to.");
    put_metric(out, "markers_total", counts->mirror.markers, "Markers sent.");
    put_metric(out, "lost_datastores", counts->lost_agents,
               "DataStores that are not recording.");
    put_metric(out, "dropped_frames_total", counts->dropped_frames,
               "Frames that DataStores could not keep up with.");
    put_metric(out, "lost_frames_total", counts->mirror.lost_frames,
               "Frames that switches counted and DataStores did not get.");
}

void
record_counts_format_metrics(struct buffer *out,
                             const struct record_counts *counts)
{
    const struct record_traffic *up = &counts->traffic[TRACE_FROM_SWITCH];
    const struct record_traffic *down = &counts->traffic[TRACE_FROM_CONTROLLER];
    const struct trace_writer_counts *writer = &counts->writer;

    put_by_sender(out, "messages_total", up->messages, down->messages,
                  "OpenFlow messages seen.");
    put_by_sender(out, "message_bytes_total", up->bytes, down->bytes,
                  "Bytes of the messages seen.");
    put_metric(out, "omitted_messages_total", counts->omitted,
               "Messages that selection or sampling left out.");
    put_metric(out, "connections_total", counts->connections,
               "Connections seen.");
    put_metric(out, "open_connections", counts->open_connections,
               "Connections that are open.");
    put_metric(out, "failed_dials_total", counts->failed_dials,
               "Failed attempts to reach a controller or a switch.");
    put_metric(out, "unreachable_targets", counts->unreachable,
               "Controllers and switches that the last attempt missed.");
    put_metric(out, "dropped_peers_total", counts->dropped_peers,
               "Connections ended for bad framing or a failure of TLS.");
    put_metric(out, "stored_events_total", writer->events, "Events stored.");
    put_metric(out, "written_bytes_total", writer->bytes,
               "Bytes written, after compression.");
    put_metric(out, "segments_total", writer->segments, "Segments begun.");
    put_metric(out, "gaps_total", writer->gaps, "Gaps stored.");
    put_metric(out, "lost_events_total", writer->lost_events,
               "Events lost to a full queue, a failed write or a removal.");
    put_metric(out, "trace_removals_total", writer->removals,
               "Times that somebody removed or replaced the trace.");
    put_metric(out, "freed_segments_total", writer->freed_segments,
               "Segments that went early because the disk was full.");
    put_metric(out, "queued_bytes", writer->queued_bytes,
               "Bytes that wait to be written.");
    put_metric(out, "write_failing", writer->failure != 0,
               "1 while the trace cannot be written.");
    put_mirror_metrics(out, counts);
}
