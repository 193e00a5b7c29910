/* Which data traffic to keep: some matches, and a sample of their flows. */

#ifndef MIRROR_FILTER_H
#define MIRROR_FILTER_H

#include "base/buffer.h"
#include "base/memory.h"
#include "flow/match.h"

enum { FILTER_MOST_MATCHES = 1000 };

/* All zeros keeps nothing. */
struct mirror_filter {
    VECTOR(struct match) matches;
    uint64_t flow_rate; /* Keeps one flow in this many; 0 is like 1. */
    struct arena arena;
};

void mirror_filter_destroy(struct mirror_filter *);

/* Adds a match in ovs-ofctl's syntax, or "all". */
bool mirror_filter_add(struct mirror_filter *, const char *text,
                       struct error *);

/* Whether to keep a packet.  An in_port of 0 is unknown, and may be any. */
bool mirror_filter_keeps(const struct mirror_filter *, const struct header *);

/* Whether some packet that passes the match may be kept. */
bool mirror_filter_may_keep(const struct mirror_filter *, const struct match *);

/* The filter as lines of text, and back. */
void mirror_filter_format(struct buffer *, const struct mirror_filter *);
bool mirror_filter_parse(struct mirror_filter *, const char *text,
                         struct error *);

#endif
