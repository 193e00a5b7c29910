#include "replay/switch_models.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/timestamp.h"
#include "openflow/message/message_peek.h"

struct modelled_switch {
    struct switch_model *model;
    bool has_ports; /* The trace has described its ports. */
};

void
switch_models_destroy(struct switch_models *models)
{
    MAP_FOR_EACH (struct modelled_switch, modelled, &models->by_dpid) {
        model_destroy(modelled->model);
    }
    map_destroy(&models->by_dpid);
    arena_destroy(&models->arena);
}

static struct modelled_switch *
get_modelled_switch(struct switch_models *models,
                    const struct recorded_connection *recorded)
{
    uint64_t dpid = recorded->labels.dpid;
    struct modelled_switch *modelled =
        map_insert(&models->by_dpid, dpid, sizeof *modelled, NULL);

    if (!modelled->model) {
        modelled->model = model_create(dpid);
        modelled->model->lenient = true;
    }
    return modelled;
}

struct switch_model *
switch_models_model(struct switch_models *models,
                    const struct recorded_connection *recorded)
{
    return get_modelled_switch(models, recorded)->model;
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

    struct entry *entry =
        entry_store_find(&model->store, ENTRY_OF(ENTRY_FLOW, &key));
    if (entry) {
        model_remove(model, entry);
    }
}

void
switch_models_learn(struct switch_models *models,
                    const struct replay_step *step)
{
    struct modelled_switch *modelled =
        get_modelled_switch(models, step->recorded);
    struct switch_model *model = modelled->model;
    struct message message;

    arena_reset(&models->arena);
    if (!message_peek_decode(step->event.bytes, &models->arena, &message)) {
        return;
    }
    if (message.type == MESSAGE_PACKET_IN) {
        if (!modelled->has_ports) {
            invent_port(model, message.packet_in.in_port);
        }
    } else if (message.type == MESSAGE_FLOW_REMOVED) {
        remove_flow(model, &message.flow_removed.rule);
    } else if (message_type_is_change(message.type)) {
        model_advance(model, timestamp_monotonic());
        model_apply(model, &message);
    } else {
        model_learn(model, &message);
        modelled->has_ports |= step->use == REPLAY_EVENT_RESTORE
                                   ? message.type == MESSAGE_PORT_STATUS
                                   : message.type == MESSAGE_PORT_DESC_REPLY;
    }
}

void
switch_models_preview(struct switch_models *models,
                      const struct replay_step *step)
{
    struct recorded_connection *recorded = step->recorded;
    enum message_type type = step->class.type;

    if (type == MESSAGE_HELLO && !recorded->hello.size) {
        buffer_put(&recorded->hello, step->event.bytes.data,
                   step->event.bytes.size);
    } else if (type == MESSAGE_FEATURES_REPLY || type == MESSAGE_DESC_REPLY
               || type == MESSAGE_PORT_DESC_REPLY
               || step->use == REPLAY_EVENT_RESTORE
               || (type == MESSAGE_PACKET_IN && !recorded->has_features
                   && !recorded->live && !recorded->is_lost
                   && step->use == REPLAY_EVENT_PLAY)) {
        switch_models_learn(models, step);
        recorded->has_features |= type == MESSAGE_FEATURES_REPLY
                                  && step->use != REPLAY_EVENT_RESTORE
                                  && recorded->hello.size;
    }
}
