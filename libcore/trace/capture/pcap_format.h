/* Writes the pcap format, with nanosecond times, in memory.  libpcap writes it
 * only to a stream, and does not say when that fails. */

#ifndef TRACE_CAPTURE_PCAP_FORMAT_H
#define TRACE_CAPTURE_PCAP_FORMAT_H

#include "trace/capture/link_layer.h"

void pcap_format_put_header(struct buffer *, uint16_t link_type);
void pcap_format_put_frame(struct buffer *, const struct capture_frame *);

#endif
