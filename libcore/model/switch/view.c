/* The view of a switch model. */

#include "model/switch/view.h"

#include "model/switch/model.h"

static struct switch_view_port
describe_port(const struct port_description *port)
{
    bool is_up = model_port_is_up(port);

    return (struct switch_view_port){
        .number = port->number,
        .passes_watch = is_up,
        .can_send = is_up && !(port->config & PORT_CONFIG_NO_FORWARD),
        .no_flood = port->config & PORT_CONFIG_NO_FLOOD,
        .no_receive = port->config & PORT_CONFIG_NO_RECEIVE,
    };
}

static struct switch_view_port
find_port(const void *model, uint32_t number)
{
    const struct port_description *port = model_find_port(model, number);

    return port ? describe_port(port) : (struct switch_view_port){0};
}

static switch_view_ports
list_ports(const void *model)
{
    entry_list entries = model_list(model, ENTRY_PORT);
    switch_view_ports ports = {0};

    for (size_t i = 0; i < entries.count; i++) {
        VECTOR_PUSH(&ports, describe_port(entries.items[i]->is.port));
    }
    free(entries.items);
    return ports;
}

static const struct group *
find_group(const void *model, uint32_t id)
{
    return model_find_group(model, id);
}

static uint8_t
miss(const void *owner, uint8_t table)
{
    const struct switch_model *model = owner;

    if (model->misses[table]) {
        return model->misses[table] - 1;
    }
    return model->miss_to_controller ? TABLE_MISS_CONTROLLER : TABLE_MISS_DROP;
}

static switch_view_rules
select_rules(const struct switch_view *view, uint8_t table,
             const struct header *header)
{
    const struct switch_model *model = view->owner;
    entry_list entries = {0};

    entry_store_select_accepting(&model->store, table, header, &entries);

    /* The rules take the entries' places, which spares each lookup an
     * allocation. */
    switch_view_rules rules = {.items = (void *) entries.items,
                               .count = entries.count,
                               .capacity = entries.capacity};
    for (size_t i = 0; i < entries.count; i++) {
        const struct rule *rule = entries.items[i]->is.rule;

        memcpy(&rules.items[i], &rule, sizeof(struct rule *));
    }
    return rules;
}

static bool
learns_into(const struct switch_view *view, uint8_t table)
{
    const struct switch_model *model = view->owner;
    entry_list learners = {0};

    entry_store_select_referring(
        &model->store, (struct reference){REFERENCE_LEARN_TABLE, table},
        &learners);
    free(learners.items);
    return learners.count;
}

struct switch_view
switch_view_of_model(const struct switch_model *model)
{
    static const struct switch_view_class class = {
        find_port, list_ports, find_group, miss, select_rules, learns_into,
    };

    return (struct switch_view){&class, model, NULL,
                                model->config.flags & FRAGMENTS_MASK};
}
