/* Which data traffic to keep: some matches, and a sample of their flows. */

#ifndef RECORD_MIRROR_MIRROR_FILTER_H
#define RECORD_MIRROR_MIRROR_FILTER_H

#include "base/buffer.h"
#include "base/memory.h"
#include "openflow/match/match.h"

enum { FILTER_MAX_MATCHES = 1000 };

/* What a switch gives as the protocol of an IPv6 datagram's later fragments. */
enum { IP_PROTOCOL_FRAGMENT = 44 };

/* Starts a note in the control trace, and is followed by the text of
 * mirror_filter_format(). */
#define MIRROR_FILTER_NOTE "mirror selection:\n"

typedef VECTOR(struct match) filter_matches;

/* All zeros keeps nothing. */
struct mirror_filter {
    filter_matches matches;
    uint64_t flow_rate; /* Keeps one flow in this many; 0 is like 1. */

    /* Fragments hide their ports from a switch.  So the matches that need those
     * have wider ones in 'fragments', and the others are in 'portless'. */
    filter_matches fragments;
    filter_matches portless;
    bool needs_first_ipv6_fragment;

    struct arena arena;
};

void mirror_filter_destroy(struct mirror_filter *);

/* Adds a match in ovs-ofctl's syntax, or "all". */
bool mirror_filter_add(struct mirror_filter *, const char *text,
                       struct error *);

enum filter_verdict {
    FILTER_DROP,
    FILTER_KEEP,
    FILTER_AS_FIRST, /* A later fragment that the first one decides for. */
};

/* An in_port of 0 is unknown, and may be any. */
enum filter_verdict mirror_filter_judge(const struct mirror_filter *,
                                        const struct header *);

static inline bool
mirror_filter_keeps(const struct mirror_filter *filter,
                    const struct header *header)
{
    return mirror_filter_judge(filter, header) == FILTER_KEEP;
}

/* Whether some packet that passes the match may be kept. */
bool mirror_filter_may_keep(const struct mirror_filter *, const struct match *);

/* Whether every packet that passes the match is sure to be kept. */
bool mirror_filter_keeps_all(const struct mirror_filter *,
                             const struct match *);

/* The filter as lines of text, and back. */
void mirror_filter_format(struct buffer *, const struct mirror_filter *);
bool mirror_filter_parse(struct mirror_filter *, const char *text,
                         struct error *);

#endif
