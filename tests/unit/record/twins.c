#include "unit/record/twins.h"

#include "openflow/action/action_text.h"
#include "openflow/match/match_text.h"
#include "unit/openflow/message/samples.h"

enum { SPARE_TABLE = 200 };

static struct message
decode(struct twins *twins, struct bytes wire)
{
    struct message message;
    struct error error;

    assert_ok(message_decode(wire, NULL, &twins->arena, &message, &error)
                  == DECODE_OK,
              error);
    return message;
}

static bool
is_refused(struct twins *twins, struct bytes wire)
{
    if (!twins->refused || message_classify(wire).type != MESSAGE_FLOW_MOD) {
        return false;
    }

    struct actions actions = decode(twins, wire).flow_mod.rule.actions;
    ACTIONS_FOR_EACH (action, &actions) {
        if (action->type == twins->refused) {
            return true;
        }
    }
    return false;
}

static void
deliver(void *twins_, struct trace_event *event, unsigned int uses)
{
    struct twins *twins = twins_;
    struct bytes wire = event->bytes;

    if (!(uses & INTERPOSER_FORWARD)
        || message_classify(wire).type == MESSAGE_HELLO) {
        return;
    }
    if (event->from == TRACE_FROM_SWITCH) {
        buffer_put(&twins->mirrored.heard, wire.data, wire.size);
        return;
    }
    buffer_put(&twins->sent, wire.data, wire.size);
    if (is_refused(twins, wire)) {
        message_put_error(&twins->in_flight, OFPBAC_BAD_TYPE, wire);
    } else {
        switch_answer(twins->mirrored.peer, wire, &twins->in_flight);
    }
}

void
twins_deliver_answers(struct twins *twins)
{
    struct buffer answers = twins->in_flight;
    struct bytes rest = buffer_bytes(&answers);
    struct bytes answer;

    twins->in_flight = (struct buffer){0};
    while (framing_next(&rest, &answer) == FRAMING_WHOLE) {
        interposer_input(twins->interposer, TRACE_FROM_SWITCH, answer);
    }
    buffer_destroy(&answers);
}

void
twins_settle(struct twins *twins)
{
    while (twins->in_flight.size) {
        twins_deliver_answers(twins);
    }
}

static void
ignore_marker(void *twins UNUSED, const struct trace_marker *marker UNUSED)
{
}

static void
keep_news(void *twins, const char *news, bool is_trouble UNUSED)
{
    buffer_printf(&((struct twins *) twins)->news, "%s\n", news);
}

static void
open_bench(struct bench *bench, uint8_t version)
{
    bench->model = model_create(TWINS_DPID);
    bench->model->miss_to_controller = version == OPENFLOW_1_0;
    bench->peer = switch_peer_create(bench->model);
    model_learn(
        bench->model,
        &(struct message){.type = MESSAGE_DESC_REPLY,
                          .description = {"", "Open vSwitch", "", "", ""}});
    for (uint32_t port = 1; port <= TWINS_HOST_PORTS; port++) {
        model_set_port(bench->model,
                       &(struct port_description){.number = port});
    }
}

void
twins_select(struct twins *twins, const char *match)
{
    struct error error;

    mirror_filter_destroy(&twins->config.filter);
    assert_ok(mirror_filter_add(&twins->config.filter, match, &error), error);
}

void
twins_connect(struct twins *twins)
{
    const uint8_t hello[] = {twins->version, 0, 0, 8, 0, 0, 0, 1};

    twins->interposer = interposer_create(INTERPOSER_ASK_NOTHING,
                                          &twins->mirror, deliver, twins);
    for (int from = TRACE_FROM_SWITCH; from <= TRACE_FROM_CONTROLLER; from++) {
        interposer_input(twins->interposer, from, (struct bytes){hello, 8});
    }
}

void
twins_open(struct twins *twins, uint8_t version, enum copier_method method)
{
    struct error error;

    *twins = (struct twins){
        .version = version,
        .config = {.table = method == COPIER_TABLE ? SPARE_TABLE : 0,
                   .extensions = method <= COPIER_CLONE,
                   .tag = method <= COPIER_PUSH,
                   .flow_markers = true},
        .mirror = {&twins->config, &twins->counts, ignore_marker, keep_news,
                   .context = twins},
    };
    VECTOR_PUSH(
        &twins->config.datastores,
        (struct datastore){.dpid = TWINS_DPID, .port = TWINS_STORE_PORT});
    twins_select(twins, "all");
    open_bench(&twins->plain, version);
    open_bench(&twins->mirrored, version);
    model_set_port(twins->mirrored.model,
                   &(struct port_description){.number = TWINS_STORE_PORT});
    assert_ok(mirror_init(&twins->mirror, &error), error);
    twins_connect(twins);
}

static void
close_bench(struct bench *bench)
{
    switch_peer_destroy(bench->peer);
    model_destroy(bench->model);
    buffer_destroy(&bench->heard);
}

void
twins_close(struct twins *twins)
{
    interposer_destroy(twins->interposer);
    mirror_destroy(&twins->mirror);
    close_bench(&twins->plain);
    close_bench(&twins->mirrored);
    free(twins->config.datastores.items);
    mirror_filter_destroy(&twins->config.filter);
    buffer_destroy(&twins->in_flight);
    buffer_destroy(&twins->sent);
    buffer_destroy(&twins->news);
    arena_destroy(&twins->arena);
}

void
twins_send(struct twins *twins, struct message message)
{
    struct buffer wire = {0};
    struct error error;

    message.version = twins->version;
    assert_ok(message_encode(&wire, &message, &error), error);
    buffer_clear(&twins->sent);
    switch_answer(twins->plain.peer, buffer_bytes(&wire), &twins->plain.heard);
    interposer_input(twins->interposer, TRACE_FROM_CONTROLLER,
                     buffer_bytes(&wire));
    buffer_destroy(&wire);
}

void
twins_request(struct twins *twins, struct message message)
{
    struct buffer *expected = &twins->plain.heard;
    struct buffer *actual = &twins->mirrored.heard;

    twins_send(twins, message);
    twins_settle(twins);
    if (expected->size != actual->size
        || (actual->size
            && memcmp(expected->data, actual->data, actual->size) != 0)) {
        ck_abort_msg("the answers to a %s differ in OpenFlow %s",
                     message_type_name(message.type, 0),
                     version_name(twins->version));
    }
    buffer_clear(expected);
    buffer_clear(actual);
}

struct message
twins_flow_mod(struct twins *twins, const char *text)
{
    return (struct message){.type = MESSAGE_FLOW_MOD,
                            .flow_mod = sample_flow_mod(text, &twins->arena)};
}

const char *
twins_sent(struct twins *twins)
{
    struct bytes rest = buffer_bytes(&twins->sent);
    struct buffer text = {0};
    struct bytes wire;

    while (framing_next(&rest, &wire) == FRAMING_WHOLE) {
        struct message message = decode(twins, wire);

        buffer_printf(&text, "%s ", message_type_name(message.type, 0));
        if (message.type == MESSAGE_PACKET_OUT) {
            actions_format(&text, &message.packet_out.actions, NULL);
            buffer_put_char(&text, ' ');
        }
    }

    const char *result = arena_string(&twins->arena, buffer_string(&text));
    buffer_destroy(&text);
    return result;
}

void
twins_ask_for_everything(struct twins *twins)
{
    static const enum message_type types[] = {MESSAGE_FLOW_STATS_REQUEST,
                                              MESSAGE_AGGREGATE_STATS_REQUEST};

    for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
        twins_request(
            twins, (struct message){.type = types[i],
                                    .flow_request = {.table = TABLE_NONE,
                                                     .out_port = PORT_ANY,
                                                     .out_group = GROUP_ANY}});
    }
    twins_request(twins, (struct message){.type = MESSAGE_FEATURES_REQUEST});
    twins_request(twins, (struct message){.type = MESSAGE_PORT_STATS_REQUEST,
                                          .port = PORT_ANY});
}
