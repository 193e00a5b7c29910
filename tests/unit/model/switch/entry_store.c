#include "model/switch/entry_store.h"

#include "base/random.h"
#include "base/timestamp.h"
#include "unit/unit.h"

static struct match
random_match(struct random *random, struct arena *arena)
{
    static const enum field_id fields[] = {FIELD_IN_PORT, FIELD_METADATA,
                                           FIELD_REG0};
    struct match_builder builder = {0};

    for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
        uint64_t mask = random_below(random, 3) * 3 / 2;

        match_builder_set_masked(&builder, fields[i],
                                 random_next(random) & mask, mask);
    }
    return match_build(&builder, arena);
}

static void
toggle_random_flow(struct entry_store *store, struct random *random,
                   struct arena *arena)
{
    struct action output = {.type = ACTION_OUTPUT,
                            .output.port = random_below(random, 3)};
    struct rule rule = {.match = random_match(random, arena),
                        .actions = {&output, 1}};

    rule.table = random_below(random, 2);
    rule.cookie = random_below(random, 4);
    rule.hard_timeout = random_below(random, 50);

    struct entry *entry = entry_store_find(store, ENTRY_OF(ENTRY_FLOW, &rule));

    if (entry) {
        entry_store_remove(store, entry);
    } else {
        entry = entry_create(ENTRY_OF(ENTRY_FLOW, &rule));
        entry_store_insert(store, entry);
        entry_release(entry);
    }
}

static void
assert_same_entries(entry_list found, entry_list expected)
{
    entry_list_sort(&found);
    entry_list_sort(&expected);
    ck_assert(found.count == expected.count
              && (!found.count
                  || !memcmp(found.items, expected.items,
                             found.count * sizeof *found.items)));
    free(found.items);
    free(expected.items);
}

static void
check_request(const struct entry_store *store, struct random *random,
              struct arena *arena)
{
    struct flow_request request = {.match = random_match(random, arena),
                                   .out_group = GROUP_ANY};
    entry_list found = {0};
    entry_list expected = {0};

    request.table = random_below(random, 2) ? TABLE_NONE : 1;
    request.cookie = (struct cookie_filter){1, random_below(random, 2)};
    request.out_port = random_below(random, 2) ? PORT_ANY : 1;
    entry_store_select(store, &request, &found);
    ENTRY_STORE_FOR_EACH(entry, store, ENTRY_FLOW)
    {
        const struct rule *rule = entry->is.rule;

        if ((request.table == TABLE_NONE || rule->table == 1)
            && (!request.cookie.mask || rule->cookie & 1)
            && (request.out_port == PORT_ANY
                || rule->actions.items[0].output.port == 1)
            && match_subsumes(&request.match, &rule->match)) {
            VECTOR_PUSH(&expected, entry);
        }
    }
    assert_same_entries(found, expected);
}

static void
check_packet(const struct entry_store *store, struct random *random)
{
    struct header header = {0};
    entry_list found = {0};
    entry_list expected = {0};

    header_set(&header, FIELD_IN_PORT, random_below(random, 4));
    header_set(&header, FIELD_REG0, random_below(random, 4));
    entry_store_select_accepting(store, 1, &header, &found);
    ENTRY_STORE_FOR_EACH(entry, store, ENTRY_FLOW)
    {
        if (entry->is.rule->table == 1
            && match_accepts(&entry->is.rule->match, &header)) {
            VECTOR_PUSH(&expected, entry);
        }
    }
    assert_same_entries(found, expected);
}

TEST(indexed_searches_agree_with_a_scan_while_the_flows_change)
{
    struct random random = {.seed = 1};
    struct arena arena = {0};
    struct entry_store store;

    entry_store_init(&store);
    for (int i = 0; i < 2000; i++) {
        toggle_random_flow(&store, &random, &arena);
        check_request(&store, &random, &arena);
        check_packet(&store, &random);
        arena_reset(&arena);
    }

    uint16_t last = 0;

    for (struct entry *flow;
         (flow = entry_store_find_expired(&store, 99 * SECOND));) {
        ck_assert_uint_ge(flow->is.rule->hard_timeout, last);
        last = flow->is.rule->hard_timeout;
        entry_store_remove(&store, flow);
    }
    ENTRY_STORE_FOR_EACH(entry, &store, ENTRY_FLOW)
    {
        ck_assert_uint_eq(entry->is.rule->hard_timeout, 0);
    }
    entry_store_destroy(&store);
    arena_destroy(&arena);
}
