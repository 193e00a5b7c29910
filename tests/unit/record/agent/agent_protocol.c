#include "record/agent/agent_protocol.h"

#include "base/random.h"
#include "unit/unit.h"

static enum next
decode(struct bytes wire, struct agent_message *message)
{
    struct error error;

    return agent_message_next(&wire, message, &error);
}

/* As ofrewind-agent(5) lays it out. */
#define HELLO "00000014 01 0e 6f66726577696e642d6167656e74 01 02 dc0b"

TEST(a_hello_has_the_documented_bytes)
{
    struct bytes expected = unit_hex(HELLO);
    struct buffer wire = {0};

    agent_message_encode(
        &wire, &(struct agent_message){AGENT_HELLO, .hello = {1, 2, 1500}});
    ck_assert_uint_eq(wire.size, expected.size);
    ck_assert_mem_eq(wire.data, expected.data, expected.size);
    buffer_destroy(&wire);
}

TEST(a_request_to_record_has_the_documented_order_and_may_grow)
{
    struct agent_message message;
    const struct agent_recording *request = &message.recording;

    ck_assert_int_eq(
        decode(unit_hex("00000013 04 026431 01 02 03 04 00 05 06 07"
                        "08 01aa 01bb ffff"),
               &message),
        NEXT_ITEM);
    ck_assert_mem_eq(request->name.data, "d1", 2);
    ck_assert(request->force == 1 && request->segment_size == 2
              && request->segment_time == 3 && request->segment_count == 4
              && request->snap_length == 5 && request->sampling_rate == 6
              && request->flow_cutoff == 7 && request->dpid == 8);
    ck_assert(*request->key.data == 0xaa && *request->selection.data == 0xbb);
}

TEST(part_of_a_message_waits_and_a_wrong_one_fails)
{
    struct bytes wire = unit_hex(HELLO);
    struct agent_message message;

    while (wire.size--) {
        ck_assert_int_eq(decode(wire, &message), NEXT_END);
    }
    ck_assert_int_eq(decode(unit_hex("04000008 00000001"), &message),
                     NEXT_ERROR);
    ck_assert_int_eq(decode(unit_hex("00000000"), &message), NEXT_ERROR);
    ck_assert_int_eq(decode(unit_hex("00000003 02 05 aa"), &message),
                     NEXT_ERROR);
    ck_assert_int_eq(decode(unit_hex("00000002 63 00"), &message), NEXT_ITEM);
}

TEST(a_decoded_string_lies_inside_its_message)
{
    struct random random = {.seed = 5};

    for (int i = 0; i < 2000; i++) {
        uint8_t wire[16] = {0, 0, 0, sizeof wire - 4, AGENT_FRAME};
        struct agent_message message;

        for (size_t j = 5; j < sizeof wire; j++) {
            wire[j] = random_below(&random, 2) << 7 | random_below(&random, 16);
        }
        if (decode((struct bytes){wire, sizeof wire}, &message) == NEXT_ITEM) {
            ck_assert(message.bytes.data + message.bytes.size
                      <= wire + sizeof wire);
        }
    }
}
