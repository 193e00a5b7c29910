/* Where the tables that a tracker rebuilt may differ from the real ones.
 *
 * A doubt about a table says that it may hold entries which the model lacks.
 * A doubt about an entry says that it may be gone, or changed.  Doubts come in
 * sets, as bits. */

#ifndef MODEL_TRACKER_UNCERTAINTY_H
#define MODEL_TRACKER_UNCERTAINTY_H

#include "model/tracker/tracker.h"

/* Checkpoints store these numbers. */
enum doubt {
    /* Any recording has these, however well it was made. */
    DOUBT_EARLIER = 1 << 0,   /* The switch may have had flows already. */
    DOUBT_LEARNED = 1 << 1,   /* A learn action adds flows. */
    DOUBT_RECONNECT = 1 << 2, /* The switch was out of sight for a while. */
    DOUBT_TIMEOUT = 1 << 3,   /* Of a flow: it may have expired unannounced. */

    /* Events are missing, or could not be used. */
    DOUBT_MIDSTREAM = 1 << 4, /* The trace starts within a connection. */
    DOUBT_GAP = 1 << 5,
    DOUBT_CUT_OFF = 1 << 6,   /* A message was stored only in part. */
    DOUBT_UNDECODED = 1 << 7, /* A change could not be decoded. */
    DOUBT_REFUSAL = 1 << 8,   /* An error leaves open what the switch did. */
    DOUBT_OMITTED = 1 << 9,   /* A selection left out changes. */

    DOUBT_TRUNCATED = 1 << 10, /* The last events of the trace are lost. */
    DOUBT_ONE_WAY = 1 << 11,   /* Only one side's messages were recorded. */

    DOUBT_LAST = DOUBT_ONE_WAY,

    /* What --assume-empty rules out: flows from while nobody was watching. */
    DOUBTS_UNWATCHED = DOUBT_EARLIER | DOUBT_RECONNECT | DOUBT_MIDSTREAM,

    /* With any of these, no answer from the tables is certain. */
    DOUBTS_MISSING_EVENTS = DOUBT_MIDSTREAM | DOUBT_GAP | DOUBT_CUT_OFF
                            | DOUBT_UNDECODED | DOUBT_REFUSAL | DOUBT_OMITTED,

    /* With any of these, the lack of a finding is inconclusive. */
    DOUBTS_INCONCLUSIVE = DOUBTS_MISSING_EVENTS | DOUBTS_UNWATCHED
                          | DOUBT_TRUNCATED | DOUBT_ONE_WAY,
};

/* A flow table with no doubts is complete.  TABLE_NONE gives the doubts of all
 * tables together. */
unsigned int doubts_of_table(const struct tracked_switch *, uint8_t table);

/* The same for the list of ports, groups and so on. */
unsigned int doubts_of_kind(const struct tracked_switch *, enum entry_kind);

/* The doubts of the tables that a packet can get to, and of the groups if a
 * flow has used one that is not shown.  Leaves out what the tracker is to
 * assume. */
unsigned int doubts_of_pipeline(const struct tracked_switch *);

/* Whether no table has a doubt, but for what the tracker is to assume. */
bool doubts_leave_complete(const struct tracked_switch *);

/* Whether a flow has used a group that the switch may have unseen. */
bool doubts_hide_groups(const struct tracked_switch *);

unsigned int doubts_of_entry(const struct tracked_switch *,
                             const struct entry *);

/* Those of the doubts that doubts_describe() returned which make an answer
 * inconclusive. */
unsigned int doubts_that_count(const struct tracked_switch *,
                               unsigned int doubts);

/* For one bit: a word, for JSON, and a clause, for people. */
const char *doubt_name(enum doubt);
const char *doubt_explain(enum doubt);

/* Calls 'report' with a sentence for each doubt that the switch's flows, groups
 * and meters have, which says where it applies.  Returns them all, but for what
 * the tracker is to assume. */
unsigned int doubts_describe(const struct tracked_switch *,
                             void (*report)(void *context, enum doubt,
                                            const char *sentence),
                             void *context);

#endif
