/* Records packets in a pcap or pcapng file, for a name that asks for one.
 *
 * With a ring's limits, "x.pcap" stands for x-000001.pcap and its successors,
 * which a later recording continues.  The caller's thread does the writing, and
 * the first failure is final. */

#ifndef RECORD_AGENT_CAPTURE_WRITER_H
#define RECORD_AGENT_CAPTURE_WRITER_H

#include "trace/trace_writer.h"

/* Whether a name has .pcap, .cap or .pcapng at its end, or before the suffix of
 * a compressor. */
bool capture_writer_is_named(const char *path);

/* 'link_type' is that of a pcap file, which can have only one. */
struct capture_writer *capture_writer_open(const struct trace_destination *,
                                           uint16_t link_type, struct error *);

/* Frees the writer.  Fails if any writing has. */
bool capture_writer_close(struct capture_writer *, struct trace_writer_counts *,
                          struct error *);

/* Takes any event, and stores only packets. */
void capture_writer_append(struct capture_writer *, const struct trace_event *);
void capture_writer_flush(struct capture_writer *);

struct trace_writer_counts capture_writer_counts(const struct capture_writer *);

#endif
