#include "openflow/message/message_peek.h"

#include "unit/replay/replay_rig.h"

static void
assert_message_peek(struct rig *rig, struct message message, size_t frame_size)
{
    struct bytes wire = rig_encode(rig, message);
    struct message_class class = message_classify(wire);
    struct message_peek peek = message_peek_at(wire, &class, &rig->arena);

    ck_assert_uint_eq(peek.buffer_id, 0x01020304);
    ck_assert_uint_eq(peek.frame.size, frame_size);
    if (message.type != MESSAGE_PACKET_IN) {
        ck_assert_mem_eq(wire.data + peek.buffer_id_offset, "\1\2\3\4", 4);
    }

    /* Under a sanitizer, this shows that nothing is read past the end. */
    while (--wire.size) {
        struct bytes start = {xmemdup(wire.data, wire.size), wire.size};

        peek = message_peek_at(start, &class, &rig->arena);
        ck_assert(peek.frame.size < frame_size || !peek.frame.size);
        free((void *) start.data);
    }
}

TEST(a_message_peek_finds_what_the_encoder_wrote_in_every_version)
{
    static const uint8_t versions[] = {OPENFLOW_1_0, OPENFLOW_1_3, OPENFLOW_1_4,
                                       OPENFLOW_1_5};
    struct rig *rig = rig_create(REPLAY_TO_SWITCHES);
    struct message flow = rig_flow(rig, "in_port=1,actions=2");
    struct message in = rig_packet_in(1, rig_frame());
    struct message out = rig_packet_out(rig, 1, (struct bytes){0});

    flow.flow_mod.buffer_id = 0x01020304;
    in.packet_in.buffer_id = out.packet_out.buffer_id = 0x01020304;
    for (size_t i = 0; i < ARRAY_SIZE(versions); i++) {
        rig->version = versions[i];
        for (int nicira = 0; nicira < 2; nicira++) {
            flow.dialect = in.dialect = nicira ? DIALECT_NICIRA : 0;
            assert_message_peek(rig, flow, 0);
            assert_message_peek(rig, in, rig_frame().size);
            assert_message_peek(rig, out, 0);
        }
    }
}
