/* Correspondence: policy, view and network must deliver each packet alike.  A
 * packet is reported between the first two layers that differ on it. */

#include "verify/check/layer_compare.h"
#include "verify/check/root_cause.h"
#include "verify/symbolic/rewrite.h"

enum { MAX_LAYERS = 3 };

/* The comparison of two layers. */
struct layer_pair {
    struct root_cause causes;
    struct comparison comparison;
    bool has_switches; /* The upper layer's switches are the lower's too. */
    bool is_uncertain; /* About the upper layer. */
};

/* The lookup at which the upper layer settles what it does with the packet. */
static struct step
find_expectation(const struct layer *upper, const struct example *example,
                 uint32_t end)
{
    const struct network_host *host = layer_host(upper, example->host);
    const struct outcome *outcome =
        layer_outcome(upper, host, &example->packet);
    struct step step = {0};

    if (outcome->count) {
        struct route route = blame_route(upper, host, &example->packet,
                                         end ? end : outcome->fates[0].end);

        step =
            route.steps.count ? route.steps.items[route.steps.count - 1] : step;
        route_destroy(&route);
    }
    return step;
}

static const struct network_port *
find_twin_port(const struct layer *layer, const struct network_port *port)
{
    const struct network *network = layer->network;
    const struct network_switch *twin =
        network_find_switch(network, port->owner->name);

    for (size_t i = 0; !twin && i < network->switches.count; i++) {
        const struct network_switch *other = network->switches.items[i];

        if (other->has_dpid && port->owner->has_dpid
            && other->dpid == port->owner->dpid) {
            twin = other;
        }
    }
    return twin ? network_find_port(twin, port->number) : NULL;
}

static uint32_t
effect_at(const struct layer *layer, const struct network_port *port,
          const struct point *packet)
{
    return diagram_follow(layer->space->store,
                          propagation_effects(layer->propagation, port, NULL),
                          packet->bytes, LEVEL_COUNT);
}

static bool
has_twin_rule(const struct network_switch *owner, const struct rule *rule)
{
    for (size_t i = 0; i < owner->rules.count; i++) {
        const struct rule *other = &owner->rules.items[i].rule;

        if (other->table == rule->table && other->priority == rule->priority
            && match_equal(&other->match, &rule->match)) {
            return actions_equal(&other->actions, &rule->actions);
        }
    }
    return false;
}

/* A switch with stages has effects that no other has, so its path is compared
 * with the twin's rules instead. */
static bool
acts_alike(const struct comparison *comparison, const struct route *route,
           size_t index, const struct network_port *twin)
{
    const struct hop *hop = &route->hops.items[index];
    const struct layer *upper = comparison->upper;
    const struct layer *lower = comparison->lower;

    if (!propagation_stages(upper->propagation, twin->owner)
        && !propagation_stages(lower->propagation, hop->ingress->owner)) {
        return effect_at(upper, twin, &hop->packet)
               == effect_at(lower, hop->ingress, &hop->packet);
    }

    hop_list hops =
        path_first_hop(upper->space, upper->propagation, twin, &hop->packet);
    step_list steps = path_steps(upper->space, upper->propagation, &hops);
    bool is_alike = true;
    for (size_t i = 0; is_alike && i < steps.count; i++) {
        is_alike =
            !steps.items[i].rule
            || has_twin_rule(hop->ingress->owner, &steps.items[i].rule->rule);
    }
    for (size_t i = 0; is_alike && i < route->steps.count; i++) {
        const struct step *step = &route->steps.items[i];

        is_alike = step->hop != index || !step->rule
                   || has_twin_rule(twin->owner, &step->rule->rule);
    }
    free(steps.items);
    free(hops.items);
    return is_alike;
}

/* With a view there is no need to guess: blames the first switch that treats
 * the packet otherwise than the view says, and returns what that says.  If only
 * the links differ, the step has no ingress. */
static struct step
blame_divergence(const struct comparison *comparison, struct route *route)
{
    for (size_t i = 0; i < route->hops.count; i++) {
        const struct hop *hop = &route->hops.items[i];
        const struct network_port *twin =
            find_twin_port(comparison->upper, hop->ingress);

        if (!twin || acts_alike(comparison, route, i, twin)) {
            continue;
        }
        blame_hop(route, i);
        for (size_t j = route->blamed + 1;
             j-- && route->steps.items[j].hop == i;) {
            const struct network_rule *rule = route->steps.items[j].rule;

            if (rule && !has_twin_rule(twin->owner, &rule->rule)) {
                route->blamed = j;
            }
        }
        return layer_last_step(comparison->upper, twin, &hop->packet);
    }
    return (struct step){0};
}

/* Blames the last switch that writes to the field, or else the very last. */
static void
blame_alteration(const struct layer *layer, struct route *route,
                 const struct field *field)
{
    size_t hop = route->hops.count - 1;

    for (size_t i = 0; field && i < route->hops.count; i++) {
        unsigned int level = LEVEL_AT(field->offset);

        if (rewrite_touches(layer->space, route->hops.items[i].leaf.rewrite,
                            level, level + field->length)) {
            hop = i;
        }
    }
    blame_hop(route, hop);
}

static char *
describe(const struct comparison *comparison,
         const struct discrepancy *discrepancy, const struct route *route)
{
    const char *upper = comparison->upper->name;
    const char *lower = comparison->lower->name;
    const char *host = discrepancy->host->name;
    struct buffer out = {0};

    if (discrepancy->kind == DISCREPANCY_MISSING) {
        buffer_printf(&out, "the %s delivers to %s, but in the %s ", upper,
                      host, lower);
        if (discrepancy->lower_end) {
            buffer_put_string(&out, "there is a branch on which ");
        }
        layer_describe_path(comparison->lower, &route->hops, &out);
        if (route->blamed != SIZE_MAX
            && route->steps.items[route->blamed].hop + 1 < route->hops.count) {
            buffer_printf(
                &out, "; they go astray at %s",
                route->steps.items[route->blamed].ingress->owner->name);
        }
    } else if (discrepancy->kind == DISCREPANCY_EXTRA) {
        buffer_printf(&out, "the %s delivers to %s what the %s does not%s",
                      lower, host, upper,
                      discrepancy->upper_end ? " always" : "");
    } else {
        buffer_printf(&out, "the %s delivers to %s with another %s than the %s",
                      lower, host,
                      discrepancy->field ? discrepancy->field->name : "header",
                      upper);
    }
    return buffer_string(&out);
}

static void
name_layers(const struct layer_pair *pairing, struct violation *violation)
{
    if (pairing->is_uncertain && !violation->uncertainty) {
        violation->uncertainty = "the view is not fully known";
    }
    violation->layers[0] = pairing->comparison.upper->name;
    violation->layers[1] = pairing->comparison.lower->name;
}

static void
file_route(struct layer_pair *pairing, const struct example *example,
           const struct discrepancy *discrepancy, struct route *route)
{
    const struct comparison *comparison = &pairing->comparison;
    struct step expected = pairing->has_switches
                               ? blame_divergence(comparison, route)
                               : (struct step){0};
    bool diverges = expected.ingress;
    struct culprit culprit = root_cause_culprit(comparison->lower, route);

    if (!diverges) {
        expected = find_expectation(comparison->upper, example,
                                    discrepancy->upper_end);
    }

    /* A filter that is not enforced is one cause, wherever packets then go. */
    if (discrepancy->kind == DISCREPANCY_EXTRA && expected.rule
        && !expected.rule->rule.actions.count
        && expected.rule->rule.match.word_count) {
        culprit =
            (struct culprit){CULPRIT_RULE, comparison->upper, 0, expected};
    }

    struct example judged = *example;
    judged.is_sure &= (route->fate.flags & FATE_CERTAIN) != 0;

    struct violation *violation =
        root_cause_file(&pairing->causes, &judged, route, &culprit,
                        root_cause_identify(&culprit));
    if (violation) {
        name_layers(pairing, violation);
        violation->cause = describe(comparison, discrepancy, route);
        if (expected.ingress && (diverges || !pairing->has_switches)) {
            violation_expect(violation, &expected);
        }
    }
}

/* Returns false if both layers have the host. */
static bool
file_absence(struct layer_pair *pairing, const struct example *example,
             const struct network_host *host,
             const struct discrepancy *discrepancy)
{
    const struct layer *upper = pairing->comparison.upper;
    const struct layer *lower = pairing->comparison.lower;
    bool is_above = layer_host(upper, host);

    if (is_above && layer_host(lower, host)) {
        return false;
    }

    struct culprit culprit = {
        .kind = host == example->host ? CULPRIT_SENDER : CULPRIT_END,
        .layer = is_above ? upper : lower,
        .end = is_above ? discrepancy->upper_end : discrepancy->lower_end,
    };
    struct violation *violation = root_cause_file(
        &pairing->causes, example, NULL, &culprit, hash_string(host->name, 0));
    if (violation) {
        name_layers(pairing, violation);
        violation->cause = xasprintf("the %s has no host %s, which the %s has",
                                     (is_above ? lower : upper)->name,
                                     host->name, culprit.layer->name);
    }
    return true;
}

static void
explain(struct root_cause *causes, const struct example *example)
{
    struct layer_pair *pairing =
        CONTAINER_OF(causes, struct layer_pair, causes);
    const struct layer *lower = pairing->comparison.lower;
    const struct point *packet = &example->packet;
    struct discrepancy discrepancy =
        comparison_explain(&pairing->comparison, example->host, packet);

    if (!discrepancy.host
        || file_absence(pairing, example, example->host, &discrepancy)
        || file_absence(pairing, example, discrepancy.host, &discrepancy)) {
        return;
    }

    const struct network_host *sender = layer_host(lower, example->host);
    route_list routes = {0};
    if (discrepancy.kind == DISCREPANCY_MISSING) {
        routes = blame_loss(lower, sender, packet,
                            layer_host(lower, discrepancy.host));
    } else {
        VECTOR_PUSH(&routes,
                    blame_route(lower, sender, packet, discrepancy.lower_end));
    }
    for (size_t i = 0; i < routes.count && routes.items[i].hops.count; i++) {
        if (discrepancy.kind == DISCREPANCY_ALTERED) {
            blame_alteration(lower, &routes.items[i], discrepancy.field);
        }
        file_route(pairing, example, &discrepancy, &routes.items[i]);
    }
    route_list_destroy(&routes);
}

static void
note_undecided(struct checker *checker, const struct layer_pair *pairing)
{
    const struct example *example = &pairing->causes.undecided;
    const struct layer *layer = pairing->comparison.lower;
    const struct end *end = NULL;
    struct buffer out = {0};

    for (int i = 0; !end && i < 2; i++) {
        layer = i ? pairing->comparison.upper : layer;
        end = layer_find_undecided(
            layer, layer_outcome(layer, layer_host(layer, example->host),
                                 &example->packet));
    }
    buffer_printf(&out, "%s is undecided for some packets from %s: in the %s ",
                  pairing->causes.subject, example->host->name,
                  end ? layer->name : "select groups");
    if (end) {
        layer_describe_end(layer, end, &out);
    } else {
        buffer_put_string(&out, "copies are rewritten in too many ways");
    }
    VECTOR_PUSH(end ? &checker->verdict.notes : &checker->verdict.uncertainties,
                buffer_string(&out));
}

static void
report_limits(struct checker *checker, const struct layer_pair *pairing)
{
    const char *subject = pairing->causes.subject;

    if (pairing->comparison.unfollowed) {
        struct buffer out = {0};

        buffer_printf(&out, "%s is undecided: in the %s ", subject,
                      pairing->comparison.unfollowed_in->name);
        layer_describe_end(pairing->comparison.unfollowed_in,
                           pairing->comparison.unfollowed, &out);
        VECTOR_PUSH(&checker->verdict.uncertainties, buffer_string(&out));
    } else if (pairing->causes.undecided.host) {
        note_undecided(checker, pairing);
    }
    if (pairing->comparison.shares_hidden_state) {
        VECTOR_PUSH(&checker->verdict.uncertainties,
                    xasprintf("%s depends on connection state in both; fix one "
                              "with --ct-next",
                              subject));
    }
    if (pairing->comparison.difference.partial) {
        VECTOR_PUSH(
            &checker->verdict.uncertainties,
            xasprintf("%s fails for more headers than are listed, since "
                      "they copy fields differently",
                      subject));
    }
}

static void
pairing_begin(struct layer_pair *pairing, struct checker *checker,
              const struct layer *upper, const struct layer *lower)
{
    *pairing = (struct layer_pair){
        .causes = {.checker = checker,
                   .kind = VIOLATION_MISMATCH,
                   .basis =
                       hash_string(upper->name, hash_string(lower->name, 0)),
                   .subject = xasprintf("correspondence of %s and %s",
                                        upper->name, lower->name),
                   .explain = explain},
        .comparison = {.upper = upper,
                       .lower = lower,
                       .difference = {.sender = &checker->sender,
                                      .ignored = &checker->request->ignored}},
        .has_switches = upper->network == checker->request->view,
        .is_uncertain = network_is_uncertain(upper->network),
    };
    root_cause_begin(&pairing->causes);
    comparison_begin(&pairing->comparison);
}

/* Compares neighbouring layers from the top.  The outer two come last, for the
 * packets that the middle one leaves undecided. */
static void
compare_layers(struct checker *checker, const struct layer *const *layers,
               size_t layer_count)
{
    static const size_t pairs[][2] = {{0, 1}, {1, 2}, {0, 2}};
    struct diagram_store *store = checker->space->store;
    struct layer_pair pairings[ARRAY_SIZE(pairs)];
    size_t count = layer_count == MAX_LAYERS ? ARRAY_SIZE(pairs) : 1;

    for (size_t i = 0; i < count; i++) {
        pairing_begin(&pairings[i], checker, layers[pairs[i][0]],
                      layers[pairs[i][1]]);
    }
    for (size_t i = 0; i < checker->network->hosts.count; i++) {
        const struct network_host *host = checker->network->hosts.items[i];
        diagram reported = DIAGRAM_EMPTY;

        progress_set(checker->request->progress, "hosts compared", i,
                     checker->network->hosts.count);
        for (size_t j = 0; j < count && !host->port->down; j++) {
            diagram offences =
                comparison_run(&pairings[j].comparison, host, checker->headers);

            root_cause_add(&pairings[j].causes, host,
                           diagram_minus(store, offences, reported));
            reported =
                diagram_or(store, reported,
                           root_cause_offending(&pairings[j].causes, host));
        }
        checker_collect(checker);
    }
    for (size_t i = 0; i < count; i++) {
        root_cause_run(&pairings[i].causes);
        report_limits(checker, &pairings[i]);
        comparison_end(&pairings[i].comparison);
        root_cause_end(&pairings[i].causes);
        free((char *) pairings[i].causes.subject);
    }
}

static void
note_unbound_names(struct checker *checker, const struct network *bound)
{
    const struct network_switch *owner = bound->switches.items[0];

    for (size_t i = 0; i < owner->ports.count; i++) {
        if (!owner->ports.items[i]->host) {
            VECTOR_PUSH(&checker->verdict.uncertainties,
                        xasprintf("%s names %s, which is no known host",
                                  owner->flow_file,
                                  owner->ports.items[i]->name));
        }
    }
}

/* Only the network's hosts send. */
static void
note_unsent_hosts(struct checker *checker, const struct network *view)
{
    for (size_t i = 0; i < view->hosts.count; i++) {
        const struct network_host *host = view->hosts.items[i];
        const struct network_host *twin = layer_host(&checker->layer, host);

        if (!twin && !host->port->down) {
            VECTOR_PUSH(&checker->verdict.uncertainties,
                        xasprintf("only the view has the host %s, so what it "
                                  "sends was not compared",
                                  host->name));
        }
    }
}

void
correspondence_check(struct checker *checker)
{
    const struct verify_request *request = checker->request;
    struct network *bound =
        request->policy
            ? policy_bind(request->policy, checker->network, request->view)
            : NULL;
    const struct network *networks[] = {bound, request->view};
    struct held_layer upper[] = {{.layer.name = "policy"},
                                 {.layer.name = "view"}};
    const struct layer *layers[MAX_LAYERS];
    size_t count = 0;

    if (bound && !request->is_excerpt) {
        note_unbound_names(checker, bound);
    }
    if (request->view && !request->is_excerpt) {
        note_unsent_hosts(checker, request->view);
    }
    if (request->view) {
        checker_copy_uncertainties(checker, request->view, "in the view, ");
    }
    for (size_t i = 0; i < ARRAY_SIZE(upper); i++) {
        if (networks[i]) {
            checker_open_layer(checker, &upper[i], networks[i]);
            layers[count++] = &upper[i].layer;
        }
    }
    if (count) {
        layers[count++] = &checker->layer;
        compare_layers(checker, layers, count);
    }
    for (size_t i = 0; i < ARRAY_SIZE(upper); i++) {
        if (networks[i]) {
            checker_close_layer(&upper[i]);
        }
    }
    network_destroy(bound);
}
