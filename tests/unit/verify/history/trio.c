#include "unit/verify/history/trio.h"

#include <inttypes.h>

#include "openflow/match/version.h"

#define RING                                                    \
    "switches: {s1: {dpid: 1}, s2: {dpid: 2}, s3: {dpid: 3}}\n" \
    "links: [[s1:2, s2:3], [s2:2, s3:3], [s3:2, s1:3]]\n"

static const char *const topologies[] = {
    RING "hosts: {h1: {port: s1:1}, h2: {port: s2:1}, h3: {port: s3:1}}\n",
    RING "hosts: {h1: {port: s1:1, mac: \"02:00:00:00:00:01\"},\n"
         "        h2: {port: s2:1, mac: \"02:00:00:00:00:02\"},\n"
         "        h3: {port: s3:1, mac: \"02:00:00:00:00:03\"}}\n",
};

static void
open_rig(struct trio *trio, const char *topology,
         struct incremental_check_options options)
{
    struct error error;

    options.max_bytes = options.max_bytes ? options.max_bytes : SIZE_MAX;
    options.max_healed = options.max_healed ? options.max_healed : SIZE_MAX;
    options.style = (struct episode_style){true, true, 5};
    *trio = (struct trio){
        .topology = topology,
        .incremental = incremental_check_create(&options),
    };
    trio->timeline = timeline_create(
        trio->incremental, &(struct timeline_options){trio->topology, true},
        &error);
    assert_ok(trio->timeline, error);
    scene_open_empty(&trio->scene, OPENFLOW_1_3, NULL);
}

void
trio_open_empty(struct trio *trio, struct incremental_check_options options)
{
    open_rig(trio, NULL, options);
}

void
trio_connect(struct trio *trio, unsigned int number)
{
    scene_hello(trio_at(trio, number), number);
    scene_features(&trio->scene, number, 0);
}

void
trio_open(struct trio *trio, bool addressed,
          struct incremental_check_options options)
{
    open_rig(trio, unit_write_text("ring.yaml", topologies[addressed]),
             options);
    for (unsigned int number = 1; number <= TRIO_SWITCHES; number++) {
        trio_connect(trio, number);
        trio_flow(trio, number, "delete");
        for (uint32_t port = 1; port <= TRIO_PORTS; port++) {
            trio_port(trio, number, port, true);
        }
    }
}

void
trio_close(struct trio *trio)
{
    incremental_check_destroy(trio->incremental);
    timeline_destroy(trio->timeline);
    scene_close(&trio->scene);
    buffer_destroy(&trio->text);
}

struct scene *
trio_at(struct trio *trio, unsigned int number)
{
    trio->scene.connection.id = number;
    trio->scene.connection.dpid = number;
    trio->scene.connection.dpid_state = TRACE_DPID_KNOWN;
    return &trio->scene;
}

uint64_t
trio_play(struct trio *trio)
{
    while (trio->events_played < trio->scene.events.count) {
        timeline_apply(trio->timeline,
                       trio->scene.events.items[trio->events_played++]);
    }
    return trio->events_played;
}

uint64_t
trio_flow(struct trio *trio, unsigned int number, const char *flow)
{
    scene_flow(trio_at(trio, number), flow);
    return trio_play(trio);
}

uint64_t
trio_port(struct trio *trio, unsigned int number, uint32_t port, bool up)
{
    struct port_description description = {
        .number = port, .state = up ? 0 : PORT_STATE_LINK_DOWN};

    scene_send(trio_at(trio, number),
               (struct message){.type = MESSAGE_PORT_STATUS,
                                .port_status = {PORT_MODIFIED, description}});
    return trio_play(trio);
}

uint64_t
trio_wait(struct trio *trio, int64_t duration)
{
    scene_wait(&trio->scene, duration);
    return trio_play(trio);
}

static void
put_episodes(struct buffer *out, episode_list list)
{
    for (size_t i = 0; i < list.count; i++) {
        const struct episode *episode = list.items[i];

        buffer_printf(out, "%s%s %" PRIu64 "-", episode->certain ? "" : "?",
                      violation_kind_name(episode->kind),
                      episode->trigger->clock);
        if (episode->cure) {
            buffer_put_decimal(out, episode->cure->clock);
        }
        buffer_put_char(out, ' ');
    }
    free(list.items);
}

const char *
trio_episodes(struct trio *trio)
{
    buffer_clear(&trio->text);
    put_episodes(&trio->text, incremental_check_list_open(trio->incremental));
    put_episodes(&trio->text, incremental_check_list_healed(trio->incremental));
    return buffer_string(&trio->text);
}
