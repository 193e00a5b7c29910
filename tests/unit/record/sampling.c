#include "record/sampling.h"

#include <stdlib.h>

#include "openflow/message/message.h"
#include "unit/unit.h"

enum { FRAME_SIZE = 200, UDP_PORTS_OFFSET = 34, ETH_TYPE_OFFSET = 12 };

static const char udp_header[] =
    "020000000002 020000000001 0800"
    "4500 00ba 0000 0000 40 11 0000 c6336401 c6336401  0000 0000 00a6 0000";

struct sample {
    enum message_type type;
    enum message_dialect dialect;
    uint8_t version;
    uint16_t source_port, destination_port;
    uint16_t eth_type; /* Or 0 for IPv4. */
};

static struct trace_event
make_event(struct buffer *wire, struct sample sample)
{
    struct message message = {sample.type, sample.dialect,
                              .version = sample.version ? sample.version : 4};
    struct bytes header = unit_hex(udp_header);
    struct buffer frame = {0};
    struct error error;

    buffer_put(&frame, header.data, header.size);
    buffer_put_zeros(&frame, FRAME_SIZE - frame.size);
    buffer_set_uint(&frame, UDP_PORTS_OFFSET, sample.source_port, 2);
    buffer_set_uint(&frame, UDP_PORTS_OFFSET + 2, sample.destination_port, 2);
    if (sample.eth_type) {
        buffer_set_uint(&frame, ETH_TYPE_OFFSET, sample.eth_type, 2);
    }
    if (sample.type == MESSAGE_PACKET_IN) {
        message.packet_in = (struct packet_in){BUFFER_ID_NONE, FRAME_SIZE, 1,
                                               .frame = buffer_bytes(&frame)};
    } else if (sample.type == MESSAGE_PACKET_OUT) {
        message.packet_out = (struct packet_out){BUFFER_ID_NONE, 1,
                                                 .frame = buffer_bytes(&frame)};
    }
    buffer_clear(wire);
    assert_ok(message_encode(wire, &message, &error), error);
    buffer_destroy(&frame);
    return (struct trace_event){TRACE_MESSAGE, .bytes = buffer_bytes(wire)};
}

static bool
keeps(struct sampler *sampler, struct sample sample)
{
    struct buffer wire = {0};
    struct trace_event event = make_event(&wire, sample);
    bool kept = sampler_apply(sampler, &event);

    buffer_destroy(&wire);
    return kept;
}

TEST(packet_sampling_spares_discovery_and_other_messages)
{
    struct sampler sampler = {.sampling.packet_rate = 3};

    for (int i = 0; i < 7; i++) {
        ck_assert(keeps(&sampler, (struct sample){.type = MESSAGE_PACKET_IN})
                  == (i % 3 == 0));
        ck_assert(keeps(&sampler, (struct sample){.type = MESSAGE_PACKET_OUT})
                  == (i % 3 == 0));
        ck_assert(keeps(
            &sampler, (struct sample){MESSAGE_PACKET_IN, .eth_type = 0x88cc}));
        ck_assert(
            keeps(&sampler, (struct sample){.type = MESSAGE_BARRIER_REQUEST}));
    }
    sampler_destroy(&sampler);
}
END_TEST

TEST(flow_sampling_keeps_both_directions_of_its_share_of_flows)
{
    struct sampler sampler = {.sampling.flow_rate = 4};
    int kept = 0;

    for (uint16_t port = 1000; port < 1400; port++) {
        bool there = keeps(
            &sampler, (struct sample){MESSAGE_PACKET_IN, 0, 4, port, 53, 0});
        bool back = keeps(
            &sampler, (struct sample){MESSAGE_PACKET_OUT, 0, 1, 53, port, 0});

        ck_assert(there == back);
        kept += there;
    }

    /* The binomial's standard deviation is 8.7. */
    ck_assert_int_lt(abs(kept - 100), 35);
    sampler_destroy(&sampler);
}
END_TEST

static void
assert_cut(struct sample sample)
{
    struct sampler sampler = {.sampling.snap_length = 50};
    struct buffer wire = {0};
    struct trace_event event = make_event(&wire, sample);
    struct arena arena = {0};
    struct message message;
    struct error error;

    ck_assert(sampler_apply(&sampler, &event));
    ck_assert_uint_eq(event.message.full_length, wire.size);
    ck_assert_uint_eq(framing_header(event.bytes).length, event.bytes.size);
    assert_ok(message_decode(event.bytes, NULL, &arena, &message, &error)
                  == DECODE_OK,
              error);
    if (sample.type == MESSAGE_PACKET_IN) {
        ck_assert_uint_eq(message.packet_in.frame.size, 50);
        ck_assert_uint_eq(message.packet_in.total_length, FRAME_SIZE);
    } else {
        ck_assert_uint_eq(message.packet_out.frame.size, 50);
    }
    arena_destroy(&arena);
    buffer_destroy(&wire);
    sampler_destroy(&sampler);
}

TEST(a_cut_off_leaves_a_message_that_decodes)
{
    const uint8_t versions[] = {1, 4, 5, 6};

    for (size_t i = 0; i < ARRAY_SIZE(versions); i++) {
        assert_cut((struct sample){MESSAGE_PACKET_IN, .version = versions[i]});
        assert_cut((struct sample){MESSAGE_PACKET_OUT, .version = versions[i]});
        assert_cut((struct sample){MESSAGE_PACKET_IN, DIALECT_NICIRA2,
                                   .version = versions[i]});
    }
}
END_TEST
