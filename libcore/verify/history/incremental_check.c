#include "verify/history/incremental_check.h"

#include <stdarg.h>
#include <stdio.h>

#include "verify/history/incremental_private.h"
#include "verify/symbolic/slice.h"

enum {
    /* Each check leaves a little garbage, best swept while it is in cache. */
    SWEEP_BYTES = 1 << 20,

    MAX_UNCERTAINTIES = 1000,
};

static void
mark(void *context)
{
    struct incremental_check *incremental = context;

    diagram_mark(incremental->space->store, incremental->owners);
    episode_table_mark(&incremental->episodes);
    update_mark(&incremental->update, incremental->space->store);
}

void
incremental_check_forget_layers(struct incremental_check *incremental,
                                size_t first)
{
    for (size_t i = first; i < LAYER_COUNT; i++) {
        forwarding_destroy(incremental->layers[i]);
        incremental->layers[i] = NULL;
    }
}

void
incremental_check_renew_space(struct incremental_check *incremental)
{
    struct space *space = space_create(incremental->options.max_bytes);

    space->connection_states = incremental->options.connection_states;
    diagram_set_sweep_bytes(space->store, SWEEP_BYTES);
    diagram_add_keeper(space->store, &incremental->keeper);
    episode_table_move(&incremental->episodes, space->store);
    incremental_check_forget_layers(incremental, LAYER_NETWORK);
    space_destroy(incremental->space);
    incremental->space = space;
    incremental->owners = DIAGRAM_EMPTY;
    incremental->renewal_bytes = 0;
    incremental->ends_seen = incremental->effects_seen = 0;
}

struct incremental_check *
incremental_check_create(const struct incremental_check_options *options)
{
    struct incremental_check *incremental = xcalloc(1, sizeof *incremental);

    incremental->options = *options;
    incremental->checks_run = options->update_gap ? VERIFY_UPDATES : 0;
    incremental->episodes.options = &incremental->options;
    incremental->keeper =
        (struct diagram_keeper){.mark = mark, .context = incremental};
    incremental_check_renew_space(incremental);
    return incremental;
}

static void
release_entries(entry_list *list)
{
    while (list->count) {
        entry_release(list->items[--list->count]);
    }
}

static void
forget_network(struct incremental_check *incremental)
{
    update_clear(&incremental->update);
    incremental_check_forget_layers(incremental, LAYER_NETWORK);
    incremental_check_forget_changes(incremental);
    while (incremental->switches.count) {
        struct watched_switch *watched =
            incremental->switches.items[--incremental->switches.count];

        release_entries(&watched->port_flows);
        free(watched->port_flows.items);
        free(watched->edited.items);
        table_sync_destroy(&watched->tables);
        free(watched);
    }
    map_destroy(&incremental->troubled_ports);
    incremental->owners = DIAGRAM_EMPTY;
    incremental->uses_normal = false;
}

void
incremental_check_destroy(struct incremental_check *incremental)
{
    if (incremental) {
        forget_network(incremental);
        free(incremental->switches.items);
        free(incremental->changed_switches.items);
        free(incremental->changed_ports.items);
        free(incremental->impacts.items);
        update_destroy(&incremental->update);
        episode_table_destroy(&incremental->episodes);
        space_destroy(incremental->space);
        verdict_destroy(
            &(struct verdict){.uncertainties = incremental->uncertainties,
                              .notes = incremental->notes});
        free(incremental);
    }
}

void
incremental_check_set_uncertainty_source(
    struct incremental_check *incremental,
    struct uncertainty_source uncertainty_source)
{
    incremental->uncertainty_source = uncertainty_source;
}

void
incremental_check_note_checks(struct incremental_check *incremental,
                              unsigned int checks)
{
    incremental->checks_run |= checks;
}

void
incremental_check_uncertainty(struct incremental_check *incremental,
                              const char *format, ...)
{
    char sentence[sizeof(struct error)];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    for (size_t i = 0; i < incremental->uncertainties.count; i++) {
        if (i == MAX_UNCERTAINTIES
            || !strcmp(incremental->uncertainties.items[i], sentence)) {
            return;
        }
    }
    VECTOR_PUSH(&incremental->uncertainties, xstrdup(sentence));
}

/* Changes. */

static void
note_entry(struct incremental_check *incremental,
           struct watched_switch *watched, struct entry *entry)
{
    unsigned int traits = entry->is.kind == ENTRY_FLOW
                              ? rule_traits_of_flow(entry->is.rule)
                              : rule_traits_of_group(entry->is.group);

    watched->traits |= traits;
    incremental->uses_normal |= (traits & TRAIT_USES_NORMAL) != 0;
    if (entry->is.kind == ENTRY_FLOW && traits & TRAIT_NEEDS_PORTS) {
        watched->all_need_ports |=
            watched->port_flows.count == MAX_SEPARATE_RULES;
        if (!watched->all_need_ports) {
            VECTOR_PUSH(&watched->port_flows, entry_retain(entry));
        }
    }
}

static void
forget_entry(struct watched_switch *watched, struct entry *entry)
{
    entry_list *list = &watched->port_flows;

    for (size_t i = 0; i < list->count; i++) {
        if (list->items[i] == entry) {
            list->items[i] = list->items[--list->count];
            entry_release(entry);
            return;
        }
    }
}

static void
note_port(struct watched_switch *watched, const struct network_port *port)
{
    watched->all_need_ports |= port->no_receive || port->blocked;
}

static void
watch_switch(struct incremental_check *incremental,
             struct network_switch *owner, const struct switch_model *model)
{
    struct watched_switch *watched = xcalloc(1, sizeof *watched);

    VECTOR_PUSH(&incremental->switches, watched);
    table_sync_init(&watched->tables, owner, model);
    for (size_t i = 0; i < watched->tables.flows.count; i++) {
        note_entry(incremental, watched, watched->tables.flows.items[i]);
    }
    for (size_t i = 0; i < watched->tables.groups.count; i++) {
        note_entry(incremental, watched, watched->tables.groups.items[i]);
    }
    for (size_t i = 0; i < owner->ports.count; i++) {
        note_port(watched, owner->ports.items[i]);
    }
}

void
incremental_check_set_network(struct incremental_check *incremental,
                              struct network *network,
                              const struct switch_model *const *models)
{
    forget_network(incremental);
    incremental->network = network;
    incremental->all_changed = incremental->hosts_changed = true;
    for (size_t i = 0; i < network->switches.count; i++) {
        watch_switch(incremental, network->switches.items[i], models[i]);
    }
}

void
incremental_check_set_request(struct incremental_check *incremental,
                              const struct verify_request *request)
{
    incremental_check_forget_layers(incremental, LAYER_POLICY);
    incremental->request = *request;
    incremental->all_changed = true;
}

static struct watched_switch *
touch_switch(struct incremental_check *incremental,
             const struct network_switch *owner)
{
    struct watched_switch *watched = incremental->switches.items[owner->index];

    if (!watched->changed) {
        watched->changed = true;
        VECTOR_PUSH(&incremental->changed_switches, watched);
    }
    return watched;
}

static void
note_edit(struct watched_switch *watched, struct entry *entry)
{
    watched->runs_whole |= entry->is.kind != ENTRY_FLOW
                           || watched->edited.count == MAX_SEPARATE_RULES;
    if (!watched->runs_whole) {
        VECTOR_PUSH(&watched->edited, entry_retain(entry));
    }
}

void
incremental_check_change(struct incremental_check *incremental,
                         const struct network_switch *owner,
                         const struct entry *before, const struct entry *after)
{
    struct watched_switch *watched = incremental->switches.items[owner->index];

    /* A count of references is no part of what an entry says. */
    struct entry *added =
        after && table_sync_take(after) ? (struct entry *) after : NULL;
    if (!added && !(before && table_sync_take(before))) {
        return;
    }

    struct entry *removed = table_sync_exchange(
        &watched->tables, (added ? added : before)->is, added);
    if (!added && !removed) {
        return;
    }
    touch_switch(incremental, owner);
    forget_entry(watched, removed);
    if (added) {
        note_entry(incremental, watched, added);
        note_edit(watched, added);
    }
    if (removed
        && (!added || removed->is.kind != ENTRY_FLOW
            || slice_is_far_reaching(removed->is.rule))) {
        note_edit(watched, removed);
    }
    if (incremental->options.update_gap) {
        VECTOR_PUSH(&incremental->update.edits,
                    (struct update_edit){&watched->tables, removed,
                                         entry_retain(added)});
    } else {
        entry_release(removed);
    }
}

void
incremental_check_change_switch(struct incremental_check *incremental,
                                struct network_switch *owner,
                                const struct switch_model *model)
{
    if (owner->index == incremental->switches.count) {
        watch_switch(incremental, owner, model);
        if (incremental->layers[LAYER_NETWORK]) {
            forwarding_grow(incremental->layers[LAYER_NETWORK]);
        }
    }

    struct watched_switch *watched = touch_switch(incremental, owner);
    watched->runs_whole = watched->is_replaced = true;
    for (size_t i = 0; i < owner->ports.count; i++) {
        note_port(watched, owner->ports.items[i]);
    }
    incremental->topology_changed = incremental->hosts_changed = true;
    for (size_t i = 0; i < owner->ports.count; i++) {
        const struct network_host *host = owner->ports.items[i]->host;

        incremental->addresses_changed |= host && host->has_mac;
    }
}

/* Stacked tags, which only links bring, concern every flow. */
static void
rerun_port_flows(struct incremental_check *incremental,
                 const struct network_port *port)
{
    struct watched_switch *watched = touch_switch(incremental, port->owner);

    note_port(watched, port);
    watched->runs_whole |= watched->all_need_ports
                           || (incremental->space->oddities
                               && incremental->network->switches.count > 1);
    for (size_t i = 0; i < watched->port_flows.count; i++) {
        note_edit(watched, watched->port_flows.items[i]);
    }
    VECTOR_PUSH(&incremental->changed_ports, port);
}

/* Whether the first table does nothing with a port's packets. */
static bool
ignores_port(const struct network_port *port)
{
    const struct network_switch *owner = port->owner;

    for (size_t i = 0;
         i < owner->rules.count && !owner->rules.items[i].rule.table; i++) {
        const struct rule *rule = &owner->rules.items[i].rule;
        uint64_t ingress, mask;

        if (rule->actions.count
            && (!match_get(&rule->match, FIELD_IN_PORT, &ingress, &mask)
                || (port->number & mask) == ingress)) {
            return false;
        }
    }
    return network_miss(owner, 0) != TABLE_MISS_CONTINUE;
}

/* A host's port that comes up before the tables know it can only heal, and is
 * no reason to run a long pipeline again. */
static bool
is_inert(const struct incremental_check *incremental,
         const struct network_port *port)
{
    const struct watched_switch *watched =
        incremental->switches.items[port->owner->index];

    return watched->all_need_ports && !(watched->traits & TRAIT_LISTS_PORTS)
           && !watched->changed && port->host && network_port_forwards(port)
           && !port->no_receive && ignores_port(port);
}

void
incremental_check_change_port(struct incremental_check *incremental,
                              const struct network_port *port)
{
    const struct network_port *peer;

    incremental->topology_changed = true;
    if (is_inert(incremental, port)) {
        return;
    }
    rerun_port_flows(incremental, port);
    for (size_t i = 0; (peer = network_port_peer(port, i)); i++) {
        rerun_port_flows(incremental, peer);
    }
}

void
incremental_check_change_host(struct incremental_check *incremental,
                              bool has_address)
{
    incremental->addresses_changed |= has_address;
    incremental->hosts_changed = true;
}

void
incremental_check_forget_changes(struct incremental_check *incremental)
{
    for (size_t i = 0; i < incremental->changed_switches.count; i++) {
        struct watched_switch *watched = incremental->changed_switches.items[i];

        release_entries(&watched->edited);
        watched->changed = watched->runs_whole = watched->is_replaced = false;
    }
    incremental->changed_switches.count = incremental->changed_ports.count = 0;
    incremental->impacts.count = 0;
    incremental->all_changed = incremental->hosts_changed = false;
    incremental->topology_changed = incremental->affects_all = false;
    incremental->addresses_changed = false;
}

/* Results. */

episode_list
incremental_check_list_open(const struct incremental_check *incremental)
{
    return episode_table_list(&incremental->episodes.open);
}

episode_list
incremental_check_list_healed(const struct incremental_check *incremental)
{
    return episode_table_list(&incremental->episodes.healed);
}

episode_list
incremental_check_list_news(struct incremental_check *incremental)
{
    episode_entries news = {0};

    for (size_t i = 0; i < incremental->episodes.open.count; i++) {
        struct episode_entry *entry = incremental->episodes.open.items[i];

        if (!entry->listed) {
            entry->listed = true;
            VECTOR_PUSH(&news, entry);
        }
    }

    episode_list list = episode_table_list(&news);
    free(news.items);
    return list;
}

struct incremental_check_summary
incremental_check_summarize(const struct incremental_check *incremental)
{
    return (struct incremental_check_summary){
        .checks = incremental->checks,
        .checks_run = incremental->checks_run,
        .open = incremental->episodes.open.count,
        .healed = incremental->episodes.healed_count,
        .now = incremental->now,
        .is_exhausted = incremental->exhausted,
        .network = incremental->network,
        .uncertainties = &incremental->uncertainties,
        .notes = &incremental->notes,
    };
}

enum judgement
incremental_check_judge(const struct incremental_check *incremental,
                        bool strict)
{
    enum judgement judgement =
        episode_table_judge(&incremental->episodes, strict);

    return incremental->uncertainties.count
               ? MAX(judgement, JUDGED_INCONCLUSIVE)
               : judgement;
}

struct episode_table *
incremental_check_episode_table(struct incremental_check *incremental)
{
    return &incremental->episodes;
}
