#include "sim/recorded_order.h"

#include "model/switch/model.h"
#include "trace/trace_reader.h"

struct step {
    struct hash_node node; /* Until it has come. */
    size_t position;
    bool is_event;
    bool has_come;
};

struct order {
    VECTOR(struct step *) steps;
    struct hash_table awaited;
    struct arena arena;

    size_t next;    /* The first step that is still waited for. */
    size_t horizon; /* The next event, or the count. */
    size_t held;    /* The first step that is held back, or SIZE_MAX. */
    bool has_events;
    size_t strangers; /* Changes that the recording lacks. */
};

bool
order_is_change(struct bytes message)
{
    enum message_type type = message_classify(message).type;

    return model_is_modification(type) || type == MESSAGE_BUNDLE_CONTROL;
}

/* All but the xid, which ends the header. */
static uint64_t
hash_change(uint64_t dpid, struct bytes message)
{
    return hash_bytes(message.data + MESSAGE_HEADER_SIZE,
                      message.size - MESSAGE_HEADER_SIZE,
                      hash_uint(framing_header(message).wire_type, dpid));
}

static void
add_step(struct order *order, uint64_t hash, bool is_event)
{
    struct step *step = arena_allocate(&order->arena, sizeof *step);

    *step = (struct step){.position = order->steps.count, .is_event = is_event};
    hash_table_insert(&order->awaited, &step->node, hash);
    VECTOR_PUSH(&order->steps, step);
    order->has_events |= is_event;
}

struct order *
order_read(const char *trace, const struct warnings *warnings,
           struct error *error)
{
    struct trace_reader *reader = trace_reader_open(
        trace, &(struct trace_reader_options){.warnings = *warnings}, error);
    struct order *order = xcalloc(1, sizeof *order);
    const struct trace_event *event;
    enum next next = NEXT_ERROR;

    while (reader
           && (next = trace_reader_next(reader, &event, error)) == NEXT_ITEM) {
        if (event->kind == TRACE_SIMULATION) {
            add_step(order, hash_bytes(event->bytes.data, event->bytes.size, 0),
                     true);
        } else if (event->kind == TRACE_MESSAGE
                   && event->from == TRACE_FROM_CONTROLLER
                   && event->bytes.size >= MESSAGE_HEADER_SIZE
                   && order_is_change(event->bytes)) {
            add_step(order, hash_change(event->connection.dpid, event->bytes),
                     false);
        }
    }
    trace_reader_close(reader);
    if (next != NEXT_END) {
        order_destroy(order);
        return NULL;
    }
    order->held = SIZE_MAX;
    order->horizon = order->has_events ? 0 : order->steps.count;
    return order;
}

void
order_destroy(struct order *order)
{
    if (order) {
        free(order->steps.items);
        hash_table_destroy(&order->awaited);
        arena_destroy(&order->arena);
        free(order);
    }
}

/* The first that is still waited for, or else the last that was given up. */
static struct step *
find_step(const struct order *order, uint64_t hash)
{
    struct step *ahead = NULL, *behind = NULL;

    HASH_TABLE_FOR_EACH_WITH_HASH (struct step, step, node, hash,
                                   &order->awaited) {
        if (step->position < order->next) {
            behind =
                behind && behind->position > step->position ? behind : step;
        } else if (!ahead || step->position < ahead->position) {
            ahead = step;
        }
    }
    return ahead ? ahead : behind;
}

static void
take_step(struct order *order, struct step *step)
{
    hash_table_remove(&order->awaited, &step->node);
    step->has_come = true;
    order->next = MAX(order->next, step->position + 1);
    order->held = SIZE_MAX;
}

bool
order_admits(struct order *order, uint64_t dpid, struct bytes message)
{
    if (!order || !order_is_change(message)) {
        return true;
    }

    struct step *step = find_step(order, hash_change(dpid, message));
    if (!step) {
        order->strangers++;
    } else if (step->position <= order->next
               && step->position < order->horizon) {
        take_step(order, step);
    } else {
        order->held = MIN(order->held, step->position);
        return false;
    }
    return true;
}

/* Without events, what is missing may be the answer to one that is to come. */
bool
order_is_waiting(const struct order *order)
{
    return order && order->next < order->horizon
           && (order->has_events || order->held < order->horizon);
}

void
order_give_up(struct order *order)
{
    order->next = MIN(order->held, order->horizon);
    order->held = SIZE_MAX;
    while (order->next < order->horizon
           && order->steps.items[order->next]->is_event) {
        order->next++;
    }
}

static struct step *
find_event(const struct order *order, const char *event)
{
    struct step *step = find_step(order, hash_bytes(event, strlen(event), 0));

    return step && step->position >= order->next ? step : NULL;
}

void
order_approach(struct order *order, const char *event)
{
    const struct step *step = order && event ? find_event(order, event) : NULL;

    if (order && (step || !event)) {
        order->horizon = step ? step->position : order->steps.count;
        order_give_up(order);
    }
}

void
order_pass(struct order *order, const char *event)
{
    struct step *step = order ? find_event(order, event) : NULL;

    if (step) {
        take_step(order, step);
        order->horizon = order->next;
        while (order->horizon < order->steps.count
               && !order->steps.items[order->horizon]->is_event) {
            order->horizon++;
        }
    }
}

void
order_report(const struct order *order, const struct warnings *warnings)
{
    size_t missing = 0;

    for (size_t i = 0; order && i < order->steps.count; i++) {
        missing += !order->steps.items[i]->has_come
                   && !order->steps.items[i]->is_event;
    }
    if (order && (missing || order->strangers)) {
        warnings_report(warnings,
                        "the run departs from the recorded order: %zu of its "
                        "changes never came, and %zu others did",
                        missing, order->strangers);
    }
}
