/* The DataStore's half of mirroring.
 *
 * A switch may send more than was selected: all that a wider rule forwards, and
 * what it floods.  The sieve drops the excess.  It also takes off the tag in
 * which a copy brings the port that it came in by, and gives a copy that the
 * switch has cut its true length. */

#ifndef RECORD_MIRROR_POST_FILTER_H
#define RECORD_MIRROR_POST_FILTER_H

#include "record/mirror/marker.h"
#include "record/mirror/tally.h"

/* A further test of a frame that has lost its tag. */
typedef bool sieve_test(const void *context, const struct trace_event *);

/* A new one keeps every frame that passes the test, which may be NULL. */
struct sieve *sieve_create(sieve_test *, const void *context);
void sieve_destroy(struct sieve *); /* NULL is ignored. */

/* Takes the text of mirror_filter_format().  A failure changes nothing.  A
 * sieve that selects keeps no frame before the first marker. */
bool sieve_select(struct sieve *, const char *filter, struct error *);

/* Must see each marker that has the right code, in its place among the
 * frames. */
void sieve_hear(struct sieve *, const struct marker *, bool is_stale);

/* Returns whether to keep a TRACE_PACKET event.  May change its bytes, which
 * then last until the next call, and its length and in_port. */
bool sieve_apply(struct sieve *, struct trace_event *);

/* Returns the next fragment that came before the one just kept, and had to wait
 * for it, or NULL.  It lasts until the next call. */
const struct trace_event *sieve_next_released(struct sieve *);

struct mirror_tally sieve_tally(const struct sieve *);

/* Capture this much more than is to be stored. */
enum { SIEVE_TAG_SIZE = 4 };

/* A tag's control information for a port, which is 0 if it is not known. */
uint16_t sieve_tag_for_port(uint32_t port);

#endif
