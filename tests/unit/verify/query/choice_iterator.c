#include "verify/query/choice_iterator.h"

#include "unit/model/network/sketch.h"
#include "unit/unit.h"

#define ONE_SWITCH "switches: {s1: }\nhosts: {h1: {port: s1:1}}\n== s1.flows\n"

TEST(a_later_choice_is_made_only_in_the_cases_that_come_to_it)
{
    static const struct action group = {.type = ACTION_GROUP};
    struct network *network = sketch_load(ONE_SWITCH);
    struct conntrack_states any = {0};
    struct choice_iterator iterator;
    struct buffer seen = {0};

    choice_iterator_init(&iterator, network->switches.items[0], &any);

    struct pipeline_choices choices = choice_iterator_start(&iterator);
    do {
        size_t first = choices.choose(choices.context, &group, 3);

        buffer_printf(&seen, " %zu", first);
        if (first == 1) {
            buffer_printf(&seen, "%zu",
                          choices.choose(choices.context, &group, 2));
        }
    } while (choice_iterator_advance(&iterator));
    ck_assert_str_eq(buffer_string(&seen), " 0 10 11 2");
    buffer_destroy(&seen);
    choice_iterator_destroy(&iterator);
    network_destroy(network);
}
END_TEST

/* Counts the cases of one ct action in which it finds these flags and mark. */
static size_t
count_connections(const char *files, struct conntrack_states fixed,
                  uint8_t flags, uint32_t mark)
{
    struct network *network = sketch_load(files);
    struct choice_iterator iterator;
    size_t count = 0;

    choice_iterator_init(&iterator, network->switches.items[0], &fixed);

    struct pipeline_choices choices = choice_iterator_start(&iterator);
    do {
        struct pipeline_connection found = {0};

        choices.track(choices.context, &(struct action_ct){0}, &found);
        count += (header_get(&found.fields, FIELD_CT_STATE) & flags) == flags
                 && header_get(&found.fields, FIELD_CT_MARK) == mark;
    } while (choice_iterator_advance(&iterator));
    choice_iterator_destroy(&iterator);
    network_destroy(network);
    return count;
}

TEST(ct_finds_each_state_and_mark_that_rules_tell_apart)
{
    static const char files[] =
        ONE_SWITCH "ct_state=+trk+est,ct_mark=5 actions=drop\n";
    const struct conntrack_states any = {0};

    ck_assert_uint_eq(count_connections(files, any, CT_STATE_ESTABLISHED, 5),
                      1);
    ck_assert_uint_eq(count_connections(files, any, CT_STATE_ESTABLISHED, 0),
                      1);
    ck_assert_uint_eq(count_connections(files, any, CT_STATE_INVALID, 0), 1);

    /* Nothing commits the mark, so a new connection cannot have it. */
    ck_assert_uint_eq(count_connections(files, any, CT_STATE_NEW, 5), 0);
}
END_TEST

TEST(a_fixed_state_is_the_only_one_found)
{
    static const char files[] = ONE_SWITCH "ct_state=+trk+new actions=drop\n";
    const struct conntrack_states fixed = {
        {CT_STATE_TRACKED | CT_STATE_ESTABLISHED}, 1};

    ck_assert_uint_eq(count_connections(files, fixed, 0, 0), 1);
    ck_assert_uint_eq(count_connections(files, fixed, CT_STATE_ESTABLISHED, 0),
                      1);
}
END_TEST
