#include "verify/query/change.h"

#include "unit/model/network/sketch.h"
#include "unit/unit.h"

/* h1 and h3 are at s1, h2 is at s2, and two links join the switches. */
#define FROM_H1(ACTIONS)                                              \
    "switches: {s1: , s2: }\n"                                        \
    "links: [[s1:2, s2:2], [s1:4, s2:4]]\n"                           \
    "hosts: {h1: {port: s1:1}, h2: {port: s2:1}, h3: {port: s1:3}}\n" \
    "== s2.flows\nactions=output:1\n"                                 \
    "== s1.flows\nin_port=1,ip actions=" ACTIONS "\n"

static void
assert_changes(const char *before, const char *after, const char *expected)
{
    struct network *old = sketch_load(before);
    struct network *new = sketch_load(after);
    struct space *space = space_create(SIZE_MAX);
    struct buffer text = {0};
    change_list changes;

    ck_assert(changes_find(space, (const struct network *[]){old, new},
                           &(struct warnings){0}, &changes));
    for (size_t i = 0; i < changes.count; i++) {
        const struct change *change = &changes.items[i];

        ck_assert(change->certain);
        buffer_printf(&text, "%s: %s, now %s;", change->sender->name,
                      change->fates[CHANGE_BEFORE],
                      change->field ? change->field->name
                                    : change->fates[CHANGE_AFTER]);
    }
    ck_assert_str_eq(buffer_string(&text), expected);
    buffer_destroy(&text);
    changes_destroy(&changes);
    space_destroy(space);
    network_destroy(old);
    network_destroy(new);
}

TEST(another_route_to_the_same_host_is_no_change)
{
    assert_changes(FROM_H1("output:2"), FROM_H1("output:4"), "");
}
END_TEST

TEST(another_receiver_or_none_is_a_change)
{
    assert_changes(FROM_H1("output:2"), FROM_H1("output:3"),
                   "h1: delivered to h2, now delivered to h3;");
    assert_changes(FROM_H1("output:2"), FROM_H1("drop"),
                   "h1: delivered to h2, now dropped;");
}
END_TEST

TEST(another_header_at_the_same_host_is_a_change_of_that_field)
{
    assert_changes(FROM_H1("output:2"),
                   FROM_H1("mod_nw_dst:198.51.100.2,output:2"),
                   "h1: delivered to h2, now ip_dst;");
}
END_TEST
