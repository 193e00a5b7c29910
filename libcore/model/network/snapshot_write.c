/* Writes a network as a snapshot folder. */

#include "base/document.h"
#include "base/draft.h"
#include "model/network/snapshot.h"
#include "model/network/snapshot_files.h"
#include "model/network/topology.h"
#include "openflow/match/version.h"

bool
snapshot_write_file(const char *folder, const char *name, const char *suffix,
                    struct buffer *text, struct error *error)
{
    char *path = path_in(folder, name, suffix);
    int number = write_new_file(path, buffer_bytes(text));

    if (number) {
        error_format(error, number, "cannot write %s", path);
    }
    buffer_clear(text);
    free(path);
    return !number;
}

/* Empties 'text'. */
static void
add_file(struct draft_folder *draft, const char *name, const char *suffix,
         struct buffer *text)
{
    char *file = xasprintf("%s%s", name, suffix);

    draft_folder_add(draft, file, buffer_bytes(text));
    buffer_clear(text);
    free(file);
}

static void
add_tables(struct draft_folder *draft, const struct network_switch *owner,
           struct buffer *text)
{
    for (size_t i = 0; i < owner->rules.count; i++) {
        const struct network_rule *rule = &owner->rules.items[i];

        buffer_put_string(text, rule->never_hit ? "n_packets=0, " : "");
        rule_format(text, &rule->rule, NULL);
        buffer_put_char(text, '\n');
    }
    add_file(draft, owner->name, flows_suffix, text);
    for (size_t i = 0; i < owner->groups.count; i++) {
        group_format(text, &owner->groups.items[i], OPENFLOW_1_3, NULL);
        buffer_put_char(text, '\n');
    }
    if (owner->groups.count) {
        add_file(draft, owner->name, groups_suffix, text);
    }
}

struct snapshot_replacement {
    const struct network *new;
    struct network *old; /* As far as its topology can be read. */
};

/* Whether the file is of the old snapshot, or would be taken for one of the
 * new. */
static bool
is_replaced(const void *replacement_, const char *file)
{
    const struct snapshot_replacement *replacement = replacement_;
    char *name = xstrdup(file);

    name[table_file_stem(file)] = '\0';

    bool belongs = !strcmp(file, topology_name)
                   || network_find_switch(replacement->new, name)
                   || network_find_switch(replacement->old, name);
    free(name);
    return belongs;
}

static struct network *
read_old_topology(const char *folder)
{
    char *path = path_in(folder, topology_name, "");
    struct network *network = network_create();
    struct arena arena = {0};
    struct error error;
    const struct document_node *root = document_load(path, &arena, &error);

    if (root) {
        topology_read(network, root, &error);
    }
    arena_destroy(&arena);
    free(path);
    return network;
}

static void
add_network(struct draft_folder *draft, const struct network *network)
{
    struct buffer text = {0};

    for (size_t i = 0; i < network->switches.count; i++) {
        add_tables(draft, network->switches.items[i], &text);
    }
    topology_format(&text, network);
    add_file(draft, topology_name, "", &text);
    buffer_destroy(&text);
}

struct draft_folder *
snapshot_draft(const struct network *network, const char *folder, bool force,
               struct error *error)
{
    struct snapshot_replacement replacement = {network,
                                               read_old_topology(folder)};
    struct draft_folder_options options = {.replace = force,
                                           .is_output = is_replaced,
                                           .context = &replacement,
                                           .index = topology_name};
    struct draft_folder *draft = draft_folder_open(folder, &options, error);

    network_destroy(replacement.old);
    if (draft) {
        add_network(draft, network);
    }
    return draft;
}

bool
snapshot_write(const struct network *network, const char *folder, bool force,
               struct error *error)
{
    struct draft_folder *draft = snapshot_draft(network, folder, force, error);

    return draft && draft_folder_commit(draft, error);
}
