/* Checkpoints, and the properties of a tracker on random conversations. */

#include "model/tracker/checkpoint.h"

#include "base/random.h"
#include "model/tracker/table_listing.h"
#include "unit/model/tracker/scene.h"

static const char *
random_flow(struct scene *scene, struct random *random)
{
    static const char *const commands[] = {
        "add",           "add",    "add",           "modify",
        "modify_strict", "delete", "delete_strict",
    };
    static const char *const matches[] = {"", "ip", "tcp", "in_port=1", "arp"};
    static const char *const extras[] = {"", "cookie=1", "send_flow_rem",
                                         "hard_timeout=20", "idle_timeout=20"};
    static const char *const filters[] = {"", "cookie=1/-1", "out_port=1"};
    const char *command = commands[random_below(random, ARRAY_SIZE(commands))];
    struct buffer text = {0};

    buffer_printf(&text, "%s table=%d,", command,
                  (int) random_below(random, 2));
    buffer_printf(&text, "priority=%d,", (int) random_below(random, 3));
    buffer_printf(&text, "%s,", matches[random_below(random, 5)]);
    buffer_put_string(&text, *command == 'a' ? extras[random_below(random, 5)]
                             : *command == 'm'
                                 ? filters[random_below(random, 2)]
                                 : filters[random_below(random, 3)]);
    if (*command != 'd') {
        buffer_printf(&text, ",actions=%d", 1 + (int) random_below(random, 3));
    }

    const char *kept = arena_string(&scene->arena, buffer_string(&text));

    buffer_destroy(&text);
    return kept;
}

static void
mirror_change(void *context, const struct tracked_switch *tracked UNUSED,
              const struct entry *before, const struct entry *after,
              enum tracker_cause cause UNUSED)
{
    struct switch_model *mirror = context;
    struct entry *present =
        entry_store_find(&mirror->store, before ? before->is : after->is);

    ck_assert_int_eq(!present, !before);
    if (after) {
        model_put(mirror, entry_create(after->is));
    } else {
        model_remove(mirror, present);
    }
}

/* The reference is a model that never sees the refused requests. */
TEST(late_refusals_leave_what_the_accepted_requests_alone_would)
{
    for (uint64_t seed = 0; seed < 200; seed++) {
        struct switch_model *reference = model_create(1);
        struct switch_model *mirror = model_create(1);
        struct random random = {.seed = seed};
        VECTOR(struct bytes) refused = {0};
        size_t answered = 0;
        struct scene scene;

        scene_open_empty(&scene, OPENFLOW_1_3,
                         &(struct tracker_observer){mirror_change, mirror});
        for (int i = 0; i < 80 || answered < refused.count; i++) {
            if (answered < refused.count && !random_below(&random, 4)) {
                scene_refuse(&scene, refused.items[answered++], OFPFMFC_EPERM);
                continue;
            }

            struct message mod =
                scene_flow_mod(&scene, random_flow(&scene, &random));
            struct bytes wire = scene_send(&scene, mod);

            mod.flow_mod.sets_cookie = false;
            if (i < 80 && !random_below(&random, 3)) {
                VECTOR_PUSH(&refused, wire);
            } else {
                model_flow_mod(reference, &mod.flow_mod, OPENFLOW_1_3);
            }
        }
        ck_assert_str_eq(scene_flows(&scene),
                         scene_model_text(&scene, reference));
        ck_assert_str_eq(scene_flows(&scene), scene_model_text(&scene, mirror));
        free(refused.items);
        model_destroy(reference);
        model_destroy(mirror);
        scene_close(&scene);
    }
}

/* What is under way on one connection. */
struct pending {
    struct bytes request;
    uint32_t dump_xid;
    uint64_t id;
};

static void
random_step(struct scene *scene, struct random *random, struct pending *pending)
{
    const char *flow = random_flow(scene, random);

    scene->connection.id = pending->id;
    switch (random_below(random, 20)) {
    case 0:
    case 1:
        if (pending->request.size) {
            scene_refuse(scene, pending->request, OFPFMFC_EPERM);
        }
        break;
    case 2:
        scene_wait(scene, (int64_t) random_below(random, 40) * SECOND);
        break;
    case 3:
        pending->dump_xid = scene_request_flows(scene, "delete");
        break;
    case 4:
    case 5:
        scene_reply_flows(scene, pending->dump_xid, "table=1,ip,actions=3",
                          random_below(random, 2));
        break;
    case 6:
        scene_flow_removed(scene, "priority=1,ip,actions=", FLOW_REMOVED_DELETE,
                           0);
        break;
    case 7:
    case 8:
        pending->request = scene_bundle_add(scene, scene_flow_mod(scene, flow));
        break;
    case 9:
        pending->request = scene_bundle_control(scene, BUNDLE_COMMIT_REQUEST);
        break;
    case 10:
        scene_event(scene, (struct trace_event){.kind = TRACE_DISCONNECT});
        *pending = (struct pending){.id = pending->id + 2};
        scene_hello(scene, pending->id);
        break;
    case 11:
        scene_features(scene, 1 + random_below(random, 2), 0);
        break;
    case 12:
        scene_send(scene,
                   scene_group_mod(scene, "group_id=1,type=all,bucket=1"));
        break;
    case 13:
        scene_event(scene,
                    (struct trace_event){.kind = TRACE_GAP,
                                         .connection = scene->connection});
        break;
    default:
        pending->request = scene_flow(scene, flow);
    }
}

static void
stage_random(struct scene *scene, uint64_t seed)
{
    struct pending connections[] = {{.id = 1}, {.id = 2}};
    struct random random = {.seed = seed};

    scene_open(scene, OPENFLOW_1_4);
    for (int i = 0; i < 120; i++) {
        random_step(scene, &random, &connections[random_below(&random, 2)]);
    }
}

static struct buffer listed;

static void
collect(struct buffer *piece)
{
    buffer_put(&listed, piece->data, piece->size);
    buffer_clear(piece);
}

/* Returns all that "oftrace tables --json" shows, for the caller to free. */
static char *
list_all(const struct tracker *tracker)
{
    listed = (struct buffer){0};
    for (size_t i = 0; i < tracker_switch_count(tracker); i++) {
        table_listing_write(
            &(struct table_listing){.json = true, .write = collect},
            tracker_switch(tracker, i));
    }
    return buffer_string(&listed);
}

static void
feed(struct tracker *tracker, const struct scene *scene, size_t from, size_t to)
{
    for (size_t i = from; i < to; i++) {
        tracker_apply(tracker, scene->events.items[i]);
    }
}

static struct tracker *
restore(struct bytes payload, int64_t time)
{
    struct tracker *tracker = tracker_create(NULL);

    tracker_apply(tracker, &(struct trace_event){.kind = TRACE_CHECKPOINT,
                                                 .time = time,
                                                 .bytes = payload});
    return tracker;
}

static void
assert_lists(struct tracker *tracker, const char *expected, uint64_t seed)
{
    char *actual = list_all(tracker);
    size_t same = 0;

    while (actual[same] && actual[same] == expected[same]) {
        same++;
    }
    same -= MIN(same, 200);
    ck_assert_msg(!strcmp(actual, expected),
                  "seed %d:\n%.400s\nshould be\n%.400s", (int) seed,
                  actual + same, expected + same);
    free(actual);
    tracker_destroy(tracker);
}

TEST(a_checkpoint_and_the_rest_give_what_the_whole_trace_does)
{
    for (uint64_t seed = 0; seed < 40; seed++) {
        struct scene scene;

        stage_random(&scene, seed);

        char *expected = list_all(scene.tracker);
        size_t count = scene.events.count;
        struct tracker *writer = tracker_create(NULL);

        for (size_t done = 0, cut = seed % 9 + 1; done < count; cut += 9) {
            struct buffer payload = {0};

            cut = MIN(cut, count);
            feed(writer, &scene, done, cut);
            done = cut;
            checkpoint_write(writer, &payload);

            struct tracker *reader = restore(buffer_bytes(&payload),
                                             scene.events.items[cut - 1]->time);

            feed(reader, &scene, cut, count);
            assert_lists(reader, expected, seed);
            buffer_destroy(&payload);
        }
        assert_lists(writer, expected, seed);
        free(expected);
        scene_close(&scene);
    }
}

static void
copy_message(void *context UNUSED, const struct checkpoint_message *message,
             struct buffer *out)
{
    buffer_put(out, message->bytes.data, message->bytes.size);
}

static uint64_t
next_dpid(void *context UNUSED, uint64_t dpid)
{
    return dpid + 1;
}

static void
install(void *model, const struct checkpoint_message *found)
{
    struct message_context context = found->context;
    struct arena arena = {0};
    struct message message;
    struct error error;

    ck_assert_uint_eq(found->dpid, 2);
    assert_ok(message_decode(found->bytes, &context, &arena, &message, &error)
                  == DECODE_OK,
              error);
    if (found->from == TRACE_FROM_CONTROLLER) {
        ck_assert_int_eq(model_apply(model, &message), PROTOCOL_ERROR_NONE);
    }
    arena_destroy(&arena);
}

TEST(a_checkpoint_can_be_rewritten_and_walked_as_messages)
{
    struct switch_model *model = model_create(2);
    struct buffer payload = {0};
    struct buffer copy = {0};
    struct scene scene;
    struct error error;

    scene_open(&scene, OPENFLOW_1_0);
    scene_send(&scene, (struct message){.type = MESSAGE_FLOW_MOD_TABLE_ID,
                                        .enable = true});

    struct message mod =
        scene_flow_mod(&scene, "table=2,priority=1,reg0=5,actions=1");

    mod.dialect = DIALECT_NICIRA;
    scene_send(&scene, mod);
    scene_wait(&scene, 100 * SECOND);
    scene_flow(&scene, "table=3,priority=2,actions=2");
    checkpoint_write(scene.tracker, &payload);

    struct checkpoint_rewriter rewriter = {copy_message, next_dpid, NULL};

    assert_ok(
        checkpoint_rewrite(buffer_bytes(&payload), &rewriter, &copy, &error),
        error);
    assert_ok(checkpoint_walk(buffer_bytes(&copy), install, model, &error),
              error);
    ck_assert_str_eq(scene_model_text(&scene, model),
                     "2/1/reg0=0x5:output:1 3/2/:output:2 ");
    buffer_destroy(&payload);
    buffer_destroy(&copy);
    model_destroy(model);
    scene_close(&scene);
}

/* Written from the manual page.  It must be readable for ever. */
TEST(format_version_1_reads_with_sections_and_attributes_of_later_releases)
{
    struct bytes payload =
        unit_hex("4f464350 00000001"
                 "7777 0001 00000002 aa bbbb"
                 "0001 0036 00000000 00 000000000000002a 00000000 04"
                 "    ffffffffffffffff ffffffffffffffff ffffffffffffffff"
                 "    ffffffffffffffff ffffffffffffffff"
                 "0002 0006 00000000 04 01 02 0001 ee"
                 "0003 002f 00000038 04 0000000000000009"
                 "    0000000000000000 0000000000000000 0000000000000000"
                 "    0000000000000000 0000 0000 0000"
                 "    040e0038 00000000 0000000000000000 0000000000000000"
                 "    01 00 0000 0000 0005 ffffffff ffffffff ffffffff 0000 0000"
                 "    0001 0004 00000000");
    struct scene scene;

    scene_open_empty(&scene, OPENFLOW_1_3, NULL);
    scene_event(&scene, (struct trace_event){.kind = TRACE_CHECKPOINT,
                                             .bytes = payload});

    const struct tracked_switch *tracked = tracker_switch(scene.tracker, 0);

    ck_assert_uint_eq(tracked->dpid, 42);
    ck_assert_str_eq(scene_flows(&scene), "1/5/:drop ");
    ck_assert_uint_eq(uncertainties_of_table(tracked, 0), 0);
    ck_assert_uint_eq(uncertainties_of_table(tracked, 2), UNCERTAINTY_EARLIER);
    scene_close(&scene);
}

TEST(a_torn_checkpoint_is_ignored_and_a_garbled_one_does_no_harm)
{
    struct random random = {.seed = 1};
    struct buffer payload = {0};
    struct scene scene;

    stage_random(&scene, 3);
    checkpoint_write(scene.tracker, &payload);
    assert_lists(restore((struct bytes){payload.data, payload.size - 1}, 1), "",
                 0);
    for (int i = 0; i < 500; i++) {
        uint8_t *garbled = xmemdup(payload.data, payload.size);

        for (int j = 0; j < 3; j++) {
            garbled[random_below(&random, payload.size)] ^=
                1 << random_below(&random, 8);
        }

        struct tracker *tracker =
            restore((struct bytes){garbled, payload.size}, scene.time);

        feed(tracker, &scene, scene.events.count - 20, scene.events.count);
        free(list_all(tracker));
        tracker_destroy(tracker);
        free(garbled);
    }
    buffer_destroy(&payload);
    scene_close(&scene);
}
