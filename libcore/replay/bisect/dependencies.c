#include "replay/bisect/dependencies.h"

#include "openflow/action/action_reference.h"
#include "openflow/message/message_peek.h"

enum provision {
    /* Of a connection. */
    PROVISION_BUNDLE,
    PROVISION_TABLE_IDS,

    /* Of a switch. */
    PROVISION_GROUP,
    PROVISION_METER,
};

struct asker {
    struct map *providers;
    const struct trace_connection *connection;
    size_t number;
    struct minimize_event *unit;
};

size_t *
index_slot(struct map *map, int kind, uint64_t scope, uint64_t id)
{
    const uint64_t key[] = {kind, scope, id};
    bool is_new;
    size_t *slot =
        map_insert_bytes(map, key, sizeof key, sizeof *slot, &is_new);

    *slot = is_new ? INDEX_NONE : *slot;
    return slot;
}

void
dependencies_destroy(struct dependencies *needs)
{
    map_destroy(&needs->providers);
    arena_destroy(&needs->scratch);
}

static size_t *
provider(const struct asker *asker, enum provision kind, uint32_t id)
{
    const struct trace_connection *connection = asker->connection;

    return index_slot(
        asker->providers, kind,
        kind < PROVISION_GROUP ? connection->id : connection->dpid, id);
}

static void
require(const struct asker *asker, enum provision kind, uint32_t id)
{
    size_t number = *provider(asker, kind, id);

    if (number < asker->number) {
        VECTOR_PUSH(&asker->unit->requires, number);
    }
}

/* A second add is refused, and provides nothing. */
static void
provide(const struct asker *asker, enum provision kind, uint32_t id)
{
    size_t *slot = provider(asker, kind, id);

    *slot = MIN(*slot, asker->number);
}

static void
follow_reference(void *asker, struct reference reference)
{
    if (reference.kind == REFERENCE_GROUP) {
        require(asker, PROVISION_GROUP, reference.id);
    } else if (reference.kind == REFERENCE_METER) {
        require(asker, PROVISION_METER, reference.id);
    }
}

static void
follow_group_mod(struct asker *asker, const struct group_mod *change)
{
    const struct group *group = &change->group;

    for (size_t i = 0; i < group->bucket_count; i++) {
        references_visit(&group->buckets[i].actions, follow_reference, asker);
    }
    if (change->command == GROUP_ADD
        || change->command == GROUP_ADD_OR_MODIFY) {
        provide(asker, PROVISION_GROUP, group->id);
    } else if (change->command == GROUP_DELETE) {
        *provider(asker, PROVISION_GROUP, group->id) = INDEX_NONE;
    } else {
        require(asker, PROVISION_GROUP, group->id);
    }
}

static void
follow_meter_mod(const struct asker *asker, const struct meter_mod *change)
{
    if (change->command == METER_ADD) {
        provide(asker, PROVISION_METER, change->meter.id);
    } else if (change->command == METER_DELETE) {
        *provider(asker, PROVISION_METER, change->meter.id) = INDEX_NONE;
    } else {
        require(asker, PROVISION_METER, change->meter.id);
    }
}

static void
follow_bundle_control(const struct asker *asker, const struct bundle *bundle)
{
    size_t *opener = provider(asker, PROVISION_BUNDLE, bundle->id);

    if (bundle->command == BUNDLE_OPEN_REQUEST) {
        *opener = asker->number;
        return;
    }
    require(asker, PROVISION_BUNDLE, bundle->id);
    if (bundle->command != BUNDLE_CLOSE_REQUEST) {
        *opener = INDEX_NONE;
    }
}

static void
follow_message(struct asker *asker, const struct message *message)
{
    if (message->is_opaque) {
        return;
    }
    if (message->type == MESSAGE_FLOW_MOD) {
        if (message->table_in_command) {
            require(asker, PROVISION_TABLE_IDS, 0);
        }
        references_visit(&message->flow_mod.rule.actions, follow_reference,
                         asker);
    } else if (message->type == MESSAGE_PACKET_OUT) {
        references_visit(&message->packet_out.actions, follow_reference, asker);
    } else if (message->type == MESSAGE_GROUP_MOD) {
        follow_group_mod(asker, &message->group_mod);
    } else if (message->type == MESSAGE_METER_MOD) {
        follow_meter_mod(asker, &message->meter_mod);
    } else if (message->type == MESSAGE_BUNDLE_CONTROL) {
        follow_bundle_control(asker, &message->bundle);
    } else if (message->type == MESSAGE_BUNDLE_ADD_MESSAGE) {
        require(asker, PROVISION_BUNDLE, message->bundle.id);
        follow_message(asker, message->bundle.message);
    } else if (message->type == MESSAGE_FLOW_MOD_TABLE_ID) {
        *provider(asker, PROVISION_TABLE_IDS, 0) =
            message->enable ? asker->number : INDEX_NONE;
    }
}

void
dependencies_follow(struct dependencies *needs, const struct trace_event *event,
                    size_t number, struct minimize_event *unit)
{
    struct asker asker = {&needs->providers, &event->connection, number, unit};
    struct message message;

    arena_reset(&needs->scratch);
    if (message_peek_decode(event->bytes, &needs->scratch, &message)) {
        follow_message(&asker, &message);
    }
}
