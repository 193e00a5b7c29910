#include "unit/replay/replay_rig.h"

#include <event2/event.h>
#include <signal.h>

#include "channel/listener.h"
#include "unit/openflow/message/samples.h"

/* Floodlight counts down from here. */
#define FIRST_LIVE_XID UINT32_MAX

static struct stage the_stage;

static void
destroy_stage(void)
{
    struct stage *stage = &the_stage;

    replay_destroy(stage->replay);
    replay_source_close(stage->options.source);
    for (size_t i = 0; i < stage->actors.count; i++) {
        session_close(stage->actors.items[i]->session);
    }
    listener_close(stage->listener);
    event_base_free(stage->options.base);
    mapping_destroy(&stage->mapping);
    free(stage->items.items);
    free(stage->heard.items);
    free(stage->actors.items);
    arena_destroy(&stage->arena);
}

struct stage *
stage_create(enum replay_mode mode)
{
    struct stage *stage = &the_stage;

    signal(SIGPIPE, SIG_IGN);
    atexit(destroy_stage);
    *stage = (struct stage){
        .options = {.mode = mode,
                    .base = event_base_new(),
                    .pace.speed.mode = PACE_TOP_SPEED,
                    .mapping = &stage->mapping,
                    .targets = &stage->address,
                    .target_count = 1,
                    .linger = MILLISECOND},
        .connection = 1,
        .version = OPENFLOW_1_3,
        .live_dpid = 1,
    };
    return stage;
}

/* The script. */

uint64_t
stage_event(struct stage *stage, enum trace_kind kind, enum trace_side from)
{
    struct trace_event *event = arena_allocate(&stage->arena, sizeof *event);

    *event = (struct trace_event){
        .kind = kind,
        .from = from,
        .clock = stage->items.count + 1,
        .time = stage->time,
        .connection = {stage->connection, stage->connection, TRACE_DPID_KNOWN,
                       stage->version, 0},
    };
    VECTOR_PUSH(&stage->items, (struct replay_event){event, stage->use});
    return event->clock;
}

struct bytes
stage_encode(struct stage *stage, struct message message)
{
    struct buffer wire = {0};
    struct error error;

    message.version = stage->version;
    assert_ok(message_encode(&wire, &message, &error), error);

    struct bytes copy = {arena_copy(&stage->arena, wire.data, wire.size),
                         wire.size};
    buffer_destroy(&wire);
    return copy;
}

uint64_t
stage_record(struct stage *stage, enum trace_side from, struct message message)
{
    uint64_t clock = stage_event(stage, TRACE_MESSAGE, from);

    ((struct trace_event *) stage->items.items[clock - 1].event)->bytes =
        stage_encode(stage, message);
    return clock;
}

uint64_t
stage_handshake(struct stage *stage)
{
    stage_event(stage, TRACE_CONNECT, TRACE_FROM_NEITHER);
    SWITCH_SAYS(stage, PLAIN(MESSAGE_HELLO, 0));
    CONTROLLER_SAYS(stage, PLAIN(MESSAGE_HELLO, 0));
    CONTROLLER_SAYS(stage, PLAIN(MESSAGE_FEATURES_REQUEST, 1));
    return SWITCH_SAYS(stage,
                       (struct message){.type = MESSAGE_FEATURES_REPLY,
                                        .xid = 1,
                                        .features.dpid = stage->connection});
}

/* The live peer. */

void
actor_send(struct actor *actor, struct message message)
{
    session_send(actor->session, stage_encode(actor->stage, message));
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

    if (actor->stage->options.mode == REPLAY_TO_CONTROLLER) {
        actor_send(actor, PLAIN(MESSAGE_FEATURES_REQUEST, FIRST_LIVE_XID));
    }
}

static void
received(void *actor_, struct bytes wire)
{
    struct actor *actor = actor_;
    struct stage *stage = actor->stage;
    struct message message;
    struct error error;

    wire.data = arena_copy(&stage->arena, wire.data, wire.size);
    if (message_decode(wire, NULL, &stage->arena, &message, &error)) {
        assert_ok(stage->expects_garbage, error);
        return;
    }
    VECTOR_PUSH(&stage->heard, message);
    if (message.type == MESSAGE_FEATURES_REPLY) {
        actor->dpid = message.features.dpid;
    }

    if (stage->react && stage->react(actor, &message)) {
        return;
    }
    if (message.type == MESSAGE_FEATURES_REQUEST) {
        actor_send(actor, (struct message){.type = MESSAGE_FEATURES_REPLY,
                                           .xid = message.xid,
                                           .features.dpid = stage->live_dpid});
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
accepted(void *stage_, struct stream *stream)
{
    static const struct session_callbacks callbacks = {
        .opened = opened, .received = received, .closed = closed};
    struct stage *stage = stage_;
    struct actor *actor = arena_allocate(&stage->arena, sizeof *actor);
    uint8_t version =
        stage->live_version ? stage->live_version : stage->version;

    actor->stage = stage;
    actor->session = session_open(
        stream, &(struct session_options){.versions = 1U << version,
                                          .callbacks = &callbacks,
                                          .context = actor});
    VECTOR_PUSH(&stage->actors, actor);
}

void
stage_begin(struct stage *stage)
{
    char *name = xasprintf("punix:%s", unit_path("peer"));
    struct channel_address address;
    struct listener_options listening = {
        .address = &address, .accepted = accepted, .context = stage};
    struct error error;

    assert_ok(channel_address_parse(name, CHANNEL_LISTEN, &address, &error)
                  && channel_address_parse(name + 1, CHANNEL_DIAL,
                                           &stage->address, &error),
              error);
    free(name);
    stage->listener = listener_open(stage->options.base, &listening, &error);
    assert_ok(stage->listener, error);

    stage->options.source =
        replay_source_from_list(stage->items.items, stage->items.count);
    stage->replay = replay_create(&stage->options, &error);
    assert_ok(stage->replay, error);
}

const struct replay_outcome *
stage_run(struct stage *stage)
{
    struct error error;

    stage_begin(stage);
    assert_ok(replay_run(stage->replay, &error), error);
    return replay_outcome(stage->replay);
}

size_t
stage_heard_count(const struct stage *stage, enum message_type type)
{
    size_t count = 0;

    for (size_t i = 0; i < stage->heard.count; i++) {
        count += stage->heard.items[i].type == type;
    }
    return count;
}

const struct message *
stage_heard(const struct stage *stage, enum message_type type, size_t index)
{
    for (size_t i = 0; i < stage->heard.count; i++) {
        if (stage->heard.items[i].type == type && !index--) {
            return &stage->heard.items[i];
        }
    }
    ck_abort_msg("too few of type %s were heard", message_type_name(type, 0));
    abort();
}

/* Messages. */

struct message
stage_flow(struct stage *stage, const char *text)
{
    return (struct message){.type = MESSAGE_FLOW_MOD,
                            .flow_mod = sample_flow_mod(text, &stage->arena)};
}

struct message
stage_packet_in(uint32_t port, struct bytes frame)
{
    return (struct message){.type = MESSAGE_PACKET_IN,
                            .packet_in = {.buffer_id = BUFFER_ID_NONE,
                                          .total_length = frame.size,
                                          .in_port = port,
                                          .frame = frame}};
}

struct message
stage_packet_out(struct stage *stage, uint32_t port, struct bytes frame)
{
    struct action output = {.type = ACTION_OUTPUT, .output.port = port};

    return (struct message){
        .type = MESSAGE_PACKET_OUT,
        .packet_out = {
            .buffer_id = BUFFER_ID_NONE,
            .in_port = PORT_CONTROLLER,
            .actions = {arena_copy(&stage->arena, &output, sizeof output), 1},
            .frame = frame,
        }};
}

struct message
stage_error(struct stage *stage, enum protocol_error error,
            struct message request)
{
    return (struct message){
        .type = MESSAGE_ERROR,
        .xid = request.xid,
        .error = {.error = error, .data = stage_encode(stage, request)}};
}

struct bytes
stage_frame(void)
{
    return unit_hex("020000000002 020000000001 0800"
                    "4500001c 00000000 40112667 c6336401 c6336402"
                    "04000009 00080000");
}
