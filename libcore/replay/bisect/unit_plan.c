#include "replay/bisect/unit_plan.h"

#include "base/timestamp.h"
#include "model/tracker/packet_in_pairing.h"
#include "openflow/message/message_peek.h"
#include "replay/bisect/dependencies.h"
#include "verify/history/trace_step.h"

#define NONE INDEX_NONE
#define ALWAYS (NONE - 1) /* In place of a member. */

/* What a controller sends later than this is no reaction. */
#define REACTION_TIME SECOND

/* The values of PLAN_TYPE that are not message types. */
enum { TYPE_CONNECTION = MESSAGE_TYPE_COUNT, TYPE_DISCONNECT, TYPE_PACKET };

/* What 'known' has, and for which scope and id. */
enum {
    KNOWN_CONNECTION, /* Connection id: its index. */
    KNOWN_RESTORER,   /* Dpid: the connection that restores the switch. */
    KNOWN_CLOSED,     /* Dpid: the connection that ended last. */
    KNOWN_PLAYED,     /* Connection, xid: the played side's latest event. */
    KNOWN_ASKED,      /* Connection, xid: the peer's request. */
    KNOWN_PARTS,  /* Connection, xid: the member that more parts belong to. */
    KNOWN_BUFFER, /* Connection, buffer id: the event of the packet-in.
                   */
};

/* An event is kept if its owner and its connection are. */
struct plan_tie {
    size_t owner;
    size_t connection;
};

/* A recorded connection. */
struct plan_connection {
    size_t member;
    size_t disconnect;  /* An event, or NONE. */
    size_t predecessor; /* The switch's connection that ended before it, or
                           NONE. */

    /* While the plan is made. */
    size_t index;
    bool has_features, has_ports;
    size_t latest; /* The member that was played last. */
    int64_t latest_time;
    bool is_answered;
};

struct planner {
    struct plan *plan;
    enum trace_side side;
    VECTOR(struct minimize_event) members; /* Parallel to the plan's. */
    struct map known;
    struct pairing *pairing;
    struct step_finder steps;
    struct dependencies needs;
    struct arena scratch;
    size_t latest; /* On any connection. */
    size_t latest_packet;

    /* The current event. */
    size_t index;
    uint64_t step;
    enum replay_event_use use;
    const struct trace_event *event;
    struct message_class class;
    struct plan_connection *connection; /* Or NULL. */
};

static size_t *
by_switch(struct planner *planner, int kind)
{
    return index_slot(&planner->known, kind, planner->event->connection.dpid,
                      0);
}

static size_t *
by_connection(struct planner *planner, int kind, uint32_t id)
{
    return index_slot(&planner->known, kind, planner->event->connection.id, id);
}

static size_t *
by_xid(struct planner *planner, int kind)
{
    return by_connection(planner, kind,
                         framing_header(planner->event->bytes).xid);
}

/* Makes a member of the current event. */
static size_t
add_member(struct planner *planner, uint64_t type)
{
    struct plan *plan = planner->plan;
    struct minimize_event member = {
        .classes = {[PLAN_SWITCH] = planner->event->connection.dpid,
                    [PLAN_TYPE] = type},
        .is_spare = planner->use == REPLAY_EVENT_OMIT
                    || planner->use == REPLAY_EVENT_CONTEXT,
    };

    if (planner->connection) {
        VECTOR_PUSH(&member.requires, planner->connection->member);
    }
    VECTOR_PUSH(&planner->members, member);
    VECTOR_PUSH(&plan->members, (struct plan_member){.lead = planner->index});
    return plan->members.count - 1;
}

/* Connections. */

static struct plan_connection *
add_connection(struct planner *planner)
{
    struct plan *plan = planner->plan;
    struct plan_connection *connection = xcalloc(1, sizeof *connection);
    size_t *restorer = by_switch(planner, KNOWN_RESTORER);

    planner->connection =
        *restorer == NONE ? NULL : plan->connections.items[*restorer];
    connection->member = connection->latest =
        add_member(planner, TYPE_CONNECTION);
    connection->latest_time = planner->event->time;
    connection->disconnect = NONE;
    connection->predecessor = *by_switch(planner, KNOWN_CLOSED);
    connection->index = plan->connections.count;
    VECTOR_PUSH(&plan->connections, connection);
    if (planner->use == REPLAY_EVENT_RESTORE
        && planner->event->kind == TRACE_MESSAGE) {
        *restorer = connection->index;
    }
    return connection;
}

static struct plan_connection *
find_connection(struct planner *planner)
{
    if (!planner->event->connection.id) {
        return NULL;
    }

    size_t *index = by_connection(planner, KNOWN_CONNECTION, 0);
    if (*index == NONE) {
        *index = add_connection(planner)->index;
    }
    return planner->plan->connections.items[*index];
}

/* A live switch stays connected, so there a disconnect does nothing. */
static size_t
take_disconnect(struct planner *planner)
{
    struct plan_connection *connection = planner->connection;

    connection->disconnect = planner->index;
    *by_switch(planner, KNOWN_CLOSED) = connection->index;
    if (planner->side == TRACE_FROM_CONTROLLER) {
        return connection->member;
    }
    return planner->latest = add_member(planner, TYPE_DISCONNECT);
}

/* Returns whether the message is part of the handshake. */
static bool
take_handshake(struct planner *planner)
{
    struct plan_connection *connection = planner->connection;
    enum message_type type = planner->class.type;

    if (type == MESSAGE_FEATURES_REPLY && !connection->has_features) {
        planner->plan->members.items[connection->member].lead = planner->index;
        connection->latest_time = planner->event->time;
        return connection->has_features = true;
    }
    if (type == MESSAGE_PORT_DESC_REPLY && !connection->has_ports) {
        connection->has_ports = !planner->class.more;
        return true;
    }
    return type == MESSAGE_HELLO
           || (type == MESSAGE_FEATURES_REQUEST && !connection->has_features)
           || (type == MESSAGE_PORT_DESC_REQUEST && !connection->has_ports
               && (planner->side == TRACE_FROM_SWITCH
                   || planner->use == REPLAY_EVENT_PLAY));
}

/* Messages. */

static size_t
owner_of(const struct planner *planner, size_t item)
{
    return item == NONE ? NONE : planner->plan->ties[item].owner;
}

/* The parts of a multipart message make one member. */
static size_t
add_message_member(struct planner *planner)
{
    const struct trace_event *event = planner->event;
    enum message_type header_type = planner->class.header_type;
    size_t *parts = header_type == MESSAGE_MULTIPART_REQUEST
                            || header_type == MESSAGE_MULTIPART_REPLY
                        ? by_xid(planner, KNOWN_PARTS)
                        : NULL;
    size_t member = parts && *parts != NONE
                        ? *parts
                        : add_member(planner, planner->class.type);

    if (parts) {
        *parts = planner->class.more ? member : NONE;
    }
    if (event->from == TRACE_FROM_CONTROLLER) {
        dependencies_follow(&planner->needs, event, member,
                            &planner->members.items[member]);
    }
    return member;
}

static size_t
take_restored(struct planner *planner)
{
    return message_type_changes_entry(planner->class.type)
               ? add_message_member(planner)
               : planner->connection->member;
}

/* Without a switch's recorded reply the replay makes one up, so the reply can
 * be a cause, unless it has no content. */
static size_t
take_played_reply(struct planner *planner)
{
    size_t request = *by_xid(planner, KNOWN_ASKED);
    enum message_type type = planner->class.type;

    if (planner->side == TRACE_FROM_CONTROLLER || type == MESSAGE_ECHO_REPLY
        || type == MESSAGE_BARRIER_REPLY) {
        return owner_of(planner, request);
    }

    size_t member = add_message_member(planner);
    if (request != NONE) {
        planner->plan->ties[request].owner = member;
        *by_xid(planner, KNOWN_ASKED) = NONE;
    }
    return member;
}

static size_t *
by_buffer(struct planner *planner)
{
    struct message_peek peek = message_peek_at(
        planner->event->bytes, &planner->class, &planner->scratch);

    return peek.buffer_id == BUFFER_ID_NONE
               ? NULL
               : by_connection(planner, KNOWN_BUFFER, peek.buffer_id);
}

/* A message that names a buffer needs the packet-in that has its frame. */
static void
claim_buffer(struct planner *planner, size_t member)
{
    size_t *packet_in = by_buffer(planner);

    if (packet_in && *packet_in != NONE) {
        planner->plan->ties[*packet_in].owner = member;
        *packet_in = NONE;
    }
}

static size_t
take_played(struct planner *planner)
{
    struct plan_connection *connection = planner->connection;
    size_t member = add_message_member(planner);
    struct message message;

    *by_xid(planner, KNOWN_PLAYED) = planner->index;
    if (planner->use == REPLAY_EVENT_PLAY
        && planner->side == TRACE_FROM_CONTROLLER) {
        planner->plan->members.items[member].step = planner->step;
    }
    if (planner->class.type != MESSAGE_PACKET_IN) {
        claim_buffer(planner, member);
    } else if (message_peek_decode(planner->event->bytes, &planner->scratch,
                                   &message)) {
        pairing_add(planner->pairing, planner->event, &message.packet_in,
                    member);
    }
    if (planner->class.type != MESSAGE_ECHO_REQUEST) {
        planner->latest = connection->latest = member;
        connection->latest_time = planner->event->time;
        connection->is_answered = false;
    }
    return member;
}

static size_t
find_answered_packet_in(struct planner *planner)
{
    const struct trace_event *event = planner->event;
    bool is_flow = planner->class.type == MESSAGE_FLOW_MOD;
    struct message message;

    if ((!is_flow && planner->class.type != MESSAGE_PACKET_OUT)
        || !message_peek_decode(event->bytes, &planner->scratch, &message)) {
        return NONE;
    }

    struct pairing_result found =
        is_flow ? pairing_find_for_flow(planner->pairing, event,
                                        &message.flow_mod.rule.match,
                                        message.flow_mod.buffer_id)
                : pairing_find_for_packet(planner->pairing, event,
                                          &message.packet_out);
    return found.packet_in ? found.packet_in->tag : NONE;
}

/* A controller may react to one switch by telling another. */
static size_t
guess_controller_cause(struct planner *planner)
{
    struct plan_connection *connection = planner->connection;
    size_t cause = find_answered_packet_in(planner);
    bool is_due =
        (!connection->is_answered || connection->latest == connection->member)
        && planner->event->time - REACTION_TIME <= connection->latest_time;

    if (cause == NONE) {
        cause = is_due || planner->latest == NONE ? connection->latest
                                                  : planner->latest;
    }
    connection->is_answered |= cause == connection->latest;
    return cause;
}

static size_t
take_peer(struct planner *planner)
{
    if (planner->class.is_reply || planner->class.type == MESSAGE_ERROR) {
        size_t request = *by_xid(planner, KNOWN_PLAYED);

        return request != NONE || planner->class.is_reply
                   ? owner_of(planner, request)
                   : planner->connection->latest;
    }
    if (planner->class.is_request) {
        *by_xid(planner, KNOWN_ASKED) = planner->index;
    }
    if (planner->side == TRACE_FROM_SWITCH) {
        return guess_controller_cause(planner);
    }

    size_t *packet_in = by_buffer(planner);
    if (packet_in) {
        *packet_in = planner->index;
    }
    return planner->class.type == MESSAGE_PACKET_IN
                   && planner->latest_packet != NONE
               ? planner->latest_packet
               : planner->connection->latest;
}

static size_t
take_message(struct planner *planner)
{
    const struct trace_event *event = planner->event;

    planner->class = message_classify(event->bytes);
    arena_reset(&planner->scratch);
    if (take_handshake(planner)) {
        return planner->connection->member;
    }
    if (planner->use == REPLAY_EVENT_RESTORE) {
        return take_restored(planner);
    }
    if (event->message.handling == TRACE_INJECTED) {
        return NONE;
    }
    if (event->from != planner->side) {
        return take_peer(planner);
    }
    return planner->class.is_reply ? take_played_reply(planner)
                                   : take_played(planner);
}

/* Returns the owner of the current event. */
static size_t
take_event(struct planner *planner, bool plays_packets)
{
    enum trace_kind kind = planner->event->kind;

    if (kind == TRACE_MESSAGE && planner->connection) {
        return take_message(planner);
    }
    if (kind == TRACE_DISCONNECT && planner->connection) {
        return take_disconnect(planner);
    }
    if (kind == TRACE_PACKET && plays_packets) {
        return planner->latest_packet = add_member(planner, TYPE_PACKET);
    }
    return kind == TRACE_CONNECT || kind == TRACE_GAP
                   || (kind == TRACE_MARKER && plays_packets)
               ? ALWAYS
               : NONE;
}

/* Numbers the units.  A unit of several members takes the place of the last,
 * where a bundle takes effect, so that it can require what was sent in its
 * midst. */
static void
number_units(struct planner *planner)
{
    struct plan *plan = planner->plan;
    struct plan_member *members = plan->members.items;
    struct map last = {0}; /* Each step's last member. */

    for (size_t i = 0; i < planner->members.count; i++) {
        if (members[i].step) {
            map_put_pointer(&last, members[i].step, &members[i]);
        }
    }
    for (size_t i = 0; i < planner->members.count; i++) {
        if (!members[i].step
            || map_get_pointer(&last, members[i].step) == &members[i]) {
            struct minimize_event unit = planner->members.items[i];

            memset(&unit.requires, 0, sizeof unit.requires);
            members[i].unit = plan->units.count;
            VECTOR_PUSH(&plan->units, unit);
        }
    }
    for (size_t i = 0; i < planner->members.count; i++) {
        const struct plan_member *end = map_get_pointer(&last, members[i].step);

        members[i].unit = end ? end->unit : members[i].unit;
    }
    map_destroy(&last);
}

/* A unit requires the earlier units that its members do. */
static void
form_units(struct planner *planner)
{
    struct plan *plan = planner->plan;

    number_units(planner);
    for (size_t i = 0; i < planner->members.count; i++) {
        struct minimize_event *member = &planner->members.items[i];
        size_t unit = plan->members.items[i].unit;

        for (size_t j = 0; j < member->requires.count; j++) {
            size_t required =
                plan->members.items[member->requires.items[j]].unit;

            if (required < unit) {
                VECTOR_PUSH(&plan->units.items[unit].requires, required);
            }
        }
        free(member->requires.items);
    }
}

void
plan_init(struct plan *plan, const struct event_list *list,
          enum trace_side side, bool plays_packets)
{
    struct planner planner = {.plan = plan,
                              .side = side,
                              .latest = NONE,
                              .latest_packet = NONE,
                              .pairing = pairing_create()};

    *plan = (struct plan){
        .list = list,
        .ties = xcalloc(list->items.count + 1, sizeof *plan->ties),
    };
    for (size_t i = 0; i < list->items.count; i++) {
        planner.index = i;
        planner.use = list->items.items[i].use;
        planner.event = list->items.items[i].event;
        planner.step = step_finder_place(&planner.steps, planner.event);
        planner.connection = find_connection(&planner);
        plan->ties[i].connection =
            planner.connection ? planner.connection->member : ALWAYS;
        plan->ties[i].owner = take_event(&planner, plays_packets);
    }
    form_units(&planner);
    free(planner.members.items);
    map_destroy(&planner.known);
    pairing_destroy(planner.pairing);
    step_finder_destroy(&planner.steps);
    dependencies_destroy(&planner.needs);
    arena_destroy(&planner.scratch);
}

void
plan_destroy(struct plan *plan)
{
    for (size_t i = 0; i < plan->units.count; i++) {
        free(plan->units.items[i].requires.items);
    }
    for (size_t i = 0; i < plan->connections.count; i++) {
        free(plan->connections.items[i]);
    }
    free(plan->units.items);
    free(plan->members.items);
    free(plan->connections.items);
    free(plan->ties);
}

/* Sets. */

static bool
has(const struct plan *plan, const bool set[], size_t member)
{
    return member == ALWAYS
           || (member != NONE && set[plan->members.items[member].unit]);
}

/* A switch that connects again must have left first. */
static void
keep_disconnects(const struct plan *plan, const bool set[], bool kept[])
{
    bool *is_succeeded = xcalloc(plan->connections.count + 1, sizeof(bool));

    for (size_t i = plan->connections.count; i--;) {
        const struct plan_connection *connection = plan->connections.items[i];

        if (is_succeeded[i] && has(plan, set, connection->member)) {
            kept[connection->disconnect] = true;
        }
        if (connection->predecessor != NONE
            && (is_succeeded[i] || has(plan, set, connection->member))) {
            is_succeeded[connection->predecessor] = true;
        }
    }
    free(is_succeeded);
}

bool *
plan_select(const struct plan *plan, const bool set[])
{
    size_t count = plan->list->items.count;
    bool *kept = xcalloc(count + 1, sizeof *kept);

    for (size_t i = 0; i < count; i++) {
        kept[i] = has(plan, set, plan->ties[i].owner)
                  && has(plan, set, plan->ties[i].connection);
    }
    keep_disconnects(plan, set, kept);
    return kept;
}

bool *
plan_blame(const struct plan *plan, const bool set[])
{
    const struct minimize_event *units = plan->units.items;
    bool *blamed = xcalloc(plan->list->items.count + 1, sizeof *blamed);
    bool *is_carrier = xcalloc(plan->units.count + 1, sizeof *is_carrier);

    for (size_t i = 0; i < plan->units.count; i++) {
        for (size_t j = 0; set[i] && j < units[i].requires.count; j++) {
            size_t required = units[i].requires.items[j];

            is_carrier[required] =
                units[required].classes[PLAN_TYPE] == TYPE_CONNECTION;
        }
    }
    for (size_t i = 0; i < plan->members.count; i++) {
        const struct plan_member *member = &plan->members.items[i];

        blamed[member->lead] |= set[member->unit] && !is_carrier[member->unit];
    }
    free(is_carrier);
    return blamed;
}
