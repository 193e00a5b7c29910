/* The targets for what people write. */

#include <config.h>

#include "fuzz/fuzz.h"
#include "model/network/topology.h"
#include "openflow/flow_file.h"
#include "record/record_config.h"
#include "replay/data/data_replay_config.h"
#include "sim/scenario/scenario.h"
#include "verify/check/invariant.h"

/* What is printed of a rule must read again. */
static void
read_flows(const char *path, struct arena *arena, struct buffer *text)
{
    struct flow_mod mod;
    struct error error;
    struct flow_file *file = flow_file_open(path, NULL, NULL, &error);

    while (file && flow_file_next(file, arena, &mod, &error) == NEXT_ITEM) {
        buffer_clear(text);
        rule_format(text, &mod.rule, NULL);
        REQUIRE(mod.command != FLOW_ADD
                || flow_mod_parse(buffer_string(text), NULL, NULL, arena, &mod,
                                  &error));
    }
    flow_file_close(file);
}

static void
ignore_unknown(void *context UNUSED, struct bytes text UNUSED,
               const char *cause UNUSED)
{
}

static void
read_dump(const char *path, bool groups, struct arena *arena,
          struct buffer *text)
{
    struct error error;
    struct flow_file *file = flow_file_open(path, NULL, NULL, &error);
    struct group_mod group;
    struct flow_mod flow;

    if (!file) {
        return;
    }
    flow_file_keep_unknown(file, ignore_unknown, NULL);
    while (groups
           && flow_file_next_group(file, arena, &group, &error) == NEXT_ITEM) {
        group_mod_format(text, &group, OPENFLOW_1_5, NULL);
    }
    while (!groups && flow_file_next(file, arena, &flow, &error) == NEXT_ITEM) {
        rule_format(text, &flow.rule, NULL);
    }
    flow_file_close(file);
}

void
fuzz_flow(struct bytes input)
{
    const char *path = fuzz_file(input);
    struct buffer text = {0};
    struct arena arena = {0};

    read_flows(path, &arena, &text);
    read_dump(path, false, &arena, &text);
    read_dump(path, true, &arena, &text);
    arena_destroy(&arena);
    buffer_destroy(&text);
}

/* What is written of a topology must read again. */
static void
read_topology(const struct document_node *root, struct arena *arena)
{
    struct network *network = network_create();
    struct network *again = network_create();
    struct buffer text = {0};
    struct error error;

    if (topology_read(network, root, &error)) {
        topology_format(&text, network);
        root = document_parse(buffer_string(&text), "again", arena, &error);
        REQUIRE(root && topology_read(again, root, &error));
    }
    buffer_destroy(&text);
    network_destroy(again);
    network_destroy(network);
}

/* Tries every schema on the one file. */
void
fuzz_yaml(struct bytes input)
{
    const char *path = fuzz_file(input);
    struct data_replay_config replay = {0};
    struct record_config record = {0};
    struct arena arena = {0};
    struct error error;
    const struct document_node *root = document_load(path, &arena, &error);

    if (root) {
        read_topology(root, &arena);
        invariants_destroy(invariants_read(path, NULL, &error));
        scenario_destroy(scenario_read(path, &error));
        data_replay_config_load(&replay, path, &error);
        if (record_config_load(&record, path, &error)) {
            record_config_check(&record, &error);
        }
    }
    record_config_destroy(&record);
    data_replay_config_destroy(&replay);
    arena_destroy(&arena);
}
