/* Properties of any replay, on traces that make no sense. */

#include "base/random.h"
#include "unit/replay/replay_rig.h"

enum { EVENTS = 1500 };

static struct message
random_message(struct rig *rig, struct random *random, bool from_switch)
{
    struct message flow = rig_flow(rig, "in_port=1,actions=output:2");
    struct message in = rig_packet_in(1, rig_frame());
    struct message out = rig_packet_out(rig, 1, (struct bytes){0});
    struct bytes probe = unit_hex("0180c200000e 020000000001 88cc 0000");

    in.packet_in.buffer_id = random_below(random, 3);
    flow.flow_mod.buffer_id = out.packet_out.buffer_id =
        random_below(random, 3);

    const struct message choices[][2] = {
        {flow, in},
        {out, rig_error(rig, OFPBRC_EPERM, flow)},
        {rig_packet_out(rig, 2, probe), rig_packet_in(1, probe)},
        {PLAIN(MESSAGE_HELLO, 0), PLAIN(MESSAGE_HELLO, 0)},
        {PLAIN(MESSAGE_FEATURES_REQUEST, 0), PLAIN(MESSAGE_FEATURES_REPLY, 0)},
        {PLAIN(MESSAGE_BARRIER_REQUEST, 0), PLAIN(MESSAGE_BARRIER_REPLY, 0)},
        {PLAIN(MESSAGE_ECHO_REQUEST, 0), PLAIN(MESSAGE_PORT_STATUS, 0)},
    };
    return choices[random_below(random, ARRAY_SIZE(choices))][from_switch];
}

/* Spares the version and the type, which would end the live connection. */
static void
damage_last_event(struct rig *rig, struct random *random)
{
    struct trace_event *event =
        (struct trace_event *) rig->items.items[rig->items.count - 1].event;
    size_t place = 2 + random_below(random, event->bytes.size - 2);

    if (random_below(random, 4)) {
        ((uint8_t *) event->bytes.data)[place] = random_next(random);
    } else {
        event->bytes.size = place;
    }
}

static void
assert_accounts_for_everything(enum replay_mode mode, enum trace_side played)
{
    struct rig *rig = rig_create(mode);
    struct random random = {.seed = mode};
    uint64_t own = 0;
    struct error error;

    assert_ok(mapping_add_port(&rig->mapping, "1=2", &error), error);
    assert_ok(mapping_add_switch(&rig->mapping, "2=1", &error), error);
    rig->expects_garbage = rig->options.compare = true;
    rig->options.timeout = MILLISECOND;
    for (int i = 0; i < EVENTS; i++) {
        enum trace_side from = TRACE_FROM_SWITCH + random_below(&random, 2);

        rig->connection = 1 + random_below(&random, 3);
        rig->use =
            random_below(&random, 8) ? REPLAY_EVENT_PLAY : REPLAY_EVENT_OMIT;
        rig->time = (int64_t) random_below(&random, 10 * MILLISECOND);
        if (!random_below(&random, 100)) {
            rig_event(rig, TRACE_DISCONNECT, from);
            continue;
        }
        rig_record(rig, from,
                   random_message(rig, &random, from == TRACE_FROM_SWITCH));
        own += from == played;
        if (!random_below(&random, 3)) {
            damage_last_event(rig, &random);
        }
    }

    const struct replay_outcome *outcome = rig_run(rig);
    const struct replay_counts *counts = &outcome->counts;
    ck_assert(!replay_outcome_find(outcome, REPLAY_HANG));
    ck_assert_uint_gt(counts->sent, own / 10);
    ck_assert_uint_eq(
        counts->sent + counts->live + replay_counts_skipped(counts), own);
}

TEST(every_message_toward_a_controller_is_accounted_for)
{
    assert_accounts_for_everything(REPLAY_TO_CONTROLLER, TRACE_FROM_SWITCH);
}

TEST(every_message_toward_a_switch_is_accounted_for)
{
    assert_accounts_for_everything(REPLAY_TO_SWITCHES, TRACE_FROM_CONTROLLER);
}
