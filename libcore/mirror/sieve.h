/* The DataStore's half of mirroring.
 *
 * A switch may send more than was selected: all that a wider rule forwards, and
 * what it floods.  The sieve drops the excess.  It also takes off the tag in
 * which a copy brings the port that it came in by. */

#ifndef MIRROR_SIEVE_H
#define MIRROR_SIEVE_H

#include "marker/marker.h"

/* A new one keeps every frame as it is. */
struct sieve *sieve_create(void);
void sieve_destroy(struct sieve *); /* NULL is ignored. */

/* Takes the text of mirror_filter_format().  A failure changes nothing.  A
 * sieve that selects keeps no frame before the first marker. */
bool sieve_select(struct sieve *, const char *filter, struct error *);

/* Must see each authentic marker, in its place among the frames. */
void sieve_hear(struct sieve *, const struct marker *);

/* Returns whether to keep a TRACE_PACKET event.  May change its bytes, which
 * then last until the next call, and its length and in_port. */
bool sieve_apply(struct sieve *, struct trace_event *);

/* Capture this much more than is to be stored. */
enum { SIEVE_TAG_SIZE = 4 };

/* A tag's control information for a port, which is 0 if it is not known. */
uint16_t sieve_tag_for_port(uint32_t port);

#endif
