#include "replay/switch_models.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/timestamp.h"
#include "openflow/message/message_peek.h"

struct station {
    struct hash_node node;
    uint64_t dpid;
    struct switch_model *model;
    bool has_ports; /* It has described them. */
};

void
stations_destroy(struct stations *stations)
{
    HASH_TABLE_FOR_EACH (struct station, station, node, &stations->by_dpid) {
        model_destroy(station->model);
        free(station);
    }
    hash_table_destroy(&stations->by_dpid);
    arena_destroy(&stations->arena);
}

static struct station *
get_station(struct stations *stations, const struct dialogue *dialogue)
{
    uint64_t dpid = dialogue->labels.dpid;
    uint64_t hash = hash_uint(dpid, 0);

    HASH_TABLE_FOR_EACH_WITH_HASH (struct station, station, node, hash,
                                   &stations->by_dpid) {
        if (station->dpid == dpid) {
            return station;
        }
    }

    struct station *station = xmalloc(sizeof *station);
    *station = (struct station){.dpid = dpid, .model = model_create(dpid)};
    station->model->lenient = true;
    hash_table_insert(&stations->by_dpid, &station->node, hash);
    return station;
}

struct switch_model *
stations_model(struct stations *stations, const struct dialogue *dialogue)
{
    return get_station(stations, dialogue)->model;
}

static void
invent_port(struct switch_model *model, uint32_t number)
{
    enum { LOCALLY_ADMINISTERED = 0x02 };
    struct port_description port = {.number = number, .state = PORT_STATE_LIVE};
    uint64_t address = hash_uint(model->features.dpid, number);

    if (number < PORT_MAX && !model_find_port(model, number)) {
        memcpy(port.address, &address, sizeof port.address);
        port.address[0] = LOCALLY_ADMINISTERED;
        snprintf(port.name, sizeof port.name, "port%" PRIu32, number);
        model_set_port(model, &port);
    }
}

static void
remove_flow(struct switch_model *model, const struct rule *rule)
{
    struct rule key = *rule;

    key.table = key.table == TABLE_NONE ? 0 : key.table;

    struct entry *entry = store_find(&model->store, ENTRY_OF(ENTRY_FLOW, &key));
    if (entry) {
        model_remove(model, entry);
    }
}

void
stations_learn(struct stations *stations, const struct step *step)
{
    struct station *station = get_station(stations, step->dialogue);
    struct switch_model *model = station->model;
    struct message message;

    arena_reset(&stations->arena);
    if (!glance_decode(step->event.bytes, &stations->arena, &message)) {
        return;
    }
    if (message.type == MESSAGE_PACKET_IN) {
        if (!station->has_ports) {
            invent_port(model, message.packet_in.in_port);
        }
    } else if (message.type == MESSAGE_FLOW_REMOVED) {
        remove_flow(model, &message.flow_removed.rule);
    } else if (model_is_modification(message.type)) {
        model_advance(model, timestamp_monotonic());
        model_apply(model, &message);
    } else {
        model_learn(model, &message);
        station->has_ports |= step->use == CUE_RESTORE
                                  ? message.type == MESSAGE_PORT_STATUS
                                  : message.type == MESSAGE_PORT_DESC_REPLY;
    }
}

void
stations_scout(struct stations *stations, const struct step *step)
{
    struct dialogue *dialogue = step->dialogue;
    enum message_type type = step->class.type;

    if (type == MESSAGE_HELLO && !dialogue->hello.size) {
        buffer_put(&dialogue->hello, step->event.bytes.data,
                   step->event.bytes.size);
    } else if (type == MESSAGE_FEATURES_REPLY || type == MESSAGE_DESC_REPLY
               || type == MESSAGE_PORT_DESC_REPLY || step->use == CUE_RESTORE
               || (type == MESSAGE_PACKET_IN && !dialogue->has_features
                   && !dialogue->peer && !dialogue->is_lost
                   && step->use == CUE_PLAY)) {
        stations_learn(stations, step);
        dialogue->has_features |= type == MESSAGE_FEATURES_REPLY
                                  && step->use != CUE_RESTORE
                                  && dialogue->hello.size;
    }
}
