#include "verify/check/policy.h"

#include "base/parse.h"
#include "model/network/snapshot.h"
#include "model/switch/model.h"
#include "openflow/flow_file.h"

/* Hosts' ports count from here, so that a port written as a number stands out.
 */
enum { FIRST_PORT = 1 << 24 };

struct policy_reader {
    struct network *policy;
    struct network_switch *owner;
    const struct network *network;
    const struct warnings *warnings;
    struct switch_model *model;
};

static struct network_port *
add_port(struct network *policy, struct network_switch *owner, const char *name)
{
    struct network_port *port = network_add_port(
        policy, owner, FIRST_PORT + (uint32_t) owner->ports.count);

    port->name = name;
    port->unnumbered = true;
    return port;
}

static bool
refuse_host(const struct network *network, const char *name,
            struct error *error)
{
    struct spelling spelling = {.word = name};

    for (size_t i = 0; i < network->hosts.count; i++) {
        spelling_consider(&spelling, network->hosts.items[i]->name);
    }
    return spelling.best
               ? error_set(error,
                           "the network has no host called '%s'; did you mean "
                           "'%s'?",
                           name, spelling.best)
               : error_set(error, "the network has no host called '%s'", name);
}

static bool
number_host(void *context, const char *name, uint32_t *number,
            struct error *error)
{
    struct policy_reader *reader = context;
    struct network_host *host = network_find_host(reader->policy, name);

    if (!host) {
        if (reader->network && !network_find_host(reader->network, name)) {
            return refuse_host(reader->network, name, error);
        }
        host = network_add_host(reader->policy, name,
                                add_port(reader->policy, reader->owner, NULL));
        host->port->name = host->name;
    }
    *number = host->port->number;
    return true;
}

static bool
is_host_or_reserved(const struct policy_reader *reader, uint64_t port)
{
    return port >= PORT_MAX
           || network_find_port(reader->owner, (uint32_t) port);
}

static bool
outputs_by_name(const struct policy_reader *reader,
                const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        const struct actions *nested = action_nested(action);
        bool outputs = action->type == ACTION_OUTPUT
                       || action->type == ACTION_ENQUEUE
                       || action->type == ACTION_OUTPUT_TRUNCATE;

        if (outputs ? !is_host_or_reserved(reader, action->output.port)
                    : nested && !outputs_by_name(reader, nested)) {
            return false;
        }
    }
    return true;
}

static bool
apply_flow(struct policy_reader *reader, const struct flow_mod *flow,
           struct error *error)
{
    uint64_t ingress = PORT_ANY;

    if ((match_get(&flow->rule.match, FIELD_IN_PORT, &ingress, NULL)
         && !is_host_or_reserved(reader, ingress))
        || !outputs_by_name(reader, &flow->rule.actions)) {
        return error_set(error, "a policy's ports are host names, not numbers; "
                                "write output:h1 or in_port=h1");
    }
    return snapshot_apply_flow(reader->model, flow, reader->owner->flow_file,
                               reader->warnings, error);
}

static bool
read_flows(struct policy_reader *reader, struct flow_file *file,
           struct error *error)
{
    struct arena arena = {0};
    struct flow_mod flow;
    enum next next;

    while ((next = flow_file_next(file, &arena, &flow, error)) == NEXT_ITEM) {
        reader->model->clock = flow_file_line_number(file);
        if (!apply_flow(reader, &flow, error)) {
            error_format_prefix(error, "%s:%zu", reader->owner->flow_file,
                                flow_file_line_number(file));
            break;
        }
        arena_reset(&arena);
    }
    arena_destroy(&arena);
    return next == NEXT_END;
}

struct network *
policy_read(const char *path, const struct network *network,
            const struct warnings *warnings, struct error *error)
{
    struct policy_reader reader = {.network = network, .warnings = warnings};
    struct port_names names = {.to_number = number_host, .context = &reader};
    struct flow_file *file = flow_file_open(path, &names, warnings, error);

    if (!file) {
        return NULL;
    }
    reader.policy = network_create();
    reader.owner = network_add_switch(reader.policy, "policy");
    reader.owner->flow_file = arena_string(&reader.policy->arena, path);
    reader.model = model_create(0);
    reader.model->lenient = true;

    if (read_flows(&reader, file, error)) {
        network_copy_tables(reader.policy, reader.owner, reader.model, NULL);
        if (!reader.owner->rules.count) {
            warnings_report(warnings, "%s holds no flows, so it drops all",
                            path);
        }
    } else {
        network_destroy(reader.policy);
        reader.policy = NULL;
    }
    model_destroy(reader.model);
    flow_file_close(file);
    return reader.policy;
}

static void
bind_hosts(struct network *bound, const struct network *policy,
           const struct network *network)
{
    struct network_switch *owner = bound->switches.items[0];

    for (size_t i = 0; i < network->hosts.count; i++) {
        const struct network_host *host = network->hosts.items[i];

        if (!network_find_host(bound, host->name)) {
            const struct network_host *named =
                network_find_host(policy, host->name);
            struct network_port *port =
                named ? owner->ports.items[named->index]
                      : add_port(bound, owner, host->name);

            network_add_host(bound, host->name, port)->tunnel = host->tunnel;
        }
    }
}

struct network *
policy_bind(const struct network *policy, const struct network *network,
            const struct network *view)
{
    const struct network_switch *original = policy->switches.items[0];
    struct network *bound = network_create();
    struct network_switch *owner = network_add_switch(bound, original->name);

    owner->flow_file = original->flow_file;
    for (size_t i = 0; i < original->rules.count; i++) {
        VECTOR_PUSH(&owner->rules, original->rules.items[i]);
    }
    for (size_t i = 0; i < policy->hosts.count; i++) {
        add_port(bound, owner, policy->hosts.items[i]->name);
    }
    bind_hosts(bound, policy, network);
    if (view) {
        bind_hosts(bound, policy, view);
    }
    return bound;
}
