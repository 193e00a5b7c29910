/* Output to ports, bundles and groups. */

#include "model/switch/action_order.h"
#include "model/switch/pipeline_run.h"
#include "model/switch/support.h"

static void
send_to_port(struct pipeline_passage *run, uint32_t port)
{
    if (port == PORT_CONTROLLER) {
        passage_add_copy(run, PIPELINE_CONTROLLER, port);
    } else if (switch_view_port(&run->view, port).can_send) {
        passage_add_copy(run, PIPELINE_OUTPUT, port);
    } else {
        passage_add_copy(run, PIPELINE_DEAD_PORT, port);
    }
}

static void
flood(struct pipeline_passage *run, uint32_t in_port, bool is_all)
{
    switch_view_ports ports = run->view.class->list_ports(run->view.owner);

    for (size_t i = 0; i < ports.count; i++) {
        const struct switch_view_port *port = &ports.items[i];

        if (port->number != in_port && port->can_send
            && (is_all || !port->no_flood)) {
            passage_add_copy(run, PIPELINE_OUTPUT, port->number);
        }
    }
    free(ports.items);
}

void
passage_output(struct pipeline_passage *run, uint32_t port)
{
    uint32_t in_port = header_get(&run->state.packet.header, FIELD_IN_PORT);

    switch (port) {
    case PORT_IN_PORT:
        send_to_port(run, in_port);
        break;
    case PORT_TABLE:
        passage_go_to_table(run, 0);
        break;
    case PORT_NORMAL:
        passage_add_copy(run, PIPELINE_NORMAL, port);
        break;
    case PORT_FLOOD:
    case PORT_ALL:
        flood(run, in_port, port == PORT_ALL);
        break;
    default:
        if (port == in_port && port != PORT_CONTROLLER && port != PORT_ANY) {
            passage_add_copy(run, PIPELINE_OWN_PORT, port);
        } else {
            send_to_port(run, port);
        }
    }
}

/* The port NONE is a way to drop, but one that is too large loses the packet.
 */
void
passage_output_to_field(struct pipeline_passage *run, struct subfield source)
{
    uint64_t port = subfield_get(source, &run->state.packet.header);

    if (port != UINT16_MAX) {
        passage_output(run, port < UINT16_MAX ? port_from_16(port) : PORT_ANY);
    }
}

void
passage_run_bundle(struct pipeline_passage *run, const struct action *action)
{
    const struct action_bundle *bundle = action->bundle;
    const uint32_t *live;
    size_t count = bucket_choose_members(&run->view, bundle, run->arena, &live);
    uint32_t port = live[passage_choose(run, action, count)];

    if (bundle->destination.bits) {
        subfield_set(bundle->destination, &run->state.packet.header,
                     (uint16_t) port);
    } else {
        passage_output(run, port);
    }
}

/* A bucket has its own packet, but shares the stack and the action set. */
static void
run_bucket(struct pipeline_passage *run, const struct bucket *bucket)
{
    struct actions actions = action_order(&bucket->actions, 1, run->arena);
    struct passage_state saved = run->state;

    run->state.recirculation = recirculation_enclose(saved.recirculation);
    run->steps++;
    run->depth++;
    run->bucket_depth++;
    passage_run_actions(run, &actions);
    run->bucket_depth--;
    run->depth--;
    run->progress = PASSAGE_RUNNING;
    saved.stack = run->state.stack;
    saved.inherited = run->state.inherited;
    saved.action_set = run->state.action_set;
    run->state = saved;
}

void
passage_run_group(struct pipeline_passage *run, const struct action *action)
{
    const struct group *group = switch_view_group(&run->view, action->id);

    if (!passage_may_descend(run)) {
        return;
    }
    if (!group) {
        passage_give_up(run, SUPPORT_UNDEFINED_GROUP);
        return;
    }

    struct bucket_choice choice = bucket_choose(&run->view, group, run->arena);
    if (choice.is_lost) {
        passage_add_copy(run, PIPELINE_DEAD_PORT, PORT_ANY);
    } else if (choice.by_hash) {
        run_bucket(run,
                   choice.items[passage_choose(run, action, choice.count)]);
    } else {
        for (size_t i = 0; i < choice.count && !run->halted; i++) {
            run_bucket(run, choice.items[i]);
        }
    }
}
