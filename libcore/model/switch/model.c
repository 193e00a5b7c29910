#include "model/switch/model.h"

enum { DEFAULT_MISS_SEND_LENGTH = 128 };

struct switch_model *
model_create(uint64_t dpid)
{
    struct switch_model *model = xcalloc(1, sizeof *model);

    model->features.dpid = dpid;
    model->features.table_count = MODEL_TABLES;
    model->config.miss_send_length = DEFAULT_MISS_SEND_LENGTH;
    entry_store_init(&model->store);
    return model;
}

void
model_destroy(struct switch_model *model)
{
    if (model) {
        entry_store_destroy(&model->store);
        arena_destroy(&model->strings);
        free(model);
    }
}

/* Changes. */

static void
replace(struct switch_model *model, struct entry *before, struct entry *after)
{
    if (before == after) {
        return;
    }
    if (model->journal) {
        struct model_change change = {entry_retain(before),
                                      entry_retain(after)};

        VECTOR_PUSH(model->journal, change);
    }
    if (before) {
        entry_store_remove(&model->store, before);
    }
    if (after) {
        entry_store_insert(&model->store, after);
    }
}

struct entry *
model_new_entry(const struct switch_model *model, struct entry_content content,
                uint8_t version)
{
    struct entry *entry = entry_create(content);

    entry->clock = model->clock;
    entry->version = version;
    entry->created = entry->modified = model->now;
    entry->used = entry->confirmed = model->now;
    return entry;
}

void
model_put(struct switch_model *model, struct entry *entry)
{
    replace(model, entry_store_find(&model->store, entry->is), entry);
    entry_release(entry);
}

void
model_remove(struct switch_model *model, struct entry *entry)
{
    replace(model, entry, NULL);
}

void
model_remove_all(struct switch_model *model, entry_list *entries)
{
    for (size_t i = 0; i < entries->count; i++) {
        model_remove(model, entries->items[i]);
    }
    free(entries->items);
}

/* Makes 'wanted', or nothing, stand under the change's key.  What stands there
 * now need not be the change's other side, which may have expired. */
static void
restore(struct switch_model *model, const struct model_change *change,
        struct entry *wanted)
{
    const struct entry *key = change->before ? change->before : change->after;

    replace(model, entry_store_find(&model->store, key->is),
            wanted && !wanted->annulled ? wanted : NULL);
}

void
model_undo(struct switch_model *model, const model_journal *journal)
{
    for (size_t i = journal->count; i-- > 0;) {
        restore(model, &journal->items[i], journal->items[i].before);
    }
}

void
model_redo(struct switch_model *model, const model_journal *journal)
{
    for (size_t i = 0; i < journal->count; i++) {
        restore(model, &journal->items[i], journal->items[i].after);
    }
}

void
model_journal_clear(model_journal *journal)
{
    for (size_t i = 0; i < journal->count; i++) {
        entry_release(journal->items[i].before);
        entry_release(journal->items[i].after);
    }
    journal->count = 0;
}

void
model_advance(struct switch_model *model, int64_t now)
{
    model->now = now;
    for (struct entry *flow;
         (flow = entry_store_find_expired(&model->store, now));) {
        model_remove(model, flow);
    }
}

/* What a switch says of itself. */

static void
put_port(struct switch_model *model, const struct port_description *port,
         uint8_t version)
{
    struct entry_content content = ENTRY_OF(ENTRY_PORT, port);
    const struct entry *old = entry_store_find(&model->store, content);

    if (!old || !entry_same_effect(old->is, content)) {
        model_put(model, model_new_entry(model, content, version));
    }
}

void
model_set_port(struct switch_model *model, const struct port_description *port)
{
    put_port(model, port, OPENFLOW_1_3);
}

struct port_description
model_complete_port(const struct switch_model *model,
                    const struct port_description *told, uint8_t version)
{
    const struct port_description *known = model_find_port(model, told->number);
    struct port_description port = *told;
    bool is_old = version == OPENFLOW_1_0;

    if (known && !strcmp(known->name, told->name)) {
        if (!is_old) {
            port.config |=
                known->config & (PORT_CONFIG_NO_FLOOD | PORT_CONFIG_NO_STP);
        }
        if (model_port_is_up(known) && model_port_is_up(told)) {
            port.state |=
                known->state & (is_old ? PORT_STATE_LIVE : PORT_STATE_STP_MASK);
        }
    }
    return port;
}

static void
learn_port(struct switch_model *model, const struct port_description *told,
           uint8_t version)
{
    struct port_description port = model_complete_port(model, told, version);

    put_port(model, &port, version);
}

static void
learn_ports(struct switch_model *model, port_descriptions ports,
            uint8_t version)
{
    for (size_t i = 0; i < ports.count; i++) {
        learn_port(model, &ports.items[i], version);
    }
}

static void
learn_port_status(struct switch_model *model, const struct port_status *status,
                  uint8_t version)
{
    if (status->reason == PORT_DELETED) {
        model_remove(model,
                     entry_store_find(&model->store,
                                      ENTRY_OF(ENTRY_PORT, &status->port)));
    } else {
        learn_port(model, &status->port, version);
    }
}

static const char *
keep_string(struct switch_model *model, const char *text)
{
    return arena_string(&model->strings, text ? text : "");
}

static void
learn_description(struct switch_model *model,
                  const struct switch_description *told)
{
    struct switch_description *kept = &model->description;

    arena_reset(&model->strings);
    kept->manufacturer = keep_string(model, told->manufacturer);
    kept->hardware = keep_string(model, told->hardware);
    kept->software = keep_string(model, told->software);
    kept->serial_number = keep_string(model, told->serial_number);
    kept->datapath = keep_string(model, told->datapath);
}

void
model_learn(struct switch_model *model, const struct message *message)
{
    enum message_type type =
        message->is_opaque ? MESSAGE_UNKNOWN : message->type;

    if (type == MESSAGE_FEATURES_REPLY) {
        model->features = message->features;
        model->features.auxiliary_id = 0;
        model->features.ports = (port_descriptions){0};
        learn_ports(model, message->features.ports, message->version);
    } else if (type == MESSAGE_GET_CONFIG_REPLY) {
        model->config = message->config;
    } else if (type == MESSAGE_DESC_REPLY) {
        learn_description(model, &message->description);
    } else if (type == MESSAGE_PORT_DESC_REPLY) {
        learn_ports(model, message->ports, message->version);
    } else if (type == MESSAGE_PORT_STATUS) {
        learn_port_status(model, &message->port_status, message->version);
    }
}

/* Queries. */

static const void *
find(const struct switch_model *model, struct entry_content key)
{
    const struct entry *entry = entry_store_find(&model->store, key);

    return entry ? entry->is.any : NULL;
}

const struct port_description *
model_find_port(const struct switch_model *model, uint32_t number)
{
    struct port_description key = {.number = number};

    return find(model, ENTRY_OF(ENTRY_PORT, &key));
}

const struct group *
model_find_group(const struct switch_model *model, uint32_t id)
{
    return find(model, ENTRY_OF(ENTRY_GROUP, &(struct group){.id = id}));
}

const struct meter *
model_find_meter(const struct switch_model *model, uint32_t id)
{
    return find(model, ENTRY_OF(ENTRY_METER, &(struct meter){.id = id}));
}

bool
model_port_is_up(const struct port_description *port)
{
    return port && !(port->config & PORT_CONFIG_DOWN)
           && !(port->state & PORT_STATE_LINK_DOWN);
}

entry_list
model_list(const struct switch_model *model, enum entry_kind kind)
{
    entry_list list = {0};

    ENTRY_STORE_FOR_EACH(entry, &model->store, kind)
    {
        VECTOR_PUSH(&list, entry);
    }
    entry_list_sort(&list);
    return list;
}
