#include "openflow/message/message_table.h"
#include "unit/openflow/message/samples.h"
#include "unit/unit.h"

static struct arena arena;

TEST(each_type_has_its_row_in_its_place)
{
    for (int type = 0; type < MESSAGE_TYPE_COUNT; type++) {
        ck_assert_int_eq(message_table_row(type)->type, type);
    }
}
END_TEST

TEST(names_are_those_of_the_version)
{
    static const char *const cases[][2] = {
        {"01040008 00000000", "VENDOR"},
        {"04040008 00000000", "EXPERIMENTER"},
        {"010f0008 00000000", "PORT_MOD"},
        {"040f0008 00000000", "GROUP_MOD"},
        {"01100008 00000000", "STATS_REQUEST"},
        {"03130008 00000000", "STATS_REPLY"},
        {"04120008 00000000", "MULTIPART_REQUEST"},
        {"01120008 00000000", "BARRIER_REQUEST"},
        {"02180008 00000000", "UNKNOWN"},
        {"03180008 00000000", "ROLE_REQUEST"},
        {"05160008 00000000", "UNKNOWN"},
        {"06230008 00000000", "CONTROLLER_STATUS"},
        {"09000008 00000000", "HELLO"},
        {"090e0008 00000000", "UNKNOWN"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        ck_assert_str_eq(message_header_name(unit_hex(cases[i][0])),
                         cases[i][1]);
    }
}
END_TEST

TEST(requests_replies_and_parts_are_told_from_their_start)
{
    struct message_class class = message_classify(
        unit_hex("01110400 00000001 ffff 0001 00002320 00000000 00000000"));

    ck_assert_int_eq(class.type, MESSAGE_FLOW_STATS_REPLY);
    ck_assert_int_eq(class.header_type, MESSAGE_MULTIPART_REPLY);
    ck_assert(class.is_reply && class.more && class.dialect == DIALECT_NICIRA);

    class = message_classify(
        unit_hex("04040018 00000001 4f4e4600 000008fc 00000007 0004 0001"));
    ck_assert_int_eq(class.type, MESSAGE_BUNDLE_CONTROL);
    ck_assert(class.is_request && class.sender == SENDER_CONTROLLER);

    class = message_classify(unit_hex("05210010 00000001 00000007 0005 0001"));
    ck_assert(class.is_reply && class.sender == SENDER_SWITCH);
}
END_TEST

static bool
selects(const char *name, const char *hex)
{
    struct message_type_set set = {0};
    struct error error;

    assert_ok(message_type_set_add(&set, name, &error), error);
    return message_type_set_matches(&set, unit_hex(hex));
}

TEST(a_name_selects_in_any_spelling_and_through_any_carrier)
{
    const char *port_stats = "04130010 00000001 0004 0000 00000000";
    const char *nicira_flow_mod = "01040030 00000001 00002320 0000000d";

    ck_assert(selects("Stats-Reply", port_stats));
    ck_assert(selects("OFPT_MULTIPART_REPLY", port_stats));
    ck_assert(selects("port_stats", port_stats));
    ck_assert(!selects("port_stats_request", port_stats));
    ck_assert(!selects("port_status", port_stats));
    ck_assert(selects("flow_mod", nicira_flow_mod));
    ck_assert(selects("experimenter", nicira_flow_mod));
    ck_assert(selects("flow_mod", "05220018 00000001 00000007 00000000"
                                  "050e0008 00000001"));
}
END_TEST

TEST(a_misspelt_name_gets_a_suggestion)
{
    struct message_type_set set = {0};
    struct error error;

    ck_assert(!message_type_set_add(&set, "flowmod", &error));
    assert_contains(error.message, "FLOW_MOD?");
    ck_assert(!message_type_set_add(&set, "", &error));
}
END_TEST

TEST(framing_needs_only_the_length)
{
    struct bytes stream = unit_hex("7f63000a 00000001 abcd 01000009 00000002");
    struct bytes message;

    ck_assert_int_eq(framing_next(&stream, &message), FRAMING_WHOLE);
    ck_assert_uint_eq(message.size, 10);
    ck_assert_int_eq(framing_next(&stream, &message), FRAMING_TRUNCATED);
    ck_assert_uint_eq(stream.size, 8);
    stream = unit_hex("01000007 00000002");
    ck_assert_int_eq(framing_next(&stream, &message), FRAMING_INVALID);
}
END_TEST

TEST(real_headers_are_plausible_and_few_others)
{
    enum { TRIES = 100000 };
    samples list = samples_make(&arena);
    struct random random = {.seed = 1};
    size_t passed = 0;

    for (size_t i = 0; i < list.count; i++) {
        ck_assert_msg(framing_plausible(list.items[i].wire), "%s",
                      list.items[i].name);
    }
    for (size_t i = 0; i < TRIES; i++) {
        uint64_t noise = random_next(&random);

        passed += framing_plausible((struct bytes){(uint8_t *) &noise, 8});
    }
    ck_assert_uint_lt(passed, TRIES / 400);
}
END_TEST

TEST(a_new_xid_reaches_the_message_in_a_bundle)
{
    struct bytes wire = unit_hex("04040020 00000001 4f4e4600 000008fd"
                                 "00000007 00000000 04140008 00000001");
    struct buffer out = {0};

    buffer_put_u8(&out, 0);
    buffer_put(&out, wire.data, wire.size);
    framing_set_xid(&out, 1, 77);
    wire.data = out.data + 1;
    ck_assert_uint_eq(framing_header(wire).xid, 77);
    ck_assert_uint_eq(framing_header(message_inner(wire)).xid, 77);
    buffer_destroy(&out);
}
END_TEST

TEST(two_hellos_agree_as_the_specification_says)
{
    static const struct {
        const char *a, *b;
        uint8_t version;
    } cases[] = {
        {"01000008 00000000", "04000008 00000000", OPENFLOW_1_0},
        {"06000010 00000000 0001 0008 00000052",
         "05000010 00000000 0001 0008 00000032", OPENFLOW_1_3},
        {"04000010 00000000 0001 0008 00000010",
         "05000010 00000000 0001 0008 00000022", 0},
        {"04000010 00000000 0001 0008 00000010", "01000008 00000000", 0},
        {"05000018 00000000 0009 0005 ff000000 0001 0008 00000022",
         "04000010 00000000 0001 0008 00000012", OPENFLOW_1_0},
        {"0400000c 00000000 0001 0000", "05000008 00000000", OPENFLOW_1_3},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct hello a = hello_read(unit_hex(cases[i].a));
        struct hello b = hello_read(unit_hex(cases[i].b));

        ck_assert_uint_eq(hello_negotiate(a, b), cases[i].version);
        ck_assert_uint_eq(hello_negotiate(b, a), cases[i].version);
    }
}
END_TEST

OFCTL_TEST(errors_have_the_names_that_open_vswitch_gives_them)
{
    static const uint8_t versions[] = {OPENFLOW_1_0, OPENFLOW_1_3,
                                       OPENFLOW_1_5};
    samples list = {0};

#define MEMBER(NAME, ...) NAME,
    static const enum protocol_error errors[] = {PROTOCOL_ERRORS(MEMBER)};
    list.count = ARRAY_SIZE(errors) * ARRAY_SIZE(versions);
    list.items = arena_array(&arena, list.count, sizeof *list.items);
    for (size_t i = 0; i < list.count; i++) {
        struct message report = {
            .type = MESSAGE_ERROR,
            .version = versions[i % ARRAY_SIZE(versions)],
            .error.error = errors[i / ARRAY_SIZE(versions)],
        };
        struct bytes wire = sample_encode(&report, &arena);
        enum protocol_error read = sample_decode(wire, &arena).error.error;

        ck_assert(read == report.error.error || report.version != OPENFLOW_1_5
                  || read == NXBRC_UNENCODABLE_ERROR);
        list.items[i] = (struct sample){protocol_error_name(read), wire, 0, 0};
    }

    const char **texts = samples_print(list, &arena);
    for (size_t i = 0; i < list.count; i++) {
        assert_contains(texts[i], list.items[i].name);
    }
}
END_TEST

/* The specification names a reply after its request. */
TEST(each_request_s_row_names_its_reply)
{
    for (int type = 0; type < MESSAGE_TYPE_COUNT; type++) {
        const char *name = message_type_name(type, 0);
        const char *suffix = strstr(name, "_REQUEST");
        const char *reply = message_type_name(message_type_reply(type), 0);

        if (suffix) {
            ck_assert_mem_eq(reply, name, suffix - name);
            ck_assert_str_eq(reply + (suffix - name), "_REPLY");
        } else {
            ck_assert_str_eq(reply,
                             type == MESSAGE_BUNDLE_CONTROL ? name : "UNKNOWN");
        }
    }
}
END_TEST
