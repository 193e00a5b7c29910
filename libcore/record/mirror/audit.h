/* Reconciles a switch's DataStores with its port and flow statistics, and fits
 * the copies to their links.
 *
 * In a round the switch's counters are read around a marker, and each agent
 * then reports what it had received at that marker.  What is missing goes to
 * the mirror's 'missed'. */

#ifndef RECORD_MIRROR_AUDIT_H
#define RECORD_MIRROR_AUDIT_H

#include "base/timestamp.h"
#include "record/mirror/mirror.h"
#include "record/mirror/tally.h"

/* Open vSwitch updates its rules' counters twice a second. */
#define AUDIT_COUNTER_LAG (550 * MILLISECOND)

/* For the mirror's owner.  'datastore' is an index into the configuration. */

struct audit_report {
    uint32_t mtu; /* Or 0 if the agent keeps no tally. */
    struct mirror_tally tally;
    uint64_t marker_sequence; /* Of the latest marker. */
    uint64_t dropped;         /* By the agent, which accounts for them. */
};

void audit_store_started(struct mirror *, size_t datastore,
                         const struct audit_report *);
void audit_store_stopped(struct mirror *, size_t datastore);
void audit_store_reported(struct mirror *, size_t datastore,
                          const struct audit_report *);

/* Call it every second.  Large tables are dumped less often than that, unless
 * 'thorough'. */
void audit_start_rounds(struct mirror *, bool thorough);

/* Whether a round is under way for a DataStore, and needs its report. */
bool audit_awaits_report(struct mirror *, size_t datastore);

/* Whether some switch has lately received more packets than were copied, so
 * that rules' counters may yet show a loss. */
bool audit_awaits_counters(const struct mirror *);

/* For the mirror and its sessions. */

/* Returns NULL for a switch with no DataStore. */
struct audit *audit_create(struct mirror *, struct mirrored_switch *);
void audit_destroy(struct audit *); /* NULL is ignored. */

/* Add the requests for counters to the session's batch.  Call
 * audit_after_marker() if audit_before_marker() returns true. */
bool audit_before_marker(struct mirror_session *, uint64_t sequence);
void audit_after_marker(struct mirror_session *);

/* Returns whether the answer was to one of the audit's requests. */
bool audit_take_answer(struct mirror_session *, const struct message *);

void audit_before_change(struct mirror_session *); /* Of any rule. */
void audit_after_sweep(struct mirror_session *);
void audit_see_packet_in(struct mirror_session *);
void audit_forget_session(struct mirror_session *);

#endif
