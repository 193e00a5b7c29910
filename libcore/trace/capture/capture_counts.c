#include "trace/capture/capture_counts.h"

#include <inttypes.h>

#define TLS_REMEDY                                                       \
    "a capture cannot see inside TLS, so put ofrecord in the path with " \
    "--private-key and --certificate"
#define SNAP_REMEDY "capture whole frames, with 'tcpdump -s 0'"

void
census_count_frame(struct census *census, const struct capture_frame *frame,
                   enum segment_parsing parsing)
{
    census->frames++;
    if (parsing == SEGMENT_FOUND) {
        census->segments++;
    } else if (parsing == SEGMENT_HEADER_CUT) {
        census_count_cut(census, frame, false);
    } else if (!link_type_is_known(frame->link_type)) {
        census->unknown_link_frames++;
        census->unknown_link_type = frame->link_type;
    }
}

void
census_count_cut(struct census *census, const struct capture_frame *frame,
                 bool is_control)
{
    census->cut_frames++;
    census->cut_control_frames += is_control;
    census->snap_length = MAX(census->snap_length, frame->bytes.size);
}

void
census_count_conversation(struct census *census,
                          const struct conversation *conversation)
{
    if (conversation->state == CONVERSATION_OPENFLOW) {
        census->openflow++;
    } else if (conversation->encrypted) {
        census->encrypted++;
        census->encrypted_control +=
            conversation_has_openflow_port(conversation);
    } else if (conversation->has_data) {
        census->other++;
    }
}

static bool
explain(const struct census *census, struct error *error)
{
    if (!census->frames) {
        return error_set(error, "the capture has no frames");
    }
    if (census->encrypted_control) {
        return error_set(error, "the control channel is encrypted with TLS; %s",
                         TLS_REMEDY);
    }
    if (census->cut_control_frames
        || (census->cut_frames && !census->encrypted)) {
        return error_set(error,
                         "a snap length of %zu bytes cut %" PRIu64
                         " frames short; %s",
                         census->snap_length, census->cut_frames, SNAP_REMEDY);
    }
    if (census->encrypted) {
        return error_set(error,
                         "%" PRIu64 " of %" PRIu64 " TCP connections are "
                         "encrypted with TLS, and may be control channels; %s",
                         census->encrypted, census->encrypted + census->other,
                         TLS_REMEDY);
    }
    if (census->unknown_link_frames) {
        return error_set(error,
                         "link type %u is not supported; capture on an "
                         "Ethernet interface, or on 'any'",
                         census->unknown_link_type);
    }
    if (!census->segments) {
        return error_set(error,
                         "none of the %" PRIu64 " frames is TCP; capture on "
                         "the path between switch and controller",
                         census->frames);
    }
    if (!census->other) {
        return error_set(error, "no TCP connection carries any data; check "
                                "that the controller accepts connections");
    }
    return error_set(error,
                     "the data of %" PRIu64 " TCP connection%s is something "
                     "else; check the capture's interface and filter",
                     census->other, census->other == 1 ? "" : "s");
}

bool
census_found_messages(const struct census *census, struct error *error)
{
    return census->openflow || explain(census, error)
           || error_prefix(error, "no OpenFlow messages");
}

void
census_warn(const struct census *census, const char *name,
            const struct warnings *warnings)
{
    if (census->encrypted_control) {
        warnings_report(warnings,
                        "%s: left out %" PRIu64 " encrypted control "
                        "connection%s; %s",
                        name, census->encrypted_control,
                        census->encrypted_control == 1 ? "" : "s", TLS_REMEDY);
    }
    if (census->cut_control_frames) {
        warnings_report(
            warnings,
            "%s: a snap length of %zu bytes cut %" PRIu64
            " control frames short, and their messages are lost; %s",
            name, census->snap_length, census->cut_control_frames, SNAP_REMEDY);
    }
    if (census->unknown_link_frames) {
        warnings_report(warnings,
                        "%s: left out %" PRIu64 " frames of link type %u, "
                        "which is not supported",
                        name, census->unknown_link_frames,
                        census->unknown_link_type);
    }
}
