#include "verify/query/replica.h"

#include "model/network/switch_view.h"
#include "openflow/match/version.h"
#include "verify/query/choice_iterator.h"

/* A case with so many copies counts as one more. */
enum { COPIES_PER_CASE = 64 };

struct replica {
    const struct network_switch *owner;
    struct switch_model *model;
    struct bucket_view view;
    struct choice_iterator iterator;
};

static void
add_entry(struct switch_model *model, struct entry_content content)
{
    model_put(model, model_new_entry(model, content, OPENFLOW_1_5));
}

static void
add_port(struct switch_model *model, const struct network_port *port)
{
    struct port_description description = {.number = port->number};

    if (!network_port_is_up(port)) {
        description.state = PORT_STATE_LINK_DOWN;
    }
    description.config = (port->no_flood ? PORT_CONFIG_NO_FLOOD : 0)
                         | (port->no_forward ? PORT_CONFIG_NO_FORWARD : 0)
                         | (port->no_receive ? PORT_CONFIG_NO_RECEIVE : 0);
    if (port->blocked) {
        description.config |= PORT_CONFIG_NO_FLOOD | PORT_CONFIG_NO_RECEIVE;
    }
    model_set_port(model, &description);
}

struct replica *
replica_create(const struct network_switch *owner,
               const struct conntrack_states *states)
{
    struct replica *replica = xmalloc(sizeof *replica);
    struct switch_model *model = model_create(owner->dpid);

    model->miss_to_controller = owner->miss_to_controller;
    model->config.flags = owner->fragments;
    for (size_t i = 0; i < owner->ports.count; i++) {
        add_port(model, owner->ports.items[i]);
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        add_entry(model, ENTRY_OF(ENTRY_GROUP, &owner->groups.items[i]));
    }
    for (size_t i = 0; i < owner->rules.count; i++) {
        model->clock = i;
        add_entry(model, ENTRY_OF(ENTRY_FLOW, &owner->rules.items[i].rule));
    }
    replica->owner = owner;
    replica->model = model;
    replica->view = switch_view_buckets(owner);
    choice_iterator_init(&replica->iterator, owner, states);
    return replica;
}

void
replica_destroy(struct replica *replica)
{
    if (replica) {
        choice_iterator_destroy(&replica->iterator);
        model_destroy(replica->model);
        free(replica);
    }
}

/* A flow's clock is its index among the switch's rules. */
static const struct network_rule *
original_rule(const struct replica *replica, const struct rule *rule)
{
    const struct entry *entry =
        rule ? entry_store_find(&replica->model->store,
                                ENTRY_OF(ENTRY_FLOW, rule))
             : NULL;

    return entry ? &replica->owner->rules.items[entry->clock] : NULL;
}

void
replica_prepare_to_leave(struct pipeline_copy *copy)
{
    struct pipeline_packet *packet = &copy->packet;
    struct header *header = &packet->header;
    uint64_t in_port = header_get(header, FIELD_IN_PORT);
    uint64_t mark = header_get(header, FIELD_PKT_MARK);

    memset((uint8_t *) header + HEADER_FRAME_SIZE, 0,
           offsetof(struct header, tun_id) - HEADER_FRAME_SIZE);
    header_set(header, FIELD_PKT_MARK, mark);
    if (copy->outcome == PIPELINE_NORMAL) {
        header_set(header, FIELD_IN_PORT, in_port);
    }
    for (size_t i = 0; i < PIPELINE_MAX_TAGS; i++) {
        packet->vlans[i] = i < packet->vlan_count ? packet->vlans[i] : 0;
        packet->labels[i] = i < packet->label_count ? packet->labels[i] : 0;
    }
}

/* The copies of all the cases so far. */
struct gathering {
    const struct replica *replica;
    struct arena *arena;
    struct departures departures;
    struct hash_table by_copy;
    size_t cases;
    bool is_full; /* Some case was left out. */
};

struct gathered {
    struct hash_node node;
    size_t index;
    size_t last_case; /* So that a copy made twice in a case is listed twice. */
};

static uint64_t
hash_copy(const struct pipeline_copy *copy)
{
    uint64_t hash = hash_bytes(&copy->packet, PIPELINE_PACKET_SIZE,
                               hash_uint(copy->port, copy->outcome));

    for (const struct pipeline_step *step = copy->path; step;
         step = step->previous) {
        hash = hash_uint((uintptr_t) step->rule + step->table, hash);
    }
    return hash;
}

static void
add_departure(struct gathering *work, const struct pipeline_copy *copy,
              const struct buffer *choices)
{
    struct departures *list = &work->departures;
    struct departure added = {.copy = *copy, .case_count = 1};
    const struct pipeline_step *step;

    for (step = copy->path; step; step = step->previous) {
        added.step_count++;
    }
    added.rules = arena_array(work->arena, added.step_count + 1,
                              sizeof(const struct network_rule *));
    added.tables = arena_allocate(work->arena, added.step_count + 1);
    step = copy->path;
    for (size_t i = added.step_count; step; step = step->previous) {
        added.rules[--i] = original_rule(work->replica, step->rule);
        added.tables[i] = step->table;
    }
    added.copy.path = NULL;
    if (copy->unknown) {
        added.copy.unknown = arena_string(work->arena, copy->unknown);
    }
    if (choices->size) {
        added.when = arena_substring(work->arena, (const char *) choices->data,
                                     choices->size);
    }
    list->items =
        arena_extend(work->arena, list->items, list->count, sizeof added);
    list->items[list->count++] = added;
}

static void
gather(struct gathering *work, struct pipeline_copy copy)
{
    replica_prepare_to_leave(&copy);

    uint64_t hash = hash_copy(&copy);
    HASH_TABLE_FOR_EACH_WITH_HASH (struct gathered, old, node, hash,
                                   &work->by_copy) {
        if (old->last_case != work->cases) {
            old->last_case = work->cases;
            work->departures.items[old->index].case_count++;
            return;
        }
    }

    struct gathered *added = arena_allocate(work->arena, sizeof *added);
    added->index = work->departures.count;
    added->last_case = work->cases;
    hash_table_insert(&work->by_copy, &added->node, hash);
    add_departure(work, &copy, &work->replica->iterator.description);
}

static void
gather_case(void *context, pipeline_copies copies)
{
    struct gathering *work = context;

    if (work->departures.count >= REPLICA_MAX_CASES) {
        work->is_full = true;
        return;
    }
    work->cases++;
    for (size_t i = 0; i < copies.count; i++) {
        gather(work, copies.items[i]);
    }
}

static struct pipeline_choices
start_choices(struct replica *replica, const struct pipeline_packet *packet)
{
    struct pipeline_choices choices = choice_iterator_start(&replica->iterator);
    const struct network_port *ingress = network_find_port(
        replica->owner, header_get(&packet->header, FIELD_IN_PORT));

    choices.misses = replica->owner->misses;
    choices.view = &replica->view;
    choices.vlan_limit = replica->owner->vlan_limit;
    choices.is_patched =
        ingress && ingress->peer && ingress->link == LINK_PATCH;
    return choices;
}

bool
replica_visit_cases(struct replica *replica,
                    const struct pipeline_packet *packet,
                    replica_visitor *visit, void *context)
{
    struct pipeline_choices choices = start_choices(replica, packet);
    struct arena scratch = {0};
    size_t work = 0;
    bool more;

    do {
        arena_reset(&scratch);

        pipeline_copies copies =
            pipeline_run(replica->model, packet, &choices, &scratch);
        visit(context, copies);
        work += 1 + copies.count / COPIES_PER_CASE;
        more = choice_iterator_advance(&replica->iterator);
    } while (more && work < REPLICA_MAX_CASES);
    arena_destroy(&scratch);
    return !more;
}

struct departures
replica_send(struct replica *replica, const struct pipeline_packet *packet,
             struct arena *arena)
{
    struct gathering work = {.replica = replica, .arena = arena};
    bool more = !replica_visit_cases(replica, packet, gather_case, &work)
                || work.is_full;

    for (size_t i = 0; i < work.departures.count; i++) {
        if (!more && work.departures.items[i].case_count == work.cases) {
            work.departures.items[i].when = NULL;
        }
    }
    if (more) {
        gather(&work, (struct pipeline_copy){
                          .outcome = PIPELINE_UNKNOWN,
                          .unknown = "so many combinations of connection "
                                     "states and hashes",
                          .packet = *packet,
                      });
    }
    work.departures.meets_translation = replica->iterator.meets_translation;
    hash_table_destroy(&work.by_copy);
    return work.departures;
}
