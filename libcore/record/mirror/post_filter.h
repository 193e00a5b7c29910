/* The DataStore's half of mirroring.
 *
 * A switch may send more than was selected: all that a wider rule forwards, and
 * what it floods.  The post filter drops the excess.  It also takes off the tag
 * in which a copy brings the port that it came in by, and gives a copy that the
 * switch has cut its true length. */

#ifndef RECORD_MIRROR_POST_FILTER_H
#define RECORD_MIRROR_POST_FILTER_H

#include "record/mirror/marker.h"
#include "record/mirror/tally.h"

/* A further test of a frame that has lost its tag. */
typedef bool post_filter_test(const void *context, const struct trace_event *);

/* A new one keeps every frame that passes the test, which may be NULL. */
struct post_filter *post_filter_create(post_filter_test *, const void *context);
void post_filter_destroy(struct post_filter *); /* NULL is ignored. */

/* Takes the text of mirror_filter_format().  A failure changes nothing.  A
 * post filter that selects keeps no frame before the first marker. */
bool post_filter_select(struct post_filter *, const char *filter,
                        struct error *);

/* Must see each marker that has the right code, in its place among the
 * frames. */
void post_filter_hear(struct post_filter *, const struct marker *,
                      bool is_stale);

/* Returns whether to keep a TRACE_PACKET event.  May change its bytes, which
 * then last until the next call, and its length and in_port. */
bool post_filter_apply(struct post_filter *, struct trace_event *);

/* Returns the next fragment that came before the one just kept, and had to wait
 * for it, or NULL.  It lasts until the next call. */
const struct trace_event *post_filter_next_released(struct post_filter *);

struct mirror_tally post_filter_tally(const struct post_filter *);

/* Capture this much more than is to be stored. */
enum { POST_FILTER_TAG_SIZE = 4 };

/* A tag's control information for a port, which is 0 if it is not known. */
uint16_t post_filter_tag_for_port(uint32_t port);

#endif
