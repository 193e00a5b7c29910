#include "replay/bisect/dependencies.h"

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
    struct registry *providers;
    const struct trace_connection *connection;
    size_t number;
    struct minimize_event *unit;
};

void
dependencies_destroy(struct dependencies *needs)
{
    registry_destroy(&needs->providers);
    arena_destroy(&needs->scratch);
}

static size_t *
provider(const struct asker *asker, enum provision kind, uint32_t id)
{
    const struct trace_connection *connection = asker->connection;

    return registry_slot(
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
follow_actions(const struct asker *asker, const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        const struct actions *nested = action_nested(action);

        if (nested) {
            follow_actions(asker, nested);
        } else if (action->type == ACTION_GROUP) {
            require(asker, PROVISION_GROUP, action->id);
        } else if (action->type == ACTION_METER) {
            require(asker, PROVISION_METER, action->id);
        }
    }
}

static void
follow_group_mod(const struct asker *asker, const struct group_mod *change)
{
    const struct group *group = &change->group;

    for (size_t i = 0; i < group->bucket_count; i++) {
        follow_actions(asker, &group->buckets[i].actions);
    }
    if (change->command == GROUP_ADD
        || change->command == GROUP_ADD_OR_MODIFY) {
        provide(asker, PROVISION_GROUP, group->id);
    } else if (change->command == GROUP_DELETE) {
        *provider(asker, PROVISION_GROUP, group->id) = REGISTRY_NONE;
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
        *provider(asker, PROVISION_METER, change->meter.id) = REGISTRY_NONE;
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
        *opener = REGISTRY_NONE;
    }
}

static void
follow_message(const struct asker *asker, const struct message *message)
{
    if (message->is_opaque) {
        return;
    }
    switch (message->type) {
    case MESSAGE_FLOW_MOD:
        if (message->table_in_command) {
            require(asker, PROVISION_TABLE_IDS, 0);
        }
        follow_actions(asker, &message->flow_mod.rule.actions);
        break;
    case MESSAGE_PACKET_OUT:
        follow_actions(asker, &message->packet_out.actions);
        break;
    case MESSAGE_GROUP_MOD:
        follow_group_mod(asker, &message->group_mod);
        break;
    case MESSAGE_METER_MOD:
        follow_meter_mod(asker, &message->meter_mod);
        break;
    case MESSAGE_BUNDLE_CONTROL:
        follow_bundle_control(asker, &message->bundle);
        break;
    case MESSAGE_BUNDLE_ADD_MESSAGE:
        require(asker, PROVISION_BUNDLE, message->bundle.id);
        follow_message(asker, message->bundle.message);
        break;
    case MESSAGE_FLOW_MOD_TABLE_ID:
        *provider(asker, PROVISION_TABLE_IDS, 0) =
            message->enable ? asker->number : REGISTRY_NONE;
        break;
    default:
        break;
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
