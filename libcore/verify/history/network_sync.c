#include "verify/history/network_sync.h"

#include "model/network/from_model.h"
#include "model/tracker/uncertainty.h"

struct member {
    struct hash_node node; /* Its hash is that of the tracked one's address. */
    struct network_switch *owner;
    uint64_t standing;
    struct port_state_bits bits;
};

struct scenery {
    struct monitor *monitor;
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
find_member(const struct scenery *scenery, const struct tracked_switch *tracked)
{
    return hash_node_owner(
        hash_table_find(&scenery->by_source, hash_source(tracked)),
        offsetof(struct member, node));
}

/* Sums up what the network takes from a switch besides its entries. */
static uint64_t
hash_standing(const struct tracked_switch *tracked)
{
    unsigned int doubts =
        doubts_of_table(tracked, TABLE_NONE) & DOUBTS_INCONCLUSIVE;
    const uint64_t facts[] = {
        tracked->dpid,
        tracked->twin,
        tracked->model->miss_to_controller,
        tracked->model->config.flags & FRAGMENTS_MASK,
        doubts ? doubts_that_count(tracked, doubts) : 0,
        doubts_hide_groups(tracked),
        doubts_of_kind(tracked, ENTRY_GROUP) & DOUBTS_MISSING_EVENTS,
        doubts_of_kind(tracked, ENTRY_PORT) & (DOUBT_EARLIER | DOUBT_MIDSTREAM),
    };

    return hash_bytes(facts, sizeof facts, 0);
}

static bool
doubts_flow(void *context, const struct network_switch *owner,
            const struct entry *flow)
{
    const struct scenery *scenery = context;

    return scenery->outdated
               ? flow->doubts
               : doubts_of_entry(scenery->sources.items[owner->index], flow);
}

static uint64_t
revision_of(const struct scenery *scenery)
{
    const struct discovery *discovery = scenery->recording->discovery;

    return discovery ? discovery_revision(discovery) : 0;
}

static void
adopt(struct scenery *scenery, struct network *network)
{
    size_t count = network->switches.count;
    const struct switch_model **models = recorded_models(&scenery->sources);

    hash_table_destroy(&scenery->by_source);
    scenery->by_source = (struct hash_table){0};
    free(scenery->members);
    scenery->members = xcalloc(count + 1, sizeof *scenery->members);
    for (size_t i = 0; i < count; i++) {
        const struct tracked_switch *tracked = scenery->sources.items[i];
        struct member *member = &scenery->members[i];

        if (tracked) {
            member->owner = network->switches.items[i];
            member->standing = hash_standing(tracked);
            member->bits = port_state_bits_of(tracked->model);
            hash_table_insert(&scenery->by_source, &member->node,
                              hash_source(tracked));
        }
    }
    monitor_end_update(scenery->monitor);
    monitor_set_network(scenery->monitor, network, models);
    free(models);
    network_destroy(scenery->network);
    scenery->network = network;
    scenery->tracked_count = tracker_switch_count(scenery->recording->tracker);
    scenery->revision = revision_of(scenery);
    scenery->outdated = false;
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

struct scenery *
scenery_create(struct monitor *monitor, const struct recording *recording)
{
    struct scenery *scenery = xmalloc(sizeof *scenery);

    *scenery = (struct scenery){
        .monitor = monitor, .recording = recording, .idle = true};

    struct network *network = recorded_topology(recording, &scenery->sources);
    scenery->states_ports = any_port_has_flags(network);
    monitor_set_doubter(monitor,
                        (struct monitor_doubter){doubts_flow, scenery});
    adopt(scenery, network);
    return scenery;
}

void
scenery_destroy(struct scenery *scenery)
{
    if (scenery) {
        hash_table_destroy(&scenery->by_source);
        free(scenery->members);
        free(scenery->sources.items);
        network_destroy(scenery->network);
        free(scenery);
    }
}

bool
scenery_is_stated(const struct scenery *scenery)
{
    return scenery->recording->topology;
}

struct network_switch *
scenery_find(const struct scenery *scenery,
             const struct tracked_switch *tracked)
{
    const struct member *member = find_member(scenery, tracked);

    return member ? member->owner : NULL;
}

static bool
is_current(const struct scenery *scenery, const struct tracked_switch *tracked)
{
    const struct member *member = find_member(scenery, tracked);

    return member && member->standing == hash_standing(tracked);
}

void
scenery_look(struct scenery *scenery, const struct trace_event *event)
{
    const struct tracker *tracker = scenery->recording->tracker;
    const struct tracked_switch *speaker =
        tracker_find_switch(tracker, event->connection.id);
    size_t count = tracker_switch_count(tracker);

    scenery->outdated |= count != scenery->tracked_count
                         || (speaker && !is_current(scenery, speaker))
                         || scenery->revision != revision_of(scenery);
    if (event->kind == TRACE_GAP || event->kind == TRACE_CHECKPOINT
        || event->kind == TRACE_DISCONNECT || event->kind == TRACE_NOTE) {
        for (size_t i = 0; i < count && !scenery->outdated; i++) {
            scenery->outdated =
                !is_current(scenery, tracker_switch(tracker, i));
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
restate_port(struct scenery *scenery, struct network_port *port,
             const struct port_description *description,
             struct port_state_bits bits)
{
    struct network_port fresh = *port;

    fresh.down = fresh.no_flood = fresh.no_forward = fresh.no_receive = false;
    fresh.blocked = fresh.not_live = false;
    port_state_take(&fresh, description, bits);
    if (flags_of(&fresh) != flags_of(port)) {
        monitor_end_update(scenery->monitor);
        *port = fresh;
        monitor_change_port(scenery->monitor, port);
    }
}

static void
change_port(struct scenery *scenery, struct member *member,
            const struct switch_model *model, const struct entry *before,
            const struct entry *after)
{
    struct network_port *port =
        before && after
            ? network_find_port(member->owner, after->is.port->number)
            : NULL;
    struct port_state_bits bits = port_state_bits_of(model);

    /* With a spanning tree, a port's state may also bring a doubt. */
    if (!port || scenery->states_ports || bits.tells_spanning_tree
        || member->bits.tells_spanning_tree
        || bits.tells_liveness != member->bits.tells_liveness) {
        scenery->outdated = true;
    } else {
        restate_port(scenery, port, after->is.port, bits);
    }
}

void
scenery_change(struct scenery *scenery, const struct tracked_switch *tracked,
               const struct entry *before, const struct entry *after)
{
    struct network_switch *owner = scenery_find(scenery, tracked);
    enum entry_kind kind = (after ? after : before)->is.kind;

    scenery->idle &= kind != ENTRY_FLOW && kind != ENTRY_GROUP;
    scenery->outdated |= !owner;
    if (scenery->outdated) {
        return;
    }
    if (kind == ENTRY_PORT) {
        change_port(scenery, find_member(scenery, tracked), tracked->model,
                    before, after);
    } else if (after && owner->more_ports && !scenery_is_stated(scenery)
               && names_new_port(owner, after->is)) {
        scenery->outdated = true;
    } else {
        monitor_change(scenery->monitor, owner, before, after);
    }
}

void
scenery_outdate(struct scenery *scenery)
{
    scenery->outdated = true;
}

void
scenery_rebuild(struct scenery *scenery)
{
    adopt(scenery, recorded_topology(scenery->recording, &scenery->sources));
}

void
scenery_settle(struct scenery *scenery)
{
    if (scenery->outdated && !scenery->idle) {
        scenery_rebuild(scenery);
    }
}
