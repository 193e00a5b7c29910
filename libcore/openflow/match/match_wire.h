/* Matches on the wire.
 *
 * Decoders allocate from the arena.  Encoders append to the buffer; they fail
 * if the format cannot express the match, and may then leave part of it. */

#ifndef OPENFLOW_MATCH_MATCH_WIRE_H
#define OPENFLOW_MATCH_MATCH_WIRE_H

#include "base/buffer.h"
#include "base/error.h"
#include "openflow/match/match.h"
#include "openflow/match/version.h"

enum { MATCH_10_SIZE = 40 };

/* The version's own ofp_match: 40 bytes in 1.0, and later a type, a length,
 * OXM entries and padding. */
bool match_decode(struct cursor *, uint8_t version, struct arena *,
                  struct match *, struct error *);
bool match_encode(struct buffer *, uint8_t version, const struct match *,
                  struct error *);

/* Whether the 1.0 ofp_match at the cursor has no wildcards, which gives its
 * flow the highest priority.  The cursor does not move. */
bool match_10_is_exact(const struct cursor *);

/* Whether a 1.0 ofp_match can express the match; if not, NXM is needed. */
bool match_fits_10(const struct match *);

/* Bare OXM or NXM entries with no padding, as Nicira's messages have them.
 * Decoding takes all of 'entries'.  Encoding for 1.0 prefers NXM codes.
 *
 * In NXM a flow's cookie may pose as a field; 'cookie' receives or gives it,
 * and may be NULL. */
struct cookie_filter {
    uint64_t value;
    uint64_t mask; /* 0 passes every cookie. */
};

bool match_decode_entries(struct bytes entries, struct arena *, struct match *,
                          struct cookie_filter *cookie, struct error *);
bool match_encode_entries(struct buffer *, uint8_t version,
                          const struct match *,
                          const struct cookie_filter *cookie, struct error *);

#endif
