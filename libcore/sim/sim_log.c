#include <stdarg.h>
#include <stdio.h>

#include "base/timestamp.h"
#include "sim/sim_private.h"

size_t
log_node_of_controller(const struct sim_controller *controller)
{
    return LOG_NODE_SCENARIO + 1 + controller->index;
}

size_t
log_node_of_sim_switch(const struct sim *sim, const struct sim_switch *device)
{
    return LOG_NODE_SCENARIO + 1 + sim->scenario->controller_count
           + device->node->index;
}

void
log_init(struct sim *sim)
{
    size_t switches = sim->network->switches.count;

    if (sim->options.observe && switches <= SIM_DETAILED_SWITCHES) {
        sim->node_count = 1 + sim->scenario->controller_count + switches;
        sim->vectors =
            arena_array(&sim->arena, sim->node_count * sim->node_count,
                        sizeof *sim->vectors);
    }
}

static uint32_t *
vector_of(const struct sim *sim, size_t node)
{
    return &sim->vectors[node * sim->node_count];
}

static void
merge(struct sim *sim, size_t node, const uint32_t *other)
{
    uint32_t *own = vector_of(sim, node);

    for (size_t i = 0; i < sim->node_count; i++) {
        own[i] = MAX(own[i], other[i]);
    }
}

static const char *
name_node(const struct sim *sim, size_t node)
{
    size_t controllers = sim->scenario->controller_count;

    return node == LOG_NODE_SCENARIO ? "scenario"
           : node <= controllers
               ? sim->controllers[node - 1].plan->name
               : sim->network->switches.items[node - 1 - controllers]->name;
}

static struct bytes
format_vector(struct sim *sim, size_t node)
{
    struct buffer *text = &sim->vector_text;
    const uint32_t *vector = vector_of(sim, node);

    buffer_clear(text);
    for (size_t i = 0; i < sim->node_count; i++) {
        if (vector[i]) {
            buffer_put_string(text, text->size ? "," : "");
            buffer_put_string(text, name_node(sim, i));
            buffer_put_char(text, ':');
            buffer_put_decimal(text, vector[i]);
        }
    }
    return buffer_bytes(text);
}

void
log_event(struct sim *sim, struct trace_event *event, size_t node,
          struct bytes cause)
{
    event->clock = ++sim->clock;
    event->time = sim->now += MICROSECOND;
    log_learn(sim, node, cause);
    if (sim->vectors) {
        vector_of(sim, node)[node]++;
        event->vector_clock = format_vector(sim, node);
    }
    if (sim->options.observe) {
        sim->options.observe(sim->options.context, event);
    }
}

struct trace_event
log_note(struct sim *sim, size_t node, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(sim->note, sizeof sim->note, format, arguments);
    va_end(arguments);

    struct trace_event note = {.kind = TRACE_NOTE,
                               .bytes = trace_text(sim->note)};
    log_event(sim, &note, node, (struct bytes){0});
    return note;
}

struct bytes
log_stamp(struct sim *sim, size_t node)
{
    if (!sim->vectors) {
        return (struct bytes){0};
    }
    vector_of(sim, node)[node]++;
    return (struct bytes){(const void *) vector_of(sim, node),
                          sim->node_count * sizeof *sim->vectors};
}

void
log_learn(struct sim *sim, size_t node, struct bytes stamp)
{
    if (stamp.size) {
        merge(sim, node, (const void *) stamp.data);
    }
}

void
log_inform(struct sim *sim, size_t node)
{
    if (sim->vectors) {
        merge(sim, node, vector_of(sim, LOG_NODE_SCENARIO));
    }
}
