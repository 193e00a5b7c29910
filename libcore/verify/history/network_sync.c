#include "verify/history/network_sync.h"

#include "model/tracker/uncertainty.h"

/* Updates leave garbage in the network's arena, so it is made anew after so
 * many, and so many more for each port and rule. */
enum { MIN_UPDATES_TO_REBUILD = 1 << 14, UPDATES_PER_PART = 16 };

/* What the network has taken from a tracked switch. */
struct member {
    struct network_switch *owner;
    const struct tracked_switch *tracked;
    unsigned int twin;
    uint64_t standing;
    struct port_state_bits bits;
    bool is_stale;
};

struct network_sync {
    struct incremental_check *incremental;
    const struct recording *recording;
    struct recorded_network recorded;
    struct map members; /* By the tracked switch's address. */
    unsigned int omitted;
    size_t updates_left;

    /* Of the current event. */
    VECTOR(struct member *) stale_members;
    discovery_ports stale_ports;
    bool ports_changed; /* In a switch's own description. */

    uint64_t links_revision; /* That the network's uncertainties are of. */
    bool links_are_stale;

    bool has_moves;
    bool has_tree;
    bool outdated; /* Then the sources may be gone. */
    bool idle;     /* No table has had an entry, so nothing can be wrong. */
};

static struct member *
find_member(const struct network_sync *sync,
            const struct tracked_switch *tracked)
{
    return map_find(&sync->members, (uintptr_t) tracked);
}

/* Sums up what the network takes from a switch besides its entries. */
static uint64_t
hash_standing(const struct tracked_switch *tracked)
{
    unsigned int uncertainties = uncertainties_of_table(tracked, TABLE_NONE)
                                 & UNCERTAINTIES_INCONCLUSIVE;
    const uint64_t facts[] = {
        tracked->model->miss_to_controller,
        tracked->model->config.flags & FRAGMENTS_MASK,
        uncertainties ? uncertainties_that_count(tracked, uncertainties) : 0,
        uncertainties_hide_groups(tracked),
        uncertainties_of_kind(tracked, ENTRY_GROUP)
            & UNCERTAINTIES_MISSING_EVENTS,
        uncertainties_of_kind(tracked, ENTRY_PORT)
            & (UNCERTAINTY_EARLIER | UNCERTAINTY_MIDSTREAM),
    };

    return hash_bytes(facts, sizeof facts, 0);
}

static bool
flow_is_uncertain(void *context, const struct network_switch *owner,
                  const struct entry *flow)
{
    const struct network_sync *sync = context;

    return sync->outdated ? flow->uncertainties
                          : uncertainties_of_entry(
                              sync->recorded.sources.items[owner->index], flow);
}

static uint64_t
revision_of(const struct network_sync *sync)
{
    const struct discovery *discovery = sync->recording->discovery;

    return discovery ? discovery_revision(discovery) : 0;
}

static void
update_link_uncertainties(void *context)
{
    struct network_sync *sync = context;

    if (sync->links_are_stale || sync->links_revision != revision_of(sync)) {
        recorded_update_link_uncertainties(&sync->recorded);
        sync->links_revision = revision_of(sync);
        sync->links_are_stale = false;
    }
}

static struct member *
take_standing(struct network_sync *sync, struct network_switch *owner)
{
    const struct tracked_switch *tracked =
        sync->recorded.sources.items[owner->index];
    struct member *member =
        map_insert(&sync->members, (uintptr_t) tracked, sizeof *member, NULL);

    *member = (struct member){
        .owner = owner,
        .tracked = tracked,
        .twin = tracked->twin,
        .standing = hash_standing(tracked),
        .bits = port_state_bits_of(tracked->model),
    };
    sync->has_tree |= member->bits.tells_spanning_tree;
    return member;
}

void
network_sync_rebuild(struct network_sync *sync)
{
    const struct discovery *discovery = sync->recording->discovery;
    struct recorded_network old = sync->recorded;

    incremental_check_end_update(sync->incremental);
    recorded_init(&sync->recorded, sync->recording);
    map_destroy(&sync->members);
    sync->has_tree = false;

    struct network *network = sync->recorded.network;
    for (size_t i = 0; i < network->switches.count; i++) {
        if (sync->recorded.sources.items[i]) {
            take_standing(sync, network->switches.items[i]);
        }
    }

    const struct switch_model **models = recorded_models(&sync->recorded);
    incremental_check_set_network(sync->incremental, network, models);
    free(models);
    recorded_destroy(&old);
    sync->omitted = discovery ? discovery_omitted(discovery) : 0;
    sync->updates_left =
        MIN_UPDATES_TO_REBUILD
        + UPDATES_PER_PART
              * (network->port_count + network_rule_count(network));
    sync->links_revision = revision_of(sync);
    sync->stale_members.count = sync->stale_ports.count = 0;
    sync->outdated = sync->links_are_stale = false;
}

struct network_sync *
network_sync_create(struct incremental_check *incremental,
                    const struct recording *recording)
{
    struct network_sync *sync = xmalloc(sizeof *sync);

    *sync = (struct network_sync){
        .incremental = incremental, .recording = recording, .idle = true};
    incremental_check_set_uncertainty_source(
        incremental, (struct uncertainty_source){
                         flow_is_uncertain, update_link_uncertainties, sync});
    network_sync_rebuild(sync);
    return sync;
}

void
network_sync_destroy(struct network_sync *sync)
{
    if (sync) {
        map_destroy(&sync->members);
        free(sync->stale_members.items);
        free(sync->stale_ports.items);
        recorded_destroy(&sync->recorded);
        free(sync);
    }
}

struct network_switch *
network_sync_find(const struct network_sync *sync,
                  const struct tracked_switch *tracked)
{
    const struct member *member = find_member(sync, tracked);

    return member ? member->owner : NULL;
}

/* Noting what is stale. */

/* Returns false if the network is to be made anew instead. */
static bool
can_update(struct network_sync *sync)
{
    sync->outdated |=
        sync->idle || sync->has_moves || sync->has_tree || !sync->updates_left;
    sync->updates_left -= !sync->outdated;
    return !sync->outdated;
}

static void
outdate_member(struct network_sync *sync, struct member *member)
{
    if (!member->is_stale && can_update(sync)) {
        member->is_stale = true;
        VECTOR_PUSH(&sync->stale_members, member);
    }
}

static void
outdate_port(struct network_sync *sync, struct discovery_port port)
{
    const struct network_switch *owner =
        recorded_find_switch(&sync->recorded, port.dpid);

    if (owner && can_update(sync)) {
        VECTOR_PUSH(&sync->stale_ports, port);
    }
}

static void
compare_standing(struct network_sync *sync,
                 const struct tracked_switch *tracked)
{
    struct member *member = find_member(sync, tracked);

    if (!member || member->owner->dpid != tracked->dpid
        || member->twin != tracked->twin) {
        sync->outdated = true;
    } else if (member->standing != hash_standing(tracked)) {
        outdate_member(sync, member);
    }
}

/* The tracker announces the entries of a switch that a connection opens. */
static void
add_member(struct network_sync *sync, const struct tracked_switch *tracked)
{
    incremental_check_end_update(sync->incremental);

    struct network_switch *owner =
        recorded_add_switch(&sync->recorded, tracked);
    incremental_check_change_switch(sync->incremental, owner, NULL);
    outdate_member(sync, take_standing(sync, owner));
}

static bool
is_blank(const struct tracked_switch *tracked)
{
    const size_t *counts = tracked->model->store.counts;

    return !tracked->twin && !counts[ENTRY_FLOW] && !counts[ENTRY_GROUP];
}

void
network_sync_begin(struct network_sync *sync, const struct trace_event *event)
{
    const struct tracker *tracker = sync->recording->tracker;
    const struct discovery *discovery = sync->recording->discovery;
    const struct tracked_switch *speaker =
        tracker_find_switch(tracker, event->connection.id);
    size_t count = tracker_switch_count(tracker);

    if (speaker && count == map_count(&sync->members) + 1
        && !find_member(sync, speaker) && is_blank(speaker)
        && can_update(sync)) {
        add_member(sync, speaker);
    }
    sync->outdated |=
        count != map_count(&sync->members)
        || (discovery && sync->omitted != discovery_omitted(discovery));
    if (speaker && !sync->outdated) {
        compare_standing(sync, speaker);
    }
    if (event->kind == TRACE_GAP || event->kind == TRACE_CHECKPOINT
        || event->kind == TRACE_DISCONNECT || event->kind == TRACE_NOTE) {
        for (size_t i = 0; i < count && !sync->outdated; i++) {
            compare_standing(sync, tracker_switch(tracker, i));
        }
    }
    for (size_t i = 0;
         discovery && i < discovery_changed_ports(discovery)->count; i++) {
        outdate_port(sync, discovery_changed_ports(discovery)->items[i]);
    }
}

/* Whether a port's new state may alter what the others' states mean. */
static bool
may_change_bits(const struct member *member, const struct entry *after)
{
    uint32_t state = after ? after->is.port->state : 0;

    return state & PORT_STATE_STP_MASK
           || member->bits.tells_liveness != !!(state & PORT_STATE_LIVE);
}

static void
change_port(struct network_sync *sync, struct member *member,
            const struct entry *before, const struct entry *after)
{
    const struct switch_model *model = member->tracked->model;
    struct port_state_bits bits =
        !member->is_stale && may_change_bits(member, after)
            ? port_state_bits_of(model)
            : member->bits;

    if (member->is_stale || member->twin
        || (member->owner->more_ports && !after)
        || !model->store.counts[ENTRY_PORT] || bits.tells_spanning_tree
        || bits.tells_liveness != member->bits.tells_liveness
        || (!before && model->store.counts[ENTRY_PORT] == 1)) {
        outdate_member(sync, member);
    } else {
        outdate_port(sync, (struct discovery_port){
                               member->owner->dpid,
                               (after ? after : before)->is.port->number});
    }
}

static bool
names_new_port(const struct network_switch *owner, struct entry_content content)
{
    return content.kind == ENTRY_FLOW
               ? network_rule_names_new_port(owner, content.rule)
               : content.kind == ENTRY_GROUP
                     && network_group_names_new_port(owner, content.group);
}

void
network_sync_change(struct network_sync *sync,
                    const struct tracked_switch *tracked,
                    const struct entry *before, const struct entry *after)
{
    struct member *member = find_member(sync, tracked);
    enum entry_kind kind = (after ? after : before)->is.kind;

    sync->idle &= kind != ENTRY_FLOW && kind != ENTRY_GROUP;
    sync->outdated |= !member;
    if (sync->outdated) {
        return;
    }
    if (kind == ENTRY_PORT) {
        sync->ports_changed = true;
        change_port(sync, member, before, after);
        return;
    }
    if (after && member->owner->more_ports && sync->recording->discovery
        && names_new_port(member->owner, after->is)) {
        incremental_check_end_update(sync->incremental);
        outdate_member(sync, member);
    }
    incremental_check_change(sync->incremental, member->owner, before, after);
}

void
network_sync_note_move(struct network_sync *sync)
{
    sync->has_moves = sync->outdated = true;
}

/* Updating it. */

static unsigned int
flags_of(const struct network_port *port)
{
    return port->down | port->no_flood << 1 | port->no_forward << 2
           | port->no_receive << 3 | port->blocked << 4 | port->not_live << 5;
}

static bool
hosts_agree(const struct network_host *a, const struct network_host *b)
{
    return a->has_mac == b->has_mac && a->ip_size == b->ip_size
           && (!a->has_mac || !memcmp(a->mac, b->mac, sizeof a->mac))
           && !memcmp(a->ip, b->ip, a->ip_size);
}

static void
update_port(struct network_sync *sync, const struct member *member,
            uint32_t number)
{
    const struct network_port *port = network_find_port(member->owner, number);
    struct network_port old =
        port ? *port : (struct network_port){.down = true};
    struct network_host host = old.host ? *old.host : (struct network_host){0};

    port = recorded_update_port(&sync->recorded, member->owner, number,
                                member->bits);
    if (!port) {
        return;
    }
    if (port->host != old.host
        || (port->host && !hosts_agree(port->host, &host))) {
        incremental_check_change_host(
            sync->incremental,
            host.has_mac || (port->host && port->host->has_mac));
    }
    if (port->peer != old.peer) {
        recorded_update_uncertainties(&sync->recorded, member->owner);
    }
    if (flags_of(port) != flags_of(&old) || port->peer != old.peer
        || port->host != old.host) {
        incremental_check_change_port(sync->incremental, port);
        sync->links_are_stale = true;
    }
}

/* The far ends of the switch's links are stale in turn. */
static void
update_member(struct network_sync *sync, struct network_switch *owner)
{
    recorded_update_switch(&sync->recorded, owner);
    incremental_check_change_switch(sync->incremental, owner, NULL);
    take_standing(sync, owner);
    sync->outdated |= sync->has_tree;
    sync->links_are_stale = true;
    for (size_t i = 0; i < owner->ports.count; i++) {
        const struct network_port *peer = owner->ports.items[i]->peer;

        if (peer && sync->recording->discovery) {
            outdate_port(
                sync, (struct discovery_port){peer->owner->dpid, peer->number});
        }
        if (peer) {
            incremental_check_change_port(sync->incremental, peer);
        }
    }
}

static struct member *
member_at(const struct network_sync *sync, struct discovery_port port)
{
    const struct network_switch *owner =
        recorded_find_switch(&sync->recorded, port.dpid);

    return find_member(sync, sync->recorded.sources.items[owner->index]);
}

/* Whether a stale port can differ only in its host's addresses. */
static bool
keeps_forwarding(const struct network_sync *sync, struct discovery_port stale)
{
    const struct network_port *port =
        network_find_port(member_at(sync, stale)->owner, stale.number);
    struct discovery_port peer;

    return !sync->ports_changed && port && port->host
           && stale.number != PORT_LOCAL
           && !discovery_find_peer(sync->recording->discovery, stale, &peer);
}

void
network_sync_end(struct network_sync *sync)
{
    bool keeps_update = !sync->stale_members.count;

    for (size_t i = 0; i < sync->stale_ports.count && !sync->outdated; i++) {
        struct discovery_port stale = sync->stale_ports.items[i];
        struct member *member = member_at(sync, stale);
        const struct network_port *port =
            network_find_port(member->owner, stale.number);

        if (member->owner->more_ports && sync->recording->discovery
            && (!port || port->stands_in)) {
            outdate_member(sync, member);
        }
        keeps_update &= keeps_forwarding(sync, stale) && !member->is_stale;
    }
    if (!keeps_update) {
        incremental_check_end_update(sync->incremental);
    }
    for (size_t i = 0; i < sync->stale_members.count && !sync->outdated; i++) {
        update_member(sync, sync->stale_members.items[i]->owner);
    }
    for (size_t i = 0; i < sync->stale_ports.count && !sync->outdated; i++) {
        struct discovery_port stale = sync->stale_ports.items[i];

        update_port(sync, member_at(sync, stale), stale.number);
    }
    sync->stale_members.count = sync->stale_ports.count = 0;
    sync->ports_changed = false;
    if (sync->outdated && !sync->idle) {
        network_sync_rebuild(sync);
    }
}
