/* Counts what a capture held, to say why OpenFlow could not be read from it. */

#ifndef TRACE_CAPTURE_CAPTURE_COUNTS_H
#define TRACE_CAPTURE_CAPTURE_COUNTS_H

#include "base/error.h"
#include "trace/capture/tcp_connection.h"

/* All zeros is an empty one. */
struct census {
    uint64_t frames;
    uint64_t unknown_link_frames;
    uint16_t unknown_link_type;
    uint64_t segments;
    uint64_t cut_frames;         /* By the snap length. */
    uint64_t cut_control_frames; /* Those that may well have been OpenFlow. */
    size_t snap_length;

    /* Connections. */
    uint64_t openflow;
    uint64_t other; /* Those with no data are not counted. */
    uint64_t encrypted;
    uint64_t encrypted_control; /* On a port of OpenFlow's. */
};

void census_count_frame(struct census *, const struct capture_frame *,
                        enum segment_parsing);
void census_count_cut(struct census *, const struct capture_frame *,
                      bool is_control);

/* Once for each, when it has ended. */
void census_count_conversation(struct census *, const struct conversation *);

/* See sniffer_found_messages() and sniffer_warn(). */
bool census_found_messages(const struct census *, struct error *);
void census_warn(const struct census *, const char *name,
                 const struct warnings *);

#endif
