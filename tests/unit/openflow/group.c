#include <stdlib.h>

#include "openflow/match/version.h"
#include "openflow/rule_copy.h"
#include "unit/unit.h"

static struct arena arena;
static struct buffer text;
static struct buffer wire;
static struct error error;

static const char select_group[] =
    "group_id=1,type=select,selection_method=hash,selection_method_param=7,"
    "fields(ip_dst=255.0.0.0,tcp_src),"
    "bucket=weight:3,output:1,bucket=bucket_id:7,watch_port:3,watch_group:2,"
    "actions=";

static struct group_mod
parse(const char *source)
{
    struct group_mod mod;

    assert_ok(group_mod_parse(source, NULL, &arena, &mod, &error), error);
    return mod;
}

static const char *
format(struct group_mod mod, uint8_t version)
{
    buffer_clear(&text);
    group_mod_format(&text, &mod, version, NULL);
    return buffer_string(&text);
}

static void
assert_wire_is(struct bytes expected)
{
    ck_assert_uint_eq(wire.size, expected.size);
    ck_assert_mem_eq(wire.data, expected.data, expected.size);
    buffer_clear(&wire);
}

/* The bytes and the text in these two are from "ovs-ofctl parse-group". */

TEST(openflow_13_buckets_agree_with_ovs_ofctl)
{
    struct bytes buckets = unit_hex(
        "0020 0003 ffffffff ffffffff 00000000 0000001000000001 0000000000000000"
        "0010 0001 00000003 00000002 00000000");
    struct group_mod parsed = parse(select_group);
    struct group_mod decoded = {.group = {.id = 1, .type = GROUP_TYPE_SELECT}};

    assert_ok(group_encode_buckets(&wire, OPENFLOW_1_3, &parsed.group, &error),
              error);
    assert_wire_is(buckets);
    assert_ok(group_decode_buckets(buckets, OPENFLOW_1_3, &arena,
                                   &decoded.group, &error),
              error);
    ck_assert_str_eq(format(decoded, OPENFLOW_1_3),
                     "ADD "
                     "group_id=1,type=select,bucket=weight:3,actions=output:1,"
                     "bucket=watch_port:3,watch_group:2,actions=drop");
    buckets.size--;
    ck_assert(!group_decode_buckets(buckets, OPENFLOW_1_3, &arena,
                                    &decoded.group, &error));
}

TEST(openflow_15_buckets_and_properties_agree_with_ovs_ofctl)
{
    struct bytes buckets = unit_hex(
        "0020 0010 00000000 0000001000000001 0000000000000000 0000000800030000"
        "0020 0000 00000007 0000000800010000 0001000800000003 "
        "0002000800000002");
    struct bytes properties = unit_hex(
        "ffff 0036 0000154d 00000001 00000000 68617368 000000000000000000000000"
        "0000000000000007 80001804ff000000 80001a02ffff 0000");
    struct group_mod parsed = parse(select_group);
    struct group_mod decoded = {.group = {.id = 1, .type = GROUP_TYPE_SELECT}};

    assert_ok(group_encode_buckets(&wire, OPENFLOW_1_5, &parsed.group, &error),
              error);
    assert_wire_is(buckets);
    group_encode_properties(&wire, &parsed.group);
    assert_wire_is(properties);
    assert_ok(group_decode_buckets(buckets, OPENFLOW_1_5, &arena,
                                   &decoded.group, &error),
              error);
    assert_ok(group_decode_properties(properties, &decoded.group, &error),
              error);

    struct group *clone = group_clone(&decoded.group);
    decoded.group = group_copy(clone, &arena);
    free(clone);
    ck_assert_str_eq(format(decoded, OPENFLOW_1_5),
                     "ADD "
                     "group_id=1,type=select,selection_method=hash,selection_"
                     "method_param=7,fields(ip_dst=255.0.0.0,tcp_src),"
                     "bucket=bucket_id:0,weight:3,actions=output:1,bucket="
                     "bucket_id:7,watch_port:3,watch_group:2,actions=drop");
}

TEST(a_bucket_takes_any_action_in_any_spelling)
{
    ck_assert_str_eq(format(parse("modify "
                                  "group_id=2,type=fast_failover,bucket=ct("
                                  "commit,table=1),watch_port=4,LOCAL,"
                                  "bucket=actions=set_field:1->reg0,check_pkt_"
                                  "larger(9)->reg0[0]"),
                            OPENFLOW_1_3),
                     "MOD "
                     "group_id=2,type=ff,bucket=watch_port:4,actions=ct(commit,"
                     "table=1),LOCAL,"
                     "bucket=actions=set_field:0x1->reg0,check_pkt_larger(9)->"
                     "NXM_NX_REG0[0]");
}

TEST(a_wrong_group_is_refused_with_its_cause)
{
    static const char *const cases[][2] = {
        {"type=all", "no group_id"},
        {"group_id=1,bucket=1", "no type"},
        {"group_id=1,type=any", "not one of all, select"},
        {"group_id=1,type=indirect,bucket=1,bucket=2", "only one bucket"},
        {"group_id=1,type=all,bucket=1,bucket=goto_table:1",
         "bucket 2: goto_table is an instruction"},
    };
    struct group_mod mod;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        ck_assert(!group_mod_parse(cases[i][0], NULL, &arena, &mod, &error));
        assert_contains(error.message, cases[i][1]);
    }
}
