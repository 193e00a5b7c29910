#include "openflow/message/describe.h"

#include "openflow/match/match_text.h"
#include "packet/frame.h"
#include "unit/openflow/message/samples.h"
#include "unit/unit.h"

static struct arena arena;

static const char *
describe_hex(const char *hex, bool json)
{
    return sample_describe(unit_hex(hex), json, &arena);
}

static const char packet_in[] =
    "010a003c 00000001 00000011 003c 0003 00 00"
    "ffffffffffff 020000000001 0806 0001 0800 0604 0001"
    "020000000001 0a000001 000000000000 0a000002";

TEST(text_leaves_out_what_says_nothing)
{
    const char *text = describe_hex(packet_in, false);

    assert_contains(text, "in_port=3 reason=no_match buffer_id=17 "
                          "total_length=60 frame_length=42 frame=arp,");
    assert_contains(text, "arp_tpa=10.0.0.2");
}
END_TEST

/* These frames have no fields but those that a summary shows. */
TEST(a_frame_s_summary_is_flow_text)
{
    static const char *const frames[] = {
        "8100 0005 0800 4500 0028 0000 0000 0006 0000 0a000001 0a000002"
        "0001 0050 00000000 00000000 5012 0000 0000 0000",
        "0800 4500 001c 0000 0000 0001 0000 0a000001 0a000002 0303 0000 "
        "00000000",
        "0800 4500 0014 0000 0001 002f 0000 0a000001 0a000002",
        "86dd 60000000 0008 11 00 20010db8000000000000000000000001"
        "20010db8000000000000000000000002 0001 0035 0008 0000",
        "0806 0001 0800 0604 0002 020000000001 0a000001 020000000002 0a000002",
        "8847 00005100",
        "88cc 0000",
    };

    for (size_t i = 0; i < ARRAY_SIZE(frames); i++) {
        struct buffer frame = {0};
        struct buffer summary = {0};
        struct bytes rest = unit_hex(frames[i]);
        struct header expected;
        struct header read;
        struct error error;

        buffer_put(&frame, unit_hex("020000000002 020000000001").data, 12);
        buffer_put(&frame, rest.data, rest.size);
        frame_parse(buffer_bytes(&frame), &expected, NULL);
        describe_frame(&(struct emitter){.out = &summary},
                       buffer_bytes(&frame));

        const char *text = strstr(buffer_string(&summary), " frame=") + 7;
        assert_ok(header_parse(text, NULL, &read, &error), error);
        ck_assert_msg(!memcmp(&read, &expected, HEADER_FRAME_SIZE), "%s", text);
        buffer_destroy(&frame);
        buffer_destroy(&summary);
    }
}
END_TEST

TEST(json_has_every_key)
{
    assert_contains(describe_hex(packet_in, true),
                    "\"in_port\":3,\"reason\":\"no_match\",\"table\":0,"
                    "\"cookie\":null,\"buffer_id\":17,\"total_length\":60,");
}
END_TEST

TEST(a_flow_mod_is_in_the_syntax_of_ovs_ofctl)
{
    struct message message = {
        .type = MESSAGE_FLOW_MOD,
        .version = OPENFLOW_1_3,
        .flow_mod =
            sample_flow_mod("priority=5,tcp,tp_dst=80 actions=2", &arena),
    };
    struct bytes wire = sample_encode(&message, &arena);

    ck_assert_str_eq(sample_describe(wire, false, &arena),
                     "ADD priority=5,tcp,tp_dst=80 actions=output:2");
    assert_contains(sample_describe(wire, true, &arena),
                    "\"priority\":5,\"match\":\"tcp,tp_dst=80\","
                    "\"actions\":\"output:2\"");
}
END_TEST

TEST(a_message_that_does_not_decode_says_why_and_shows_its_bytes)
{
    ck_assert_str_eq(describe_hex("04040010 00000001 005c16c7 00000002", false),
                     "experimenter=0x5c16c7 experimenter_type=2 "
                     "undecoded=\"unknown experimenter 0x5c16c7\" "
                     "bytes=0404001000000001005c16c700000002");
}
END_TEST

TEST(text_from_a_switch_stays_text)
{
    assert_contains(describe_hex("01010010 00000001 0000 0000 1b5b0a22", false),
                    "text=\"\\x1b[\\x0a\\\"\"");
}
END_TEST

/* Fails if the description has a key twice, or one of an event's own. */
static void
check_keys(const struct sample *sample)
{
    struct buffer keys = {0};
    int depth = 0;

    buffer_put_string(&keys, "\"clock\":\"time\":\"kind\":\"connection\":"
                             "\"dpid\":\"from\":\"version\":\"type\":\"xid\":"
                             "\"length\":");
    for (const char *c = sample_describe(sample->wire, true, &arena); *c; c++) {
        const char *start = c;

        depth += (*c == '{') - (*c == '}');
        if (*c != '"') {
            continue;
        }
        for (c++; *c != '"'; c++) {
            c += *c == '\\';
        }
        if (!depth && c[1] == ':') {
            const char *key = arena_substring(&arena, start, c + 2 - start);

            ck_assert_msg(!strstr(buffer_string(&keys), key), "%s: %s",
                          sample->name, key);
            buffer_put_string(&keys, key);
        }
    }
    ck_assert_int_eq(depth, 0);
    buffer_destroy(&keys);
}

TEST(no_key_repeats_or_collides_with_an_event_s)
{
    samples list = samples_make(&arena);

    for (size_t i = 0; i < list.count; i++) {
        check_keys(&list.items[i]);
    }
}
END_TEST
