/* Stores the members that few events have, as numbered attributes. */

#ifndef TRACE_FORMAT_ATTRIBUTE_H
#define TRACE_FORMAT_ATTRIBUTE_H

#include "trace/format/trace_event.h"

/* Appends each attribute that is not zero, and then the event's extensions. */
void attributes_put(struct buffer *, const struct trace_event *);

/* Fills in an event whose kind is set.  What this release does not know becomes
 * its extensions, in 'unknown'.  Returns false if the bytes are malformed. */
bool attributes_get(struct bytes, struct trace_event *, struct buffer *unknown);

#endif
