/* Checks again the headers that the latest changes can affect. */

#include <inttypes.h>

#include "verify/history/incremental_private.h"

/* What a space has numbered, no sweep frees; it is replaced instead. */
enum { MIN_BYTES_TO_RENEW = 4 << 20, MAX_CHECKS_IN_A_SPACE = 1 << 20 };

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

/* Returns the headers that the switch now treats differently. */
static diagram
update_switch(struct incremental_check *incremental,
              const struct watched_switch *watched)
{
    struct forwarding *forwarding = incremental->layers[LAYER_NETWORK];
    const struct network_switch *owner = watched->tables.owner;
    diagram before = forwarding_effects(forwarding, owner);
    bool whole = watched->edited.count > MAX_SEPARATE_RULES;
    diagram changed = DIAGRAM_EMPTY;

    for (size_t i = 0; i < watched->edited.count; i++) {
        struct entry_content edited = watched->edited.items[i]->is;

        whole |= edited.kind != ENTRY_FLOW;
    }
    for (size_t i = 0; i < (whole ? 1 : watched->edited.count); i++) {
        const struct rule *rule =
            whole ? NULL : watched->edited.items[i]->is.rule;

        changed = diagram_or(incremental->space->store, changed,
                             forwarding_update(forwarding, owner, rule));
    }
    if (incremental->options.update_gap && changed) {
        VECTOR_PUSH(&incremental->update.shifts,
                    (struct update_shift){
                        owner, before, forwarding_effects(forwarding, owner)});
    }
    return changed;
}

/* Brings the effects up to date, and returns the origins of what differs. */
static diagram
take_changes(struct incremental_check *incremental)
{
    struct forwarding *forwarding = incremental->layers[LAYER_NETWORK];
    struct diagram_store *store = incremental->space->store;
    diagram changed = incremental->all_changed ? DIAGRAM_FULL : DIAGRAM_EMPTY;

    for (size_t i = 0; forwarding && i < incremental->changed_switches.count;
         i++) {
        changed = diagram_or(
            store, changed,
            update_switch(incremental, incremental->changed_switches.items[i]));
    }
    for (size_t i = 0; forwarding && i < incremental->changed_ports.count;
         i++) {
        const struct network_port *port = incremental->changed_ports.items[i];

        changed = diagram_or(store, port->host ? DIAGRAM_FULL : changed,
                             forwarding_update_port(forwarding, port));
    }
    prepare_layers(incremental);
    return forwarding_origins(incremental->layers[LAYER_NETWORK], changed);
}

static bool
is_uneventful(struct space *space, diagram outcomes)
{
    struct diagram_parts parts = diagram_partition(space->store, outcomes);

    for (size_t i = 0; i < parts.count; i++) {
        const struct outcome *outcome =
            outcome_get(space, parts.items[i].value);

        for (uint32_t j = 0; j < outcome->count; j++) {
            enum end_kind kind = end_get(space, outcome->fates[j].end)->kind;

            if (kind == END_LOOP || kind == END_PIPELINE_LOOP
                || kind == END_UNKNOWN) {
                return false;
            }
        }
    }
    return true;
}

/* A new loop passes the switch that changed, so following the headers from
 * there can rule one out without starting from every host. */
static bool
cannot_loop(struct incremental_check *incremental, diagram origins)
{
    if (request_checks(&incremental->request) != VERIFY_LOOPS
        || incremental->all_changed || incremental->changed_ports.count
        || incremental->changed_switches.count != 1 || origins == DIAGRAM_FULL
        || diagram_and(incremental->space->store,
                       incremental->episodes.troubled, origins)) {
        return false;
    }

    const struct network_switch *owner =
        incremental->changed_switches.items[0]->tables.owner;
    struct propagation *propagation =
        propagation_create(incremental->space, incremental->network, true);
    bool clean = true;
    for (size_t i = 0; clean && i < owner->ports.count; i++) {
        clean = is_uneventful(
            incremental->space,
            propagation_outcomes(propagation, owner->ports.items[i], origins));
    }
    propagation_destroy(propagation);
    return clean;
}

/* Returns whether that changed anything. */
static bool
uncertainty_rule(struct incremental_check *incremental,
                 const struct network_switch *owner, size_t index)
{
    struct table_sync *tables =
        &incremental->switches.items[owner->index].tables;
    struct network_rule *rule = &tables->owner->rules.items[index];
    bool was_uncertain = rule->uncertain;

    rule->uncertain = incremental->uncertainty_source.uncertainties(
        incremental->uncertainty_source.context, owner,
        tables->flows.items[index]);
    return rule->uncertain != was_uncertain;
}

/* Rules fall into doubt as time passes, which matters only on a path. */
static bool
uncertainty_paths(struct incremental_check *incremental,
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
                changed |= uncertainty_rule(
                    incremental, owner,
                    (size_t) (step->rule - owner->rules.items));
            }
        }
    }
    return changed;
}

static struct verdict
run_checks(struct incremental_check *incremental, diagram origins, bool is_last)
{
    struct verify_request request = incremental->request;

    request.headers = origins == DIAGRAM_FULL ? DIAGRAM_EMPTY : origins;
    request.owners = &incremental->owners;

    struct verdict verdict =
        verify_network(incremental->space, incremental->network, &request);
    while (incremental->uncertainty_source.uncertainties
           && uncertainty_paths(incremental, &verdict, is_last)) {
        verdict_destroy(&verdict);
        verdict =
            verify_network(incremental->space, incremental->network, &request);
    }
    incremental->checks_run |= verdict.checks;
    return verdict;
}

/* Most of a verdict's doubts pass, as switches connect and links are found.
 * But what became of packets that met something unknown is never learnt. */
static void
note_unknowns(struct incremental_check *incremental)
{
    const struct space *space = incremental->space;

    while (incremental->ends_seen < space->ends.by_number.count) {
        const struct end *end =
            end_get(space, (uint32_t) ++incremental->ends_seen);

        if (end->kind == END_UNKNOWN) {
            incremental_check_uncertainty(
                incremental,
                "for a time, some packets met %s, which is not "
                "modelled",
                space_name(space, end->detail));
        }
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
        const struct trace_event *trigger)
{
    set_focus(incremental, origins);
    if (cannot_loop(incremental, origins)) {
        return;
    }

    struct verdict verdict = run_checks(incremental, origins, false);
    if (has_memory(incremental)) {
        episode_table_enter(&incremental->episodes, origins, &verdict, trigger);
        if (verdict.uncertainties.count) {
            note_unknowns(incremental);
        }
    }
    verdict_destroy(&verdict);
}

void
incremental_check_end_update(struct incremental_check *incremental)
{
    struct update_setting setting = {incremental->space, incremental->network,
                                     incremental->layers[LAYER_NETWORK],
                                     request_checks(&incremental->request),
                                     &incremental->episodes};

    if (incremental->update.steps.count && !incremental->changed_switches.count
        && !incremental->exhausted) {
        update_judge(&incremental->update, &setting);
        has_memory(incremental);
    }
    update_clear(&incremental->update);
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
    }
}

bool
incremental_check_check(struct incremental_check *incremental,
                        const struct trace_event *trigger)
{
    bool tables_only =
        !incremental->all_changed && !incremental->changed_ports.count;

    incremental->now = MAX(incremental->now, trigger->time);
    if (!incremental->network || incremental->exhausted
        || (tables_only && !incremental->changed_switches.count)) {
        return !incremental->exhausted;
    }
    incremental->checks++;
    incremental->latest = (struct trace_event){
        .kind = TRACE_NOTE, .clock = trigger->clock, .time = trigger->time};

    diagram origins = take_changes(incremental);
    if (!tables_only) {
        update_clear(&incremental->update);
        incremental->divisible = request_divisible_checks(&incremental->request,
                                                          incremental->network)
                                 == request_checks(&incremental->request);
    } else if (incremental->options.update_gap) {
        update_add_step(&incremental->update, trigger, origins);
    }
    if (origins || !incremental->divisible) {
        recheck(incremental, incremental->divisible ? origins : DIAGRAM_FULL,
                trigger);
    }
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
        set_focus(incremental, DIAGRAM_FULL);

        struct verdict verdict = run_checks(incremental, DIAGRAM_FULL, true);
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
    episode_table_trim(&incremental->episodes);
}
