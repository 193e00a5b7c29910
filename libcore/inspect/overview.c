#include "inspect/overview.h"

#include "model/tracker/packet_in_pairing.h"

/* Past these, the oldest is forgotten: a connection would be counted again, and
 * a request as unanswered. */
enum { MAX_CONNECTIONS = 65536, MAX_REQUESTS = 65536 };

struct open_connection {
    struct lru_node node;
    bool is_counted;
    struct overview_switch *owner;
    struct message_context context;
};

struct request {
    struct lru_node node;
    int64_t time;
};

void
overview_destroy(struct overview *overview)
{
    MAP_FOR_EACH (struct overview_switch, owner, &overview->by_dpid) {
        free(owner->tables.items);
    }
    map_destroy(&overview->by_dpid);
    lru_destroy(&overview->open_connections, free);
    lru_destroy(&overview->requests, free);
    pairing_destroy(overview->pairing);
    arena_destroy(&overview->arena);
    free(overview->types.items);
    free(overview->switches.items);
}

static struct overview_switch *
find_switch(struct overview *overview, const struct trace_connection *labels)
{
    bool added;
    struct overview_switch *found =
        map_insert(&overview->by_dpid, labels->dpid, sizeof *found, &added);

    if (added) {
        found->dpid = labels->dpid;
        found->synthetic = labels->dpid_state != TRACE_DPID_KNOWN;
        VECTOR_PUSH(&overview->switches, found);
    }
    return found;
}

static struct open_connection *
find_connection(struct overview *overview, uint64_t id)
{
    struct open_connection *found = lru_use(&overview->open_connections, id, 0,
                                            sizeof *found, MAX_CONNECTIONS);

    overview->connections += !found->is_counted;
    found->is_counted = true;
    return found;
}

static struct overview_table *
find_table(struct overview_switch *owner, uint8_t number)
{
    size_t place = 0;

    while (place < owner->tables.count
           && owner->tables.items[place].number < number) {
        place++;
    }
    if (place == owner->tables.count
        || owner->tables.items[place].number != number) {
        struct overview_table table = {.number = number};

        VECTOR_PUSH(&owner->tables, table);
        memmove(&owner->tables.items[place + 1], &owner->tables.items[place],
                (owner->tables.count - 1 - place) * sizeof table);
        owner->tables.items[place] = table;
    }
    return &owner->tables.items[place];
}

static void
count_in_rate(struct overview_rate *rate, int64_t time)
{
    if (time / SECOND != rate->second) {
        rate->second = time / SECOND;
        rate->in_second = 0;
    }
    rate->count++;
    rate->in_second++;
    rate->peak = MAX(rate->peak, rate->in_second);
}

static void
count_type(struct overview *overview, const char *name)
{
    struct overview_type *types = overview->types.items;

    for (size_t i = 0; i < overview->types.count; i++) {
        if (types[i].name == name || !strcmp(types[i].name, name)) {
            struct overview_type type = {name, types[i].count + 1};

            /* Keeping them in order also keeps this search short. */
            for (; i && types[i - 1].count < type.count; i--) {
                types[i] = types[i - 1];
            }
            types[i] = type;
            return;
        }
    }
    VECTOR_PUSH(&overview->types, (struct overview_type){name, 1});
}

/* Pairs requests with their replies, or errors, by xid. */
static void
time_exchange(struct overview *overview, const struct trace_event *event,
              const struct message_class *class)
{
    bool ends =
        (class->is_reply && !class->more) || class->type == MESSAGE_ERROR;
    bool switch_asks = (event->from == TRACE_FROM_SWITCH) != ends;
    struct overview_responses *responses =
        &overview->responses[switch_asks ? OVERVIEW_SWITCH_REQUESTS
                                         : OVERVIEW_CONTROLLER_REQUESTS];
    struct lru *requests = &overview->requests;

    if (!ends && (!class->is_request || class->more)) {
        return;
    }

    uint64_t key =
        (uint64_t) framing_header(event->bytes).xid << 1 | switch_asks;
    struct request *request =
        ends ? lru_find(requests, event->connection.id, key)
             : lru_use(requests, event->connection.id, key, sizeof *request,
                       MAX_REQUESTS);
    if (!ends) {
        request->time = event->time;
        responses->asked++;
    } else if (request) {
        latency_add(&responses->times,
                    latency_between(request->time, event->time));
        free(lru_remove(requests, &request->node));
    }
}

static void
time_answer(struct overview *overview, const struct trace_event *event,
            struct pairing_result answer)
{
    if (answer.packet_in && answer.is_first) {
        int64_t time = latency_between(answer.packet_in->time, event->time);
        struct overview_switch *asker =
            map_find(&overview->by_dpid, answer.packet_in->dpid);

        latency_add(&overview->responses[OVERVIEW_PACKET_INS].times, time);
        latency_totals_add(&asker->responses, time);
    }
}

static void
add_flow_mod(struct overview *overview, struct overview_switch *owner,
             const struct trace_event *event, const struct flow_mod *mod)
{
    struct overview_table *table = find_table(owner, mod->rule.table);

    if (mod->command == FLOW_DELETE || mod->command == FLOW_DELETE_STRICT) {
        table->deleted++;
        return;
    }
    if (mod->command == FLOW_ADD) {
        table->added++;
    } else {
        table->modified++;
    }
    time_answer(overview, event,
                pairing_find_for_flow(overview->pairing, event,
                                      &mod->rule.match, mod->buffer_id));
}

static void
add_content(struct overview *overview, struct overview_switch *owner,
            const struct trace_event *event, const struct message *message)
{
    if (message->type == MESSAGE_BUNDLE_ADD_MESSAGE && !message->is_opaque) {
        message = message->bundle.message;
    }
    if (message->is_opaque) {
        return;
    }
    if (!overview->pairing) {
        overview->pairing = pairing_create();
    }
    if (message->type == MESSAGE_PACKET_IN) {
        pairing_add(overview->pairing, event, &message->packet_in, 0);
    } else if (message->type == MESSAGE_PACKET_OUT) {
        time_answer(overview, event,
                    pairing_find_for_packet(overview->pairing, event,
                                            &message->packet_out));
    } else if (message->type == MESSAGE_FLOW_MOD) {
        add_flow_mod(overview, owner, event, &message->flow_mod);
    } else if (message->type == MESSAGE_FLOW_REMOVED) {
        find_table(owner, message->flow_removed.rule.table)->removed++;
    }
}

static void
add_message(struct overview *overview, struct open_connection *connection,
            const struct trace_event *event)
{
    const struct trace_connection *labels = &event->connection;
    struct message_class class = message_classify(event->bytes);
    struct message message;
    struct error ignored;

    if (!connection->owner || connection->owner->dpid != labels->dpid) {
        connection->owner = find_switch(overview, labels);
        connection->owner->connections++;
    }

    struct overview_switch *owner = connection->owner;
    owner->version = labels->version;
    overview->versions[labels->version] = true;
    overview->message_bytes += event->bytes.size;
    count_in_rate(&overview->messages, event->time);
    count_in_rate(&owner->messages, event->time);
    count_type(overview, message_header_name(event->bytes));
    time_exchange(overview, event, &class);
    if (class.type == MESSAGE_PACKET_IN) {
        overview->responses[OVERVIEW_PACKET_INS].asked++;
        owner->packet_ins++;
    }

    /* Replies are not decoded: statistics are long, and the overview needs
     * none. */
    if (!class.is_reply) {
        arena_reset(&overview->arena);
        message_decode(event->bytes, &connection->context, &overview->arena,
                       &message, &ignored);
        add_content(overview, owner, event, &message);
    }
}

void
overview_add(struct overview *overview, const struct trace_event *event)
{
    uint64_t id = event->connection.id;

    if (!overview->events++) {
        overview->start = overview->end = event->time;
    }
    overview->start = MIN(overview->start, event->time);
    overview->end = MAX(overview->end, event->time);

    if (event->kind == TRACE_MESSAGE) {
        add_message(overview, find_connection(overview, id), event);
    } else if (event->kind == TRACE_CONNECT) {
        find_connection(overview, id);
    } else if (event->kind == TRACE_DISCONNECT) {
        free(lru_remove(&overview->open_connections,
                        &find_connection(overview, id)->node));
    } else if (event->kind == TRACE_PACKET) {
        overview->packets++;
        overview->packet_bytes += MAX(event->packet.length, event->bytes.size);
    } else if (event->kind == TRACE_GAP) {
        overview->gaps++;
        overview->lost_events += event->gap.events;
    }
}

static int
compare_switches(const void *left, const void *right)
{
    const struct overview_switch *const *a = left, *const *b = right;

    return ((*a)->dpid > (*b)->dpid) - ((*a)->dpid < (*b)->dpid);
}

void
overview_finish(struct overview *overview)
{
    if (overview->switches.count) {
        qsort(overview->switches.items, overview->switches.count,
              sizeof *overview->switches.items, compare_switches);
    }
}
