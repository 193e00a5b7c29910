/* Copies a trace with its addresses replaced, so that it can be shared.
 *
 * The copy is rebuilt from what was understood.  Whatever was not, and every
 * payload and free text, is blanked.  docs/anonymize.md says what remains. */

#ifndef ANONYMIZE_ANONYMIZE_H
#define ANONYMIZE_ANONYMIZE_H

#include "anonymize/pseudonym.h"
#include "trace/event.h"

struct anonymize_counts {
    uint64_t addresses;
    uint64_t blanked_bytes;
    uint64_t blanked_messages; /* They did not decode. */

    /* Reasons to look at the copy before trusting it. */
    uint64_t inexact_masks;      /* A check may find something else. */
    uint64_t indirect_addresses; /* A register may give an address away. */
};

struct anonymizer;

/* The pseudonyms must outlive it. */
struct anonymizer *anonymizer_create(struct pseudonyms *);
void anonymizer_destroy(struct anonymizer *);

/* Takes a trace's events in order, with one message each.  What the result
 * points to lasts until the next call. */
struct trace_event anonymizer_convert(struct anonymizer *,
                                      const struct trace_event *);

struct anonymize_counts anonymizer_counts(const struct anonymizer *);

#endif
