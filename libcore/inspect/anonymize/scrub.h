/* What the parts of the anonymizer share.  Private to
 * libcore/inspect/anonymize. */

#ifndef INSPECT_ANONYMIZE_SCRUB_H
#define INSPECT_ANONYMIZE_SCRUB_H

#include "inspect/anonymize/address_set.h"
#include "inspect/anonymize/address_slots.h"
#include "inspect/anonymize/anonymize.h"
#include "openflow/message/message_walk.h"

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

    /* What the survey has found. */
    bool is_surveying;
    bool has_numbers; /* Some rule or packet has a register or the like. */
    unsigned int surveys;
    size_t surveyed_slots; /* How many there were as this survey began. */
    struct address_set *addresses;
    struct slots slots;
    struct header plain_words; /* Ones where rules write other things. */

    const char *inexact_field; /* It has a constant with no right stand-in. */
    struct message_visitor visitor;
    struct arena arena; /* For one event. */
    struct quote quotes[QUOTE_SLOTS];
};

/* For a struct message_visitor whose context is the anonymizer. */
void scrub_address(void *context, uint8_t *address, const uint8_t *mask,
                   size_t size);
void scrub_constants(void *context, struct constants *);
void scrub_identifier(void *context, uint8_t *value, size_t size);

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

/* Shows a visitor all that an event decodes to, frames and dpids included. */
void event_walk(const struct trace_event *, const struct message_visitor *,
                struct arena *);

/* Returns an address of the input that the copy still holds, or NULL. */
const struct known_address *search_event(struct anonymizer *,
                                         const struct trace_event *original,
                                         const struct trace_event *copy);

/* Whether the text holds a known address, or anything written as one. */
bool search_string(const struct anonymizer *, const char *);

#endif
