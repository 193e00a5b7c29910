#include "record/sflow/sflow_collector.h"

#include "unit/unit.h"

TEST(an_address_is_taken_as_a_listener_or_as_the_switch_has_it)
{
    static const char *const addresses[] = {"pudp:0:127.0.0.1", "127.0.0.1:0",
                                            "udp:127.0.0.1:0"};
    struct error error;

    for (size_t i = 0; i < ARRAY_SIZE(addresses); i++) {
        struct sflow_collector *collector =
            sflow_collector_open(addresses[i], &(struct warnings){0}, &error);

        assert_ok(collector, error);
        const char *name = sflow_collector_name(collector);
        assert_contains(name, "pudp:");
        assert_contains(name, ":127.0.0.1");

        ck_assert(!sflow_collector_open(name, &(struct warnings){0}, &error));
        assert_contains(error.message, "in use");
        sflow_collector_close(collector);
    }
    ck_assert(
        !sflow_collector_open("pudp:99999", &(struct warnings){0}, &error));
    assert_contains(error.message, "'pudp:99999' is no address");
}
