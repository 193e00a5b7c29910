/* Copies a trace with its addresses replaced, so that it can be shared.
 *
 * The copy is rebuilt from what was understood.  Whatever was not, and every
 * payload and free text, is blanked.  docs/anonymize.md says what remains. */

#ifndef INSPECT_ANONYMIZE_ANONYMIZE_H
#define INSPECT_ANONYMIZE_ANONYMIZE_H

#include "inspect/anonymize/pseudonym.h"
#include "trace/format/trace_event.h"

struct anonymize_counts {
    uint64_t events; /* Only anonymize_trace() counts these. */
    uint64_t addresses;
    uint64_t blanked_bytes;
    uint64_t blanked_messages; /* They did not decode. */
    uint64_t inexact_masks; /* Not prefixes, so they now cover other hosts. */
};

struct anonymizer;

/* The pseudonyms must outlive it. */
struct anonymizer *anonymizer_create(struct pseudonyms *);
void anonymizer_destroy(struct anonymizer *);

/* Before any event is converted, all are surveyed for addresses and for the
 * registers that hold them.  That is repeated until anonymizer_end_survey()
 * returns true. */
void anonymizer_survey(struct anonymizer *, const struct trace_event *);
bool anonymizer_end_survey(struct anonymizer *);

/* Takes a trace's events in order, with one message each.  What the result
 * points to lasts until the next call. */
struct trace_event anonymizer_convert(struct anonymizer *,
                                      const struct trace_event *);

/* Fails if the copy that was just made still holds an address of the input. */
bool anonymizer_search(struct anonymizer *, const struct trace_event *original,
                       const struct trace_event *copy, struct error *);

/* Fails if the rules so far use parts of addresses in a way that the copy does
 * not preserve. */
bool anonymizer_check_exact(const struct anonymizer *, struct error *);

struct anonymize_counts anonymizer_counts(const struct anonymizer *);

#endif
