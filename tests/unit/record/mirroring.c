/* Gives the same requests to two model switches, one of them behind an
 * interposer that mirrors, and compares what they answer and forward. */

#include "base/random.h"
#include "flow/action_text.h"
#include "flow/match_text.h"
#include "mirror/session.h"
#include "mirror/sieve.h"
#include "openflow/message.h"
#include "record/interposer.h"
#include "switch/answer.h"
#include "switch/pipeline.h"
#include "unit/unit.h"

enum { DPID = 1, HOST_PORTS = 3, STORE_PORT = 9, SPARE_TABLE = 200 };

struct bench {
    struct switch_model *model;
    struct switch_peer *peer;
    struct buffer heard; /* By the controller. */
};

struct lab {
    uint8_t version;
    struct bench plain;
    struct bench mirrored;
    struct mirror_config config;
    struct mirror_counts counts;
    struct mirror mirror;
    struct interposer *interposer;

    struct buffer in_flight; /* From the mirrored switch. */
    struct buffer sent;      /* To it, since the last request. */
    struct buffer news;
    enum action_type refused; /* An action that it lacks, unless 0. */
    struct arena arena;
};

static struct message
decode(struct lab *lab, struct bytes wire)
{
    struct message message;
    struct error error;

    assert_ok(message_decode(wire, NULL, &lab->arena, &message, &error)
                  == DECODE_OK,
              error);
    return message;
}

static bool
is_refused(struct lab *lab, struct bytes wire)
{
    if (!lab->refused || message_classify(wire).type != MESSAGE_FLOW_MOD) {
        return false;
    }

    struct actions actions = decode(lab, wire).flow_mod.rule.actions;
    ACTIONS_FOR_EACH (action, &actions) {
        if (action->type == lab->refused) {
            return true;
        }
    }
    return false;
}

static void
deliver(void *lab_, struct trace_event *event, unsigned int uses)
{
    struct lab *lab = lab_;
    struct bytes wire = event->bytes;

    if (!(uses & INTERPOSER_FORWARD)
        || message_classify(wire).type == MESSAGE_HELLO) {
        return;
    }
    if (event->from == TRACE_FROM_SWITCH) {
        buffer_put(&lab->mirrored.heard, wire.data, wire.size);
        return;
    }
    buffer_put(&lab->sent, wire.data, wire.size);
    if (is_refused(lab, wire)) {
        message_put_error(&lab->in_flight, OFPBAC_BAD_TYPE, wire);
    } else {
        switch_answer(lab->mirrored.peer, wire, &lab->in_flight);
    }
}

static void
settle(struct lab *lab)
{
    while (lab->in_flight.size) {
        struct buffer answers = lab->in_flight;
        struct bytes rest = buffer_bytes(&answers);
        struct bytes answer;

        lab->in_flight = (struct buffer){0};
        while (framing_next(&rest, &answer) == FRAMING_WHOLE) {
            interposer_input(lab->interposer, TRACE_FROM_SWITCH, answer);
        }
        buffer_destroy(&answers);
    }
}

static void
ignore_marker(void *lab UNUSED, const struct trace_marker *marker UNUSED)
{
}

static void
keep_news(void *lab, const char *news, bool is_trouble UNUSED)
{
    buffer_printf(&((struct lab *) lab)->news, "%s\n", news);
}

static void
open_bench(struct bench *bench, uint8_t version)
{
    bench->model = model_create(DPID);
    bench->model->miss_to_controller = version == OPENFLOW_1_0;
    bench->peer = switch_peer_create(bench->model);
    model_learn(
        bench->model,
        &(struct message){.type = MESSAGE_DESC_REPLY,
                          .description = {"", "Open vSwitch", "", "", ""}});
    for (uint32_t port = 1; port <= HOST_PORTS; port++) {
        model_set_port(bench->model,
                       &(struct port_description){.number = port});
    }
}

static void
select_only(struct lab *lab, const char *match)
{
    struct error error;

    mirror_filter_destroy(&lab->config.filter);
    assert_ok(mirror_filter_add(&lab->config.filter, match, &error), error);
}

/* Returns with the switch's first answers still on their way. */
static void
open_lab(struct lab *lab, uint8_t version, enum copier_method method)
{
    const uint8_t hello[] = {version, 0, 0, 8, 0, 0, 0, 1};
    struct error error;

    *lab = (struct lab){
        .version = version,
        .config = {.table = method == COPIER_TABLE ? SPARE_TABLE : 0,
                   .extensions = method <= COPIER_CLONE,
                   .tag = method <= COPIER_PUSH,
                   .flow_markers = true},
        .mirror = {&lab->config, &lab->counts, ignore_marker, keep_news,
                   .context = lab},
    };
    VECTOR_PUSH(&lab->config.datastores,
                (struct datastore){.dpid = DPID, .port = STORE_PORT});
    select_only(lab, "all");
    open_bench(&lab->plain, version);
    open_bench(&lab->mirrored, version);
    model_set_port(lab->mirrored.model,
                   &(struct port_description){.number = STORE_PORT});
    assert_ok(mirror_init(&lab->mirror, &error), error);
    lab->interposer =
        interposer_create(INTERPOSER_ASK_NOTHING, &lab->mirror, deliver, lab);
    for (int from = TRACE_FROM_SWITCH; from <= TRACE_FROM_CONTROLLER; from++) {
        interposer_input(lab->interposer, from, (struct bytes){hello, 8});
    }
}

static void
close_bench(struct bench *bench)
{
    switch_peer_destroy(bench->peer);
    model_destroy(bench->model);
    buffer_destroy(&bench->heard);
}

static void
close_lab(struct lab *lab)
{
    interposer_destroy(lab->interposer);
    mirror_destroy(&lab->mirror);
    close_bench(&lab->plain);
    close_bench(&lab->mirrored);
    free(lab->config.datastores.items);
    mirror_filter_destroy(&lab->config.filter);
    buffer_destroy(&lab->in_flight);
    buffer_destroy(&lab->sent);
    buffer_destroy(&lab->news);
    arena_destroy(&lab->arena);
}

static void
send_only(struct lab *lab, struct message message)
{
    struct buffer wire = {0};
    struct error error;

    message.version = lab->version;
    assert_ok(message_encode(&wire, &message, &error), error);
    buffer_clear(&lab->sent);
    switch_answer(lab->plain.peer, buffer_bytes(&wire), &lab->plain.heard);
    interposer_input(lab->interposer, TRACE_FROM_CONTROLLER,
                     buffer_bytes(&wire));
    buffer_destroy(&wire);
}

/* The controller must hear the same from both switches. */
static void
request(struct lab *lab, struct message message)
{
    struct buffer *expected = &lab->plain.heard;
    struct buffer *actual = &lab->mirrored.heard;

    send_only(lab, message);
    settle(lab);
    if (expected->size != actual->size
        || (actual->size
            && memcmp(expected->data, actual->data, actual->size) != 0)) {
        ck_abort_msg("the answers to a %s differ in OpenFlow %s",
                     message_type_name(message.type, 0),
                     version_name(lab->version));
    }
    buffer_clear(expected);
    buffer_clear(actual);
}

static struct message
flow(struct lab *lab, const char *text)
{
    struct message message = {.type = MESSAGE_FLOW_MOD};
    struct error error;

    assert_ok(flow_mod_parse(text, NULL, NULL, &lab->arena, &message.flow_mod,
                             &error),
              error);
    return message;
}

static struct message
packet_out(struct lab *lab, const char *actions, size_t size)
{
    struct message message = {
        .type = MESSAGE_PACKET_OUT,
        .packet_out = {.buffer_id = BUFFER_ID_NONE,
                       .in_port = 1,
                       .frame = {arena_allocate(&lab->arena, size), size}},
    };
    struct error error;

    assert_ok(actions_parse(actions, NULL, &lab->arena,
                            &message.packet_out.actions, &error),
              error);
    return message;
}

/* Returns the types of what the switch got for the last request, each
 * packet-out with its actions. */
static const char *
sent_types(struct lab *lab)
{
    struct bytes rest = buffer_bytes(&lab->sent);
    struct buffer text = {0};
    struct bytes wire;

    while (framing_next(&rest, &wire) == FRAMING_WHOLE) {
        struct message message = decode(lab, wire);

        buffer_printf(&text, "%s ", message_type_name(message.type, 0));
        if (message.type == MESSAGE_PACKET_OUT) {
            actions_format(&text, &message.packet_out.actions, NULL);
            buffer_put_char(&text, ' ');
        }
    }

    const char *result = arena_string(&lab->arena, buffer_string(&text));
    buffer_destroy(&text);
    return result;
}

/* The property. */

#define PICK(RANDOM, ARRAY) (ARRAY)[random_below(RANDOM, ARRAY_SIZE(ARRAY))]

static const char *const matches[] = {
    "",    "in_port=1",     "in_port=2,udp",          "ip",
    "tcp", "udp,tp_dst=53", "ip,nw_dst=198.51.100.1", "dl_vlan=5",
};

static struct message
random_flow_mod(struct lab *lab, struct random *random)
{
    static const char *const everywhere[] = {
        "drop",
        "output:2",
        "output:1,output:3",
        "flood",
        "all",
        "in_port",
        "controller",
        "controller,output:2",
        "mod_dl_src:02:00:00:00:00:07,output:3",
    };
    static const char *const later[] = {
        "goto_table:1",
        "write_actions(output:2)",
        "write_actions(output:3),goto_table:1",
        "push_vlan:0x8100,set_field:4103->vlan_vid,output:2",
        "clear_actions,write_metadata:1,goto_table:1",
        "meter:1,output:2",
        "meter:1,goto_table:1",
        "group:7", /* It does not exist. */
    };
    static const enum flow_command commands[] = {
        FLOW_ADD,    FLOW_ADD,           FLOW_ADD,    FLOW_ADD,
        FLOW_MODIFY, FLOW_MODIFY_STRICT, FLOW_DELETE, FLOW_DELETE_STRICT,
    };
    bool is_later = lab->version != OPENFLOW_1_0;
    size_t match = random_below(random, ARRAY_SIZE(matches));
    bool is_first = !is_later || random_below(random, 3);
    const char *actions = is_later && is_first && random_below(random, 2)
                              ? PICK(random, later)
                              : PICK(random, everywhere);

    /* No two rules of one priority overlap. */
    char *text = xasprintf("table=%d,priority=%zu,%s actions=%s", !is_first,
                           match, matches[match], actions);
    struct message message = flow(lab, text);
    struct flow_mod *mod = &message.flow_mod;

    free(text);
    mod->command = PICK(random, commands);
    if (mod->command >= FLOW_DELETE || !is_later) {
        mod->rule.table = mod->command ? TABLE_NONE : 0;
    }
    if (mod->command >= FLOW_DELETE && !random_below(random, 3)) {
        mod->out_port = STORE_PORT;
    }
    return message;
}

static void
send_random_request(struct lab *lab, struct random *random)
{
    struct message inner = random_flow_mod(lab, random);
    struct message bundle = {.type = MESSAGE_BUNDLE_ADD_MESSAGE};

    if (lab->version == OPENFLOW_1_0 || random_below(random, 4)) {
        request(lab, inner);
        return;
    }
    inner.version = lab->version;
    bundle.bundle.message = &inner;
    request(lab, bundle);
    mirror_mark(&lab->mirror, TRACE_MARKER_TIME, NULL);
    request(lab, (struct message){.type = MESSAGE_BUNDLE_CONTROL,
                                  .bundle.command = BUNDLE_COMMIT_REQUEST});
}

static void
ask_for_everything(struct lab *lab)
{
    static const enum message_type types[] = {MESSAGE_FLOW_STATS_REQUEST,
                                              MESSAGE_AGGREGATE_STATS_REQUEST};

    for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
        request(lab,
                (struct message){.type = types[i],
                                 .flow_request = {.table = TABLE_NONE,
                                                  .out_port = PORT_ANY,
                                                  .out_group = GROUP_ANY}});
    }
    request(lab, (struct message){.type = MESSAGE_FEATURES_REQUEST});
    request(lab, (struct message){.type = MESSAGE_PORT_STATS_REQUEST,
                                  .port = PORT_ANY});
}

/* Appends where the packet goes and as what, but for the DataStore. */
static void
describe_fate(struct buffer *text, pipeline_copies copies)
{
    for (size_t i = 0; i < copies.count; i++) {
        const struct pipeline_copy *copy = &copies.items[i];

        ck_assert_int_ne(copy->outcome, PIPELINE_UNKNOWN);
        if (copy->port != STORE_PORT && copy->outcome <= PIPELINE_NORMAL) {
            buffer_printf(text, "%d,%u,%d,", copy->outcome, copy->port,
                          copy->packet.vlan_count);
            header_format(text, &copy->packet.header, NULL);
            buffer_put_char(text, ' ');
        }
    }
}

static size_t
count_tagged_copies(pipeline_copies copies, const struct header *arrived)
{
    size_t count = 0;

    for (size_t i = 0; i < copies.count; i++) {
        const struct header *header = &copies.items[i].packet.header;

        if (copies.items[i].port == STORE_PORT
            && header_get(header, FIELD_VLAN_PCP) == 1) {
            uint64_t port = header_get(header, FIELD_VLAN_TCI) & VLAN_VID_MASK;

            ck_assert(!port || port == header_get(arrived, FIELD_IN_PORT));
            ck_assert_mem_eq(header->eth_src, arrived->eth_src, 6);
            count++;
        }
    }
    return count;
}

static bool
leaves_by(pipeline_copies copies, uint32_t first, uint32_t last)
{
    for (size_t i = 0; i < copies.count; i++) {
        if (copies.items[i].outcome == PIPELINE_OUTPUT
            && copies.items[i].port >= first && copies.items[i].port <= last) {
            return true;
        }
    }
    return false;
}

/* Returns whether the packet had to be copied. */
static bool
compare_fates(struct lab *lab, enum copier_method method, struct random *random)
{
    static const char *const packets[] = {
        "in_port=1,udp,udp_dst=53",
        "in_port=2,udp,udp_dst=54",
        "in_port=3,arp",
        "in_port=2,tcp,nw_dst=198.51.100.1",
        "in_port=3,dl_vlan=5,udp,udp_dst=53",
    };
    struct pipeline_packet packet = {0};
    struct buffer expected = {0};
    struct buffer actual = {0};
    struct error error;

    header_parse(PICK(random, packets), NULL, &packet.header, &error);
    pipeline_copies plain =
        pipeline_run(lab->plain.model, &packet, NULL, &lab->arena);
    pipeline_copies mirrored =
        pipeline_run(lab->mirrored.model, &packet, NULL, &lab->arena);
    describe_fate(&expected, plain);
    describe_fate(&actual, mirrored);
    ck_assert_str_eq(buffer_string(&actual), buffer_string(&expected));
    buffer_destroy(&expected);
    buffer_destroy(&actual);

    bool is_selected = mirror_filter_keeps(&lab->config.filter, &packet.header);
    bool is_due = is_selected && leaves_by(plain, 1, HOST_PORTS);
    size_t copies = count_tagged_copies(mirrored, &packet.header);
    ck_assert_uint_le(copies, method != COPIER_TABLE || is_selected);
    ck_assert(!is_due
              || (method == COPIER_OUTPUT
                      ? leaves_by(mirrored, STORE_PORT, STORE_PORT)
                      : copies == 1));
    return is_due;
}

static void
check_property(uint8_t version, enum copier_method method)
{
    const char *setting = getenv("OFREWIND_MIRROR_STEPS");
    long steps = setting ? strtol(setting, NULL, 10) : 250;
    struct random random = {.seed = version * 10U + method};
    size_t due = 0;
    struct lab lab;

    open_lab(&lab, version, method);
    if (version != OPENFLOW_1_0) {
        request(&lab, (struct message){.type = MESSAGE_METER_MOD,
                                       .meter_mod.meter.id = 1});
    }
    for (long step = 0; step < steps; step++) {
        if (!random_below(&random, 10)) {
            select_only(&lab, PICK(&random, matches));
            mirror_refresh(&lab.mirror);
        }
        send_random_request(&lab, &random);
        ask_for_everything(&lab);
        due += compare_fates(&lab, method, &random);
        due += compare_fates(&lab, method, &random);
        arena_reset(&lab.arena);
    }
    ck_assert_uint_gt(due, 10);
    ck_assert_uint_eq(lab.counts.unsafe, 0);
    assert_contains(buffer_string(&lab.news), copier_method_name(method));
    close_lab(&lab);
}

TEST(mirroring_changes_neither_forwarding_nor_answers)
{
    check_property(OPENFLOW_1_0, COPIER_OUTPUT);
    for (int version = OPENFLOW_1_3; version <= OPENFLOW_1_5; version++) {
        for (int method = COPIER_TABLE; method < COPIER_NONE; method++) {
            check_property((uint8_t) version, method);
        }
    }
}
END_TEST

/* Single cases. */

TEST(a_marker_and_a_barrier_go_before_a_new_flow)
{
    struct lab lab;

    open_lab(&lab, OPENFLOW_1_0, COPIER_OUTPUT);
    settle(&lab);
    select_only(&lab, "udp");
    request(&lab, flow(&lab, "ip actions=2"));
    ck_assert_str_eq(sent_types(&lab),
                     "PACKET_OUT output:9 BARRIER_REQUEST FLOW_MOD ");
    request(&lab, flow(&lab, "arp actions=2"));
    ck_assert_str_eq(sent_types(&lab), "FLOW_MOD ");
    close_lab(&lab);
}
END_TEST

TEST(a_packet_out_is_copied_unless_a_rule_does_that)
{
    struct lab lab;
    struct buffer wire = {0};
    struct error error;

    open_lab(&lab, OPENFLOW_1_3, COPIER_OUTPUT);
    settle(&lab);
    request(&lab, packet_out(&lab, "2", 60));
    ck_assert_str_eq(sent_types(&lab), "PACKET_OUT output:9,output:2 ");
    request(&lab, packet_out(&lab, "table", 60));
    ck_assert_str_eq(sent_types(&lab), "PACKET_OUT TABLE ");

    struct message release = packet_out(&lab, "2", 61);
    message_encode(
        &wire,
        &(struct message){.type = MESSAGE_PACKET_IN,
                          .version = OPENFLOW_1_3,
                          .packet_in = {.buffer_id = BUFFER_ID_NONE,
                                        .in_port = 1,
                                        .table = 1,
                                        .frame = release.packet_out.frame}},
        &error);
    interposer_input(lab.interposer, TRACE_FROM_SWITCH, buffer_bytes(&wire));
    send_only(&lab, release);
    ck_assert_str_eq(sent_types(&lab), "PACKET_OUT output:2 ");
    buffer_destroy(&wire);
    close_lab(&lab);
}
END_TEST

TEST(what_cannot_be_mirrored_is_forwarded_untouched_and_counted)
{
    struct lab lab;

    open_lab(&lab, OPENFLOW_1_0, COPIER_OUTPUT);
    settle(&lab);
    request(&lab, packet_out(&lab, "2", MESSAGE_MAX_SIZE - 24));
    ck_assert_uint_eq(lab.sent.size, MESSAGE_MAX_SIZE);
    request(&lab, packet_out(&lab, "2,9", 60));
    ck_assert_str_eq(sent_types(&lab), "PACKET_OUT output:2,output:9 ");
    ck_assert_uint_eq(lab.counts.unsafe, 2);
    ck_assert_uint_eq(lab.counts.rewritten, 0);
    close_lab(&lab);
}
END_TEST

TEST(a_switch_that_cannot_tag_gets_bare_outputs)
{
    struct lab lab;

    open_lab(&lab, OPENFLOW_1_3, COPIER_PUSH);
    lab.refused = ACTION_PUSH_VLAN;
    request(&lab, flow(&lab, "actions=2"));
    assert_contains(buffer_string(&lab.news), "mirrored by untagged copies");
    ck_assert_uint_eq(lab.counts.rewritten, 1);
    ask_for_everything(&lab);
    close_lab(&lab);
}
END_TEST

TEST(a_switch_that_is_slow_holds_the_controller_up_only_so_long)
{
    struct lab lab;

    open_lab(&lab, OPENFLOW_1_3, COPIER_CLONE);
    send_only(&lab, flow(&lab, "actions=2"));
    mirror_check_patience(&lab.mirror, timestamp_monotonic() - 100 * SECOND);
    ck_assert_str_eq(sent_types(&lab), "");
    mirror_check_patience(&lab.mirror,
                          timestamp_monotonic() + SESSION_PATIENCE + 1);
    ck_assert_str_eq(sent_types(&lab), "FLOW_MOD ");

    /* The rule is caught up with. */
    settle(&lab);
    ck_assert_uint_eq(lab.counts.rewritten, 1);
    close_lab(&lab);
}
END_TEST

TEST(a_switch_with_no_datastore_is_left_alone)
{
    struct lab lab;

    open_lab(&lab, OPENFLOW_1_3, COPIER_CLONE);
    lab.config.datastores.items[0].dpid = DPID + 1;
    request(&lab, flow(&lab, "actions=2"));
    ck_assert_str_eq(sent_types(&lab), "FLOW_MOD ");
    ck_assert(interposer_is_finished(lab.interposer));
    close_lab(&lab);
}
END_TEST

TEST(a_slave_sends_no_markers)
{
    struct lab lab;

    open_lab(&lab, OPENFLOW_1_3, COPIER_CLONE);
    request(&lab, (struct message){.type = MESSAGE_ROLE_REQUEST,
                                   .role.role = ROLE_SLAVE});
    buffer_clear(&lab.sent);
    mirror_mark(&lab.mirror, TRACE_MARKER_TIME, NULL);
    ck_assert_str_eq(sent_types(&lab), "");
    request(&lab, (struct message){.type = MESSAGE_ROLE_REQUEST,
                                   .role.role = ROLE_MASTER});
    buffer_clear(&lab.sent);
    mirror_mark(&lab.mirror, TRACE_MARKER_TIME, NULL);
    ck_assert_str_eq(sent_types(&lab), "PACKET_OUT output:9 BARRIER_REQUEST ");
    close_lab(&lab);
}
END_TEST
