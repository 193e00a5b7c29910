/* Mirrors selected traffic to DataStores, unseen by the controllers.
 *
 * A mirror is what a recorder's connections share: the selection, the markers
 * and the counts.  Each connection has a session (mirror_session.h).  Nothing
 * here touches a socket. */

#ifndef RECORD_MIRROR_MIRROR_H
#define RECORD_MIRROR_MIRROR_H

#include <sys/queue.h>

#include "openflow/message/message.h"
#include "record/mirror/copier.h"
#include "record/mirror/marker.h"

struct mirror_counts {
    uint64_t rewritten; /* Requests and rules that were made to copy. */
    uint64_t unsafe;    /* Those that should copy, but safely cannot. */
    uint64_t restored;  /* Rules that were rid of all copying, or deleted. */
    uint64_t markers;
    uint64_t lost_frames; /* Between switches and DataStores. */
};

/* What all of a switch's connections must agree on. */
struct mirrored_switch {
    uint64_t dpid;
    enum copier_method method;
    bool is_past_1_0; /* A controller has spoken a later version to it. */
    struct copier_links links;
    struct audit *audit; /* NULL if it has no DataStore. */

    /* For restoring the switch. */
    bool has_copying_rules; /* Also set if that is not known. */
    bool is_open_vswitch;
    struct port_description local_port; /* Has the bridge's name. */
};

static inline bool
mirrored_switch_is_altered(const struct mirrored_switch *datapath)
{
    return datapath->has_copying_rules || datapath->links.unflooded.count;
}

struct mirror {
    /* The owner sets these, and then calls mirror_init(). */
    const struct mirror_config *config;
    struct mirror_counts *counts;
    void (*marked)(void *context, const struct trace_marker *);
    void (*announce)(void *context, const char *news, bool is_trouble);
    void *context;

    /* Frames have not reached the DataStore with this index in the
     * configuration.  A count of 0 is unknown. */
    void (*missed)(void *context, size_t datastore, uint64_t count,
                   const char *cause);

    /* Set by a session that could not remove an earlier recorder's rules. */
    bool needs_cleaning;

    /* Read only. */
    uint64_t answers; /* From switches so far. */
    struct marker_key key;
    struct trace_marker last_marker;
    LIST_HEAD(, mirror_session) sessions;
    VECTOR(struct mirrored_switch *) switches;
};

bool mirror_init(struct mirror *, struct error *);
void mirror_destroy(struct mirror *); /* After its sessions. */

/* Adds the switch if it is new. */
struct mirrored_switch *mirror_switch(struct mirror *, uint64_t dpid);

/* Sends a marker through every switch.  Of a switch's connections it takes
 * 'preferred', which may be NULL. */
void mirror_mark(struct mirror *, enum trace_marker_type,
                 struct mirror_session *preferred);

/* Says that a connection speaks a version that cannot be mirrored. */
void mirror_refuse_version(const struct mirror *, uint8_t version);

/* Whether a switch has a DataStore, and some traffic is selected. */
bool mirror_wants_copies(const struct mirror *, const struct mirrored_switch *);

/* Brings the switches in line with a changed filter in the configuration.  One
 * that selects nothing restores them. */
void mirror_refresh(struct mirror *);

/* Stops waiting for switches that are slow.  Call it every second or so. */
void mirror_check_timeout(struct mirror *, int64_t monotonic_now);

/* Whether the switches have done all that was asked of them. */
bool mirror_is_settled(const struct mirror *);

#endif
