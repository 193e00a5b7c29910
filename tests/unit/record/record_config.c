#include "record/record_config.h"

#include "base/timestamp.h"
#include "unit/unit.h"

static bool
load(struct record_config *config, const char *text, struct error *error)
{
    return record_config_load(config, unit_write_text("r.yaml", text), error)
           && record_config_check(config, error);
}

static void
assert_refused(const char *text, const char *cause)
{
    struct record_config config = {0};
    struct error error;

    ck_assert_msg(!load(&config, text, &error), "%s", text);
    assert_contains(error.message, cause);
    record_config_destroy(&config);
}

TEST(a_file_has_the_flags_as_keys)
{
    struct record_config config = {0};
    struct error error;

    assert_ok(load(&config,
                   "listen: ptcp:6654\n"
                   "controller: tcp:127.0.0.1\n"
                   "relays:\n"
                   "  - {listen: 'punix:a', to-switch: 'unix:b'}\n"
                   "monitor: [unix:c, unix:d]\n"
                   "write: ring\n"
                   "segment-size: 5\n"
                   "segment-time: 2m\n"
                   "Dump-Tables: yes\n"
                   "exclude-type: [echo, barrier]\n"
                   "snap-length: 96\n",
                   &error),
              error);
    ck_assert_uint_eq(config.routes.count, 2);
    ck_assert(!config.routes.items[0].to_switch);
    ck_assert(config.routes.items[1].to_switch);
    ck_assert_str_eq(config.routes.items[1].target.name, "unix:b");
    ck_assert_uint_eq(config.monitors.count, 2);
    ck_assert_uint_eq(config.destination.segment_size, 5000000);
    ck_assert_int_eq(config.destination.segment_time, 120 * SECOND);
    ck_assert_int_eq(config.dump_tables, RECORD_DUMP_ON);
    ck_assert(!selection_is_everything(&config.selection));
    ck_assert_uint_eq(config.sampling.snap_length, 96);
    record_config_destroy(&config);
}
END_TEST

TEST(a_flag_outranks_the_file)
{
    struct record_config config = {
        .destination = {.path = "flag", .force = true, .segment_count = 3},
    };
    struct error error;

    assert_ok(load(&config, "{sniff: lo, write: file, force: no, segments: 9}",
                   &error),
              error);
    ck_assert_str_eq(config.destination.path, "flag");
    ck_assert(config.destination.force);
    ck_assert_uint_eq(config.destination.segment_count, 3);
    record_config_destroy(&config);
}
END_TEST

TEST(a_mistake_is_named_with_its_line)
{
    assert_refused("sniff: lo\nwrit: x\n", ":2: unknown key 'writ'; did you");
    assert_refused("\nlisten: ptcp:1\n", ":2: a relay needs 'listen', and");
    assert_refused("relays:\n- {}\n", ":2: a relay needs 'listen', and");
    assert_refused("\nmonitor: br0\n", ":2: 'br0': not an address to dial");
    assert_refused("type:\n- hello\n- helo\n", ":3: ");
    assert_refused("\nsample: 0\n", ":2: 'sample' must be more than 0");
    assert_refused("\nsegment-size: big\n", ":2: 'big' is not a size");
    assert_refused("\nwrite: [a, b]\n", ":2: 'write' needs a single value");
}
END_TEST

TEST(settings_that_cannot_work_together_are_refused)
{
    assert_refused("write: x\n", "nothing to record");
    assert_refused("sniff: lo\n", "no output");
    assert_refused("{sniff: lo, lossless: true}", "--lossless");
    assert_refused("{sniff: lo, write: x, since: 17}", "clock value");
    assert_refused("{monitor: 'tcp:127.0.0.1', write: x, ca-cert: ca.pem}",
                   "no address uses them");
    assert_refused("{listen: 'ptcp:', controller: 'tcp:127.0.0.1'}",
                   "is the recorder itself");
}
END_TEST

#define DATASTORE \
    "datastores:\n- {name: a, switch: 1, port: 9, agent: 'unix:a'}\n"

TEST(a_mistake_about_the_data_plane_is_named_with_its_line)
{
    assert_refused("\nmirror: {match: tcp}", ":2: there is nowhere to mirror");
    assert_refused("datastores:\n- {name: a}",
                   ":2: a datastore needs 'switch'");
    assert_refused("datastores:\n- {prot: 1}", ":2: unknown key 'prot'");
    assert_refused("datastores:\n- {agent: 'tcp:198.51.100.1:1'}", ":2: ");
    assert_refused(DATASTORE "- {name: b, switch: 1, port: 9, agent: 'unix:b'}",
                   ":3: port 9 of this switch has datastore 'a' already");
    assert_refused(DATASTORE "mirror: {match: tp_dst=80}", ":3: ");
    assert_refused(DATASTORE "mirror: {match: reg0=1}", ":3: traffic is");
    assert_refused(DATASTORE "mirror: {table: 0}", ":3: table 0 is the");
    assert_refused(DATASTORE "mirror: {time-markers: 0}", "from 1ms to 60s");
    assert_refused(DATASTORE "sniff: lo", "only a relay can");
}
END_TEST
