#include "record/mirror/mirror.h"

#include "base/hash.h"
#include "record/mirror/audit.h"
#include "record/mirror/mirror_private.h"

bool
mirror_init(struct mirror *mirror, struct error *error)
{
    struct marker_key seed;

    LIST_INIT(&mirror->sessions);
    if (!mirror->config->datastores.count) {
        return true;
    }
    if (!marker_key_generate(&mirror->key, error)
        || !marker_key_generate(&seed, error)) {
        return false;
    }
    mirror->last_marker = (struct trace_marker){
        .recording = hash_bytes(seed.bytes, sizeof seed.bytes, 0),
    };
    return true;
}

void
mirror_destroy(struct mirror *mirror)
{
    for (size_t i = 0; i < mirror->switches.count; i++) {
        struct mirrored_switch *datapath = mirror->switches.items[i];

        audit_destroy(datapath->audit);
        free(datapath->links.unflooded.items);
        free(datapath);
    }
    free(mirror->switches.items);
}

struct mirrored_switch *
mirror_switch(struct mirror *mirror, uint64_t dpid)
{
    for (size_t i = 0; i < mirror->switches.count; i++) {
        if (mirror->switches.items[i]->dpid == dpid) {
            return mirror->switches.items[i];
        }
    }

    struct mirrored_switch *datapath = xmalloc(sizeof *datapath);
    *datapath = (struct mirrored_switch){.dpid = dpid, .method = COPIER_NONE};
    datapath->audit = audit_create(mirror, datapath);
    VECTOR_PUSH(&mirror->switches, datapath);
    return datapath;
}

bool
mirror_wants_copies(const struct mirror *mirror,
                    const struct mirrored_switch *datapath)
{
    return datapath->audit && mirror->config->filter.matches.count;
}

/* Whether the latest marker went to a switch already.  A DataStore would drop a
 * second one, so this only saves work. */
static bool
is_served(const struct mirror *mirror, uint64_t dpid)
{
    const struct mirror_session *session;

    LIST_FOREACH (session, &mirror->sessions, node) {
        if (session->dpid == dpid
            && session->last_sequence == mirror->last_marker.sequence) {
            return true;
        }
    }
    return false;
}

void
mirror_mark(struct mirror *mirror, enum trace_marker_type type,
            struct mirror_session *preferred)
{
    struct trace_marker *stamp = &mirror->last_marker;
    struct mirror_session *session;

    stamp->type = type;
    stamp->sequence++;

    bool sent = preferred && mirror_session_send_marker(preferred, stamp);
    LIST_FOREACH (session, &mirror->sessions, node) {
        if (session->copier.port_count && !is_served(mirror, session->dpid)) {
            sent |= mirror_session_send_marker(session, stamp);
        }
    }
    if (sent) {
        mirror->counts->markers++;
        mirror->marked(mirror->context, stamp);
    } else {
        stamp->sequence--;
    }
}

void
mirror_refuse_version(const struct mirror *mirror, uint8_t version)
{
    char *news = xasprintf("a switch that speaks OpenFlow %s is not mirrored",
                           version_name(version));

    mirror->announce(mirror->context, news, true);
    free(news);
}

void
mirror_refresh(struct mirror *mirror)
{
    struct mirror_session *session;

    LIST_FOREACH (session, &mirror->sessions, node) {
        setup_refresh(session);
    }
}

void
mirror_refresh_switch(struct mirror *mirror,
                      const struct mirrored_switch *datapath)
{
    struct mirror_session *session;

    LIST_FOREACH (session, &mirror->sessions, node) {
        if (session->datapath == datapath) {
            setup_refresh(session);
        }
    }
}

void
mirror_check_timeout(struct mirror *mirror, int64_t monotonic_now)
{
    struct mirror_session *session;

    LIST_FOREACH (session, &mirror->sessions, node) {
        if (session->holding
            && monotonic_now - session->held_since > SESSION_TIMEOUT) {
            mirror_session_release(session);
        }
    }
}

bool
mirror_is_settled(const struct mirror *mirror)
{
    const struct mirror_session *session;

    LIST_FOREACH (session, &mirror->sessions, node) {
        if (!session->is_ending
            && session->barriers_answered != session->barriers_sent) {
            return false;
        }
    }
    return true;
}
