/* Checks again the headers that the latest changes can affect. */

#include <inttypes.h>

#include "verify/history/incremental_private.h"

/* What a space has numbered, no sweep frees; it is replaced instead. */
enum { LEAST_BYTES_TO_RENEW = 4 << 20, MOST_CHECKS_IN_A_SPACE = 1 << 20 };

static void
prepare_layers(struct monitor *monitor)
{
    const struct network *networks[LAYER_COUNT] = {
        monitor->network, monitor->request.policy, monitor->request.view};

    for (size_t i = 0; i < LAYER_COUNT; i++) {
        if (!networks[i] || monitor->layers[i]) {
            continue;
        }
        monitor->layers[i] = forwarding_create(monitor->space, networks[i]);
        forwarding_share(monitor->layers[i]);
        for (size_t j = 0; j < networks[i]->switches.count; j++) {
            forwarding_effects(monitor->layers[i],
                               networks[i]->switches.items[j]);
        }
    }
}

static void
set_focus(struct monitor *monitor, diagram origins)
{
    for (size_t i = 0; i < LAYER_COUNT; i++) {
        if (monitor->layers[i]) {
            forwarding_set_focus(monitor->layers[i], origins);
        }
    }
}

/* Returns the headers that the switch now treats differently. */
static diagram
update_switch(struct monitor *monitor, const struct watched_switch *watched)
{
    struct forwarding *forwarding = monitor->layers[LAYER_NETWORK];
    const struct network_switch *owner = watched->tables.owner;
    diagram before = forwarding_effects(forwarding, owner);
    bool whole = watched->edited.count > MOST_SEPARATE_RULES;
    diagram changed = DIAGRAM_EMPTY;

    for (size_t i = 0; i < watched->edited.count; i++) {
        struct entry_content edited = watched->edited.items[i]->is;

        whole |= edited.kind != ENTRY_FLOW;
    }
    for (size_t i = 0; i < (whole ? 1 : watched->edited.count); i++) {
        const struct rule *rule =
            whole ? NULL : watched->edited.items[i]->is.rule;

        changed = diagram_or(monitor->space->store, changed,
                             forwarding_update(forwarding, owner, rule));
    }
    if (monitor->options.update_gap && changed) {
        VECTOR_PUSH(&monitor->update.shifts,
                    (struct update_shift){
                        owner, before, forwarding_effects(forwarding, owner)});
    }
    return changed;
}

/* Brings the effects up to date, and returns the origins of what differs. */
static diagram
take_changes(struct monitor *monitor)
{
    struct forwarding *forwarding = monitor->layers[LAYER_NETWORK];
    struct diagram_store *store = monitor->space->store;
    diagram changed = monitor->all_changed ? DIAGRAM_FULL : DIAGRAM_EMPTY;

    for (size_t i = 0; forwarding && i < monitor->changed_switches.count; i++) {
        changed = diagram_or(
            store, changed,
            update_switch(monitor, monitor->changed_switches.items[i]));
    }
    for (size_t i = 0; forwarding && i < monitor->changed_ports.count; i++) {
        const struct network_port *port = monitor->changed_ports.items[i];

        changed = diagram_or(store, port->host ? DIAGRAM_FULL : changed,
                             forwarding_update_port(forwarding, port));
    }
    prepare_layers(monitor);
    return forwarding_origins(monitor->layers[LAYER_NETWORK], changed);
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
cannot_loop(struct monitor *monitor, diagram origins)
{
    if (request_checks(&monitor->request) != VERIFY_LOOPS
        || monitor->all_changed || monitor->changed_ports.count
        || monitor->changed_switches.count != 1 || origins == DIAGRAM_FULL
        || diagram_and(monitor->space->store, monitor->casebook.troubled,
                       origins)) {
        return false;
    }

    const struct network_switch *owner =
        monitor->changed_switches.items[0]->tables.owner;
    struct propagation *propagation =
        propagation_create(monitor->space, monitor->network, true);
    bool clean = true;
    for (size_t i = 0; clean && i < owner->ports.count; i++) {
        clean = is_uneventful(
            monitor->space,
            propagation_outcomes(propagation, owner->ports.items[i], origins));
    }
    propagation_destroy(propagation);
    return clean;
}

/* Returns whether that changed anything. */
static bool
doubt_rule(struct monitor *monitor, const struct network_switch *owner,
           size_t index)
{
    struct tables *tables = &monitor->switches.items[owner->index].tables;
    struct network_rule *rule = &tables->owner->rules.items[index];
    bool was_doubtful = rule->doubtful;

    rule->doubtful = monitor->doubter.doubts(monitor->doubter.context, owner,
                                             tables->flows.items[index]);
    return rule->doubtful != was_doubtful;
}

/* Rules fall into doubt as time passes, which matters only on a path. */
static bool
doubt_paths(struct monitor *monitor, const struct verdict *verdict, bool all)
{
    bool changed = false;

    for (size_t i = 0; i < verdict->violations.count; i++) {
        const struct violation *violation = verdict->violations.items[i];

        if (!all && casebook_is_certain(&monitor->casebook, violation)) {
            continue;
        }
        for (size_t j = 0; j < violation->path.count; j++) {
            const struct step *step = &violation->path.items[j];
            const struct network_switch *owner = step->ingress->owner;

            if (step->rule && owner->index < monitor->switches.count
                && monitor->network->switches.items[owner->index] == owner) {
                changed |= doubt_rule(
                    monitor, owner, (size_t) (step->rule - owner->rules.items));
            }
        }
    }
    return changed;
}

static struct verdict
run_checks(struct monitor *monitor, diagram origins, bool is_last)
{
    struct verify_request request = monitor->request;

    request.headers = origins == DIAGRAM_FULL ? DIAGRAM_EMPTY : origins;
    request.owners = &monitor->owners;

    struct verdict verdict = verify(monitor->space, monitor->network, &request);
    while (monitor->doubter.doubts && doubt_paths(monitor, &verdict, is_last)) {
        verdict_destroy(&verdict);
        verdict = verify(monitor->space, monitor->network, &request);
    }
    monitor->checks_run |= verdict.checks;
    return verdict;
}

/* Most of a verdict's doubts pass, as switches connect and links are found.
 * But what became of packets that met something unknown is never learnt. */
static void
note_unknowns(struct monitor *monitor)
{
    const struct space *space = monitor->space;

    while (monitor->ends_seen < space->ends.by_number.count) {
        const struct end *end = end_get(space, (uint32_t) ++monitor->ends_seen);

        if (end->kind == END_UNKNOWN) {
            monitor_doubt(monitor,
                          "for a time, some packets met %s, which is not "
                          "modelled",
                          space_name(space, end->detail));
        }
    }
}

static bool
has_memory(struct monitor *monitor)
{
    if (!monitor->exhausted
        && diagram_store_is_exhausted(monitor->space->store)) {
        struct buffer growth = {0}, remedy = {0};

        monitor->exhausted = true;
        space_describe_size(&growth, monitor->space);
        diagram_store_put_remedy(&remedy, monitor->space->store);
        monitor_doubt(monitor,
                      "at clock %" PRIu64 " the analysis outgrew its memory, "
                      "with %s, for %zu rules and %zu open violations; %s",
                      monitor->latest.clock, buffer_string(&growth),
                      network_rule_count(monitor->network),
                      monitor->casebook.open.count, buffer_string(&remedy));
        buffer_destroy(&remedy);
        buffer_destroy(&growth);
    }
    return !monitor->exhausted;
}

static void
recheck(struct monitor *monitor, diagram origins,
        const struct trace_event *trigger)
{
    set_focus(monitor, origins);
    if (cannot_loop(monitor, origins)) {
        return;
    }

    struct verdict verdict = run_checks(monitor, origins, false);
    if (has_memory(monitor)) {
        casebook_enter(&monitor->casebook, origins, &verdict, trigger);
        if (verdict.doubts.count) {
            note_unknowns(monitor);
        }
    }
    verdict_destroy(&verdict);
}

void
monitor_end_update(struct monitor *monitor)
{
    struct update_setting setting = {
        monitor->space, monitor->network, monitor->layers[LAYER_NETWORK],
        request_checks(&monitor->request), &monitor->casebook};

    if (monitor->update.steps.count && !monitor->changed_switches.count
        && !monitor->exhausted) {
        update_judge(&monitor->update, &setting);
        has_memory(monitor);
    }
    update_clear(&monitor->update);
}

void
monitor_advance(struct monitor *monitor, int64_t time)
{
    size_t steps = monitor->update.steps.count;

    monitor->now = MAX(monitor->now, time);
    if (steps
        && time - monitor->options.update_gap
               >= monitor->update.steps.items[steps - 1].event->time) {
        monitor_end_update(monitor);
    }
}

static void
collect_garbage(struct monitor *monitor)
{
    struct diagram_store *store = monitor->space->store;
    size_t numbered = diagram_store_charged_bytes(store);

    if (!monitor->renewal_bytes) {
        monitor->renewal_bytes =
            2 * numbered
            + MIN(LEAST_BYTES_TO_RENEW, monitor->options.most_bytes / 8);
    }
    if (numbered > monitor->renewal_bytes
        || !(monitor->checks % MOST_CHECKS_IN_A_SPACE)) {
        monitor_end_update(monitor);
        monitor_renew_space(monitor);
        prepare_layers(monitor);
    } else if (diagram_wants_sweep(store)) {
        diagram_sweep(store);
    }
}

bool
monitor_check(struct monitor *monitor, const struct trace_event *trigger)
{
    bool tables_only = !monitor->all_changed && !monitor->changed_ports.count;

    monitor->now = MAX(monitor->now, trigger->time);
    if (!monitor->network || monitor->exhausted
        || (tables_only && !monitor->changed_switches.count)) {
        return !monitor->exhausted;
    }
    monitor->checks++;
    monitor->latest = (struct trace_event){
        .kind = TRACE_NOTE, .clock = trigger->clock, .time = trigger->time};

    diagram origins = take_changes(monitor);
    if (!tables_only) {
        update_clear(&monitor->update);
        monitor->divisible =
            request_divisible_checks(&monitor->request, monitor->network)
            == request_checks(&monitor->request);
    } else if (monitor->options.update_gap) {
        update_add_step(&monitor->update, trigger, origins);
    }
    if (origins || !monitor->divisible) {
        recheck(monitor, monitor->divisible ? origins : DIAGRAM_FULL, trigger);
    }
    monitor_forget_changes(monitor);
    if (monitor->update.steps.count == UPDATE_MOST_STEPS) {
        monitor_end_update(monitor);
    }
    if (has_memory(monitor)) {
        collect_garbage(monitor);
    }
    return has_memory(monitor);
}

void
monitor_finish(struct monitor *monitor)
{
    monitor_end_update(monitor);
    if (monitor->network && !monitor->exhausted) {
        take_changes(monitor);
        monitor_forget_changes(monitor);
        set_focus(monitor, DIAGRAM_FULL);

        struct verdict verdict = run_checks(monitor, DIAGRAM_FULL, true);
        if (has_memory(monitor)) {
            casebook_settle(&monitor->casebook, &verdict, &monitor->latest);
            for (size_t i = 0; i < verdict.doubts.count; i++) {
                monitor_doubt(monitor, "%s", verdict.doubts.items[i]);
            }
            for (size_t i = 0; i < verdict.notes.count; i++) {
                VECTOR_PUSH(&monitor->notes, xstrdup(verdict.notes.items[i]));
            }
        }
        verdict_destroy(&verdict);
        has_memory(monitor);
    }
    casebook_trim(&monitor->casebook);
}
