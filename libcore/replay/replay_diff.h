/* Compares what live peers send with what the recorded ones sent, by meaning.
 *
 * Xids, buffer ids, role generations, counters and the spelling of a message do
 * not count.  Order counts only between changes that touch the same flows,
 * group or meter.  Left out are a controller's requests for information, which
 * follow timers, and a switch's packet-ins and other events, which follow
 * traffic. */

#ifndef REPLAY_REPLAY_DIFF_H
#define REPLAY_REPLAY_DIFF_H

#include "replay/replay_outcome.h"
#include "trace/format/trace_event.h"

/* A message that this many later ones have left unmatched is a divergence. */
enum { DIFF_MAX_UNMATCHED = 1 << 16 };

struct diff;

/* 'played' is the side that is not compared. */
struct diff *diff_create(enum trace_side played,
                         const struct message_type_set *ignored);
void diff_destroy(struct diff *); /* After its streams.  NULL is ignored. */

/* Has each later divergence reported, unless the function is NULL. */
void diff_observe(struct diff *,
                  void (*)(void *context, const struct divergence *),
                  void *context);

/* The messages of one live connection.  Closing it makes divergences of those
 * that are unmatched, and ignores NULL. */
struct diff_stream *diff_stream_open(struct diff *, uint64_t dpid);
void diff_stream_close(struct diff_stream *);

/* Either may be ahead.  The first returns whether the message is compared. */
bool diff_recorded(struct diff_stream *, struct bytes, uint64_t clock);
void diff_live(struct diff_stream *, struct bytes, uint64_t clock);

/* Whether a recorded message is still unmatched, with no live one of its type
 * in its place. */
bool diff_stream_lacks(const struct diff_stream *);

/* Moves the counts and the first divergence to the outcome. */
void diff_conclude(struct diff *, struct replay_outcome *);

#endif
