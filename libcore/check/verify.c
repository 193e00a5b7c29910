#include "check/verify.h"

#include "check/checker.h"

/* Keeps only the outcomes that have something to report. */
static uint32_t
keep_eventful(void *context, uint32_t outcome, uint32_t parameter UNUSED)
{
    return outcome_get(context, outcome)->count ? outcome : 0;
}

static void
describe_undecided(struct checker *checker, const struct end *end,
                   const struct network_host *host)
{
    struct verdict *verdict = &checker->verdict;
    const char *name = checker->network->switches.items[end->place]->name;

    if (end->kind == END_UNKNOWN) {
        VECTOR_PUSH(&verdict->doubts,
                    xasprintf("%s: some packets from %s meet %s, which is not "
                              "modelled",
                              name, host->name,
                              space_name(checker->space, end->detail)));
    } else if (end->kind == END_NORMAL) {
        VECTOR_PUSH(&verdict->notes,
                    xasprintf("%s: packets that go to NORMAL are not followed "
                              "further",
                              name));
    } else if (end->kind == END_LEARNED) {
        VECTOR_PUSH(&verdict->notes,
                    xasprintf("%s: the rules that it may yet learn in table %u "
                              "are not checked",
                              name, (unsigned int) end->detail));
    }
}

typedef VECTOR(bool) end_flags;

/* Describes each end that is neither good nor bad, the first time. */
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
            uint32_t end = outcome->fates[j].end;

            while (seen->count <= end) {
                VECTOR_PUSH(seen, false);
            }
            if (!seen->items[end]) {
                seen->items[end] = true;
                describe_undecided(checker, end_get(checker->space, end), host);
            }
        }
    }
}

/* Returns how many hosts sent a packet into the network. */
static size_t
survey(struct checker *checker, unsigned int checks)
{
    struct space *space = checker->space;
    struct diagram_operation eventful =
        space_operation(space, keep_eventful, space);
    end_flags seen = {0};
    size_t senders = 0;

    for (size_t i = 0; i < checker->network->hosts.count; i++) {
        const struct network_host *host = checker->network->hosts.items[i];

        if (host->port->down) {
            continue;
        }
        senders++;

        diagram outcomes = propagation_outcomes(checker->propagation,
                                                host->port, checker->headers);
        outcomes =
            sender_view(&checker->sender, host,
                        diagram_map(space->store, &eventful, outcomes, 0));
        note_undecided(checker, host, outcomes, &seen);
        if (checks & VERIFY_LOOPS) {
            loop_count(checker, host, outcomes);
        }
        if (checks & VERIFY_BLACKHOLES) {
            blackhole_count(checker, host, outcomes);
        }
        checker_collect(checker);
    }
    free(seen.items);
    return senders;
}

static void
copy_doubts(const struct network *network, sentences *doubts)
{
    for (size_t i = 0; i < network->doubts.count; i++) {
        VECTOR_PUSH(doubts, xstrdup(network->doubts.items[i]));
    }
    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        for (size_t j = 0; j < owner->doubts.count; j++) {
            VECTOR_PUSH(doubts, xasprintf("%s: %s", owner->name,
                                          owner->doubts.items[j]));
        }
    }
}

static void
put_certain_first(struct verdict *verdict)
{
    struct violation **items = verdict->violations.items;
    size_t certain = 0;

    for (size_t i = 0; i < verdict->violations.count; i++) {
        struct violation *violation = items[i];

        if (!violation->uncertainty) {
            for (size_t j = i; j > certain; j--) {
                items[j] = items[j - 1];
            }
            items[certain++] = violation;
        }
    }
}

/* An exhausted store's results mean nothing. */
static void
give_up(struct checker *checker)
{
    const struct space *space = checker->space;

    verdict_destroy(&checker->verdict);
    VECTOR_PUSH(&checker->verdict.doubts,
                xasprintf("the analysis outgrew its memory, at %zu MB with %zu "
                          "distinct rewrites and %zu distinct outcomes; raise "
                          "--max-memory",
                          diagram_store_bytes(space->store) / 1000 / 1000,
                          space->rewrites.by_number.count,
                          space->outcomes.by_number.count));
}

struct verdict
verify(struct space *space, const struct network *network,
       const struct verify_request *request)
{
    unsigned int checks = request_checks(request);
    struct checker checker = {
        .space = space,
        .network = network,
        .request = request,
        .headers = request->headers ? request->headers : DIAGRAM_FULL,
        .propagation = propagation_create(space, network, true),
        .looping = xcalloc(network->hosts.count + 1, sizeof(struct looping)),
    };

    sender_init(&checker.sender, space);
    copy_doubts(network, &checker.verdict.doubts);
    if (checks & VERIFY_BLACKHOLES) {
        blackhole_prepare(&checker);
    }
    if (!survey(&checker, checks)) {
        VECTOR_PUSH(&checker.verdict.doubts,
                    xstrdup("the network has no host on a live port, so no "
                            "packet was sent"));
    }
    if (!diagram_store_is_exhausted(space->store)) {
        loop_report(&checker);
        blackhole_report(&checker);
        put_certain_first(&checker.verdict);
    }
    if (diagram_store_is_exhausted(space->store)) {
        give_up(&checker);
    }

    for (size_t i = 0; i < checker.tallies.count; i++) {
        violation_destroy(checker.tallies.items[i].violation);
    }
    free(checker.tallies.items);
    free(checker.looping);
    propagation_destroy(checker.propagation);
    return checker.verdict;
}

static void
free_sentences(sentences *list)
{
    for (size_t i = 0; i < list->count; i++) {
        free(list->items[i]);
    }
    free(list->items);
}

void
verdict_destroy(struct verdict *verdict)
{
    for (size_t i = 0; i < verdict->violations.count; i++) {
        violation_destroy(verdict->violations.items[i]);
    }
    free(verdict->violations.items);
    free_sentences(&verdict->doubts);
    free_sentences(&verdict->notes);
    *verdict = (struct verdict){0};
}

bool
verdict_has_certain(const struct verdict *verdict)
{
    return verdict->violations.count
           && !verdict->violations.items[0]->uncertainty;
}
