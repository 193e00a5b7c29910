#include "base/memory.h"
#include "openflow/action/action_text.h"
#include "openflow/action/action_wire.h"
#include "openflow/rule_copy.h"
#include "unit/openflow/action/generator.h"
#include "unit/openflow/action/wire.h"
#include "unit/unit.h"

static struct arena arena;
static struct buffer text;
static struct buffer wire;
static struct error error;

static struct actions
parse(const char *source)
{
    struct actions actions;

    assert_ok(actions_parse(source, NULL, &arena, &actions, &error), error);
    return actions;
}

static const char *
format(struct actions actions)
{
    buffer_clear(&text);
    actions_format(&text, &actions, NULL);
    return buffer_string(&text);
}

static const char *
through_wire(const char *source, uint8_t version)
{
    struct actions actions = parse(source);

    buffer_clear(&wire);
    if (!instructions_encode(&wire, version, &actions, &error)) {
        return error.message;
    }
    assert_ok(instructions_decode(buffer_bytes(&wire), version, &arena,
                                  &actions, &error),
              error);
    return format(actions);
}

TEST(each_version_says_an_action_in_its_own_way_or_refuses_it)
{
    static const struct {
        uint8_t version;
        const char *source, *result;
    } cases[] = {
        {OPENFLOW_1_0, "pop_vlan,goto_table:3", "strip_vlan,resubmit(,3)"},
        {OPENFLOW_1_0, "set_field:1.2.3.0/24->nw_dst",
         "load:0x10203->NXM_OF_IP_DST[8..31]"},
        {OPENFLOW_1_0, "push_vlan:0x8100",
         "OpenFlow 1.0 cannot express push_vlan here"},
        {OPENFLOW_1_0, "meter:1", "OpenFlow 1.0 cannot express meter here"},
        {OPENFLOW_1_0, "write_actions(1)",
         "OpenFlow 1.0 cannot express write_actions here"},
        {OPENFLOW_1_0, "output:70000",
         "port 70000 does not fit in an action that has 16 bits for it"},
        {OPENFLOW_1_3, "mod_vlan_vid:5", "load:0x1005->NXM_OF_VLAN_TCI[0..12]"},
        {OPENFLOW_1_3, "mod_nw_tos:32,mod_tp_dst:80",
         "set_field:8->ip_dscp,mod_tp_dst:80"},
        {OPENFLOW_1_3, "meter:1,copy_ttl_in,push_pbb:0x88e7,pop_pbb",
         "meter:1,copy_ttl_in,push_pbb:0x88e7,pop_pbb"},
        {OPENFLOW_1_3, "output:1,meter:1",
         "OpenFlow 1.3 cannot express meter here"},
        {OPENFLOW_1_5, "output:1,meter:1", "output:1,meter:1"},
        {OPENFLOW_1_4, "conjunction(7, 2/3),resubmit(,1,ct)",
         "conjunction(7,2/3),resubmit(,1,ct)"},
        {OPENFLOW_1_4,
         "ct(commit,nat(dst=[::1]-[::2]:5,hash)),ct(nat(src=::1))",
         "ct(commit,nat(dst=[::1]-[::2]:5,hash)),ct(nat(src=::1))"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        ck_assert_str_eq(through_wire(cases[i].source, cases[i].version),
                         cases[i].result);
    }
}

TEST(mod_vlan_vid_tags_an_untagged_packet_and_keeps_a_priority)
{
    const struct action_set *set = &parse("mod_vlan_vid:5").items->set;
    struct header header = {0};
    struct header_patch patch;

    field_patch(field_get(set->field), set->value, set->mask, &patch);
    header_apply(&header, &patch);
    ck_assert_uint_eq(header_get(&header, FIELD_VLAN_TCI), 0x1005);
    header_set(&header, FIELD_VLAN_TCI, 0x7fff);
    header_apply(&header, &patch);
    ck_assert_uint_eq(header_get(&header, FIELD_VLAN_TCI), 0x7005);
}

TEST(instructions_are_put_in_order_and_unknown_ones_kept)
{
    struct bytes bytes =
        unit_hex("0001 0008 05000000  0009 0008 01020304  0004 0018 00000000 "
                 "ffff 0010 00abcdef 0000000000000001");
    const char *expected = "unknown_action(experimenter=0xabcdef,version=4,"
                           "bytes=ffff001000abcdef0000000000000001),"
                           "goto_table:5,unknown_instruction(type=9,version=4,"
                           "bytes=0009000801020304)";
    struct actions actions;

    assert_ok(
        instructions_decode(bytes, OPENFLOW_1_3, &arena, &actions, &error),
        error);
    ck_assert_str_eq(format(actions), expected);
    ck_assert(action_is_opaque(actions.items));
    ck_assert_str_eq(through_wire(expected, OPENFLOW_1_3), expected);
}

TEST(only_tunnel_options_beyond_the_header_are_opaque)
{
    ck_assert(
        !action_is_opaque(parse("move:reg0->tun_metadata0[0..31]").items));
    ck_assert(
        action_is_opaque(parse("move:reg0->tun_metadata0[64..95]").items));
    ck_assert(action_is_opaque(parse("set_field:1->tun_metadata63").items));
}

TEST(equal_actions_may_be_spelt_differently)
{
    struct actions a =
        parse("mod_nw_src:1.2.3.4,strip_vlan,clone(load:5->reg0[]),1");
    struct actions b = parse(
        "set_field:1.2.3.4->ip_src,pop_vlan,clone(set_field:5->reg0),output:1");
    struct actions c = parse(
        "set_field:1.2.3.4->ip_src,pop_vlan,clone(set_field:6->reg0),output:1");

    ck_assert(actions_equal(&a, &b) && !actions_equal(&a, &c));
}

TEST(output_filters_look_into_nested_lists)
{
    struct actions actions =
        parse("clone(enqueue:3:1),controller(id=1),write_actions(group:9)");

    ck_assert(actions_output_to_port(&actions, 3)
              && actions_output_to_port(&actions, PORT_CONTROLLER));
    ck_assert(actions_output_to_group(&actions, 9));
    ck_assert(!actions_output_to_port(&actions, 9)
              && !actions_output_to_group(&actions, 3));
}

TEST(nesting_is_bounded_in_text_and_on_the_wire)
{
    struct action levels[ACTIONS_MAX_DEPTH + 1] = {{0}};
    struct actions actions;

    for (size_t i = 0; i < ACTIONS_MAX_DEPTH; i++) {
        levels[i] = (struct action){.type = ACTION_CLONE,
                                    .nested = {&levels[i + 1], 1}};
    }
    for (size_t top = 0; top < 2; top++) {
        const struct actions list = {&levels[top], 1};

        buffer_clear(&wire);
        assert_ok(actions_encode(&wire, OPENFLOW_1_3, &list, &error), error);
        ck_assert_int_eq(actions_decode(buffer_bytes(&wire), OPENFLOW_1_3,
                                        &arena, &actions, &error),
                         top);
        ck_assert_int_eq(
            actions_parse(format(list), NULL, &arena, &actions, &error), top);
        assert_contains(error.message, "nested over 100 deep");
    }
}

static struct rule
random_rule(struct random *random, struct arena *home)
{
    struct flow_mod mod;

    buffer_clear(&text);
    generate_flow(&text, random, DIALECT_MODERN);
    assert_ok(
        flow_mod_parse(buffer_string(&text), NULL, NULL, home, &mod, &error),
        error);
    return mod.rule;
}

static const char *
format_rule(const struct rule *rule)
{
    buffer_clear(&text);
    rule_format(&text, rule, NULL);
    return arena_string(&arena, buffer_string(&text));
}

TEST(a_clone_outlives_its_arena)
{
    struct random random = {.seed = 1};

    for (int round = 0; round < 500; round++) {
        struct arena home = {0};
        struct rule rule = random_rule(&random, &home);
        const char *expected = format_rule(&rule);
        struct rule *clone = rule_clone(&rule);

        arena_destroy(&home);
        rule = rule_copy(clone, &arena);
        free(clone);
        ck_assert_str_eq(format_rule(&rule), expected);
    }
}

/* Whatever decodes must print, and encode to bytes that decode again. */
static bool
survives(struct bytes message)
{
    struct buffer again = {0};
    struct rule rule;
    bool decoded = wire_decode(message, &arena, &rule, &error);

    if (decoded) {
        const char *printed = format_rule(&rule);

        free(rule_clone(&rule));
        if (wire_encode(&again, *message.data, false, &rule, &error)
            && !wire_decode(buffer_bytes(&again), &arena, &rule, &error)) {
            ck_abort_msg("%s: %s", printed, error.message);
        }
    }
    buffer_destroy(&again);
    return decoded;
}

TEST(damaged_bytes_decode_or_fail_cleanly)
{
    enum { ROUNDS = 500, MUTATIONS = 30, MATCH_OFFSET = 48 };
    struct random random = {.seed = 2};
    int decoded = 0;

    for (int round = 0; round < ROUNDS; round++) {
        struct rule rule = random_rule(&random, &arena);

        buffer_clear(&wire);
        assert_ok(
            wire_encode(&wire, OPENFLOW_1_3 + round % 3, false, &rule, &error),
            error);
        for (int i = 0; i < MUTATIONS; i++) {
            uint8_t *bytes = xmemdup(wire.data, wire.size);
            size_t place =
                MATCH_OFFSET + random_below(&random, wire.size - MATCH_OFFSET);

            bytes[place] ^=
                i % 2 ? random_next(&random) : 1U << random_below(&random, 8);
            decoded += survives((struct bytes){bytes, wire.size});
            free(bytes);
        }
        arena_reset(&arena);
    }
    ck_assert(decoded > ROUNDS && decoded < ROUNDS * MUTATIONS);
}

TEST(damaged_text_is_refused_or_prints_as_text_that_reads)
{
    static const char letters[] = "(),=:/[]->\"|+ 09x.";
    struct random random = {.seed = 3};
    struct flow_mod mod;

    for (int round = 0; round < 10000; round++) {
        buffer_clear(&text);
        generate_flow(&text, &random, DIALECT_MODERN);

        size_t place = random_below(&random, text.size);
        text.data[place] = letters[random_below(&random, sizeof letters)];
        if (flow_mod_parse(buffer_string(&text), NULL, NULL, &arena, &mod,
                           &error)) {
            const char *printed = format_rule(&mod.rule);

            if (!flow_mod_parse(printed, NULL, NULL, &arena, &mod, &error)) {
                ck_abort_msg("%s: %s", printed, error.message);
            }
        }
        arena_reset(&arena);
    }
}
