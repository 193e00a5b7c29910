#include "replay/bisect/plan.h"

#include "base/timestamp.h"
#include "openflow/message/message_peek.h"
#include "replay/bisect/dependencies.h"
#include "replay/bisect/pending.h"

#define NONE REGISTRY_NONE
#define ALWAYS (NONE - 1) /* In place of a unit. */

/* What a controller sends later than this is no reaction. */
#define REACTION_TIME SECOND

/* The values of PLAN_TYPE that are not message types. */
enum { TYPE_CONNECTION = MESSAGE_TYPE_COUNT, TYPE_DISCONNECT, TYPE_PACKET };

/* What the registry has, and for which scope and id. */
enum {
    KNOWN_LINK,     /* Connection: its link. */
    KNOWN_RESTORER, /* Dpid: the link that restores the switch. */
    KNOWN_CLOSED,   /* Dpid: the link that ended last. */
    KNOWN_PLAYED, /* Connection, xid: the played side's latest replay event. */
    KNOWN_ASKED,  /* Connection, xid: the peer's. */
    KNOWN_PARTS,  /* Connection, xid: the unit that more parts belong to. */
    KNOWN_BUFFER, /* Connection, buffer id: the replay event of the packet-in.
                   */
};

/* A replay event is kept if both units are. */
struct plan_tie {
    size_t owner;
    size_t connection;
};

/* A recorded connection. */
struct plan_connection {
    size_t unit;
    size_t disconnect;  /* A replay event, or NONE. */
    size_t predecessor; /* The switch's link that ended before it, or NONE. */

    /* While the plan is made. */
    size_t index;
    bool has_features, has_ports;
    size_t latest; /* The unit that was played last. */
    int64_t latest_time;
    bool is_answered;
    struct pending pending;
};

struct planner {
    struct plan *plan;
    enum trace_side side;
    struct registry known;
    struct dependencies needs;
    struct arena scratch;
    size_t latest; /* On any connection. */
    size_t latest_packet;

    /* The current replay event. */
    size_t index;
    enum replay_event_use use;
    const struct trace_event *event;
    struct message_class class;
    struct plan_connection *link; /* Or NULL. */
};

static size_t *
by_switch(struct planner *planner, int kind)
{
    return registry_slot(&planner->known, kind, planner->event->connection.dpid,
                         0);
}

static size_t *
by_connection(struct planner *planner, int kind, uint32_t id)
{
    return registry_slot(&planner->known, kind, planner->event->connection.id,
                         id);
}

static size_t *
by_xid(struct planner *planner, int kind)
{
    return by_connection(planner, kind,
                         framing_header(planner->event->bytes).xid);
}

/* Makes a unit of the current replay event. */
static size_t
add_unit(struct planner *planner, uint64_t type)
{
    struct plan *plan = planner->plan;
    struct minimize_event unit = {
        .classes = {[PLAN_SWITCH] = planner->event->connection.dpid,
                    [PLAN_TYPE] = type},
        .is_spare = planner->use == REPLAY_EVENT_OMIT
                    || planner->use == REPLAY_EVENT_CONTEXT,
    };

    if (planner->link) {
        VECTOR_PUSH(&unit.requires, planner->link->unit);
    }
    VECTOR_PUSH(&plan->units, unit);
    VECTOR_PUSH(&plan->leads, planner->index);
    return plan->units.count - 1;
}

/* Connections. */

static struct plan_connection *
add_link(struct planner *planner)
{
    struct plan *plan = planner->plan;
    struct plan_connection *link = xcalloc(1, sizeof *link);
    size_t *restorer = by_switch(planner, KNOWN_RESTORER);

    planner->link = *restorer == NONE ? NULL : plan->links.items[*restorer];
    link->unit = link->latest = add_unit(planner, TYPE_CONNECTION);
    link->latest_time = planner->event->time;
    link->disconnect = NONE;
    link->predecessor = *by_switch(planner, KNOWN_CLOSED);
    link->index = plan->links.count;
    VECTOR_PUSH(&plan->links, link);
    if (planner->use == REPLAY_EVENT_RESTORE
        && planner->event->kind == TRACE_MESSAGE) {
        *restorer = link->index;
    }
    return link;
}

static struct plan_connection *
find_link(struct planner *planner)
{
    if (!planner->event->connection.id) {
        return NULL;
    }

    size_t *index = by_connection(planner, KNOWN_LINK, 0);
    if (*index == NONE) {
        *index = add_link(planner)->index;
    }
    return planner->plan->links.items[*index];
}

/* A live switch stays connected, so there a disconnect does nothing. */
static size_t
take_disconnect(struct planner *planner)
{
    struct plan_connection *link = planner->link;

    link->disconnect = planner->index;
    *by_switch(planner, KNOWN_CLOSED) = link->index;
    if (planner->side == TRACE_FROM_CONTROLLER) {
        return link->unit;
    }
    return planner->latest = add_unit(planner, TYPE_DISCONNECT);
}

/* Returns whether the message is part of the handshake. */
static bool
take_handshake(struct planner *planner)
{
    struct plan_connection *link = planner->link;
    bool had_ports = link->has_ports;

    switch (planner->class.type) {
    case MESSAGE_HELLO:
        return true;
    case MESSAGE_FEATURES_REQUEST:
        return !link->has_features;
    case MESSAGE_FEATURES_REPLY:
        if (link->has_features) {
            return false;
        }
        planner->plan->leads.items[link->unit] = planner->index;
        link->latest_time = planner->event->time;
        return link->has_features = true;
    case MESSAGE_PORT_DESC_REQUEST:
        return !had_ports
               && (planner->side == TRACE_FROM_SWITCH
                   || planner->use == REPLAY_EVENT_PLAY);
    case MESSAGE_PORT_DESC_REPLY:
        link->has_ports |= !planner->class.more;
        return !had_ports;
    default:
        return false;
    }
}

/* Messages. */

static size_t
owner_of(const struct planner *planner, size_t item)
{
    return item == NONE ? NONE : planner->plan->ties[item].owner;
}

/* The parts of a multipart message make one unit. */
static size_t
add_message_unit(struct planner *planner)
{
    const struct trace_event *event = planner->event;
    enum message_type header_type = planner->class.header_type;
    size_t *parts = header_type == MESSAGE_MULTIPART_REQUEST
                            || header_type == MESSAGE_MULTIPART_REPLY
                        ? by_xid(planner, KNOWN_PARTS)
                        : NULL;
    size_t unit = parts && *parts != NONE
                      ? *parts
                      : add_unit(planner, planner->class.type);

    if (parts) {
        *parts = planner->class.more ? unit : NONE;
    }
    if (event->from == TRACE_FROM_CONTROLLER) {
        dependencies_follow(&planner->needs, event, unit,
                            &planner->plan->units.items[unit]);
    }
    return unit;
}

static size_t
take_restored(struct planner *planner)
{
    enum message_type type = planner->class.type;

    return type == MESSAGE_FLOW_MOD || type == MESSAGE_GROUP_MOD
                   || type == MESSAGE_METER_MOD
               ? add_message_unit(planner)
               : planner->link->unit;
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

    size_t unit = add_message_unit(planner);
    if (request != NONE) {
        planner->plan->ties[request].owner = unit;
        *by_xid(planner, KNOWN_ASKED) = NONE;
    }
    return unit;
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
claim_buffer(struct planner *planner, size_t unit)
{
    size_t *packet_in = by_buffer(planner);

    if (packet_in && *packet_in != NONE) {
        planner->plan->ties[*packet_in].owner = unit;
        *packet_in = NONE;
    }
}

static size_t
take_played(struct planner *planner)
{
    struct plan_connection *link = planner->link;
    size_t unit = add_message_unit(planner);

    *by_xid(planner, KNOWN_PLAYED) = planner->index;
    if (planner->class.type == MESSAGE_PACKET_IN) {
        pending_add(&link->pending, planner->event->bytes, unit,
                    &planner->scratch);
    } else {
        claim_buffer(planner, unit);
    }
    if (planner->class.type != MESSAGE_ECHO_REQUEST) {
        planner->latest = link->latest = unit;
        link->latest_time = planner->event->time;
        link->is_answered = false;
    }
    return unit;
}

/* A controller may react to one switch by telling another. */
static size_t
guess_controller_cause(struct planner *planner)
{
    struct plan_connection *link = planner->link;
    size_t cause =
        pending_find(&link->pending, planner->event->bytes, &planner->scratch);
    bool is_due = (!link->is_answered || link->latest == link->unit)
                  && planner->event->time - REACTION_TIME <= link->latest_time;

    if (cause == NONE) {
        cause =
            is_due || planner->latest == NONE ? link->latest : planner->latest;
    }
    link->is_answered |= cause == link->latest;
    return cause;
}

static size_t
take_peer(struct planner *planner)
{
    if (planner->class.is_reply || planner->class.type == MESSAGE_ERROR) {
        size_t request = *by_xid(planner, KNOWN_PLAYED);

        return request != NONE || planner->class.is_reply
                   ? owner_of(planner, request)
                   : planner->link->latest;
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
               : planner->link->latest;
}

static size_t
take_message(struct planner *planner)
{
    const struct trace_event *event = planner->event;

    planner->class = message_classify(event->bytes);
    arena_reset(&planner->scratch);
    if (take_handshake(planner)) {
        return planner->link->unit;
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

/* Returns the owner of the current replay event. */
static size_t
take_replay_event(struct planner *planner, bool plays_packets)
{
    switch (planner->event->kind) {
    case TRACE_MESSAGE:
        return planner->link ? take_message(planner) : NONE;
    case TRACE_DISCONNECT:
        return planner->link ? take_disconnect(planner) : NONE;
    case TRACE_PACKET:
        if (plays_packets) {
            planner->latest_packet = add_unit(planner, TYPE_PACKET);
        }
        return planner->latest_packet;
    case TRACE_MARKER:
        return plays_packets ? ALWAYS : NONE;
    case TRACE_CONNECT:
    case TRACE_GAP:
        return ALWAYS;
    default:
        return NONE;
    }
}

void
plan_init(struct plan *plan, const struct event_list *list,
          enum trace_side side, bool plays_packets)
{
    struct planner planner = {
        .plan = plan, .side = side, .latest = NONE, .latest_packet = NONE};

    *plan = (struct plan){
        .list = list,
        .ties = xcalloc(list->items.count + 1, sizeof *plan->ties),
    };
    for (size_t i = 0; i < list->items.count; i++) {
        planner.index = i;
        planner.use = list->items.items[i].use;
        planner.event = list->items.items[i].event;
        planner.link = find_link(&planner);
        plan->ties[i].connection = planner.link ? planner.link->unit : ALWAYS;
        plan->ties[i].owner = take_replay_event(&planner, plays_packets);
    }
    registry_destroy(&planner.known);
    dependencies_destroy(&planner.needs);
    arena_destroy(&planner.scratch);
}

void
plan_destroy(struct plan *plan)
{
    for (size_t i = 0; i < plan->units.count; i++) {
        free(plan->units.items[i].requires.items);
    }
    for (size_t i = 0; i < plan->links.count; i++) {
        pending_destroy(&plan->links.items[i]->pending);
        free(plan->links.items[i]);
    }
    free(plan->units.items);
    free(plan->leads.items);
    free(plan->links.items);
    free(plan->ties);
}

/* Sets. */

static bool
has(const bool set[], size_t unit)
{
    return unit == ALWAYS || (unit != NONE && set[unit]);
}

/* A switch that connects again must have left first. */
static void
keep_disconnects(const struct plan *plan, const bool set[], bool kept[])
{
    bool *is_succeeded = xcalloc(plan->links.count + 1, sizeof(bool));

    for (size_t i = plan->links.count; i--;) {
        const struct plan_connection *link = plan->links.items[i];

        if (is_succeeded[i] && set[link->unit]) {
            kept[link->disconnect] = true;
        }
        if (link->predecessor != NONE && (is_succeeded[i] || set[link->unit])) {
            is_succeeded[link->predecessor] = true;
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
        kept[i] =
            has(set, plan->ties[i].owner) && has(set, plan->ties[i].connection);
    }
    keep_disconnects(plan, set, kept);
    return kept;
}

bool *
plan_blame(const struct plan *plan, const bool set[])
{
    const struct minimize_event *units = plan->units.items;
    bool *blamed = xcalloc(plan->list->items.count + 1, sizeof *blamed);

    for (size_t i = 0; i < plan->units.count; i++) {
        blamed[plan->leads.items[i]] |= set[i];
        for (size_t j = 0; set[i] && j < units[i].requires.count; j++) {
            size_t required = units[i].requires.items[j];

            if (units[required].classes[PLAN_TYPE] == TYPE_CONNECTION
                && plan->leads.items[required] != plan->leads.items[i]) {
                blamed[plan->leads.items[required]] = false;
            }
        }
    }
    return blamed;
}
