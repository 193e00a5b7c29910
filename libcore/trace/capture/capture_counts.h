/* Counts what a capture held, to say why OpenFlow could not be read from it. */

#ifndef TRACE_CAPTURE_CAPTURE_COUNTS_H
#define TRACE_CAPTURE_CAPTURE_COUNTS_H

#include "base/error.h"
#include "trace/capture/tcp_connection.h"

/* All zeros is an empty one. */
struct capture_counts {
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

void capture_counts_count_frame(struct capture_counts *,
                                const struct capture_frame *,
                                enum tcp_segment_parsing);
void capture_counts_count_cut(struct capture_counts *,
                              const struct capture_frame *, bool is_control);

/* Call it once for each connection, when that has ended. */
void capture_counts_count_connection(struct capture_counts *,
                                     const struct tcp_connection *);

/* See sniffer_found_messages() and sniffer_warn(). */
bool capture_counts_found_messages(const struct capture_counts *,
                                   struct error *);
void capture_counts_warn(const struct capture_counts *, const char *name,
                         const struct warnings *);

#endif
