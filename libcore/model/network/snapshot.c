#include "model/network/snapshot.h"

#include <dirent.h>
#include <errno.h>
#include <unistd.h>

#include "base/map.h"
#include "model/network/snapshot_files.h"
#include "model/network/topology.h"
#include "model/switch/model.h"
#include "openflow/flow_file.h"
#include "openflow/match/version.h"

/* Made-up numbers count down from here, far from those that switches give. */
enum { FIRST_MADE_UP_PORT = 0xfeff };

typedef VECTOR(uint64_t) line_numbers;

/* What has been read of one switch. */
struct tables {
    struct switch_model *model; /* NULL until it is needed. */
    line_numbers never_hit;     /* Rising. */
};

/* The first use of a word that is unknown. */
struct unknown {
    /* With its arguments.  A bare one may prove to be a port. */
    const char *word;
    const char *warning;
    struct network_switch *owner;
};

/* Reads files into models, which carry out a file's commands as a switch would,
 * and then copies their tables. */
struct snapshot_loader {
    struct network *network;
    const struct warnings *warnings;
    struct arena arena; /* For the topology and for paths. */
    struct arena line_arena;
    const struct document_node *topology; /* Or NULL. */
    VECTOR(struct tables) tables;         /* By switch. */
    VECTOR(struct unknown *) unknowns;
    struct map causes; /* Of the unknowns, each with its switch. */

    struct flow_file *file;
    const char *path;
    struct network_switch *owner; /* Of the whole file, or NULL. */
};

static bool
loader_open(struct snapshot_loader *loader, const char *topology,
            const struct warnings *warnings, struct error *error)
{
    *loader = (struct snapshot_loader){.network = network_create(),
                                       .warnings = warnings};
    if (!topology) {
        return true;
    }
    loader->topology = document_load(topology, &loader->arena, error);
    return loader->topology
           && topology_read(loader->network, loader->topology, error);
}

static struct tables *
loader_tables(struct snapshot_loader *loader,
              const struct network_switch *owner)
{
    while (loader->tables.count <= owner->index) {
        VECTOR_PUSH(&loader->tables, (struct tables){0});
    }

    struct tables *tables = &loader->tables.items[owner->index];
    if (!tables->model) {
        tables->model = model_create(owner->dpid);
        tables->model->lenient = true;
    }
    return tables;
}

static void
tables_clear(struct tables *tables)
{
    if (tables->model) {
        model_destroy(tables->model);
    }
    free(tables->never_hit.items);
    *tables = (struct tables){0};
}

static int
compare_lines(const void *a, const void *b)
{
    uint64_t left = *(const uint64_t *) a;
    uint64_t right = *(const uint64_t *) b;

    return (left > right) - (left < right);
}

static void
loader_keep_tables(struct snapshot_loader *loader, struct network_switch *owner)
{
    struct tables *tables = loader_tables(loader, owner);
    const line_numbers *lines = &tables->never_hit;

    network_copy_tables(loader->network, owner, tables->model, NULL);
    for (size_t i = 0; lines->count && i < owner->rules.count; i++) {
        struct network_rule *rule = &owner->rules.items[i];

        rule->never_hit = bsearch(&rule->origin, lines->items, lines->count,
                                  sizeof *lines->items, compare_lines);
    }
    tables_clear(tables);
}

static bool
find_port(const struct network_switch *owner, const char *name,
          uint32_t *number)
{
    struct error error;

    return topology_parse_port(owner, name, number, &error);
}

/* Turns the bare words that the switch has since used as ports into outputs. */
static void
resolve_ports(struct snapshot_loader *loader,
              const struct network_switch *owner, struct actions *actions)
{
    struct action *items = arena_copy(&loader->network->arena, actions->items,
                                      actions->count * sizeof *items);

    actions->items = items;
    for (struct action *action = items; action < items + actions->count;
         action++) {
        uint32_t port;

        if (action->type == ACTION_CLONE
            || action->type == ACTION_WRITE_ACTIONS) {
            resolve_ports(loader, owner, &action->nested);
        } else if (action->type == ACTION_UNKNOWN && action->unknown.is_text
                   && find_port(owner,
                                arena_substring(
                                    &loader->line_arena,
                                    (const char *) action->unknown.bytes.data,
                                    action->unknown.bytes.size),
                                &port)) {
            *action = (struct action){.type = ACTION_OUTPUT,
                                      .output = {.port = port}};
        }
    }
}

static void
resolve_switch(struct snapshot_loader *loader, struct network_switch *owner)
{
    for (size_t i = 0; i < owner->rules.count; i++) {
        resolve_ports(loader, owner, &owner->rules.items[i].rule.actions);
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        struct group *group = &owner->groups.items[i];
        struct bucket *buckets =
            arena_copy(&loader->network->arena, group->buckets,
                       group->bucket_count * sizeof *buckets);

        group->buckets = buckets;
        for (size_t j = 0; j < group->bucket_count; j++) {
            resolve_ports(loader, owner, &buckets[j].actions);
        }
    }
}

/* Warns of the words that are still unknown once all has been read. */
static void
settle_unknowns(struct snapshot_loader *loader)
{
    const struct network_switch *resolved = NULL;

    for (size_t i = 0; i < loader->unknowns.count; i++) {
        const struct unknown *unknown = loader->unknowns.items[i];
        uint32_t port;

        if (!find_port(unknown->owner, unknown->word, &port)) {
            warnings_report(loader->warnings, "%s", unknown->warning);
        } else if (resolved != unknown->owner) {
            resolved = unknown->owner;
            resolve_switch(loader, unknown->owner);
        }
    }
}

static struct network *
loader_close(struct snapshot_loader *loader, bool ok, struct error *error)
{
    if (ok) {
        settle_unknowns(loader);
    }
    ok = ok
         && (!loader->topology
             || topology_mark_rules(loader->network, loader->topology, error));
    for (size_t i = 0; i < loader->tables.count; i++) {
        tables_clear(&loader->tables.items[i]);
    }
    free(loader->tables.items);
    free(loader->unknowns.items);
    map_destroy(&loader->causes);
    arena_destroy(&loader->line_arena);
    arena_destroy(&loader->arena);
    if (!ok) {
        network_destroy(loader->network);
    }
    return ok ? loader->network : NULL;
}

/* A lone dump's switch is called after the file. */
static const char *
name_after_file(struct snapshot_loader *loader)
{
    const char *slash = strrchr(loader->path, '/');
    const char *name = slash ? slash + 1 : loader->path;
    const char *dot = strrchr(name, '.');

    if (!strcmp(name, "-")) {
        return "switch";
    }
    return arena_substring(&loader->line_arena, name,
                           dot && dot > name ? (size_t) (dot - name)
                                             : strlen(name));
}

/* Returns the switch that the current line is about. */
static struct network_switch *
current_switch(struct snapshot_loader *loader, struct error *error)
{
    struct network *network = loader->network;
    const char *section = flow_file_section(loader->file);

    if (loader->owner) {
        const struct network_switch *other =
            section ? network_find_switch(network, section) : NULL;

        if (other && other != loader->owner) {
            error_format(error, 0,
                         "these are the tables of %s, not of %s; give each "
                         "switch a file of its own",
                         other->name, loader->owner->name);
            return NULL;
        }
        return loader->owner;
    }
    if (!section && loader->topology && network->switches.count == 1) {
        return network->switches.items[0];
    }

    const char *name = section ? section : name_after_file(loader);
    struct network_switch *found = network_find_switch(network, name);
    if (!found && loader->topology) {
        error_format(error, 0, "the topology has no switch called '%s'", name);
        return NULL;
    }
    return found ? found : network_add_switch(network, name);
}

/* Without a topology any name will do, and gets a number of its own. */
static bool
number_port(void *context, const char *name, uint32_t *number,
            struct error *error)
{
    struct snapshot_loader *loader = context;
    struct network_switch *owner = current_switch(loader, error);

    if (!owner) {
        return false;
    }
    if (topology_parse_port(owner, name, number, error)) {
        return true;
    }
    *number = FIRST_MADE_UP_PORT - (uint32_t) owner->ports.count;
    if (loader->topology || !*number) {
        return false;
    }

    struct network_port *port =
        network_add_port(loader->network, owner, *number);
    port->name = arena_string(&loader->network->arena, name);
    port->unnumbered = true;
    return true;
}

static bool
is_port_known(void *context, const char *name)
{
    struct error error;
    const struct network_switch *owner = current_switch(context, &error);
    uint32_t number;

    return owner && find_port(owner, name, &number);
}

static void
note_unknown(void *context, struct bytes text, const char *cause)
{
    struct snapshot_loader *loader = context;
    struct error error;
    struct network_switch *owner = current_switch(loader, &error);
    char *key = owner ? xasprintf("%zu %s", owner->index, cause) : NULL;
    bool is_new = key && map_add_bytes(&loader->causes, key, strlen(key));

    free(key);
    if (!is_new) {
        return;
    }
    error_format(
        &error, 0,
        "%s:%zu: the fate of packets that meet this line stays open: %s",
        loader->path, flow_file_line_number(loader->file), cause);

    struct unknown *unknown = arena_allocate(&loader->arena, sizeof *unknown);
    unknown->word =
        arena_substring(&loader->arena, (const char *) text.data, text.size);
    unknown->warning = arena_string(&loader->arena, error.message);
    unknown->owner = owner;
    VECTOR_PUSH(&loader->unknowns, unknown);
}

bool
snapshot_apply_flow(struct switch_model *model, const struct flow_mod *flow,
                    const char *path, const struct warnings *warnings,
                    struct error *error)
{
    size_t before = model->store.counts[ENTRY_FLOW];
    enum protocol_error problem = model_flow_mod(model, flow, OPENFLOW_1_3);

    if (problem != PROTOCOL_ERROR_NONE) {
        return error_set(error, "a switch would refuse this flow with %s",
                         protocol_error_name(problem));
    }
    if (flow->command == FLOW_ADD
        && model->store.counts[ENTRY_FLOW] == before) {
        warnings_report(warnings,
                        "%s:%zu: this flow replaces an earlier one with the "
                        "same table, priority and match",
                        path, (size_t) model->clock);
    }
    return true;
}

static bool
apply_flow(struct snapshot_loader *loader, struct network_switch *owner,
           struct flow_mod *flow, struct error *error)
{
    struct tables *tables = loader_tables(loader, owner);
    struct switch_model *model = tables->model;

    if (!owner->flow_file) {
        owner->flow_file = arena_string(&loader->network->arena, loader->path);
    }
    model->clock = flow_file_line_number(loader->file);
    if (flow_file_never_hit(loader->file)) {
        VECTOR_PUSH(&tables->never_hit, model->clock);
    }
    return snapshot_apply_flow(model, flow, loader->path, loader->warnings,
                               error);
}

static bool
apply_group(struct snapshot_loader *loader, const struct network_switch *owner,
            const struct group_mod *group, struct error *error)
{
    enum protocol_error problem = model_group_mod(
        loader_tables(loader, owner)->model, group, OPENFLOW_1_5);

    return problem == PROTOCOL_ERROR_NONE
           || error_set(error, "a switch would refuse this group with %s",
                        protocol_error_name(problem));
}

static enum next
read_entry(struct snapshot_loader *loader, bool groups, struct error *error)
{
    struct arena *arena = &loader->line_arena;
    struct group_mod group;
    struct flow_mod flow;

    arena_reset(arena);

    enum next next =
        groups ? flow_file_next_group(loader->file, arena, &group, error)
               : flow_file_next(loader->file, arena, &flow, error);
    if (next != NEXT_ITEM) {
        return next;
    }

    struct network_switch *owner = current_switch(loader, error);
    if (owner
        && (groups ? apply_group(loader, owner, &group, error)
                   : apply_flow(loader, owner, &flow, error))) {
        return NEXT_ITEM;
    }
    error_format_prefix(error, "%s:%zu", loader->path,
                        flow_file_line_number(loader->file));
    return NEXT_ERROR;
}

/* Notes what the file that has just been read should have held, and did not. */
static void
note_what_is_missing(struct snapshot_loader *loader, bool groups)
{
    struct network *network = loader->network;
    const char *cut = flow_file_cut(loader->file);
    bool is_alone = !loader->owner && network->switches.count == 1;
    struct network_switch *owner =
        is_alone ? network->switches.items[0] : loader->owner;

    if (cut) {
        network_add_uncertainty(
            network, owner ? &owner->uncertainties : &network->uncertainties,
            "%s", cut);
    }
    if (groups || is_alone || loader->owner) {
        return;
    }
    for (size_t i = 0; i < network->switches.count; i++) {
        struct network_switch *other = network->switches.items[i];

        if (!other->flow_file
            && !flow_file_has_section(loader->file, other->name)) {
            network_add_uncertainty(
                network, &other->uncertainties,
                "%s does not hold its flows; put each switch's "
                "dump in a snapshot",
                loader->path);
        }
    }
}

static bool
read_file(struct snapshot_loader *loader, const char *path, bool groups,
          struct error *error)
{
    struct port_names names = {
        .to_number = number_port, .context = loader, .is_known = is_port_known};
    enum next next;

    loader->path = path;
    loader->file = flow_file_open(path, &names, loader->warnings, error);
    if (!loader->file) {
        return false;
    }
    flow_file_keep_unknown(loader->file, note_unknown, loader);
    do {
        next = read_entry(loader, groups, error);
    } while (next == NEXT_ITEM);
    note_what_is_missing(loader, groups);
    flow_file_close(loader->file);
    return next == NEXT_END;
}

static bool
read_tables(struct snapshot_loader *loader, const char *folder,
            struct network_switch *owner, struct error *error)
{
    char *groups = path_in(folder, owner->name, groups_suffix);
    char *flows = path_in(folder, owner->name, flows_suffix);
    bool ok;

    loader->owner = owner;
    if (access(flows, F_OK) != 0 && errno == ENOENT) {
        ok = error_set(error,
                       "%s is missing; save the flows of switch %s there, or "
                       "make it an empty file if there are none",
                       flows, owner->name);
    } else {
        ok = (access(groups, F_OK) != 0
              || read_file(loader, groups, true, error))
             && read_file(loader, flows, false, error);
        loader_keep_tables(loader, owner);
    }
    free(groups);
    free(flows);
    return ok;
}

static void
note_stray_files(struct snapshot_loader *loader, const char *folder)
{
    DIR *directory = opendir(folder);

    for (struct dirent *entry; directory && (entry = readdir(directory));) {
        const char *name = arena_substring(&loader->arena, entry->d_name,
                                           table_file_stem(entry->d_name));

        if (*name && *name != '.' && strcmp(name, "policy") != 0
            && !network_find_switch(loader->network, name)) {
            network_add_uncertainty(
                loader->network, &loader->network->uncertainties,
                "%s/%s was not examined: the topology has no switch "
                "called '%s'; add the switch, or remove the file",
                folder, entry->d_name, name);
        }
    }
    if (directory) {
        closedir(directory);
    }
}

struct network *
snapshot_read(const char *folder, const char *topology,
              const struct warnings *warnings, struct error *error)
{
    char *own = path_in(folder, topology_name, "");
    struct snapshot_loader loader;

    if (!topology && access(own, F_OK) != 0 && errno == ENOENT) {
        error_format(error, 0,
                     "%s is neither a trace nor a snapshot: it has no %s; see "
                     "ofrewind-snapshot(5)",
                     folder, topology_name);
        free(own);
        return NULL;
    }

    bool ok = loader_open(&loader, topology ? topology : own, warnings, error);
    for (size_t i = 0; ok && i < loader.network->switches.count; i++) {
        ok = read_tables(&loader, folder, loader.network->switches.items[i],
                         error);
    }
    if (ok) {
        note_stray_files(&loader, folder);
    }

    struct network *network = loader_close(&loader, ok, error);
    free(own);
    return network;
}

/* Nothing says which ports are tunnels, so any may be one. */
static void
surround_with_hosts(struct network *network, struct network_switch *owner)
{
    network_guess_ports(network, owner);
    for (size_t i = 0; i < owner->ports.count; i++) {
        network_add_unnamed_host(network, owner->ports.items[i])->tunnel = true;
    }
}

/* The groups of "br0.flows" are in "br0.groups", if that exists. */
static bool
read_groups_beside(struct snapshot_loader *loader, const char *path,
                   struct error *error)
{
    const char *dot = strrchr(path, '.');

    if (!dot || strcmp(dot, flows_suffix) != 0) {
        return true;
    }

    char *groups = xasprintf("%.*s%s", (int) (dot - path), path, groups_suffix);
    bool ok =
        access(groups, F_OK) != 0 || read_file(loader, groups, true, error);
    free(groups);
    return ok;
}

struct network *
snapshot_read_dump(const char *path, const char *topology,
                   const struct warnings *warnings, struct error *error)
{
    struct snapshot_loader loader;
    bool ok = loader_open(&loader, topology, warnings, error)
              && read_groups_beside(&loader, path, error)
              && read_file(&loader, path, false, error);
    struct network *network = loader.network;

    if (ok && !network->switches.count) {
        network_add_switch(network, name_after_file(&loader));
    }
    for (size_t i = 0; ok && i < network->switches.count; i++) {
        loader_keep_tables(&loader, network->switches.items[i]);
        if (!topology) {
            surround_with_hosts(network, network->switches.items[i]);
        }
    }
    if (ok && !network_rule_count(network)) {
        network_add_uncertainty(network, &network->uncertainties,
                                "%s holds no flows, so nothing was examined",
                                path);
    }
    if (!topology && network->switches.count > 1) {
        network_add_uncertainty(
            network, &network->uncertainties,
            "the dump holds %zu switches but not their links; "
            "give them with --topology",
            network->switches.count);
    }
    return loader_close(&loader, ok, error);
}
