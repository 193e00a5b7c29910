#include "inspect/anonymize/anonymize.h"

#include "model/network/probe.h"
#include "packet/frame.h"
#include "unit/openflow/message/samples.h"
#include "unit/unit.h"

static struct arena arena;
static struct pseudonyms *pseudonyms;
static struct anonymizer *anonymizer;

static struct trace_event
convert(struct trace_event event)
{
    struct error error;

    if (!anonymizer) {
        pseudonyms = pseudonyms_create(unit_hex("01"), &error);
        assert_ok(pseudonyms, error);
        anonymizer = anonymizer_create(pseudonyms);
    }
    return anonymizer_convert(anonymizer, &event);
}

static struct bytes
convert_bytes(enum trace_kind kind, struct bytes bytes)
{
    bytes = convert((struct trace_event){.kind = kind, .bytes = bytes}).bytes;
    return (struct bytes){arena_copy(&arena, bytes.data, bytes.size),
                          bytes.size};
}

static bool
holds(struct bytes bytes, const char *hex)
{
    struct bytes part = unit_hex(hex);

    return memmem(bytes.data, bytes.size, part.data, part.size);
}

static struct bytes
flow_mod(const char *text)
{
    return sample_encode(
        &(struct message){.type = MESSAGE_FLOW_MOD,
                          .version = OPENFLOW_1_3,
                          .flow_mod = sample_flow_mod(text, &arena)},
        &arena);
}

static const char udp[] = "0a0b0c0d0e0f 0a0b0c0d0e10 0800"
                          "4600 0024 0000 0000 4011 1234 0a010203 0a090807"
                          "5ec2e75e 0001 0002 000c 5678 5ec2e75e 5ec2e7";

TEST(a_rule_matches_the_copy_of_a_packet_if_it_matched_the_packet)
{
    static const char *const rules[] = {
        "dl_dst=0a:0b:0c:0d:0e:0f,ip,nw_src=10.1.0.0/16 actions=drop",
        "dl_src=00:00:00:00:00:00/01:00:00:00:00:00 actions=drop",
        "ip,nw_src=10.0.0.0/16 actions=drop",
        "ip,nw_dst=10.9.8.6 actions=drop",
    };
    struct header header;

    frame_parse(convert_bytes(TRACE_PACKET, unit_hex(udp)), &header, NULL);
    for (size_t i = 0; i < ARRAY_SIZE(rules); i++) {
        struct message copy = sample_decode(
            convert_bytes(TRACE_MESSAGE, flow_mod(rules[i])), &arena);

        ck_assert_int_eq(match_accepts(&copy.flow_mod.rule.match, &header),
                         i < 2);
    }
}
END_TEST

TEST(options_payload_and_padding_are_blanked_and_counted)
{
    static const char *const others[] = {
        /* IPv6 with a routing header, and a neighbor solicitation. */
        "0a0b0c0d0e0f 0a0b0c0d0e10 86dd 60000000 0030 2b ff"
        "20010db8 00000000 00000000 0a010203 20010db8 00000000 00000000 "
        "0a010203"
        "3a00 5ec2e75ec2e7 8700 0000 00000000 20010db8 00000000 00000000 "
        "0a010203"
        "0101 0a0b0c0d0e10 0e01 5ec2e75ec2e7",
        /* IP under MPLS. */
        "0a0b0c0d0e0f 0a0b0c0d0e10 8847 00001140 4500 5ec2e7 0a010203",
        /* Cut short within the addresses. */
        "0a0b0c0d0e0f 0a0b0c0d0e10 0800 4500 0024 0000 0000 4011 1234 0a010203",
        "0a0b0c0d0e0f 5ec2e7",
    };

    for (size_t i = 0; i <= ARRAY_SIZE(others); i++) {
        struct bytes frame = unit_hex(i ? others[i - 1] : udp);
        struct bytes copy = convert_bytes(TRACE_PACKET, frame);

        ck_assert_uint_eq(copy.size, frame.size);
        ck_assert(!holds(copy, "5ec2e7") && !holds(copy, "0a010203")
                  && !holds(copy, "0a0b0c0d0e"));
        ck_assert(i || anonymizer_counts(anonymizer).blanked_bytes == 11);
    }
}
END_TEST

TEST(no_sample_keeps_an_address_and_all_still_decode)
{
    samples list = samples_make(&arena);

    for (size_t i = 0; i < list.count; i++) {
        struct bytes copy = convert_bytes(TRACE_MESSAGE, list.items[i].wire);

        ck_assert_int_eq(sample_decode(copy, &arena).type,
                         message_classify(list.items[i].wire).type);
        ck_assert_msg(
            !holds(copy, "0a0b0c0d0e0f") && !holds(copy, "0a010203")
                && !holds(copy, "0a010000") && !holds(copy, "020000000009")
                && !holds(copy, "aabbccddeeff") && !holds(copy, "627230"),
            "%s", list.items[i].name);
    }
    ck_assert_uint_eq(anonymizer_counts(anonymizer).blanked_messages, 0);
}
END_TEST

TEST(an_error_quotes_the_copy_of_its_request)
{
    struct bytes request = flow_mod("dl_dst=0a:0b:0c:0d:0e:0f actions=2");
    struct buffer error = {0};

    message_put_error(&error, OFPFMFC_OVERLAP, request);
    ck_assert(holds(buffer_bytes(&error), "0a0b0c0d0e0f"));

    struct bytes unseen = convert_bytes(TRACE_MESSAGE, buffer_bytes(&error));
    struct bytes data = sample_decode(unseen, &arena).error.data;
    ck_assert(!holds(unseen, "0a0b0c0d0e0f"));
    ck_assert_int_eq(message_classify(data).type, MESSAGE_FLOW_MOD);

    struct bytes copy = convert_bytes(TRACE_MESSAGE, request);
    struct bytes seen = convert_bytes(TRACE_MESSAGE, buffer_bytes(&error));
    data = sample_decode(seen, &arena).error.data;
    ck_assert_uint_eq(data.size, 64);
    ck_assert_mem_eq(data.data, copy.data, data.size);
    buffer_destroy(&error);
}
END_TEST

TEST(a_probe_names_the_same_port_of_the_renamed_switch)
{
    /* Floodlight's, with a system name. */
    struct bytes copy = convert_bytes(
        TRACE_PACKET,
        unit_hex("0180c200000e 0a0b0c0d0e10 88cc"
                 "0207 04 0a0b0c0d0e0f 0403 02 0007 0602 0078"
                 "0a03 5ec2e7 fe0c 0026e100 00000a0b0c0d0e0f 0000"));
    struct discovery_port origin;

    ck_assert(probe_parse(copy, &origin));
    ck_assert_uint_eq(origin.dpid, pseudonym_dpid(pseudonyms, 0x0a0b0c0d0e0f));
    ck_assert_uint_eq(origin.number, 7);
    ck_assert(!holds(copy, "0a0b0c0d0e") && !holds(copy, "5ec2e7"));
}
END_TEST

TEST(probes_of_no_known_format_stay_equal_or_different)
{
    static const char *const probes[] = {
        "0180c200000e 0a0b0c0d0e10 88b5 5ec2e75ec2e7 0001",
        "0180c200000e 0a0b0c0d0e10 88b5 5ec2e75ec2e7 0001 000000",
        "0180c200000e 0a0b0c0d0e10 88b5 5ec2e75ec2e7 0002",
    };
    struct bytes first = convert_bytes(TRACE_PACKET, unit_hex(probes[0]));

    ck_assert(!holds(first, "5ec2e7"));
    for (size_t i = 1; i < ARRAY_SIZE(probes); i++) {
        struct bytes copy = convert_bytes(TRACE_PACKET, unit_hex(probes[i]));

        ck_assert_int_eq(!memcmp(first.data, copy.data, first.size), i == 1);
    }
}
END_TEST

TEST(a_connection_keeps_only_numeric_addresses)
{
    struct trace_event event = convert((struct trace_event){
        .kind = TRACE_CONNECT,
        .connect = {trace_text("ssl:[2001:db8::1]:40312"),
                    trace_text("tcp:controller.example:6653"), 0}});
    struct bytes address = event.connect.switch_address;
    const char *text =
        arena_substring(&arena, (const char *) address.data, address.size);

    assert_contains(text, "ssl:[");
    assert_contains(text, "]:40312");
    ck_assert(!strstr(text, "db8::1"));
    ck_assert_uint_eq(event.connect.controller_address.size, 0);
}
END_TEST

TEST(what_did_not_decode_still_does_not)
{
    samples list = samples_make(&arena);
    struct random random = {.seed = 2};
    size_t refused = 0;

    for (size_t i = 0; i < 20 * list.count; i++) {
        struct bytes wire =
            sample_mutate(list.items[i % list.count].wire, &random, &arena);
        struct bytes copy = convert_bytes(TRACE_MESSAGE, wire);
        struct message message;
        struct error error;

        if (message_decode(wire, NULL, &arena, &message, &error)) {
            ck_assert(message_decode(copy, NULL, &arena, &message, &error));
            ck_assert(!holds(copy, "0a0b0c0d0e0f"));
            refused++;
        }
    }
    ck_assert_uint_gt(refused, list.count);
}
END_TEST

CORPUS_TEST(what_decoded_still_does)
{
    samples list = samples_from_corpus(&arena);

    for (size_t i = 0; i < list.count; i++) {
        struct bytes wire = list.items[i].wire;
        struct bytes copy = convert_bytes(TRACE_MESSAGE, wire);
        struct message message;
        struct error error;

        ck_assert_msg(
            message_decode(wire, NULL, &arena, &message, &error)
                == message_decode(copy, NULL, &arena, &message, &error),
            "%s", list.items[i].name);
    }
}
END_TEST
