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

/* Gives the option of this name as the command line would. */
static void
give_flag(struct record_config *config, const char *name, const char *value)
{
    const struct option_group groups[] = {
        {"", record_route_options, config},
        RECORD_OPTION_GROUPS(config),
    };
    struct error error;

    for (size_t i = 0; i < ARRAY_SIZE(groups); i++) {
        for (const struct option_spec *option = groups[i].options; option->name;
             option++) {
            if (!strcmp(option->name, name)) {
                assert_ok(
                    option->set((char *) groups[i].target + option->offset,
                                value, &error),
                    error);
                VECTOR_PUSH(
                    &config->flags,
                    (struct option_use){groups[i].options, option, value});
                return;
            }
        }
    }
    ck_abort_msg("there is no --%s", name);
}

TEST(a_flag_outranks_a_single_value_of_the_file_and_adds_to_a_list)
{
    const char *path = unit_write_text(
        "r.yaml", "{monitor: 'unix:b', write: file, force: no, segments: 9, "
                  "dump-tables: yes, sample: 4}");
    struct record_config config = {0};
    struct error error;

    give_flag(&config, "write", "flag");
    give_flag(&config, "force", NULL);
    give_flag(&config, "segments", "3");
    give_flag(&config, "no-dump-tables", NULL);
    give_flag(&config, "monitor", "unix:a");
    assert_ok(record_config_load(&config, path, &error), error);
    ck_assert_str_eq(config.destination.path, "flag");
    ck_assert(config.destination.force);
    ck_assert_uint_eq(config.destination.segment_count, 3);
    ck_assert_int_eq(config.dump_tables, RECORD_DUMP_OFF);
    ck_assert_uint_eq(config.monitors.count, 2);
    ck_assert_uint_eq(config.sampling.packet_rate, 4);

    path = unit_write_text("bad.yaml", "\nsegments: 0");
    ck_assert(!record_config_load(&config, path, &error));
    assert_contains(error.message, "bad.yaml:2: segments: must be more than 0");
    record_config_destroy(&config);
}
END_TEST

TEST(listeners_pair_with_targets_in_order_or_share_one)
{
    struct record_config config = {0};
    struct error error;

    give_flag(&config, "listen", "punix:a");
    give_flag(&config, "listen", "punix:b");
    give_flag(&config, "listen", "punix:c");
    give_flag(&config, "controller", "unix:x");
    assert_ok(record_config_pair_routes(&config, &error), error);
    ck_assert_uint_eq(config.routes.count, 3);
    ck_assert_str_eq(config.routes.items[2].target.name, "unix:x");

    config.routes.count = 0;
    give_flag(&config, "to-switch", "unix:y");
    ck_assert(!record_config_pair_routes(&config, &error));
    give_flag(&config, "controller", "unix:z");
    assert_ok(record_config_pair_routes(&config, &error), error);
    ck_assert_str_eq(config.routes.items[1].listen.name, "punix:b");
    ck_assert_str_eq(config.routes.items[1].target.name, "unix:y");
    ck_assert(config.routes.items[1].to_switch);
    record_config_destroy(&config);
}
END_TEST

TEST(a_datastore_may_be_on_any_port_of_openflow_1_3)
{
    struct error error;
    uint32_t port;

    assert_ok(datastore_set_port(&port, "0xffffff00", &error), error);
    ck_assert_uint_eq(port, 0xffffff00);
    ck_assert(!datastore_set_port(&port, "0xffffff01", &error));
    ck_assert(!datastore_set_port(&port, "0", &error));
}
END_TEST

TEST(a_mistake_is_named_with_its_line)
{
    assert_refused("sniff: lo\nwrit: x\n", ":2: unknown key 'writ'; did you");
    assert_refused("\nlisten: ptcp:1\n", ":2: a relay needs 'listen', and");
    assert_refused("relays:\n- {}\n", ":2: a relay needs 'listen', and");
    assert_refused("\nmonitor: br0\n",
                   ":2: monitor: 'br0': not an address to dial");
    assert_refused("type:\n- hello\n- helo\n", ":3: ");
    assert_refused("\nsample: 0\n", ":2: sample: must be more than 0");
    assert_refused("\nsegment-size: big\n",
                   ":2: segment-size: 'big' is not a size");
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
    assert_refused(DATASTORE "mirror: {match: reg0=1}",
                   ":3: match: traffic is");
    assert_refused(DATASTORE "mirror: {table: 0}", ":3: table: table 0 is the");
    assert_refused(DATASTORE "mirror: {time-markers: 0}", "from 1ms to 60s");
    assert_refused(DATASTORE "sniff: lo", "only a relay can");
}
END_TEST
