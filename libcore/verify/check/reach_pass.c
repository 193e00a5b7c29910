/* The pass over all hosts that finds loops, black holes and what is undecided.
 */

#include "verify/check/checker.h"

static bool
is_eventful(const struct space *space, struct fate fate)
{
    enum end_kind kind = end_get(space, fate.end)->kind;

    return fate.flags & FATE_STRANDED || kind == END_LEARNED
           || kind == END_UNKNOWN || kind == END_LOOP
           || kind == END_PIPELINE_LOOP;
}

/* Keeps only the fates that have something to report, so that packets for
 * different hosts fall together. */
static uint32_t
keep_eventful(void *context, uint32_t number, uint32_t parameter UNUSED)
{
    struct space *space = context;
    const struct outcome *outcome = outcome_get(space, number);
    uint32_t count = 0;

    for (uint32_t i = 0; i < outcome->count; i++) {
        count += is_eventful(space, outcome->fates[i]);
    }
    if (!count || count == outcome->count) {
        return count ? number : 0;
    }

    size_t size = sizeof *outcome + count * sizeof *outcome->fates;
    struct outcome *kept = xcalloc(1, size);
    for (uint32_t i = 0; i < outcome->count; i++) {
        if (is_eventful(space, outcome->fates[i])) {
            kept->fates[kept->count++] = outcome->fates[i];
        }
    }
    number = intern_add(&space->outcomes, space->store, kept, size);
    free(kept);
    return number;
}

/* Only an END_UNKNOWN needs its sender. */
static void
describe_undecided(struct checker *checker, const struct end *end,
                   const struct network_host *host)
{
    struct verdict *verdict = &checker->verdict;
    const char *name = checker->network->switches.items[end->place]->name;

    if (end->kind == END_UNKNOWN && host) {
        VECTOR_PUSH(&verdict->uncertainties,
                    xasprintf("%s: some packets from %s meet %s, which is not "
                              "modelled",
                              name, host->name,
                              space_name(checker->space, end->detail)));
    } else if (end->kind == END_LEARNED) {
        VECTOR_PUSH(&verdict->notes,
                    xasprintf("%s: the rules that it may yet learn in table %u "
                              "are not checked",
                              name, (unsigned int) end->detail));
    }
}

typedef VECTOR(bool) end_flags;

/* Describes an end that is neither good nor bad, the first time. */
static void
note_end(struct checker *checker, const struct network_host *host, uint32_t end,
         end_flags *seen)
{
    while (seen->count <= end) {
        VECTOR_PUSH(seen, false);
    }
    if (!seen->items[end]) {
        seen->items[end] = true;
        describe_undecided(checker, end_get(checker->space, end), host);
    }
}

static void
note_undecided(struct checker *checker, const struct network_host *host,
               diagram outcomes, end_flags *seen)
{
    struct diagram_parts parts =
        diagram_partition(checker->space->store, outcomes);

    for (size_t i = 0; i < parts.count; i++) {
        const struct outcome *outcome =
            outcome_get(checker->space, parts.items[i].value);

        for (uint32_t j = 0; j < outcome->count; j++) {
            note_end(checker, host, outcome->fates[j].end, seen);
        }
    }
}

static void
collect(void *checker)
{
    checker_collect(checker);
}

/* Returns the headers from a host that may have something to report.  Large
 * pipelines need sweeps on the way, while nothing else is held. */
static diagram
screen(struct checker *checker, const struct network_host *host)
{
    struct propagation *propagation = checker->propagation;

    propagation_allow_sweeps(propagation, collect, checker);

    diagram at_risk = propagation_screen(propagation, host->port);
    propagation_allow_sweeps(propagation, NULL, NULL);
    return diagram_and(checker->space->store, checker->headers, at_risk);
}

/* Returns how many hosts sent a packet into the network. */
static size_t
send_from_hosts(struct checker *checker, unsigned int checks)
{
    struct space *space = checker->space;
    struct diagram_operation eventful =
        space_operation(space, keep_eventful, space);
    end_flags seen = {0};
    size_t senders = 0;

    for (size_t i = 0; i < checker->network->hosts.count; i++) {
        const struct network_host *host = checker->network->hosts.items[i];

        if (!request_has_sender(checker->request, host)) {
            continue;
        }
        senders++;
        progress_set(checker->request->progress, "hosts followed", i,
                     checker->network->hosts.count);

        diagram outcomes =
            sender_view(&checker->sender, host,
                        layer_map(&checker->layer, host, screen(checker, host),
                                  &eventful, 0));
        note_undecided(checker, host, outcomes, &seen);
        if (checks & VERIFY_LOOPS) {
            loop_count(checker, host, outcomes);
        }
        if (checks & VERIFY_BLACKHOLES) {
            blackhole_count(checker, host, outcomes);
        }
        checker_collect(checker);
    }
    for (uint32_t i = 0, end;
         (end = propagation_learned_end(checker->propagation, i)); i++) {
        note_end(checker, NULL, end, &seen);
    }
    free(seen.items);
    return senders;
}

void
reach_pass_run(struct checker *checker, unsigned int checks)
{
    if (!send_from_hosts(checker, checks)) {
        VECTOR_PUSH(&checker->verdict.uncertainties,
                    xstrdup("the network has no host on a live port, so no "
                            "packet was sent"));
    }
}
