#include "verify/query/network_diff.h"

#include "base/random.h"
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
    struct network_diff diff =
        network_diff_find((struct network *[]){old, new},
                          &(struct diff_options){.max_bytes = SIZE_MAX});
    struct buffer text = {0};

    ck_assert(diff.is_complete);
    for (size_t i = 0; i < diff.changes.count; i++) {
        const struct change *change = &diff.changes.items[i];
        char *const *fates = change->pairs.items[0]->fates;

        ck_assert(change->certain);
        buffer_printf(&text, "%s: %s, now %s;", change->sender->name,
                      fates[CHANGE_BEFORE],
                      change->field ? change->field->name
                                    : fates[CHANGE_AFTER]);
    }
    ck_assert_str_eq(buffer_string(&text), expected);
    buffer_destroy(&text);
    network_diff_destroy(&diff);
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

TEST(a_network_is_like_itself_whatever_is_not_modelled)
{
    assert_changes(FROM_H1("push_pbb:0x88e7,output:2"),
                   FROM_H1("push_pbb:0x88e7,output:2"), "");
}
END_TEST

/* Random tables over three bits each of the destination and the TCP port. */

enum { RULES = 30, PACKETS = 64, NEW_RULES = 3 };

struct cube {
    unsigned int value, mask, port;
};

static struct network *
load_cubes(const struct cube *cubes, size_t count)
{
    struct buffer files = {0};

    buffer_put_string(&files, "switches: {s: }\nhosts: {a: {port: s:1}, b: "
                              "{port: s:2}, c: {port: s:3}}\n"
                              "== s.flows\n");
    for (size_t i = 0; i < count; i++) {
        buffer_printf(&files,
                      "priority=%zu,in_port=1,tcp,nw_dst=0.0.0.%u/"
                      "0.0.0.%u,tp_dst=%u/%u actions=output:%u\n",
                      RULES - i, cubes[i].value >> 3, cubes[i].mask >> 3,
                      cubes[i].value & 7, cubes[i].mask & 7, cubes[i].port);
    }

    struct network *network = sketch_load(buffer_string(&files));
    buffer_destroy(&files);
    return network;
}

static size_t
look_up(const struct cube *cubes, unsigned int packet)
{
    size_t i = 0;

    while (i < RULES && (packet & cubes[i].mask) != cubes[i].value) {
        i++;
    }
    return i;
}

/* Returns the line of the rule whose change has the packet, or 0. */
static uint64_t
find_blamed(const struct network_diff *diff, unsigned int packet)
{
    struct header header = {0};
    struct point point;

    header_set(&header, FIELD_ETH_TYPE, ETH_TYPE_IPV4);
    header_set(&header, FIELD_NW_PROTO, IP_PROTOCOL_TCP);
    header_set(&header, FIELD_IP_DST, packet >> 3);
    header_set(&header, FIELD_TP_DST, packet & 7);
    point_from_header(&point, &header);
    for (size_t i = 0; i < diff->changes.count; i++) {
        const struct change *change = &diff->changes.items[i];

        if (diagram_follow(diff->space->store, change->headers, point.bytes,
                           LEVEL_COUNT)) {
            return change->rule.rule->origin;
        }
    }
    return 0;
}

TEST(each_packet_with_a_new_fate_is_listed_under_the_rule_that_takes_it)
{
    for (uint64_t seed = 0; seed < 60; seed++) {
        struct random random = {.seed = seed};
        struct cube old[RULES], new[RULES];

        for (size_t i = 0; i < RULES; i++) {
            unsigned int mask = random_below(&random, PACKETS);

            mask |= random_below(&random, PACKETS);
            old[i] = new[i] = (struct cube){random_next(&random) & mask, mask,
                                            2 + random_below(&random, 2)};
        }
        for (size_t i = 0; i < NEW_RULES; i++) {
            new[random_below(&random, RULES)].port ^= 1;
        }

        struct network *networks[] = {load_cubes(old, RULES),
                                      load_cubes(new, RULES)};
        struct network_diff diff = network_diff_find(
            networks, &(struct diff_options){.max_bytes = SIZE_MAX});
        for (unsigned int packet = 0; packet < PACKETS; packet++) {
            size_t i = look_up(new, packet);

            ck_assert_uint_eq(find_blamed(&diff, packet),
                              i < RULES && old[i].port != new[i].port ? i + 1
                                                                      : 0);
        }
        ck_assert_uint_le(diff.changes.count, NEW_RULES);
        network_diff_destroy(&diff);
        network_destroy(networks[CHANGE_BEFORE]);
        network_destroy(networks[CHANGE_AFTER]);
    }
}
END_TEST
