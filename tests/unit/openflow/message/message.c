#include "unit/openflow/message/samples.h"
#include "unit/unit.h"

static struct arena arena;

static bool
same(struct bytes a, struct bytes b)
{
    return a.size == b.size && (!a.size || !memcmp(a.data, b.data, a.size));
}

static enum decode_result
decode_hex(const char *hex, struct message *message, struct error *error)
{
    return message_decode(unit_hex(hex), NULL, &arena, message, error);
}

static void
assert_no_faults(struct buffer *faults)
{
    ck_assert_msg(!faults->size, "%.3900s", buffer_string(faults));
}

static samples
accepted(samples list)
{
    size_t count = 0;

    for (size_t i = 0; i < list.count; i++) {
        if (list.items[i].ovs_accepts) {
            list.items[count++] = list.items[i];
        }
    }
    list.count = count;
    return list;
}

OFCTL_TEST(open_vswitch_reads_what_was_encoded)
{
    samples list = accepted(samples_make(&arena));
    const char **texts = samples_print(list, &arena);
    struct buffer faults = {0};

    for (size_t i = 0; i < list.count; i++) {
        if (!strstr(texts[i], list.items[i].ovs_text)
            || strstr(texts[i], "***")) {
            buffer_printf(&faults, "%s: %s", list.items[i].name, texts[i]);
        }
    }
    assert_no_faults(&faults);
}
END_TEST

TEST(what_was_encoded_decodes_to_the_same)
{
    samples list = samples_make(&arena);

    for (size_t i = 0; i < list.count; i++) {
        struct message message = sample_decode(list.items[i].wire, &arena);

        ck_assert_msg(same(sample_encode(&message, &arena), list.items[i].wire),
                      "%s", list.items[i].name);
    }
}
END_TEST

CORPUS_OFCTL_TEST(open_vswitch_reads_a_reencoded_message_as_the_original)
{
    samples list = accepted(samples_from_corpus(&arena));
    const char **before = samples_print(list, &arena);
    struct buffer faults = {0};

    for (size_t i = 0; i < list.count; i++) {
        struct message message = sample_decode(list.items[i].wire, &arena);

        list.items[i].wire = sample_encode(&message, &arena);
    }

    const char **after = samples_print(list, &arena);
    for (size_t i = 0; i < list.count; i++) {
        if (strcmp(before[i], after[i]) != 0) {
            buffer_printf(&faults, "%s:\n%s%s", list.items[i].name, before[i],
                          after[i]);
        }
    }
    assert_no_faults(&faults);
}
END_TEST

CORPUS_OFCTL_TEST(flow_mods_read_as_open_vswitch_prints_them)
{
    samples list = accepted(samples_from_corpus(&arena));
    const char **texts = samples_print(list, &arena);
    struct buffer faults = {0};
    struct buffer text = {0};
    size_t count = 0;

    for (size_t i = 0; i < list.count; i++) {
        if (message_classify(list.items[i].wire).type == MESSAGE_FLOW_MOD) {
            buffer_clear(&text);
            buffer_printf(&text, "): %s\n",
                          sample_describe(list.items[i].wire, false, &arena));
            if (!strstr(texts[i], buffer_string(&text))) {
                buffer_printf(&faults, "%s:\n%s%s", list.items[i].name,
                              texts[i], buffer_string(&text));
            }
            count++;
        }
    }
    assert_no_faults(&faults);
    ck_assert_uint_gt(count, 30);
    buffer_destroy(&text);
}
END_TEST

/* Whatever the bytes, what decodes must describe, and its encoding must decode
 * and encode to itself. */
static void
try_mutants(samples list, size_t rounds)
{
    struct random random = {.seed = 1};
    struct buffer out = {0};
    struct arena scratch = {0};
    size_t decoded = 0;

    for (size_t i = 0; i < list.count * rounds; i++) {
        const struct sample *sample = &list.items[i % list.count];
        struct bytes wire =
            i < list.count ? sample->wire
                           : sample_mutate(sample->wire, &random, &scratch);
        struct message message;
        struct error error;

        sample_describe(wire, i % 2, &scratch);
        buffer_clear(&out);
        if (!message_decode(wire, NULL, &scratch, &message, &error)
            && message_encode(&out, &message, &error)) {
            message = sample_decode(buffer_bytes(&out), &scratch);
            if (!same(sample_encode(&message, &scratch), buffer_bytes(&out))) {
                ck_abort_msg("%s, mutant %zu", sample->name, i);
            }
            decoded++;
        }
        arena_reset(&scratch);
    }
    ck_assert_uint_gt(decoded, list.count * rounds / 4);
    arena_destroy(&scratch);
    buffer_destroy(&out);
}

TEST(damaged_messages_do_no_harm)
{
    try_mutants(samples_make(&arena), 60);
}
END_TEST

CORPUS_TEST(damaged_corpus_messages_do_no_harm)
{
    try_mutants(samples_from_corpus(&arena), 30);
}
END_TEST

TEST(truncated_invalid_and_unsupported_differ_and_keep_their_bytes)
{
    static const struct {
        const char *hex;
        enum decode_result result;
        enum protocol_error problem;
    } cases[] = {
        {"0409", DECODE_TRUNCATED, OFPBRC_BAD_LEN},
        {"0409000c 00000001 0000", DECODE_TRUNCATED, OFPBRC_BAD_LEN},
        {"04090004 00000001", DECODE_INVALID, OFPBRC_BAD_LEN},
        {"0409000a 00000001 0000", DECODE_INVALID, OFPBRC_BAD_LEN},
        {"0414000a 00000001 0000", DECODE_INVALID, OFPBRC_BAD_LEN},
        {"041d0010 00000001 0009 0000 00000001", DECODE_INVALID,
         OFPMMFC_BAD_COMMAND},
        {"03140008 00000001", DECODE_UNSUPPORTED, OFPBRC_BAD_VERSION},
        {"04630008 00000001", DECODE_UNSUPPORTED, OFPBRC_BAD_TYPE},
        {"0104000c 00000001 005c16c7", DECODE_UNSUPPORTED, OFPBRC_BAD_VENDOR},
        {"04040010 00000001 00002320 00000999", DECODE_UNSUPPORTED,
         OFPBRC_BAD_SUBTYPE},
        {"04120010 00000001 0063 0000 00000000", DECODE_UNSUPPORTED,
         OFPBRC_BAD_STAT},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct message message;
        struct error error;

        ck_assert_int_eq(decode_hex(cases[i].hex, &message, &error),
                         cases[i].result);
        ck_assert_int_eq(message.problem, cases[i].problem);
        ck_assert(
            same(sample_encode(&message, &arena), unit_hex(cases[i].hex)));
    }
}
END_TEST

TEST(a_bundle_within_a_bundle_is_refused)
{
    struct message message;
    struct error error;

    ck_assert_int_eq(decode_hex("05220028 00000001 00000007 00000000"
                                "05220018 00000001 00000007 00000000"
                                "05140008 00000001",
                                &message, &error),
                     DECODE_INVALID);
    ck_assert_int_eq(message.problem, OFPBFC_MSG_UNSUP);
}
END_TEST

TEST(a_1_0_delete_names_table_0_only_after_the_extension_is_on)
{
    struct message delete = {.type = MESSAGE_FLOW_MOD,
                             .version = OPENFLOW_1_0,
                             .flow_mod = sample_flow_mod("delete ip", &arena)};
    struct bytes wire = sample_encode(&delete, &arena);
    struct message_context context = {0};
    struct error error;

    message_decode(wire, &context, &arena, &delete, &error);
    ck_assert_uint_eq(delete.flow_mod.rule.table, TABLE_NONE);
    message_decode(unit_hex("01040018 00000001 00002320 0000000f 01000000"
                            "00000000"),
                   &context, &arena, &delete, &error);
    message_decode(wire, &context, &arena, &delete, &error);
    ck_assert_uint_eq(delete.flow_mod.rule.table, 0);
}
END_TEST

TEST(only_a_1_0_match_with_no_wildcards_takes_the_highest_priority)
{
    static const char *const wildcards[] = {"00000000", "00100000"};
    static const unsigned int priorities[] = {RULE_HIGHEST_PRIORITY, 7};

    for (size_t i = 0; i < ARRAY_SIZE(wildcards); i++) {
        struct buffer hex = {0};

        buffer_printf(&hex,
                      "010e0048 00000001 %s 0001 020000000001 020000000002"
                      "ffff 0000 0800 0006 0000 0a000001 0a000002 0001 0002"
                      "0000000000000000 0000 0000 0000 0007 ffffffff ffff 0000",
                      wildcards[i]);

        struct message mod =
            sample_decode(unit_hex(buffer_string(&hex)), &arena);
        ck_assert_uint_eq(mod.flow_mod.rule.priority, priorities[i]);
        mod = sample_decode(sample_encode(&mod, &arena), &arena);
        ck_assert_uint_eq(mod.flow_mod.rule.priority, priorities[i]);
        buffer_destroy(&hex);
    }
}
END_TEST

TEST(a_long_reply_is_split_into_parts)
{
    enum { PORTS = 3000 };
    struct message reply = {
        .type = MESSAGE_PORT_DESC_REPLY,
        .version = OPENFLOW_1_3,
        .xid = 9,
        .ports = {arena_array(&arena, PORTS, sizeof *reply.ports.items), PORTS},
    };
    uint32_t next = 0;

    for (uint32_t i = 0; i < PORTS; i++) {
        reply.ports.items[i].number = i;
    }

    struct bytes stream = sample_encode(&reply, &arena);
    for (struct bytes wire; framing_next(&stream, &wire) == FRAMING_WHOLE;) {
        struct message part = sample_decode(wire, &arena);

        ck_assert_uint_eq(part.xid, 9);
        ck_assert_int_eq(part.more, stream.size > 0);
        ck_assert_uint_eq(part.ports.items[0].number, next);
        next += part.ports.count;
    }
    ck_assert_uint_eq(next, PORTS);
}
END_TEST

TEST(what_a_version_cannot_say_appends_nothing)
{
    static const uint8_t large[MESSAGE_MAX_SIZE];
    const struct message messages[] = {
        {.type = MESSAGE_METER_MOD, .version = OPENFLOW_1_0},
        {.type = MESSAGE_BARRIER_REQUEST, .version = OPENFLOW_1_2},
        {.type = MESSAGE_PORT_STATS_REQUEST, .version = 1, .port = 70000},
        {.type = MESSAGE_ECHO_REQUEST,
         .version = OPENFLOW_1_3,
         .payload = {large, sizeof large}},
    };
    struct buffer out = {0};
    struct error error;

    for (size_t i = 0; i < ARRAY_SIZE(messages); i++) {
        ck_assert(!message_encode(&out, &messages[i], &error));
        ck_assert_uint_eq(out.size, 0);
    }
    buffer_destroy(&out);
}
END_TEST

TEST(unknown_properties_survive_unless_blanked)
{
    struct bytes wire = unit_hex("05210020 00000001 00000007 0000 0001"
                                 "ffff000d 00001234 00000001 2a000000");
    struct message message = sample_decode(wire, &arena);
    struct buffer out = {0};
    uint64_t blanked = 0;
    struct error error;

    ck_assert(same(sample_encode(&message, &arena), wire));
    assert_ok(message_encode_blanked(&out, &message, &blanked, &error), error);
    ck_assert_uint_eq(out.size, 16);
    ck_assert_uint_eq(blanked, 16);
    buffer_destroy(&out);
}
END_TEST
