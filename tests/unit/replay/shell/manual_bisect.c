#include "replay/shell/manual_bisect.h"

#include "unit/replay/replay_rig.h"

enum { MESSAGES = 37, MAX_VERDICTS = 1 + 6 };

static struct playlist
load(struct rig *rig)
{
    struct playlist list = {0};
    struct error error;

    rig_handshake(rig);
    for (int i = 0; i < MESSAGES; i++) {
        SWITCH_SAYS(rig, rig_packet_in(1, rig_frame()));
        CONTROLLER_SAYS(rig, rig_flow(rig, "actions=drop"));
    }

    struct replay_source *source =
        replay_source_from_list(rig->items.items, rig->items.count);
    assert_ok(playlist_load(&list, source, TRACE_FROM_SWITCH, &error), error);
    replay_source_close(source);
    return list;
}

TEST(every_culprit_is_found_in_a_logarithmic_number_of_verdicts)
{
    struct playlist list = load(rig_create(REPLAY_TO_CONTROLLER));
    size_t end = list.list.items.count;
    struct manual_bisect search = {0};
    int culprits = 0;

    for (size_t culprit = 0;
         (culprit = playlist_next(&list, culprit + 1)) < end; culprits++) {
        struct manual_bisect_advice advice = {.message = end - 1};
        struct error error;

        for (int verdicts = 0; !advice.is_found; verdicts++) {
            ck_assert_int_lt(verdicts, MAX_VERDICTS);
            assert_ok(manual_bisect_judge(&search, &list, advice.message + 1,
                                          advice.message >= culprit, &advice,
                                          &error),
                      error);
        }
        ck_assert_uint_eq(advice.message, culprit);
    }
    ck_assert_int_eq(culprits, MESSAGES);
    playlist_destroy(&list);
}

TEST(verdicts_that_leave_no_suspect_are_refused_and_forgotten)
{
    struct playlist list = load(rig_create(REPLAY_TO_CONTROLLER));
    struct manual_bisect search = {0};
    struct manual_bisect_advice advice;
    struct error error;

    assert_ok(manual_bisect_judge(&search, &list, 40, false, &advice, &error),
              error);
    ck_assert(!manual_bisect_judge(&search, &list, 20, true, &advice, &error));
    assert_contains(error.message, "between");
    assert_ok(manual_bisect_judge(&search, &list, 20, true, &advice, &error),
              error);
    playlist_destroy(&list);
}
