/* Where the tables that a tracker rebuilt may differ from the real ones.
 *
 * An uncertainty about a table says that it may hold entries which the model
 * lacks. An uncertainty about an entry says that it may be gone, or changed.
 * Uncertainties come in sets, as bits. */

#ifndef MODEL_TRACKER_UNCERTAINTY_H
#define MODEL_TRACKER_UNCERTAINTY_H

#include "model/tracker/tracker.h"

/* Checkpoints store these numbers. */
enum uncertainty {
    /* Any recording can have these uncertainties, however well it was made. */
    UNCERTAINTY_EARLIER = 1 << 0, /* The switch may have had flows already. */
    UNCERTAINTY_LEARNED = 1 << 1, /* A learn action adds flows. */
    UNCERTAINTY_RECONNECT = 1
                            << 2, /* The switch was out of sight for a while. */
    UNCERTAINTY_TIMEOUT =
        1 << 3, /* Of a flow: it may have expired unannounced. */

    /* Events are missing, or could not be used. */
    UNCERTAINTY_MIDSTREAM = 1 << 4, /* The trace starts within a connection. */
    UNCERTAINTY_GAP = 1 << 5,
    UNCERTAINTY_CUT_OFF = 1 << 6,   /* A message was stored only in part. */
    UNCERTAINTY_UNDECODED = 1 << 7, /* A change could not be decoded. */
    UNCERTAINTY_REFUSAL = 1
                          << 8, /* An error leaves open what the switch did. */
    UNCERTAINTY_OMITTED = 1 << 9, /* A selection left out changes. */

    UNCERTAINTY_TRUNCATED = 1
                            << 10, /* The last events of the trace are lost. */
    UNCERTAINTY_ONE_WAY = 1 << 11, /* Only one side's messages were recorded. */

    UNCERTAINTY_LAST = UNCERTAINTY_ONE_WAY,

    /* What --assume-empty rules out: flows from while nobody was watching. */
    UNCERTAINTIES_UNWATCHED =
        UNCERTAINTY_EARLIER | UNCERTAINTY_RECONNECT | UNCERTAINTY_MIDSTREAM,

    /* With any of these, no answer from the tables is certain. */
    UNCERTAINTIES_MISSING_EVENTS = UNCERTAINTY_MIDSTREAM | UNCERTAINTY_GAP
                                   | UNCERTAINTY_CUT_OFF | UNCERTAINTY_UNDECODED
                                   | UNCERTAINTY_REFUSAL | UNCERTAINTY_OMITTED,

    /* With any of these, the lack of a finding is inconclusive. */
    UNCERTAINTIES_INCONCLUSIVE = UNCERTAINTIES_MISSING_EVENTS
                                 | UNCERTAINTIES_UNWATCHED
                                 | UNCERTAINTY_TRUNCATED | UNCERTAINTY_ONE_WAY,
};

/* A flow table with no uncertainties is complete.  TABLE_NONE gives the
 * uncertainties of all tables together. */
unsigned int uncertainties_of_table(const struct tracked_switch *,
                                    uint8_t table);

/* The same for the list of ports, groups and so on. */
unsigned int uncertainties_of_kind(const struct tracked_switch *,
                                   enum entry_kind);

/* The uncertainties of the tables that a packet can get to, and of the groups
 * if a flow has used one that is not shown.  Leaves out what the tracker is to
 * assume. */
unsigned int uncertainties_of_pipeline(const struct tracked_switch *);

/* Whether no table is uncertain, but for what the tracker is to assume. */
bool uncertainties_leave_complete(const struct tracked_switch *);

/* Whether a flow has used a group that the switch may have unseen. */
bool uncertainties_hide_groups(const struct tracked_switch *);

unsigned int uncertainties_of_entry(const struct tracked_switch *,
                                    const struct entry *);

/* Those of the uncertainties that uncertainties_describe() returned which make
 * an answer inconclusive. */
unsigned int uncertainties_that_count(const struct tracked_switch *,
                                      unsigned int uncertainties);

/* For one bit: a word, for JSON, and a clause, for people. */
const char *uncertainty_name(enum uncertainty);
const char *uncertainty_explain(enum uncertainty);

/* Calls 'report' with a sentence for each uncertainty that the switch's flows,
 * groups and meters have, which says where it applies.  Returns them all, but
 * for what the tracker is to assume. */
unsigned int uncertainties_describe(const struct tracked_switch *,
                                    void (*report)(void *context,
                                                   enum uncertainty,
                                                   const char *sentence),
                                    void *context);

#endif
