#include "sim/recorded_order.h"

#include "model/switch/model.h"
#include "trace/trace_reader.h"

struct recorded_order_step {
    struct hash_node node; /* Until it has come. */
    size_t position;
    bool is_event;
    bool has_come;
};

struct recorded_order {
    VECTOR(struct recorded_order_step *) steps;
    struct hash_table awaited;
    struct arena arena;

    size_t next;    /* The first step that is still waited for. */
    size_t horizon; /* The next event, or the count. */
    size_t held;    /* The first step that is held back, or SIZE_MAX. */
    bool has_events;
    size_t unrecorded; /* Changes that the recording lacks. */
};

bool
recorded_order_is_change(struct bytes message)
{
    enum message_type type = message_classify(message).type;

    return message_type_is_change(type) || type == MESSAGE_BUNDLE_CONTROL;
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
add_step(struct recorded_order *order, uint64_t hash, bool is_event)
{
    struct recorded_order_step *step =
        arena_allocate(&order->arena, sizeof *step);

    *step = (struct recorded_order_step){.position = order->steps.count,
                                         .is_event = is_event};
    hash_table_insert(&order->awaited, &step->node, hash);
    VECTOR_PUSH(&order->steps, step);
    order->has_events |= is_event;
}

struct recorded_order *
recorded_order_read(const char *trace, const struct warnings *warnings,
                    struct error *error)
{
    struct trace_reader *reader = trace_reader_open(
        trace, &(struct trace_reader_options){.warnings = *warnings}, error);
    struct recorded_order *order = xcalloc(1, sizeof *order);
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
                   && recorded_order_is_change(event->bytes)) {
            add_step(order, hash_change(event->connection.dpid, event->bytes),
                     false);
        }
    }
    trace_reader_close(reader);
    if (next != NEXT_END) {
        recorded_order_destroy(order);
        return NULL;
    }
    order->held = SIZE_MAX;
    order->horizon = order->has_events ? 0 : order->steps.count;
    return order;
}

void
recorded_order_destroy(struct recorded_order *order)
{
    if (order) {
        free(order->steps.items);
        hash_table_destroy(&order->awaited);
        arena_destroy(&order->arena);
        free(order);
    }
}

/* The first that is still waited for, or else the last that was given up. */
static struct recorded_order_step *
find_step(const struct recorded_order *order, uint64_t hash)
{
    struct recorded_order_step *ahead = NULL, *behind = NULL;

    HASH_TABLE_FOR_EACH_WITH_HASH (struct recorded_order_step, step, node, hash,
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
take_step(struct recorded_order *order, struct recorded_order_step *step)
{
    hash_table_remove(&order->awaited, &step->node);
    step->has_come = true;
    order->next = MAX(order->next, step->position + 1);
    order->held = SIZE_MAX;
}

bool
recorded_order_admits(struct recorded_order *order, uint64_t dpid,
                      struct bytes message)
{
    if (!order || !recorded_order_is_change(message)) {
        return true;
    }

    struct recorded_order_step *step =
        find_step(order, hash_change(dpid, message));
    if (!step) {
        order->unrecorded++;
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
recorded_order_is_waiting(const struct recorded_order *order)
{
    return order && order->next < order->horizon
           && (order->has_events || order->held < order->horizon);
}

void
recorded_order_give_up(struct recorded_order *order)
{
    order->next = MIN(order->held, order->horizon);
    order->held = SIZE_MAX;
    while (order->next < order->horizon
           && order->steps.items[order->next]->is_event) {
        order->next++;
    }
}

static struct recorded_order_step *
find_event(const struct recorded_order *order, const char *event)
{
    struct recorded_order_step *step =
        find_step(order, hash_bytes(event, strlen(event), 0));

    return step && step->position >= order->next ? step : NULL;
}

void
recorded_order_approach(struct recorded_order *order, const char *event)
{
    const struct recorded_order_step *step =
        order && event ? find_event(order, event) : NULL;

    if (order && (step || !event)) {
        order->horizon = step ? step->position : order->steps.count;
        recorded_order_give_up(order);
    }
}

void
recorded_order_pass(struct recorded_order *order, const char *event)
{
    struct recorded_order_step *step = order ? find_event(order, event) : NULL;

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
recorded_order_report(const struct recorded_order *order,
                      const struct warnings *warnings)
{
    size_t missing = 0;

    for (size_t i = 0; order && i < order->steps.count; i++) {
        missing += !order->steps.items[i]->has_come
                   && !order->steps.items[i]->is_event;
    }
    if (order && (missing || order->unrecorded)) {
        warnings_report(warnings,
                        "the run departs from the recorded order: %zu of its "
                        "changes never came, and %zu others did",
                        missing, order->unrecorded);
    }
}
