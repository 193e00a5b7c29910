/* What the parts of the anonymizer share.  Private to libcore/anonymize. */

#ifndef ANONYMIZE_SCRUB_H
#define ANONYMIZE_SCRUB_H

#include "anonymize/anonymize.h"
#include "openflow/walk.h"

enum { QUOTE_SIZE = 64, QUOTE_SLOTS = 4096 };

/* The start of a recent request's copy, for an error that quotes it. */
struct quote {
    uint64_t original_hash;
    size_t size;
    uint8_t start[QUOTE_SIZE];
};

struct anonymizer {
    struct pseudonyms *pseudonyms;
    struct anonymize_counts counts;
    struct message_visitor visitor;
    struct arena arena; /* For one event. */
    struct quote quotes[QUOTE_SLOTS];
};

/* Zeroes bytes, and counts them. */
void scrub_blank(struct anonymizer *, uint8_t *bytes, size_t size);

/* Returns a frame's copy, which has the same size unless it is a probe.
 * 'eth_type' is as for frame_walk(). */
struct bytes scrub_frame(struct anonymizer *, struct bytes, uint16_t eth_type);

/* For a frame that may be a controller's probe for links: puts back into
 * 'blanked', from offset 'payload', just enough to show the same link.  Returns
 * the result, which for LLDP is a frame of another size. */
struct bytes scrub_probe(struct anonymizer *, struct bytes original,
                         struct buffer *blanked, size_t payload);

/* Moves a buffer's content into the arena, and frees the buffer. */
struct bytes scrub_keep(struct anonymizer *, struct buffer *);

/* Appends a message's copy. */
void scrub_message(struct anonymizer *, struct bytes, struct buffer *);

#endif
