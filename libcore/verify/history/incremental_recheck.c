/* Checks again the headers that the latest changes can affect. */

#include <inttypes.h>

#include "verify/history/incremental_private.h"

/* What a space has numbered, no sweep frees; it is replaced instead. */
enum { MIN_BYTES_TO_RENEW = 4 << 20, MAX_CHECKS_IN_A_SPACE = 1 << 20 };

/* A sweep visits all that is live, so it waits for this much more garbage. */
enum { SWEEP_GROWTH = 2 };

struct troubled_port {
    const struct network_port *port;
};

static void
prepare_layers(struct incremental_check *incremental)
{
    const struct network *networks[LAYER_COUNT] = {incremental->network,
                                                   incremental->request.policy,
                                                   incremental->request.view};

    for (size_t i = 0; i < LAYER_COUNT; i++) {
        if (!networks[i] || incremental->layers[i]) {
            continue;
        }
        incremental->layers[i] =
            forwarding_create(incremental->space, networks[i]);
        forwarding_share(incremental->layers[i]);
        if (incremental->options.update_gap) {
            forwarding_keep_past(incremental->layers[i]);
        }
        for (size_t j = 0; j < networks[i]->switches.count; j++) {
            forwarding_effects(incremental->layers[i],
                               networks[i]->switches.items[j]);
        }
    }
}

static void
set_focus(struct incremental_check *incremental, diagram origins)
{
    for (size_t i = 0; i < LAYER_COUNT; i++) {
        if (incremental->layers[i]) {
            forwarding_set_focus(incremental->layers[i], origins);
        }
    }
}

static void
add_impact(struct incremental_check *incremental,
           const struct network_switch *owner, diagram set)
{
    if (set) {
        VECTOR_PUSH(&incremental->impacts, (struct impact){owner, set});
    }
}

/* A rule is a dead end if none of its packets
 * gets through.  So it can become one, or cease to be, by a change to others
 * than those that it loses.  Packets that missed before were no such others. */
static bool
may_alter_dead_ends(const struct incremental_check *incremental,
                    const struct network_switch *owner, diagram before,
                    diagram changed)
{
    if (!changed || !incremental->has_misses) {
        return false;
    }

    const struct space *space = incremental->space;
    uint32_t old = diagram_sole_value(space->store, before, changed);
    bool only_missed = old != DIAGRAM_SEVERAL && old
                       && effect_get(space, old)->kind == PIPELINE_MISSED;
    return incremental->switches.items[owner->index]->traits & TRAIT_MAY_REFUSE
           && (incremental->episodes.troubled || !only_missed);
}

static void
update_switch(struct incremental_check *incremental,
              const struct watched_switch *watched)
{
    struct forwarding *forwarding = incremental->layers[LAYER_NETWORK];
    const struct network_switch *owner = watched->tables.owner;
    diagram before = forwarding_effects(forwarding, owner);
    unsigned int oddities = incremental->space->oddities;
    bool whole = watched->runs_whole || forwarding_stages(forwarding, owner);
    diagram changed =
        whole ? forwarding_update(forwarding, owner, NULL) : DIAGRAM_EMPTY;

    for (size_t i = 0; !whole && i < watched->edited.count; i++) {
        changed =
            diagram_or(incremental->space->store, changed,
                       forwarding_update(forwarding, owner,
                                         watched->edited.items[i]->is.rule));
    }
    if (incremental->options.update_gap && changed) {
        VECTOR_PUSH(&incremental->update.shifts,
                    (struct update_shift){owner, before,
                                          forwarding_effects(forwarding, owner),
                                          changed});
    }
    incremental->skips_updates |=
        incremental->options.update_gap
        && !incremental->options.judges_every_update
        && owner->rules.count >= incremental->space->rules_to_split
        && forwarding_stages(forwarding, owner);
    incremental->affects_all |= oddities != incremental->space->oddities;
    add_impact(
        incremental, owner,
        watched->is_replaced
                || may_alter_dead_ends(incremental, owner, before, changed)
            ? DIAGRAM_FULL
            : changed);
}

static bool
is_live_host_port(const struct network_port *port)
{
    return port->host && network_port_forwards(port);
}

/* Whether the switch treats a host's packets as it does those of another host,
 * which were checked before and are known to meet nothing. */
static bool
is_like_checked_port(const struct incremental_check *incremental,
                     const struct network_port *port)
{
    const struct network_switch *owner = port->owner;
    const struct space *space = incremental->space;
    diagram effects =
        forwarding_effects(incremental->layers[LAYER_NETWORK], owner);
    diagram usual = effect_at_port(space, effects, PORT_UNSET);

    if (incremental->changed_ports.count > 1 || incremental->episodes.troubled
        || (incremental->has_losses && incremental->all_hosts_addressed)
        || incremental->has_misses || port->host->tunnel
        || effect_at_port(space, effects, port->number) != usual) {
        return false;
    }
    for (size_t i = 0; i < owner->ports.count; i++) {
        const struct network_port *other = owner->ports.items[i];

        if (other != port && is_live_host_port(other)
            && effect_at_port(space, effects, other->number) == usual) {
            return true;
        }
    }
    return false;
}

/* What now reaches a host can only have healed. */
static void
update_port(struct incremental_check *incremental,
            const struct network_port *port)
{
    if (!is_live_host_port(port)) {
        add_impact(incremental, port->owner,
                   forwarding_port_users(incremental->layers[LAYER_NETWORK],
                                         port, DIAGRAM_FULL));
    }
    if (port->host && !port->down && !is_like_checked_port(incremental, port)) {
        add_impact(incremental, port->owner,
                   headers_with_field(incremental->space->store, FIELD_IN_PORT,
                                      port->number, UINT32_MAX));
    }
    if (incremental->has_misses && !network_port_is_up(port)
        && incremental->switches.items[port->owner->index]->traits
               & TRAIT_MAY_REFUSE) {
        add_impact(incremental, port->owner, DIAGRAM_FULL);
    }
}

/* Addresses decide what NORMAL does, which losses count and which bounces. */
static void
update_hosts(struct incremental_check *incremental)
{
    const struct network *network = incremental->network;
    bool were_addressed = incremental->all_hosts_addressed;
    size_t left = network->hosts.count;

    while (left
           && (network->hosts.items[left - 1]->has_mac
               || network->hosts.items[left - 1]->ip_size)) {
        left--;
    }
    incremental->all_hosts_addressed = !left;
    incremental->owners = DIAGRAM_EMPTY;
    incremental->affects_all |=
        (incremental->has_misses && incremental->addresses_changed)
        || (incremental->has_losses && (were_addressed || !left));
    if (incremental->uses_normal) {
        incremental_check_forget_layers(incremental, LAYER_NETWORK);
        incremental->all_changed = true;
    }
}

/* Brings the effects up to date, and lists the impacts. */
static void
take_changes(struct incremental_check *incremental)
{
    if (incremental->hosts_changed) {
        update_hosts(incremental);
    }
    if (incremental->layers[LAYER_NETWORK]) {
        for (size_t i = 0; i < incremental->changed_switches.count; i++) {
            update_switch(incremental, incremental->changed_switches.items[i]);
        }
        for (size_t i = 0; i < incremental->changed_ports.count; i++) {
            update_port(incremental, incremental->changed_ports.items[i]);
        }
    }
    prepare_layers(incremental);
}

/* Returns whether that changed anything. */
static bool
update_rule_uncertainty(struct incremental_check *incremental,
                        const struct network_switch *owner, size_t index)
{
    struct table_sync *tables =
        &incremental->switches.items[owner->index]->tables;
    struct network_rule *rule = &tables->owner->rules.items[index];
    bool was_uncertain = rule->uncertain;

    rule->uncertain = incremental->uncertainty_source.flow_is_uncertain(
        incremental->uncertainty_source.context, owner,
        tables->flows.items[index]);
    return rule->uncertain != was_uncertain;
}

/* Rules become uncertain as time passes, which matters only on a path. */
static bool
update_path_uncertainties(struct incremental_check *incremental,
                          const struct verdict *verdict, bool all)
{
    bool changed = false;

    for (size_t i = 0; i < verdict->violations.count; i++) {
        const struct violation *violation = verdict->violations.items[i];

        if (!all
            && episode_table_is_certain(&incremental->episodes, violation)) {
            continue;
        }
        for (size_t j = 0; j < violation->path.count; j++) {
            const struct step *step = &violation->path.items[j];
            const struct network_switch *owner = step->ingress->owner;

            if (step->rule && owner->index < incremental->switches.count
                && incremental->network->switches.items[owner->index]
                       == owner) {
                changed |= update_rule_uncertainty(
                    incremental, owner,
                    (size_t) (step->rule - owner->rules.items));
            }
        }
    }
    return changed;
}

static void
update_uncertainties(const struct incremental_check *incremental)
{
    const struct uncertainty_source *source = &incremental->uncertainty_source;

    if (source->update_network) {
        source->update_network(source->context);
    }
}

static struct verdict
run_checks(struct incremental_check *incremental, diagram origins,
           const bool *senders, bool is_last)
{
    struct verify_request request = incremental->request;

    set_focus(incremental, origins);
    update_uncertainties(incremental);
    request.headers = origins == DIAGRAM_FULL ? DIAGRAM_EMPTY : origins;
    request.senders = senders;
    request.owners = &incremental->owners;

    struct verdict verdict =
        verify_network(incremental->space, incremental->network, &request);
    while (incremental->uncertainty_source.flow_is_uncertain
           && update_path_uncertainties(incremental, &verdict, is_last)) {
        verdict_destroy(&verdict);
        verdict =
            verify_network(incremental->space, incremental->network, &request);
    }
    incremental->checks_run |= verdict.checks;
    return verdict;
}

/* Most of a verdict's uncertainties pass, as switches connect and links are
 * found.  But what became of packets that met something unknown is never
 * learnt. */
static void
note_new_ends(struct incremental_check *incremental)
{
    const struct space *space = incremental->space;

    while (incremental->ends_seen < space->ends.by_number.count) {
        const struct end *end =
            end_get(space, (uint32_t) ++incremental->ends_seen);

        incremental->has_misses |= end->kind == END_MISS;
        incremental->has_losses |= end->kind == END_MISS
                                   || end->kind == END_DEAD_PORT
                                   || end->kind == END_OWN_INGRESS;
        if (end->kind == END_UNKNOWN) {
            incremental_check_uncertainty(
                incremental,
                "for a time, some packets met %s, which is not "
                "modelled",
                space_name(space, end->detail));
        }
    }
}

static void
note_new_effects(struct incremental_check *incremental)
{
    const struct space *space = incremental->space;

    while (incremental->effects_seen < space->effects.by_number.count) {
        const struct effect *effect =
            effect_get(space, (uint32_t) ++incremental->effects_seen);

        incremental->has_copies |=
            effect->kind == EFFECT_JUNCTION && effect->detail == JUNCTION_BOTH;
    }
}

static bool
has_memory(struct incremental_check *incremental)
{
    if (!incremental->exhausted
        && diagram_store_is_exhausted(incremental->space->store)) {
        struct buffer growth = {0}, remedy = {0};

        incremental->exhausted = true;
        space_describe_size(&growth, incremental->space);
        diagram_store_put_remedy(&remedy, incremental->space->store);
        incremental_check_uncertainty(
            incremental,
            "at clock %" PRIu64 " the analysis outgrew its memory, "
            "with %s, for %zu rules and %zu open violations; %s",
            incremental->latest.clock, buffer_string(&growth),
            network_rule_count(incremental->network),
            incremental->episodes.open.count, buffer_string(&remedy));
        buffer_destroy(&remedy);
        buffer_destroy(&growth);
    }
    return !incremental->exhausted;
}

static void
recheck(struct incremental_check *incremental, diagram origins,
        const bool *senders, const struct trace_event *trigger)
{
    struct verdict verdict = run_checks(incremental, origins, senders, false);

    if (has_memory(incremental)) {
        episode_table_enter(&incremental->episodes, origins, &verdict, trigger);
        note_new_ends(incremental);
    }
    if (!incremental->episodes.troubled) {
        map_destroy(&incremental->troubled_ports);
    }
    for (size_t i = 0; i < verdict.violations.count; i++) {
        const struct violation *violation = verdict.violations.items[i];

        for (size_t j = 0; j < violation->sources.count; j++) {
            const struct network_port *port = violation->sources.items[j]->port;
            struct troubled_port *source =
                map_insert(&incremental->troubled_ports, port->index,
                           sizeof *source, NULL);

            source->port = port;
        }
    }
    verdict_destroy(&verdict);
}

static struct impact_search
make_search(struct incremental_check *incremental)
{
    bool minds_losses =
        request_checks(&incremental->request) & VERIFY_BLACKHOLES;

    note_new_effects(incremental);
    return (struct impact_search){
        .space = incremental->space,
        .network = incremental->network,
        .forwarding = incremental->layers[LAYER_NETWORK],
        .minds_losses = minds_losses,
        .needs_delivery =
            minds_losses && incremental->has_losses && incremental->has_copies,
    };
}

static void
drop_harmless_impacts(impact_list *impacts, const struct impact_search *search)
{
    for (size_t i = impacts->count; i--;) {
        if (impact_is_harmless(search, impacts->items[i])) {
            impacts->items[i] = impacts->items[--impacts->count];
        }
    }
}

/* Looks for loops and black holes in the packets that may come to harm, and in
 * those that may have healed. */
static void
recheck_impacts(struct incremental_check *incremental,
                const struct trace_event *trigger)
{
    struct impact_search search = make_search(incremental);
    struct diagram_store *store = incremental->space->store;
    diagram healing = incremental->episodes.troubled;

    if (healing && !incremental->topology_changed) {
        healing = diagram_and(store, healing,
                              impact_origins(&search, &incremental->impacts));
    }
    drop_harmless_impacts(&incremental->impacts, &search);
    if (!healing && !incremental->impacts.count) {
        return;
    }

    bool *senders = xcalloc(search.network->hosts.count + 1, sizeof *senders);
    diagram origins = impact_origins(&search, &incremental->impacts);
    impact_find_senders(&search, &incremental->impacts, origins, senders);
    if (healing) {
        origins = diagram_or(store, origins,
                             forwarding_origins(search.forwarding, healing));
        MAP_FOR_EACH (struct troubled_port, source,
                      &incremental->troubled_ports) {
            if (source->port->host) {
                senders[source->port->host->index] = true;
            }
        }
    }
    recheck(incremental, origins, senders, trigger);
    free(senders);
}

static void
recheck_changes(struct incremental_check *incremental,
                const struct trace_event *trigger)
{
    unsigned int checks = request_checks(&incremental->request);
    bool is_local = !(checks & ~(VERIFY_LOOPS | VERIFY_BLACKHOLES));
    bool tables_only =
        !incremental->topology_changed && !incremental->hosts_changed;

    if (incremental->all_changed || !tables_only) {
        incremental->divisible = request_divisible_checks(&incremental->request,
                                                          incremental->network)
                                 == checks;
    }
    if (incremental->all_changed || incremental->affects_all
        || !incremental->divisible || (!is_local && !tables_only)) {
        recheck(incremental, DIAGRAM_FULL, NULL, trigger);
    } else if (is_local) {
        recheck_impacts(incremental, trigger);
    } else if (incremental->impacts.count) {
        struct impact_search search = make_search(incremental);

        recheck(incremental, impact_origins(&search, &incremental->impacts),
                NULL, trigger);
    }
}

static void
forget_update(struct incremental_check *incremental)
{
    update_clear(&incremental->update);
    if (incremental->layers[LAYER_NETWORK]) {
        forwarding_drop_past(incremental->layers[LAYER_NETWORK]);
    }
}

void
incremental_check_end_update(struct incremental_check *incremental)
{
    struct update_setting setting = {
        incremental->space,
        incremental->network,
        incremental->layers[LAYER_NETWORK],
        request_checks(&incremental->request),
        &incremental->episodes,
    };

    if (incremental->update.steps.count && !incremental->changed_switches.count
        && !incremental->exhausted) {
        update_judge(&incremental->update, &setting);
        has_memory(incremental);
    }
    forget_update(incremental);
}

void
incremental_check_advance(struct incremental_check *incremental, int64_t time)
{
    size_t steps = incremental->update.steps.count;

    incremental->now = MAX(incremental->now, time);
    if (steps
        && time - incremental->options.update_gap
               >= incremental->update.steps.items[steps - 1].event->time) {
        incremental_check_end_update(incremental);
    }
}

static void
collect_garbage(struct incremental_check *incremental)
{
    struct diagram_store *store = incremental->space->store;
    size_t numbered = diagram_store_charged_bytes(store);

    if (!incremental->renewal_bytes) {
        incremental->renewal_bytes =
            2 * numbered
            + MIN(MIN_BYTES_TO_RENEW, incremental->options.max_bytes / 8);
    }
    if (numbered > incremental->renewal_bytes
        || !(incremental->checks % MAX_CHECKS_IN_A_SPACE)) {
        incremental_check_end_update(incremental);
        incremental_check_renew_space(incremental);
        prepare_layers(incremental);
    } else if (diagram_wants_sweep(store)) {
        diagram_sweep(store);
        diagram_set_sweep_bytes(store,
                                SWEEP_GROWTH * diagram_store_bytes(store));
    }
}

bool
incremental_check_check(struct incremental_check *incremental,
                        const struct trace_event *trigger)
{
    incremental->now = MAX(incremental->now, trigger->time);
    if (!incremental->network || incremental->exhausted
        || !(incremental->all_changed || incremental->hosts_changed
             || incremental->topology_changed
             || incremental->changed_switches.count)) {
        return !incremental->exhausted;
    }
    incremental->checks++;
    incremental->latest = (struct trace_event){
        .kind = TRACE_NOTE, .clock = trigger->clock, .time = trigger->time};
    if (incremental->hosts_changed && incremental->uses_normal) {
        incremental_check_end_update(incremental);
    }
    take_changes(incremental);
    if (incremental->all_changed || incremental->topology_changed
        || incremental->skips_updates) {
        incremental->skipped_updates |= incremental->skips_updates;
        incremental->skips_updates = false;
        forget_update(incremental);
    } else if (incremental->options.update_gap
               && incremental->changed_switches.count) {
        update_add_step(&incremental->update, trigger);
    }
    recheck_changes(incremental, trigger);
    incremental_check_forget_changes(incremental);
    if (incremental->update.steps.count == UPDATE_MAX_STEPS) {
        incremental_check_end_update(incremental);
    }
    if (has_memory(incremental)) {
        collect_garbage(incremental);
    }
    return has_memory(incremental);
}

void
incremental_check_finish(struct incremental_check *incremental)
{
    incremental_check_end_update(incremental);
    if (incremental->network && !incremental->exhausted) {
        take_changes(incremental);
        incremental_check_forget_changes(incremental);

        struct verdict verdict =
            run_checks(incremental, DIAGRAM_FULL, NULL, true);
        if (has_memory(incremental)) {
            episode_table_settle(&incremental->episodes, &verdict,
                                 &incremental->latest);
            for (size_t i = 0; i < verdict.uncertainties.count; i++) {
                incremental_check_uncertainty(incremental, "%s",
                                              verdict.uncertainties.items[i]);
            }
            for (size_t i = 0; i < verdict.notes.count; i++) {
                VECTOR_PUSH(&incremental->notes,
                            xstrdup(verdict.notes.items[i]));
            }
        }
        verdict_destroy(&verdict);
        has_memory(incremental);
    }
    if (incremental->skipped_updates) {
        VECTOR_PUSH(&incremental->notes,
                    xstrdup("the updates of long pipelines were not checked "
                            "for consistency; add --strict, or name them in "
                            "--check"));
    }
    episode_table_trim(&incremental->episodes);
}
