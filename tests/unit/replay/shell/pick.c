#include "replay/shell/pick.h"

#include "unit/replay/replay_rig.h"

/* Clocks 1 to 3 are of switch 1, and 4 to 6 of switch 2. */
TEST(clocks_types_and_flags_pick_together)
{
    static const char *const cases[][2] = {
        {"", "123456"},
        {"2 4-5", "245"},
        {"1,5-", "156"},
        {"FLOW_MOD", "2356"},
        {"packet_in flow_mod 3-4", "34"},
        {"flow_mod switch 2", "56"},
        {"--type=flow_mod --match 'tcp, tp_dst=80'", "25"},
        {"since 3 exclude-type flow_mod", "4"},
    };
    struct rig *rig = rig_create(REPLAY_TO_CONTROLLER);

    for (rig->connection = 1; rig->connection <= 2; rig->connection++) {
        SWITCH_SAYS(rig, rig_packet_in(1, rig_frame()));
        CONTROLLER_SAYS(rig, rig_flow(rig, "tcp,tp_dst=80,actions=drop"));
        CONTROLLER_SAYS(rig, rig_flow(rig, "arp,actions=drop"));
    }
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct buffer picked = {0};
        struct error error;
        struct pick pick;

        assert_ok(pick_parse(cases[i][0], 0, &pick, &error), error);
        for (size_t j = 0; j < rig->items.count; j++) {
            if (pick_matches(&pick, rig->items.items[j].event)) {
                buffer_put_decimal(&picked, j + 1);
            }
        }
        ck_assert_str_eq(buffer_string(&picked), cases[i][1]);
        buffer_destroy(&picked);
        pick_destroy(&pick);
    }
}

TEST(a_wrong_word_is_named)
{
    static const char *const cases[][2] = {
        {"9-3", "ends before"},
        {"1 switch", "'switch' needs a value"},
        {"flowmood", "flowmood"},
        {"tp_dst=80", "match tp_dst=80"},
        {"3x", "3x"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct error error;
        struct pick pick;

        ck_assert(!pick_parse(cases[i][0], 0, &pick, &error));
        assert_contains(error.message, cases[i][1]);
    }
}

TEST(every_type_that_completion_offers_is_understood)
{
    struct buffer scratch = {0};
    const char *word;

    for (size_t i = 0; (word = pick_word(i, &scratch)); i++) {
        struct error error;
        struct pick pick;

        if (pick_parse(word, 0, &pick, &error)) {
            pick_destroy(&pick);
        } else {
            assert_contains(error.message, "needs a value");
        }
    }
    buffer_destroy(&scratch);
}
