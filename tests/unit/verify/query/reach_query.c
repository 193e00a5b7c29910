#include "verify/query/reach_query.h"

#include "unit/model/network/sketch.h"
#include "unit/unit.h"

#define ONE_SWITCH                                                    \
    "switches: {s1: }\n"                                              \
    "hosts: {h1: {port: s1:1}, h2: {port: s1:2}, h3: {port: s1:3}}\n" \
    "== s1.flows\n"

struct reach_notes {
    struct space *space;
    struct buffer pairs;
    struct buffer text;
};

static void
note_pair(void *context, const struct reach_pair *pair)
{
    struct reach_notes *notes = context;

    buffer_printf(&notes->pairs, "%s>%s %s;", pair->from->name, pair->to->name,
                  pair->always    ? "always"
                  : pair->certain ? "by hash"
                                  : "perhaps");
    reach_pair_text(&notes->text, notes->space->store, pair, SIZE_MAX);
}

static void
assert_reach(const char *files, const char *pairs, const char *headers)
{
    struct network *network = sketch_load(files);
    struct reach_notes notes = {.space = space_create(SIZE_MAX)};

    ck_assert(reach_find(
        notes.space, network,
        &(struct reach_options){.visit = note_pair, .context = &notes}));
    ck_assert_str_eq(buffer_string(&notes.pairs), pairs);
    assert_contains(buffer_string(&notes.text), headers);
    buffer_destroy(&notes.pairs);
    buffer_destroy(&notes.text);
    space_destroy(notes.space);
    network_destroy(network);
}

TEST(a_host_reaches_another_with_the_headers_as_it_sends_them)
{
    assert_reach(
        ONE_SWITCH
        "ip,nw_dst=198.51.100.0/24 actions=mod_nw_dst:203.0.113.2,output:2\n",
        "h1>h2 always;h3>h2 always;", "nw_dst=198.51.100.0/24");
}
END_TEST

TEST(each_bucket_of_a_select_group_is_reached_by_some_hash)
{
    assert_reach(ONE_SWITCH
                 "in_port=1,arp actions=group:1\n== s1.groups\n"
                 "group_id=1,type=select,bucket=output:2,bucket=output:3\n",
                 "h1>h2 by hash;h1>h3 by hash;", "arp");
}
END_TEST

TEST(what_connection_state_decides_is_not_certain)
{
    assert_reach(ONE_SWITCH "in_port=1,tcp actions=ct(table=1)\n"
                            "table=1,ct_state=+trk+est actions=output:2\n",
                 "h1>h2 perhaps;", "tcp");
}
END_TEST
