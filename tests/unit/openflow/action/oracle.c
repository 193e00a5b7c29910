/* Compares text and wire codecs with ovs-ofctl on random flows. */

#include <stdlib.h>

#include "base/child.h"
#include "base/memory.h"
#include "base/timestamp.h"
#include "openflow/match/version.h"
#include "unit/openflow/action/generator.h"
#include "unit/openflow/action/wire.h"
#include "unit/unit.h"

enum { FLOW_COUNT = 400, TIMEOUT_SECONDS = 60 };

/* What ovs-ofctl printed for each flow-mod. */
struct printout {
    char *texts[FLOW_COUNT];
    struct buffer messages[FLOW_COUNT];
    size_t count;
};

static void
read_line(void *context, const char *line)
{
    struct printout *printout = context;
    const char *text = strstr(line, "FLOW_MOD");
    bool hex = strspn(line, "0123456789abcdef") == 8 && printout->count;

    if (text) {
        ck_assert_uint_lt(printout->count, FLOW_COUNT);
        text = strchr(text, ':') + 1;
        printout->texts[printout->count++] =
            xstrdup(text + (strncmp(text, " ADD ", 5) ? 0 : 5));
    }
    for (size_t i = 10; hex && line[i] > ' ' && line[i] != '|'; i += 3) {
        buffer_put_u8(&printout->messages[printout->count - 1],
                      strtoul((char[]){line[i], line[i + 1], 0}, NULL, 16));
    }
}

static struct printout *
run_ofctl(const char *options, const char *subcommand, const char *path)
{
    struct printout *printout = xcalloc(1, sizeof *printout);
    char *command =
        xasprintf("ovs-ofctl -voff %s %s '%s'", options, subcommand, path);
    struct error error;
    struct child *child = child_start(
        &(struct child_options){command, read_line, printout}, &error);

    assert_ok(child, error);
    ck_assert(
        child_wait(child, timestamp_monotonic() + TIMEOUT_SECONDS * SECOND));

    struct bytes output = child_output(child);
    ck_assert_msg(printout->count == FLOW_COUNT, "%s: %.*s", command,
                  (int) MIN(output.size, 500), output.data);
    child_destroy(child);
    free(command);
    return printout;
}

static void
printout_free(struct printout *printout)
{
    for (size_t i = 0; i < printout->count; i++) {
        free(printout->texts[i]);
        buffer_destroy(&printout->messages[i]);
    }
    free(printout);
}

static void
assert_same(const char *step, const char *flow, const char *ours,
            const char *theirs)
{
    if (strcmp(ours, theirs) != 0) {
        ck_abort_msg("%s\n flow: %s\n ours: %s\n ovs:  %s", step, flow, ours,
                     theirs);
    }
}

static void
assert_decodes_to(struct bytes message, const char *flow, const char *expected)
{
    struct arena arena = {0};
    struct buffer text = {0};
    struct error error;
    struct rule rule;
    struct flow_mod again;

    ck_assert_msg(wire_decode(message, &arena, &rule, &error), "%s: %s", flow,
                  error.message);
    rule_format(&text, &rule, NULL);
    assert_same("decoding", flow, buffer_string(&text), expected);

    ck_assert_msg(flow_mod_parse(expected, NULL, NULL, &arena, &again, &error),
                  "%s: %s", expected, error.message);
    buffer_clear(&text);
    rule_format(&text, &again.rule, NULL);
    assert_same("reading back", flow, buffer_string(&text), expected);
    buffer_destroy(&text);
    arena_destroy(&arena);
}

static void
compare_with_ofctl(const char *protocol, uint8_t version,
                   enum flow_dialect dialect)
{
    const char *seed = getenv("OFREWIND_SEED");
    struct random random = {.seed = seed ? strtoull(seed, NULL, 10) : version};
    struct buffer text = {0};
    struct buffer wire = {0};
    struct arena arena = {0};
    const char *flows[FLOW_COUNT];

    for (size_t i = 0; i < FLOW_COUNT; i++) {
        size_t start = text.size;
        struct flow_mod mod;
        struct error error;

        generate_flow(&text, &random, dialect);
        flows[i] = arena_string(&arena, buffer_string(&text) + start);
        buffer_put_char(&text, '\n');
        ck_assert_msg(flow_mod_parse(flows[i], NULL, NULL, &arena, &mod, &error)
                          && wire_encode(&wire, version,
                                         dialect == DIALECT_NICIRA, &mod.rule,
                                         &error),
                      "%s: %s", flows[i], error.message);
    }

    const char *path = unit_write_file("flows", text.data, text.size);
    char *verbose = xasprintf("%s -mmmmm", protocol);
    struct printout *theirs = run_ofctl(protocol, "parse-flows", path);
    struct printout *dumped = run_ofctl(verbose, "parse-flows", path);
    struct printout *ours = run_ofctl(
        "", "ofp-parse", unit_write_file("wire", wire.data, wire.size));
    for (size_t i = 0; i < FLOW_COUNT; i++) {
        assert_decodes_to(buffer_bytes(&dumped->messages[i]), flows[i],
                          theirs->texts[i]);
        assert_same("parsing and encoding", flows[i], ours->texts[i],
                    theirs->texts[i]);
    }
    printout_free(theirs);
    printout_free(dumped);
    printout_free(ours);
    free(verbose);
    buffer_destroy(&text);
    buffer_destroy(&wire);
    arena_destroy(&arena);
}

OFCTL_TEST(openflow_10_flows_agree_with_ovs_ofctl)
{
    compare_with_ofctl("-F OpenFlow10", OPENFLOW_1_0, DIALECT_PLAIN_10);
}

OFCTL_TEST(nicira_flows_agree_with_ovs_ofctl)
{
    compare_with_ofctl("-F NXM", OPENFLOW_1_0, DIALECT_NICIRA);
}

OFCTL_TEST(openflow_13_flows_agree_with_ovs_ofctl)
{
    compare_with_ofctl("-O OpenFlow13", OPENFLOW_1_3, DIALECT_MODERN);
}

OFCTL_TEST(openflow_15_flows_agree_with_ovs_ofctl)
{
    compare_with_ofctl("-O OpenFlow15", OPENFLOW_1_5, DIALECT_MODERN);
}
