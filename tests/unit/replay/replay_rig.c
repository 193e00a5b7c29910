#include "unit/replay/replay_rig.h"

#include <event2/event.h>
#include <signal.h>

#include "channel/listener.h"
#include "unit/openflow/message/samples.h"

/* Floodlight counts down from here. */
#define FIRST_LIVE_XID UINT32_MAX

static struct rig the_rig;

static void
destroy_rig(void)
{
    struct rig *rig = &the_rig;

    replay_destroy(rig->replay);
    replay_source_close(rig->options.source);
    for (size_t i = 0; i < rig->actors.count; i++) {
        session_close(rig->actors.items[i]->session);
    }
    listener_close(rig->listener);
    event_base_free(rig->options.base);
    mapping_destroy(&rig->mapping);
    free(rig->items.items);
    free(rig->heard.items);
    free(rig->actors.items);
    arena_destroy(&rig->arena);
}

struct rig *
rig_create(enum replay_mode mode)
{
    struct rig *rig = &the_rig;

    signal(SIGPIPE, SIG_IGN);
    atexit(destroy_rig);
    *rig = (struct rig){
        .options = {.mode = mode,
                    .base = event_base_new(),
                    .pace.speed.mode = PACE_TOP_SPEED,
                    .mapping = &rig->mapping,
                    .targets = &rig->address,
                    .target_count = 1,
                    .linger = MILLISECOND},
        .connection = 1,
        .version = OPENFLOW_1_3,
        .live_dpid = 1,
    };
    return rig;
}

/* The script. */

uint64_t
rig_event(struct rig *rig, enum trace_kind kind, enum trace_side from)
{
    struct trace_event *event = arena_allocate(&rig->arena, sizeof *event);

    *event = (struct trace_event){
        .kind = kind,
        .from = from,
        .clock = rig->items.count + 1,
        .time = rig->time,
        .connection = {rig->connection, rig->connection, TRACE_DPID_KNOWN,
                       rig->version, 0},
    };
    VECTOR_PUSH(&rig->items, (struct replay_event){event, rig->use});
    return event->clock;
}

struct bytes
rig_encode(struct rig *rig, struct message message)
{
    struct buffer wire = {0};
    struct error error;

    message.version = rig->version;
    assert_ok(message_encode(&wire, &message, &error), error);

    struct bytes copy = {arena_copy(&rig->arena, wire.data, wire.size),
                         wire.size};
    buffer_destroy(&wire);
    return copy;
}

uint64_t
rig_record(struct rig *rig, enum trace_side from, struct message message)
{
    uint64_t clock = rig_event(rig, TRACE_MESSAGE, from);

    ((struct trace_event *) rig->items.items[clock - 1].event)->bytes =
        rig_encode(rig, message);
    return clock;
}

uint64_t
rig_handshake(struct rig *rig)
{
    rig_event(rig, TRACE_CONNECT, TRACE_FROM_NEITHER);
    SWITCH_SAYS(rig, PLAIN(MESSAGE_HELLO, 0));
    CONTROLLER_SAYS(rig, PLAIN(MESSAGE_HELLO, 0));
    CONTROLLER_SAYS(rig, PLAIN(MESSAGE_FEATURES_REQUEST, 1));
    return SWITCH_SAYS(rig, (struct message){.type = MESSAGE_FEATURES_REPLY,
                                             .xid = 1,
                                             .features.dpid = rig->connection});
}

/* The live peer. */

void
actor_send(struct actor *actor, struct message message)
{
    session_send(actor->session, rig_encode(actor->rig, message));
}

void
actor_leave(struct actor *actor)
{
    session_close(actor->session);
    actor->session = NULL;
}

static void
opened(void *actor_)
{
    struct actor *actor = actor_;

    if (actor->rig->options.mode == REPLAY_TO_CONTROLLER) {
        actor_send(actor, PLAIN(MESSAGE_FEATURES_REQUEST, FIRST_LIVE_XID));
    }
}

static void
received(void *actor_, struct bytes wire)
{
    struct actor *actor = actor_;
    struct rig *rig = actor->rig;
    struct message message;
    struct error error;

    wire.data = arena_copy(&rig->arena, wire.data, wire.size);
    if (message_decode(wire, NULL, &rig->arena, &message, &error)) {
        assert_ok(rig->expects_garbage, error);
        return;
    }
    VECTOR_PUSH(&rig->heard, message);
    if (message.type == MESSAGE_FEATURES_REPLY) {
        actor->dpid = message.features.dpid;
    }

    if (rig->react && rig->react(actor, &message)) {
        return;
    }
    if (message.type == MESSAGE_FEATURES_REQUEST) {
        actor_send(actor, (struct message){.type = MESSAGE_FEATURES_REPLY,
                                           .xid = message.xid,
                                           .features.dpid = rig->live_dpid});
    } else if (message.type == MESSAGE_BARRIER_REQUEST) {
        actor_send(actor, PLAIN(MESSAGE_BARRIER_REPLY, message.xid));
    }
}

static void
closed(void *actor, const struct error *error UNUSED)
{
    actor_leave(actor);
}

static void
accepted(void *rig_, struct stream *stream)
{
    static const struct session_callbacks callbacks = {
        .opened = opened, .received = received, .closed = closed};
    struct rig *rig = rig_;
    struct actor *actor = arena_allocate(&rig->arena, sizeof *actor);
    uint8_t version = rig->live_version ? rig->live_version : rig->version;

    actor->rig = rig;
    actor->session = session_open(
        stream, &(struct session_options){.versions = 1U << version,
                                          .callbacks = &callbacks,
                                          .context = actor});
    VECTOR_PUSH(&rig->actors, actor);
}

void
rig_begin(struct rig *rig)
{
    char *name = xasprintf("punix:%s", unit_path("peer"));
    struct channel_address address;
    struct listener_options listening = {
        .address = &address, .accepted = accepted, .context = rig};
    struct error error;

    assert_ok(channel_address_parse(name, CHANNEL_LISTEN, &address, &error)
                  && channel_address_parse(name + 1, CHANNEL_DIAL,
                                           &rig->address, &error),
              error);
    free(name);
    rig->listener = listener_open(rig->options.base, &listening, &error);
    assert_ok(rig->listener, error);

    rig->options.source =
        replay_source_from_list(rig->items.items, rig->items.count);
    rig->replay = replay_create(&rig->options, &error);
    assert_ok(rig->replay, error);
}

const struct replay_outcome *
rig_run(struct rig *rig)
{
    struct error error;

    rig_begin(rig);
    assert_ok(replay_run(rig->replay, &error), error);
    return replay_outcome(rig->replay);
}

size_t
rig_heard_count(const struct rig *rig, enum message_type type)
{
    size_t count = 0;

    for (size_t i = 0; i < rig->heard.count; i++) {
        count += rig->heard.items[i].type == type;
    }
    return count;
}

const struct message *
rig_heard(const struct rig *rig, enum message_type type, size_t index)
{
    for (size_t i = 0; i < rig->heard.count; i++) {
        if (rig->heard.items[i].type == type && !index--) {
            return &rig->heard.items[i];
        }
    }
    ck_abort_msg("too few of type %s were heard", message_type_name(type, 0));
    abort();
}

/* Messages. */

struct message
rig_flow(struct rig *rig, const char *text)
{
    return (struct message){.type = MESSAGE_FLOW_MOD,
                            .flow_mod = sample_flow_mod(text, &rig->arena)};
}

struct message
rig_packet_in(uint32_t port, struct bytes frame)
{
    return (struct message){.type = MESSAGE_PACKET_IN,
                            .packet_in = {.buffer_id = BUFFER_ID_NONE,
                                          .total_length = frame.size,
                                          .in_port = port,
                                          .frame = frame}};
}

struct message
rig_packet_out(struct rig *rig, uint32_t port, struct bytes frame)
{
    struct action output = {.type = ACTION_OUTPUT, .output.port = port};

    return (struct message){
        .type = MESSAGE_PACKET_OUT,
        .packet_out = {
            .buffer_id = BUFFER_ID_NONE,
            .in_port = PORT_CONTROLLER,
            .actions = {arena_copy(&rig->arena, &output, sizeof output), 1},
            .frame = frame,
        }};
}

struct message
rig_error(struct rig *rig, enum protocol_error error, struct message request)
{
    return (struct message){
        .type = MESSAGE_ERROR,
        .xid = request.xid,
        .error = {.error = error, .data = rig_encode(rig, request)}};
}

struct bytes
rig_frame(void)
{
    return unit_hex("020000000002 020000000001 0800"
                    "4500001c 00000000 40112667 c6336401 c6336402"
                    "04000009 00080000");
}
