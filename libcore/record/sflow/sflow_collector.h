/* Receives sFlow on a UDP socket, and hands it out as the events of a trace. */

#ifndef RECORD_SFLOW_SFLOW_COLLECTOR_H
#define RECORD_SFLOW_SFLOW_COLLECTOR_H

#include "record/sflow/sflow_translator.h"

/* 'address' is "pudp:[PORT][:IP]", a port alone, or "[udp:]IP[:PORT]" as the
 * switch's own setting has it.  The default port is 6343.  The first
 * undecodable datagram and the first sample without a header draw a warning. */
struct sflow_collector *sflow_collector_open(const char *address,
                                             const struct warnings *,
                                             struct error *);
void sflow_collector_close(struct sflow_collector *);

/* "pudp:PORT:IP", with the real port in place of 0. */
const char *sflow_collector_name(const struct sflow_collector *);
int sflow_collector_fd(const struct sflow_collector *);

/* Never blocks: NEXT_END means that the descriptor is to be waited for.  Until
 * then, events may be left although it is not readable.  The event lasts until
 * the next call. */
enum next sflow_collector_next(struct sflow_collector *,
                               const struct trace_event **, struct error *);

const struct sflow_counts *
sflow_collector_counts(const struct sflow_collector *);

#endif
