#include "model/network/discovery.h"

#include "model/network/probe.h"
#include "openflow/match/version.h"
#include "openflow/message/message.h"
#include "packet/lldp.h"
#include "unit/unit.h"

#define LLDP "0180c200000e 020000000001 88cc "
#define PRIVATE "ffffffffffff 020000000001 88b5 "
#define ARP_FROM(N)                                                       \
    "ffffffffffff 0200000000" N " 0806 0001 0800 06 04 0001 0200000000" N \
    " c63364" N " 000000000000 c6336409"

static void
observe(struct discovery *discovery, uint64_t dpid, struct message message)
{
    struct buffer wire = {0};
    struct error error;

    message.version = OPENFLOW_1_3;
    assert_ok(message_encode(&wire, &message, &error), error);
    discovery_observe(discovery, &(struct trace_event){
                                     .kind = TRACE_MESSAGE,
                                     .connection = {.id = dpid, .dpid = dpid},
                                     .bytes = buffer_bytes(&wire),
                                 });
    buffer_destroy(&wire);
}

static void
send_frame(struct discovery *discovery, uint64_t dpid, uint32_t port,
           const char *hex)
{
    struct action output = {.type = ACTION_OUTPUT, .output.port = port};

    observe(discovery, dpid,
            (struct message){.type = MESSAGE_PACKET_OUT,
                             .packet_out = {.buffer_id = BUFFER_ID_NONE,
                                            .in_port = PORT_CONTROLLER,
                                            .actions = {&output, 1},
                                            .frame = unit_hex(hex)}});
}

static void
receive_frame(struct discovery *discovery, uint64_t dpid, uint32_t port,
              const char *hex)
{
    observe(discovery, dpid,
            (struct message){
                .type = MESSAGE_PACKET_IN,
                .packet_in = {.in_port = port, .frame = unit_hex(hex)}});
}

/* Returns 100 times the peer's dpid plus its port, or 0. */
static uint64_t
peer_of(const struct discovery *discovery, uint64_t dpid, uint32_t port)
{
    struct discovery_port peer;

    return discovery_find_peer(discovery, (struct discovery_port){dpid, port},
                               &peer)
               ? peer.dpid * 100 + peer.number
               : 0;
}

TEST(a_probe_of_any_format_is_known_by_its_bytes_even_when_padded)
{
    struct discovery *discovery = discovery_create();

    send_frame(discovery, 1, 2, PRIVATE "aa");
    send_frame(discovery, 1, 3, PRIVATE "bb");
    receive_frame(discovery, 2, 7, PRIVATE "bb 00000000");
    receive_frame(discovery, 2, 8, PRIVATE "cc");
    ck_assert_uint_eq(peer_of(discovery, 1, 3), 207);
    ck_assert_uint_eq(peer_of(discovery, 2, 7), 103);
    ck_assert_uint_eq(peer_of(discovery, 1, 2), 0);
    ck_assert_uint_eq(peer_of(discovery, 2, 8), 0);
    discovery_destroy(discovery);
}

TEST(the_same_bytes_from_two_ports_show_no_link)
{
    struct discovery *discovery = discovery_create();

    send_frame(discovery, 1, 2, PRIVATE "aa");
    send_frame(discovery, 1, 3, PRIVATE "aa");
    receive_frame(discovery, 2, 7, PRIVATE "aa");
    ck_assert_uint_eq(peer_of(discovery, 2, 7), 0);
    discovery_destroy(discovery);
}

TEST(a_link_moves_only_after_a_change_of_port_state)
{
    struct discovery *discovery = discovery_create();

    send_frame(discovery, 1, 2, PRIVATE "aa");
    receive_frame(discovery, 2, 1, PRIVATE "aa");
    observe(discovery, 1,
            (struct message){.type = MESSAGE_PORT_STATUS,
                             .port_status.port.number = 2});
    receive_frame(discovery, 3, 1, PRIVATE "aa");
    ck_assert_uint_eq(peer_of(discovery, 1, 2), 301);
    ck_assert_uint_eq(peer_of(discovery, 2, 1), 0);
    ck_assert(!discovery_sighting(discovery, 0)->shared);

    receive_frame(discovery, 4, 1, PRIVATE "aa");
    ck_assert_uint_eq(peer_of(discovery, 1, 2), 301);
    ck_assert(discovery_sighting(discovery, 0)->shared);
    discovery_destroy(discovery);
}

TEST(a_port_has_a_hosts_addresses_until_a_second_sender_appears)
{
    struct discovery *discovery = discovery_create();

    receive_frame(discovery, 1, 1, ARP_FROM("01"));

    const struct discovery_sighting *seen = discovery_sighting(discovery, 0);
    ck_assert(seen->has_mac && seen->has_ip);
    ck_assert_mem_eq(seen->ip, unit_hex("c6336401").data, sizeof seen->ip);
    receive_frame(discovery, 1, 1, ARP_FROM("02"));
    seen = discovery_sighting(discovery, 0);
    ck_assert(!seen->has_mac && !seen->has_ip);
    discovery_destroy(discovery);
}

TEST(the_common_controllers_probes_name_their_port)
{
    static const char *const port_12_of_switch_26[] = {
        /* Ryu: "dpid:000000000000001a", and four bytes. */
        LLDP "0216 07 647069643a 30303030303030303030303030303161 "
             "0405 02 0000000c 0602 0078 0000",
        /* POX: "dpid:1a" and "12". */
        LLDP "0208 07 647069643a3161 0403 02 3132 0602 0078 0000",
        /* Floodlight: two bytes, and a TLV of its own. */
        LLDP "0207 04 00000000001a 0403 02 000c 0602 0078 "
             "fe0c 0026e100 000000000000001a 0000",
        /* ONOS, as BDDP: "12" and "of:000000000000001a". */
        "ffffffffffff 020000000001 8942 0207 04 00000000001a 0403 02 3132 "
        "fe17 a4230502 6f663a 30303030303030303030303030303161 0000",
        /* OpenDaylight: "c" and "openflow:26:12". */
        LLDP "0207 04 00000000001a 0402 07 63 "
             "fe12 0026e100 6f70656e666c6f773a32363a3132 0000",
    };
    struct discovery_port port;

    for (size_t i = 0; i < ARRAY_SIZE(port_12_of_switch_26); i++) {
        struct bytes frame = unit_hex(port_12_of_switch_26[i]);

        ck_assert(lldp_is_probe(frame) && probe_parse(frame, &port));
        ck_assert_uint_eq(port.dpid * 100 + port.number, 2612);
    }

    /* A host's own LLDP. */
    ck_assert(!probe_parse(
        unit_hex(LLDP "0207 04 020000000001 0405 05 65746830"), &port));
}
