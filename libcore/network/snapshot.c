#include "network/snapshot.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "flow/flow_file.h"
#include "flow/version.h"
#include "network/topology.h"
#include "switch/model.h"

static const char topology_name[] = "topology.yaml";
static const char flows_suffix[] = ".flows";
static const char groups_suffix[] = ".groups";

/* Made-up numbers count down from here, far from those that switches give. */
enum { FIRST_MADE_UP_PORT = 0xfeff };

/* Reads files into models, which carry out a file's commands as a switch would,
 * and then copies their tables. */
struct loader {
    struct network *network;
    const struct warnings *warnings;
    struct arena arena; /* For the topology and for paths. */
    struct arena line_arena;
    const struct document_node *topology; /* Or NULL. */
    VECTOR(struct switch_model *) models; /* By switch; NULL if it has none. */

    struct flow_file *file;
    const char *path;
    struct network_switch *owner; /* Of the whole file, or NULL. */
};

static bool
loader_open(struct loader *loader, const char *topology,
            const struct warnings *warnings, struct error *error)
{
    *loader =
        (struct loader){.network = network_create(), .warnings = warnings};
    if (!topology) {
        return true;
    }
    loader->topology = document_load(topology, &loader->arena, error);
    return loader->topology
           && topology_read(loader->network, loader->topology, error);
}

static struct switch_model *
loader_model(struct loader *loader, const struct network_switch *owner)
{
    while (loader->models.count <= owner->index) {
        VECTOR_PUSH(&loader->models, NULL);
    }

    struct switch_model **model = &loader->models.items[owner->index];
    if (!*model) {
        *model = model_create(owner->dpid);
        (*model)->lenient = true;
    }
    return *model;
}

static void
loader_keep_tables(struct loader *loader, struct network_switch *owner)
{
    struct switch_model *model = loader_model(loader, owner);

    network_copy_tables(loader->network, owner, model, NULL);
    model_destroy(model);
    loader->models.items[owner->index] = NULL;
}

static struct network *
loader_close(struct loader *loader, bool ok, struct error *error)
{
    ok = ok
         && (!loader->topology
             || topology_mark_rules(loader->network, loader->topology, error));
    for (size_t i = 0; i < loader->models.count; i++) {
        if (loader->models.items[i]) {
            model_destroy(loader->models.items[i]);
        }
    }
    free(loader->models.items);
    arena_destroy(&loader->line_arena);
    arena_destroy(&loader->arena);
    if (!ok) {
        network_destroy(loader->network);
    }
    return ok ? loader->network : NULL;
}

/* A lone dump's switch is called after the file. */
static const char *
name_after_file(struct loader *loader)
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
current_switch(struct loader *loader, struct error *error)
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
    struct loader *loader = context;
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

bool
snapshot_apply_flow(struct switch_model *model, const struct flow_mod *flow,
                    const char *path, const struct warnings *warnings,
                    struct error *error)
{
    size_t before = model->store.counts[ENTRY_FLOW];
    enum protocol_error refusal = model_flow_mod(model, flow, OPENFLOW_1_3);

    if (refusal != PROTOCOL_ERROR_NONE) {
        return error_set(error, "a switch would refuse this flow with %s",
                         protocol_error_name(refusal));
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
apply_flow(struct loader *loader, struct network_switch *owner,
           struct flow_mod *flow, struct error *error)
{
    struct switch_model *model = loader_model(loader, owner);

    if (!owner->flow_file) {
        owner->flow_file = arena_string(&loader->network->arena, loader->path);
    }
    model->clock = flow_file_line_number(loader->file);

    return snapshot_apply_flow(model, flow, loader->path, loader->warnings,
                               error);
}

static bool
apply_group(struct loader *loader, const struct network_switch *owner,
            const struct group_mod *group, struct error *error)
{
    enum protocol_error refusal =
        model_group_mod(loader_model(loader, owner), group, OPENFLOW_1_5);

    return refusal == PROTOCOL_ERROR_NONE
           || error_set(error, "a switch would refuse this group with %s",
                        protocol_error_name(refusal));
}

static enum next
read_entry(struct loader *loader, bool groups, struct error *error)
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

static bool
read_file(struct loader *loader, const char *path, bool groups,
          struct error *error)
{
    struct port_names names = {.to_number = number_port, .context = loader};
    enum next next;

    loader->path = path;
    loader->file = flow_file_open(path, &names, loader->warnings, error);
    if (!loader->file) {
        return false;
    }
    do {
        next = read_entry(loader, groups, error);
    } while (next == NEXT_ITEM);
    flow_file_close(loader->file);
    return next == NEXT_END;
}

static char *
path_in(const char *folder, const char *name, const char *suffix)
{
    size_t length = strlen(folder);

    return xasprintf("%s%s%s%s", folder,
                     length && folder[length - 1] == '/' ? "" : "/", name,
                     suffix);
}

static bool
read_tables(struct loader *loader, const char *folder,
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

/* Returns the length of the switch's name if this is one of its files. */
static size_t
table_file_stem(const char *name)
{
    const char *dot = strrchr(name, '.');

    return dot && (!strcmp(dot, flows_suffix) || !strcmp(dot, groups_suffix))
               ? (size_t) (dot - name)
               : 0;
}

static void
warn_of_strays(struct loader *loader, const char *folder)
{
    DIR *directory = opendir(folder);

    for (struct dirent *entry; directory && (entry = readdir(directory));) {
        const char *name = arena_substring(&loader->arena, entry->d_name,
                                           table_file_stem(entry->d_name));

        if (*name && *name != '.' && strcmp(name, "policy") != 0
            && !network_find_switch(loader->network, name)) {
            warnings_report(loader->warnings,
                            "%s/%s is not used: the topology has no switch "
                            "called '%s'",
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
    struct loader loader;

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
        warn_of_strays(&loader, folder);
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
read_groups_beside(struct loader *loader, const char *path, struct error *error)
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
    struct loader loader;
    bool ok = loader_open(&loader, topology, warnings, error)
              && read_groups_beside(&loader, path, error)
              && read_file(&loader, path, false, error);
    struct network *network = loader.network;

    if (ok && !network->switches.count) {
        warnings_report(warnings, "%s holds no flows", path);
        network_add_switch(network, name_after_file(&loader));
    }
    for (size_t i = 0; ok && i < network->switches.count; i++) {
        loader_keep_tables(&loader, network->switches.items[i]);
        if (!topology) {
            surround_with_hosts(network, network->switches.items[i]);
        }
    }
    if (!topology && network->switches.count > 1) {
        network_add_doubt(network, &network->doubts,
                          "the dump holds %zu switches but not their links; "
                          "give them with --topology",
                          network->switches.count);
    }
    return loader_close(&loader, ok, error);
}

bool
snapshot_write_file(const char *folder, const char *name, const char *suffix,
                    struct buffer *text, struct error *error)
{
    char *path = path_in(folder, name, suffix);
    FILE *file = fopen(path, "we");
    bool ok =
        file && fwrite(buffer_string(text), 1, text->size, file) == text->size;
    int cause = errno;

    if (file && fclose(file) != 0 && ok) {
        cause = errno;
        ok = false;
    }
    if (!ok) {
        error_format(error, cause, "cannot write %s", path);
    }
    buffer_clear(text);
    free(path);
    return ok;
}

static bool
write_tables(const struct network_switch *owner, const char *folder,
             struct buffer *text, struct error *error)
{
    for (size_t i = 0; i < owner->rules.count; i++) {
        rule_format(text, &owner->rules.items[i].rule, NULL);
        buffer_put_char(text, '\n');
    }
    if (!snapshot_write_file(folder, owner->name, flows_suffix, text, error)) {
        return false;
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        group_format(text, &owner->groups.items[i], OPENFLOW_1_3, NULL);
        buffer_put_char(text, '\n');
    }
    return !owner->groups.count
           || snapshot_write_file(folder, owner->name, groups_suffix, text,
                                  error);
}

static bool
belongs_to(const struct network *network, const char *file)
{
    char *name = xstrdup(file);

    name[table_file_stem(file)] = '\0';

    bool belongs =
        !strcmp(file, topology_name) || network_find_switch(network, name);
    free(name);
    return belongs;
}

/* Removes what the snapshot's files would replace or be confused with. */
static bool
prepare_folder(const struct network *network, const char *folder, bool force,
               struct error *error)
{
    if (mkdir(folder, S_IRWXU) != 0 && errno != EEXIST) {
        return error_set_errno(error, errno, "cannot create %s", folder);
    }

    DIR *directory = opendir(folder);
    if (!directory) {
        return error_set_errno(error, errno, "cannot write to %s", folder);
    }

    bool ok = true;
    for (struct dirent *entry; ok && (entry = readdir(directory));) {
        if (!belongs_to(network, entry->d_name)) {
            continue;
        }
        if (!force) {
            ok = error_set(error,
                           "%s already holds %s; use --force to replace it",
                           folder, entry->d_name);
        } else if (unlinkat(dirfd(directory), entry->d_name, 0) != 0) {
            ok = error_set_errno(error, errno, "cannot replace %s/%s", folder,
                                 entry->d_name);
        }
    }
    closedir(directory);
    return ok;
}

/* The topology comes last, so that half a snapshot is never taken for one. */
bool
snapshot_write(const struct network *network, const char *folder, bool force,
               struct error *error)
{
    struct buffer text = {0};
    bool ok = prepare_folder(network, folder, force, error);

    for (size_t i = 0; ok && i < network->switches.count; i++) {
        ok = write_tables(network->switches.items[i], folder, &text, error);
    }
    if (ok) {
        topology_format(&text, network);
        ok = snapshot_write_file(folder, topology_name, "", &text, error);
    }
    buffer_destroy(&text);
    return ok;
}
