#include "model/tracker/evict.h"

#include "unit/model/tracker/scene.h"

TEST(flows_that_may_have_expired_are_evict_first)
{
    struct scene scene;

    scene_open(&scene, 4);
    scene_flow(&scene, "priority=3,actions=output:1");
    scene_flow(&scene, "priority=2,idle_timeout=5,actions=output:1");
    scene_flow(&scene, "priority=1,actions=output:1");
    scene_wait(&scene, 10 * SECOND);
    ck_assert_uint_eq(tracker_evict(scene.tracker, 3), 0);
    ck_assert(!(scene_uncertainties(&scene) & UNCERTAINTY_GAP));

    ck_assert_uint_eq(tracker_evict(scene.tracker, 2), 1);
    assert_contains(scene_flows(&scene), "0/3/");
    assert_contains(scene_flows(&scene), "0/1/");
    ck_assert_ptr_null(strstr(scene_flows(&scene), "0/2/"));
    ck_assert(scene_uncertainties(&scene) & UNCERTAINTY_GAP);
    scene_close(&scene);
}
END_TEST

TEST(a_late_refusal_brings_no_evict_flow_back)
{
    struct scene scene;

    scene_open(&scene, 4);

    struct bytes first = scene_flow(&scene, "priority=3,actions=output:1");
    scene_flow(&scene, "priority=2,actions=output:1");
    scene_flow(&scene, "priority=1,actions=output:1");
    ck_assert_uint_eq(tracker_evict(scene.tracker, 1), 2);
    scene_refuse(&scene, first, OFPFMFC_EPERM);
    ck_assert_uint_eq(
        tracker_switch(scene.tracker, 0)->model->store.counts[ENTRY_FLOW], 1);
    scene_close(&scene);
}
END_TEST
