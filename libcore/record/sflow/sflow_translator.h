/* Turns sFlow datagrams into the events of a trace.
 *
 * A sample becomes a packet, and samples that an agent numbered but did not
 * deliver become a gap.  Samples name interfaces by ifIndex: a packet also has
 * a dpid and OpenFlow ports once a counter sample has told which they are. */

#ifndef RECORD_SFLOW_SFLOW_TRANSLATOR_H
#define RECORD_SFLOW_SFLOW_TRANSLATOR_H

#include "base/error.h"
#include "trace/format/trace_event.h"

/* Anybody can send a datagram, so this many agents, samplers and interfaces
 * are remembered in all.  Samples of any more are stored without labels. */
enum { SFLOW_MAX_FACTS = 1 << 18 };

struct sflow_counts {
    uint64_t datagrams;
    uint64_t undecoded;  /* Datagrams. */
    uint64_t headerless; /* Samples that cannot be stored. */
    uint64_t lost;       /* Samples. */
};

struct sflow_translator *sflow_translator_create(void);
void sflow_translator_destroy(struct sflow_translator *);

/* Replaces the events with those of a datagram that arrived at 'time'.  They
 * last until the next call, and point into the datagram. */
bool sflow_translator_feed(struct sflow_translator *, struct bytes datagram,
                           int64_t time, struct error *);

/* Returns NULL after the last. */
const struct trace_event *sflow_translator_next(struct sflow_translator *);

const struct sflow_counts *
sflow_translator_counts(const struct sflow_translator *);

#endif
