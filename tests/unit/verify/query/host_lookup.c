#include "verify/query/host_lookup.h"

#include "unit/model/network/sketch.h"
#include "unit/unit.h"

static const char files[] =
    "switches:\n"
    "  s1: {dpid: \"00000000000000a1\", ports: {1: eth1}}\n"
    "  s2: {more_ports: true}\n"
    "links: [[s1:2, s2:2]]\n"
    "hosts:\n"
    "  web: {port: s1:1, mac: \"02:00:00:00:00:01\", ip: 198.51.100.1}\n"
    "  db: {port: s2:1, ip: \"2001:db8::2\"}\n"
    "== s1.flows\n== s2.flows\n";

TEST(a_host_is_found_by_its_name_address_or_port)
{
    static const char *const cases[][2] = {
        {"web", "web"},          {"02:00:00:00:00:01", "web"},
        {"198.51.100.1", "web"}, {"s1:1", "web"},
        {"s1:eth1", "web"},      {"00000000000000a1:1", "web"},
        {"2001:db8:0::2", "db"}, {"s2:7", "s2-7"},
        {"s2-8", "s2-8"},        {"s1:LOCAL", "s1-LOCAL"},
    };
    struct network *network = sketch_load(files);
    struct error error;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        const struct network_host *host =
            host_lookup_find_host(network, cases[i][0], &error);

        assert_ok(host, error);
        ck_assert_str_eq(host->name, cases[i][1]);
    }
    network_destroy(network);
}
END_TEST

TEST(what_is_no_host_is_refused_with_the_cause)
{
    static const char *const cases[][2] = {
        {"webb", "did you mean 'web'?"},
        {"203.0.113.9", "unknown host '203.0.113.9'"},
        {"s1:7", "switch s1 has no port 7"},
        {"s1:2", "there is no host at s1:2"},
    };
    struct network *network = sketch_load(files);
    struct error error;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        ck_assert(!host_lookup_find_host(network, cases[i][0], &error));
        assert_contains(error.message, cases[i][1]);
    }
    network_destroy(network);
}
END_TEST

TEST(a_packet_enters_at_its_sender_or_at_its_in_port)
{
    struct network *network = sketch_load(files);
    const struct network_port *web = network_find_host(network, "web")->port;
    struct header header;
    struct error error;

    ck_assert_ptr_eq(host_lookup_read_packet(network, "web", "tcp,tcp_dst=80",
                                             &header, &error),
                     web);
    ck_assert_uint_eq(header_get(&header, FIELD_TP_DST), 80);
    ck_assert_ptr_eq(
        host_lookup_read_packet(network, "s1", "in_port=eth1", &header, &error),
        web);
    ck_assert(
        !host_lookup_read_packet(network, "web", "in_port=2", &header, &error));
    assert_contains(error.message, "in_port is not the port of web");
    ck_assert(
        !host_lookup_read_packet(network, NULL, "in_port=1", &header, &error));
    assert_contains(error.message, "say where the packet enters");
    network_destroy(network);
}
END_TEST
