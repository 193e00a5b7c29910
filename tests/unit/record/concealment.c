/* Whatever a controller asks, mirroring changes neither what a switch answers
 * nor what it forwards. */

#include "base/random.h"
#include "model/switch/pipeline.h"
#include "openflow/match/match_text.h"
#include "record/mirror/post_filter.h"
#include "unit/record/twins.h"

static const char *const matches[] = {
    "",    "in_port=1",     "in_port=2,udp",          "ip",
    "tcp", "udp,tp_dst=53", "ip,nw_dst=198.51.100.1", "dl_vlan=5",
};

static struct message
random_flow_mod(struct twins *twins, struct random *random)
{
    static const char *const everywhere[] = {
        "drop",
        "output:2",
        "output:1,output:3",
        "flood",
        "all",
        "in_port",
        "controller",
        "controller,output:2",
        "mod_dl_src:02:00:00:00:00:07,output:3",
    };
    static const char *const later[] = {
        "goto_table:1",
        "write_actions(output:2)",
        "write_actions(output:3),goto_table:1",
        "push_vlan:0x8100,set_field:4103->vlan_vid,output:2",
        "clear_actions,write_metadata:1,goto_table:1",
        "meter:1,output:2",
        "meter:1,goto_table:1",
        "group:7", /* It does not exist. */
    };
    static const enum flow_command commands[] = {
        FLOW_ADD,    FLOW_ADD,           FLOW_ADD,    FLOW_ADD,
        FLOW_MODIFY, FLOW_MODIFY_STRICT, FLOW_DELETE, FLOW_DELETE_STRICT,
    };
    bool is_later = twins->version != OPENFLOW_1_0;
    size_t match = random_below(random, ARRAY_SIZE(matches));
    bool is_first = !is_later || random_below(random, 3);
    const char *actions = is_later && is_first && random_below(random, 2)
                              ? PICK(random, later)
                              : PICK(random, everywhere);

    /* No two rules of one priority overlap. */
    char *text = xasprintf("table=%d,priority=%zu,%s actions=%s", !is_first,
                           match, matches[match], actions);
    struct message message = twins_flow_mod(twins, text);
    struct flow_mod *mod = &message.flow_mod;

    free(text);
    mod->command = PICK(random, commands);
    if (mod->command >= FLOW_DELETE || !is_later) {
        mod->rule.table = mod->command ? TABLE_NONE : 0;
    }
    if (mod->command >= FLOW_DELETE && !random_below(random, 3)) {
        mod->out_port = TWINS_STORE_PORT;
    }
    return message;
}

static void
send_random_request(struct twins *twins, struct random *random)
{
    struct message inner = random_flow_mod(twins, random);
    struct message bundle = {.type = MESSAGE_BUNDLE_ADD_MESSAGE};

    if (twins->version == OPENFLOW_1_0 || random_below(random, 4)) {
        twins_request(twins, inner);
        return;
    }
    inner.version = twins->version;
    bundle.bundle.message = &inner;
    twins_request(twins, bundle);
    mirror_mark(&twins->mirror, TRACE_MARKER_TIME, NULL);
    twins_request(twins,
                  (struct message){.type = MESSAGE_BUNDLE_CONTROL,
                                   .bundle.command = BUNDLE_COMMIT_REQUEST});
}

/* Appends where the packet goes and as what, but for the DataStore. */
static void
describe_fate(struct buffer *text, pipeline_copies copies)
{
    for (size_t i = 0; i < copies.count; i++) {
        const struct pipeline_copy *copy = &copies.items[i];

        ck_assert_int_ne(copy->outcome, PIPELINE_UNKNOWN);
        if (copy->port != TWINS_STORE_PORT
            && copy->outcome <= PIPELINE_NORMAL) {
            buffer_printf(text, "%d,%u,%d,", copy->outcome, copy->port,
                          copy->packet.vlan_count);
            header_format(text, &copy->packet.header, NULL);
            buffer_put_char(text, ' ');
        }
    }
}

static size_t
count_tagged_copies(pipeline_copies copies, const struct header *arrived)
{
    size_t count = 0;

    for (size_t i = 0; i < copies.count; i++) {
        const struct header *header = &copies.items[i].packet.header;

        if (copies.items[i].port == TWINS_STORE_PORT
            && header_get(header, FIELD_VLAN_PCP) == 1) {
            uint64_t port = header_get(header, FIELD_VLAN_TCI) & VLAN_VID_MASK;

            ck_assert(!port || port == header_get(arrived, FIELD_IN_PORT));
            ck_assert_mem_eq(header->eth_src, arrived->eth_src, 6);
            count++;
        }
    }
    return count;
}

static bool
leaves_by(pipeline_copies copies, uint32_t first, uint32_t last)
{
    for (size_t i = 0; i < copies.count; i++) {
        if (copies.items[i].outcome == PIPELINE_OUTPUT
            && copies.items[i].port >= first && copies.items[i].port <= last) {
            return true;
        }
    }
    return false;
}

/* Returns whether the packet had to be copied. */
static bool
compare_fates(struct twins *twins, enum copier_method method,
              struct random *random)
{
    static const char *const packets[] = {
        "in_port=1,udp,udp_dst=53",
        "in_port=2,udp,udp_dst=54",
        "in_port=3,arp",
        "in_port=2,tcp,nw_dst=198.51.100.1",
        "in_port=3,dl_vlan=5,udp,udp_dst=53",
    };
    struct pipeline_packet packet = {0};
    struct buffer expected = {0};
    struct buffer actual = {0};
    struct error error;

    header_parse(PICK(random, packets), NULL, &packet.header, &error);
    pipeline_copies plain =
        pipeline_run(twins->plain.model, &packet, NULL, &twins->arena);
    pipeline_copies mirrored =
        pipeline_run(twins->mirrored.model, &packet, NULL, &twins->arena);
    describe_fate(&expected, plain);
    describe_fate(&actual, mirrored);
    ck_assert_str_eq(buffer_string(&actual), buffer_string(&expected));
    buffer_destroy(&expected);
    buffer_destroy(&actual);

    bool is_selected =
        mirror_filter_keeps(&twins->config.filter, &packet.header);
    bool is_due = is_selected && leaves_by(plain, 1, TWINS_HOST_PORTS);
    size_t copies = count_tagged_copies(mirrored, &packet.header);
    ck_assert_uint_le(copies, method != COPIER_TABLE || is_selected);
    ck_assert(!is_due
              || (method == COPIER_OUTPUT
                      ? leaves_by(mirrored, TWINS_STORE_PORT, TWINS_STORE_PORT)
                      : copies == 1));
    return is_due;
}

static void
check_property(uint8_t version, enum copier_method method)
{
    const char *setting = getenv("OFREWIND_MIRROR_STEPS");
    long steps = setting ? strtol(setting, NULL, 10) : 250;
    struct random random = {.seed = version * 10U + method};
    size_t due = 0;
    struct twins twins;

    twins_open(&twins, version, method);
    if (version != OPENFLOW_1_0) {
        twins_request(&twins, (struct message){.type = MESSAGE_METER_MOD,
                                               .meter_mod.meter.id = 1});
    }
    for (long step = 0; step < steps; step++) {
        if (!random_below(&random, 10)) {
            twins_select(&twins, PICK(&random, matches));
            mirror_refresh(&twins.mirror);
        }
        send_random_request(&twins, &random);
        twins_ask_for_everything(&twins);
        due += compare_fates(&twins, method, &random);
        due += compare_fates(&twins, method, &random);
        arena_reset(&twins.arena);
    }
    ck_assert_uint_gt(due, 10);
    ck_assert_uint_eq(twins.counts.unsafe, 0);
    assert_contains(buffer_string(&twins.news), copier_method_name(method));
    twins_close(&twins);
}

TEST(mirroring_changes_neither_forwarding_nor_answers)
{
    check_property(OPENFLOW_1_0, COPIER_OUTPUT);
    for (int version = OPENFLOW_1_3; version <= OPENFLOW_1_5; version++) {
        for (int method = COPIER_TABLE; method < COPIER_NONE; method++) {
            check_property((uint8_t) version, method);
        }
    }
}
END_TEST
