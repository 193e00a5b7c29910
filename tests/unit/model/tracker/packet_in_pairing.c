#include "model/tracker/packet_in_pairing.h"

#include "unit/unit.h"

#define A "02:00:00:00:00:0a"
#define B "02:00:00:00:00:0b"
#define A_TO_B "02000000000b 02000000000a 88b5"
#define C_TO_D "02000000000d 02000000000c 88b5"

static void
add(struct pairing *pairing, const char *frame, uint32_t buffer_id, size_t tag)
{
    pairing_add(pairing, &(struct trace_event){.connection.dpid = 1},
                &(struct packet_in){.buffer_id = buffer_id,
                                    .in_port = 1,
                                    .frame = unit_hex(frame)},
                tag);
}

static struct pairing_result
install(struct pairing *pairing, uint64_t dpid, int64_t time, const char *flow,
        uint32_t buffer_id)
{
    struct arena arena = {0};
    struct flow_mod mod;
    struct error error;

    assert_ok(flow_mod_parse(flow, NULL, NULL, &arena, &mod, &error), error);

    struct pairing_result result = pairing_find_for_flow(
        pairing, &(struct trace_event){.connection.dpid = dpid, .time = time},
        &mod.rule.match, buffer_id);
    arena_destroy(&arena);
    return result;
}

TEST(a_flow_answers_the_packet_in_that_the_best_evidence_points_to)
{
    static const struct {
        uint64_t dpid;
        int64_t time;
        const char *flow;
        uint32_t buffer_id;
        size_t tag; /* 0 for none. */
        enum pairing_evidence evidence;
    } cases[] = {
        {1, 0, "dl_dst=" B " actions=2", 20, 2, PAIRING_BY_BUFFER},
        {1, 0, "dl_dst=" B " actions=2", BUFFER_ID_NONE, 1, PAIRING_BY_MATCH},
        {2, 0, "in_port=9,dl_dst=" B " actions=2", BUFFER_ID_NONE, 1,
         PAIRING_BY_PATH},
        {1, 0, "in_port=2,dl_src=" B ",dl_dst=" A " actions=1", BUFFER_ID_NONE,
         1, PAIRING_BY_ADDRESS},
        {1, 0, "actions=controller", BUFFER_ID_NONE, 0, 0},
        {1, 0, "dl_dst=02:00:00:00:00:0e actions=2", BUFFER_ID_NONE, 0, 0},
        {1, PAIRING_TIMEOUT + 1, "dl_dst=" B " actions=2", 10, 0, 0},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct pairing *pairing = pairing_create();

        add(pairing, A_TO_B, 10, 1);
        add(pairing, C_TO_D, 20, 2);

        struct pairing_result result =
            install(pairing, cases[i].dpid, cases[i].time, cases[i].flow,
                    cases[i].buffer_id);
        ck_assert_uint_eq(result.packet_in ? result.packet_in->tag : 0,
                          cases[i].tag);
        ck_assert_uint_eq(result.evidence, cases[i].evidence);
        pairing_destroy(pairing);
    }
}
END_TEST

TEST(like_packet_ins_are_answered_in_order_each_with_a_flow_and_a_packet)
{
    struct pairing *pairing = pairing_create();
    struct packet_out out = {.buffer_id = BUFFER_ID_NONE,
                             .frame = unit_hex(A_TO_B)};

    add(pairing, A_TO_B, BUFFER_ID_NONE, 1);
    add(pairing, A_TO_B, BUFFER_ID_NONE, 2);
    for (size_t tag = 1; tag <= 2; tag++) {
        struct pairing_result result =
            install(pairing, 1, 0, "dl_dst=" B " actions=2", BUFFER_ID_NONE);

        ck_assert(result.packet_in->tag == tag && result.is_first);
        result = pairing_find_for_packet(
            pairing, &(struct trace_event){.connection.dpid = 1}, &out);
        ck_assert(result.packet_in->tag == tag && !result.is_first);
    }
    pairing_destroy(pairing);
}
END_TEST
