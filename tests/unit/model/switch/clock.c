#include "unit/model/tracker/scene.h"

#define HOUR (3600 * SECOND)

static void
open_with_flow(struct scene *scene)
{
    scene_open(scene, OPENFLOW_1_3);
    scene_flow(scene, "priority=1,hard_timeout=100,actions=1");
}

/* The flow has had no time to speak of. */
static void
expect_whole_life(struct scene *scene)
{
    scene_wait(scene, 90 * SECOND);
    ck_assert_str_ne(scene_flows(scene), "");
    scene_wait(scene, 20 * SECOND);
    ck_assert_str_eq(scene_flows(scene), "");
    scene_close(scene);
}

TEST(a_step_that_the_recorder_noted_takes_no_time)
{
    static const int64_t steps[] = {HOUR, -HOUR, 95 * SECOND};

    for (size_t i = 0; i < ARRAY_SIZE(steps); i++) {
        struct scene scene;

        open_with_flow(&scene);
        scene.time += steps[i];
        scene_event(&scene, (struct trace_event){.kind = TRACE_NOTE,
                                                 .note.clock_step = steps[i]});
        expect_whole_life(&scene);
    }
}

TEST(a_clock_that_is_set_back_and_then_put_right_takes_no_time)
{
    struct scene scene;

    open_with_flow(&scene);
    scene_wait(&scene, -HOUR);
    scene_wait(&scene, HOUR);
    expect_whole_life(&scene);
}

TEST(a_silence_that_keepalives_rule_out_is_a_step)
{
    struct message echo = {.type = MESSAGE_ECHO_REQUEST};
    struct scene scene;

    open_with_flow(&scene);
    for (int i = 0; i < 3; i++) {
        scene.time += 2 * SECOND;
        scene_send(&scene, echo);
    }
    scene.time += HOUR;
    scene_send(&scene, echo);
    expect_whole_life(&scene);
}
