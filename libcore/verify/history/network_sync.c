#include "verify/history/network_sync.h"

#include "model/network/from_model.h"
#include "model/tracker/uncertainty.h"

struct member {
    struct hash_node node; /* Its hash is that of the tracked one's address. */
    struct network_switch *owner;
    uint64_t standing;
    struct port_state_bits bits;
};

struct network_sync {
    struct incremental_check *incremental;
    const struct recording *recording;
    bool
        states_ports; /* The topology file says that some port is not in use. */

    struct network *network;
    recorded_sources sources;
    struct member *members; /* By switch. */
    struct hash_table by_source;
    size_t tracked_count;
    uint64_t revision;

    bool outdated; /* Then the sources may be gone. */
    bool idle;     /* No table has had an entry, so nothing can be wrong. */
};

static uint64_t
hash_source(const struct tracked_switch *tracked)
{
    return hash_uint((uintptr_t) tracked, 0);
}

static struct member *
find_member(const struct network_sync *sync,
            const struct tracked_switch *tracked)
{
    return hash_node_owner(
        hash_table_find(&sync->by_source, hash_source(tracked)),
        offsetof(struct member, node));
}

/* Sums up what the network takes from a switch besides its entries. */
static uint64_t
hash_standing(const struct tracked_switch *tracked)
{
    unsigned int uncertainties = uncertainties_of_table(tracked, TABLE_NONE)
                                 & UNCERTAINTIES_INCONCLUSIVE;
    const uint64_t facts[] = {
        tracked->dpid,
        tracked->twin,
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
uncertainties_flow(void *context, const struct network_switch *owner,
                   const struct entry *flow)
{
    const struct network_sync *sync = context;

    return sync->outdated ? flow->uncertainties
                          : uncertainties_of_entry(
                              sync->sources.items[owner->index], flow);
}

static uint64_t
revision_of(const struct network_sync *sync)
{
    const struct discovery *discovery = sync->recording->discovery;

    return discovery ? discovery_revision(discovery) : 0;
}

static void
adopt(struct network_sync *sync, struct network *network)
{
    size_t count = network->switches.count;
    const struct switch_model **models = recorded_models(&sync->sources);

    hash_table_destroy(&sync->by_source);
    sync->by_source = (struct hash_table){0};
    free(sync->members);
    sync->members = xcalloc(count + 1, sizeof *sync->members);
    for (size_t i = 0; i < count; i++) {
        const struct tracked_switch *tracked = sync->sources.items[i];
        struct member *member = &sync->members[i];

        if (tracked) {
            member->owner = network->switches.items[i];
            member->standing = hash_standing(tracked);
            member->bits = port_state_bits_of(tracked->model);
            hash_table_insert(&sync->by_source, &member->node,
                              hash_source(tracked));
        }
    }
    incremental_check_end_update(sync->incremental);
    incremental_check_set_network(sync->incremental, network, models);
    free(models);
    network_destroy(sync->network);
    sync->network = network;
    sync->tracked_count = tracker_switch_count(sync->recording->tracker);
    sync->revision = revision_of(sync);
    sync->outdated = false;
}

static unsigned int
flags_of(const struct network_port *port)
{
    return port->down | port->no_flood << 1 | port->no_forward << 2
           | port->no_receive << 3 | port->blocked << 4 | port->not_live << 5;
}

static bool
any_port_has_flags(const struct network *network)
{
    bool found = false;

    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        for (size_t j = 0; j < owner->ports.count; j++) {
            found |= flags_of(owner->ports.items[j]) != 0;
        }
    }
    return found;
}

struct network_sync *
network_sync_create(struct incremental_check *incremental,
                    const struct recording *recording)
{
    struct network_sync *sync = xmalloc(sizeof *sync);

    *sync = (struct network_sync){
        .incremental = incremental, .recording = recording, .idle = true};

    struct network *network = recorded_topology(recording, &sync->sources);
    sync->states_ports = any_port_has_flags(network);
    incremental_check_set_uncertainty_source(
        incremental, (struct incremental_check_uncertainty_source){
                         uncertainties_flow, sync});
    adopt(sync, network);
    return sync;
}

void
network_sync_destroy(struct network_sync *sync)
{
    if (sync) {
        hash_table_destroy(&sync->by_source);
        free(sync->members);
        free(sync->sources.items);
        network_destroy(sync->network);
        free(sync);
    }
}

bool
network_sync_is_stated(const struct network_sync *sync)
{
    return sync->recording->topology;
}

struct network_switch *
network_sync_find(const struct network_sync *sync,
                  const struct tracked_switch *tracked)
{
    const struct member *member = find_member(sync, tracked);

    return member ? member->owner : NULL;
}

static bool
is_current(const struct network_sync *sync,
           const struct tracked_switch *tracked)
{
    const struct member *member = find_member(sync, tracked);

    return member && member->standing == hash_standing(tracked);
}

void
network_sync_look(struct network_sync *sync, const struct trace_event *event)
{
    const struct tracker *tracker = sync->recording->tracker;
    const struct tracked_switch *speaker =
        tracker_find_switch(tracker, event->connection.id);
    size_t count = tracker_switch_count(tracker);

    sync->outdated |= count != sync->tracked_count
                      || (speaker && !is_current(sync, speaker))
                      || sync->revision != revision_of(sync);
    if (event->kind == TRACE_GAP || event->kind == TRACE_CHECKPOINT
        || event->kind == TRACE_DISCONNECT || event->kind == TRACE_NOTE) {
        for (size_t i = 0; i < count && !sync->outdated; i++) {
            sync->outdated = !is_current(sync, tracker_switch(tracker, i));
        }
    }
}

/* Of the ports that network_guess_ports() adds, the last stands for all that
 * are not named. */
static const struct network_port *
find_stand_in(const struct network_switch *owner)
{
    const struct network_port *last = owner->ports.items[0];

    for (size_t i = 1; i < owner->ports.count; i++) {
        if (owner->ports.items[i]->index > last->index) {
            last = owner->ports.items[i];
        }
    }
    return last;
}

static bool
names_new_port(const struct network_switch *owner, struct entry_content content)
{
    struct network *scratch = network_create();
    struct network_switch *alone = network_add_switch(scratch, "");
    bool found = false;

    if (content.kind == ENTRY_FLOW) {
        VECTOR_PUSH(&alone->rules,
                    (struct network_rule){.rule = *content.rule});
    } else if (content.kind == ENTRY_GROUP) {
        VECTOR_PUSH(&alone->groups, *content.group);
    }
    network_guess_ports(scratch, alone);
    for (size_t i = 0; i < alone->ports.count; i++) {
        const struct network_port *named = alone->ports.items[i];
        const struct network_port *port =
            network_find_port(owner, named->number);

        found |= named->index + 1 < scratch->port_count
                 && (!port || port == find_stand_in(owner));
    }
    network_destroy(scratch);
    return found;
}

static void
restate_port(struct network_sync *sync, struct network_port *port,
             const struct port_description *description,
             struct port_state_bits bits)
{
    struct network_port fresh = *port;

    fresh.down = fresh.no_flood = fresh.no_forward = fresh.no_receive = false;
    fresh.blocked = fresh.not_live = false;
    port_state_take(&fresh, description, bits);
    if (flags_of(&fresh) != flags_of(port)) {
        incremental_check_end_update(sync->incremental);
        *port = fresh;
        incremental_check_change_port(sync->incremental, port);
    }
}

static void
change_port(struct network_sync *sync, struct member *member,
            const struct switch_model *model, const struct entry *before,
            const struct entry *after)
{
    struct network_port *port =
        before && after
            ? network_find_port(member->owner, after->is.port->number)
            : NULL;
    struct port_state_bits bits = port_state_bits_of(model);

    /* With a spanning tree, a port's state may also bring a doubt. */
    if (!port || sync->states_ports || bits.tells_spanning_tree
        || member->bits.tells_spanning_tree
        || bits.tells_liveness != member->bits.tells_liveness) {
        sync->outdated = true;
    } else {
        restate_port(sync, port, after->is.port, bits);
    }
}

void
network_sync_change(struct network_sync *sync,
                    const struct tracked_switch *tracked,
                    const struct entry *before, const struct entry *after)
{
    struct network_switch *owner = network_sync_find(sync, tracked);
    enum entry_kind kind = (after ? after : before)->is.kind;

    sync->idle &= kind != ENTRY_FLOW && kind != ENTRY_GROUP;
    sync->outdated |= !owner;
    if (sync->outdated) {
        return;
    }
    if (kind == ENTRY_PORT) {
        change_port(sync, find_member(sync, tracked), tracked->model, before,
                    after);
    } else if (after && owner->more_ports && !network_sync_is_stated(sync)
               && names_new_port(owner, after->is)) {
        sync->outdated = true;
    } else {
        incremental_check_change(sync->incremental, owner, before, after);
    }
}

void
network_sync_outdate(struct network_sync *sync)
{
    sync->outdated = true;
}

void
network_sync_rebuild(struct network_sync *sync)
{
    adopt(sync, recorded_topology(sync->recording, &sync->sources));
}

void
network_sync_settle(struct network_sync *sync)
{
    if (sync->outdated && !sync->idle) {
        network_sync_rebuild(sync);
    }
}
