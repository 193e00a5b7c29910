/* Dispatches the requests that change a switch, and applies port-mods and TLV
 * table mods. */

#include "model/switch/model.h"

#include "model/switch/model_validate.h"

static enum protocol_error
modify_port(struct switch_model *model, const struct port_mod *mod,
            uint8_t version)
{
    const struct port_description *old = model_find_port(model, mod->port);

    if (!old) {
        return OFPPMFC_BAD_PORT;
    }
    if (!model->lenient
        && memcmp(old->address, mod->address, sizeof mod->address) != 0) {
        return OFPPMFC_BAD_HW_ADDR;
    }

    struct port_description port = *old;

    port.config = (port.config & ~mod->mask) | (mod->config & mod->mask);
    if (mod->advertise) {
        port.advertised = mod->advertise;
    }
    model_put(model,
              model_new_entry(model, ENTRY_OF(ENTRY_PORT, &port), version));
    return PROTOCOL_ERROR_NONE;
}

static enum protocol_error
modify_mappings(struct switch_model *model, const struct tlv_table *mod,
                uint8_t version)
{
    if (mod->command == TLV_CLEAR) {
        entry_list all = model_list(model, ENTRY_MAPPING);

        model_remove_all(model, &all);
        return PROTOCOL_ERROR_NONE;
    }
    if (mod->command != TLV_ADD && mod->command != TLV_DELETE) {
        return NXTTMFC_BAD_COMMAND;
    }
    for (size_t i = 0; i < mod->mappings.count; i++) {
        if (mod->command == TLV_ADD && !model->lenient
            && entry_store_find(
                &model->store,
                ENTRY_OF(ENTRY_MAPPING, &mod->mappings.items[i]))) {
            return NXTTMFC_ALREADY_MAPPED;
        }
    }
    for (size_t i = 0; i < mod->mappings.count; i++) {
        struct entry_content content =
            ENTRY_OF(ENTRY_MAPPING, &mod->mappings.items[i]);

        if (mod->command == TLV_ADD) {
            model_put(model, model_new_entry(model, content, version));
        } else {
            model_remove(model, entry_store_find(&model->store, content));
        }
    }
    return PROTOCOL_ERROR_NONE;
}

enum protocol_error
model_apply(struct switch_model *model, const struct message *message)
{
    uint8_t version = message->version;

    if (message->is_opaque) {
        return message->problem ? message->problem : OFPBRC_BAD_TYPE;
    }
    if (message->type == MESSAGE_FLOW_MOD) {
        return validate_names_table(message)
                   ? model_flow_mod(model, &message->flow_mod, version)
                   : OFPFMFC_BAD_TABLE_ID;
    }
    if (message->type == MESSAGE_GROUP_MOD) {
        return model_group_mod(model, &message->group_mod, version);
    }
    if (message->type == MESSAGE_METER_MOD) {
        return model_meter_mod(model, &message->meter_mod, version);
    }
    if (message->type == MESSAGE_PORT_MOD) {
        return modify_port(model, &message->port_mod, version);
    }
    if (message->type == MESSAGE_TLV_TABLE_MOD) {
        return modify_mappings(model, &message->tlv_table, version);
    }
    return OFPBRC_BAD_TYPE;
}
