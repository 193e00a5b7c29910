#include "trace/capture/capture_counts.h"

#include <inttypes.h>

#define TLS_REMEDY                                                       \
    "a capture cannot see inside TLS, so put ofrecord in the path with " \
    "--private-key and --certificate"
#define SNAP_REMEDY "capture whole frames, with 'tcpdump -s 0'"

void
capture_counts_count_frame(struct capture_counts *counts,
                           const struct capture_frame *frame,
                           enum tcp_segment_parsing parsing)
{
    counts->frames++;
    if (parsing == TCP_SEGMENT_FOUND) {
        counts->segments++;
    } else if (parsing == TCP_SEGMENT_HEADER_CUT) {
        capture_counts_count_cut(counts, frame, false);
    } else if (!link_layer_type_is_known(frame->link_type)) {
        counts->unknown_link_frames++;
        counts->unknown_link_type = frame->link_type;
    }
}

void
capture_counts_count_cut(struct capture_counts *counts,
                         const struct capture_frame *frame, bool is_control)
{
    counts->cut_frames++;
    counts->cut_control_frames += is_control;
    counts->snap_length = MAX(counts->snap_length, frame->bytes.size);
}

void
capture_counts_count_connection(struct capture_counts *counts,
                                const struct tcp_connection *connection)
{
    if (connection->state == TCP_CONNECTION_OPENFLOW) {
        counts->openflow++;
    } else if (connection->encrypted) {
        counts->encrypted++;
        counts->encrypted_control +=
            tcp_connection_has_openflow_port(connection);
    } else if (connection->has_data) {
        counts->other++;
    }
}

static bool
explain(const struct capture_counts *counts, struct error *error)
{
    if (!counts->frames) {
        return error_set(error, "the capture has no frames");
    }
    if (counts->encrypted_control) {
        return error_set(error, "the control channel is encrypted with TLS; %s",
                         TLS_REMEDY);
    }
    if (counts->cut_control_frames
        || (counts->cut_frames && !counts->encrypted)) {
        return error_set(error,
                         "a snap length of %zu bytes cut %" PRIu64
                         " frames short; %s",
                         counts->snap_length, counts->cut_frames, SNAP_REMEDY);
    }
    if (counts->encrypted) {
        return error_set(error,
                         "%" PRIu64 " of %" PRIu64 " TCP connections are "
                         "encrypted with TLS, and may be control channels; %s",
                         counts->encrypted, counts->encrypted + counts->other,
                         TLS_REMEDY);
    }
    if (counts->unknown_link_frames) {
        return error_set(error,
                         "link type %u is not supported; capture on an "
                         "Ethernet interface, or on 'any'",
                         counts->unknown_link_type);
    }
    if (!counts->segments) {
        return error_set(error,
                         "none of the %" PRIu64 " frames is TCP; capture on "
                         "the path between switch and controller",
                         counts->frames);
    }
    if (!counts->other) {
        return error_set(error, "no TCP connection carries any data; check "
                                "that the controller accepts connections");
    }
    return error_set(error,
                     "the data of %" PRIu64 " TCP connection%s is something "
                     "else; check the capture's interface and filter",
                     counts->other, counts->other == 1 ? "" : "s");
}

bool
capture_counts_found_messages(const struct capture_counts *counts,
                              struct error *error)
{
    return counts->openflow || explain(counts, error)
           || error_prefix(error, "no OpenFlow messages");
}

void
capture_counts_warn(const struct capture_counts *counts, const char *name,
                    const struct warnings *warnings)
{
    if (counts->encrypted_control) {
        warnings_report(warnings,
                        "%s: left out %" PRIu64 " encrypted control "
                        "connection%s; %s",
                        name, counts->encrypted_control,
                        counts->encrypted_control == 1 ? "" : "s", TLS_REMEDY);
    }
    if (counts->cut_control_frames) {
        warnings_report(
            warnings,
            "%s: a snap length of %zu bytes cut %" PRIu64
            " control frames short, and their messages are lost; %s",
            name, counts->snap_length, counts->cut_control_frames, SNAP_REMEDY);
    }
    if (counts->unknown_link_frames) {
        warnings_report(warnings,
                        "%s: left out %" PRIu64 " frames of link type %u, "
                        "which is not supported",
                        name, counts->unknown_link_frames,
                        counts->unknown_link_type);
    }
}
