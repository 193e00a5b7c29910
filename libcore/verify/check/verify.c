#include "verify/check/verify.h"

#include "verify/check/approximation.h"
#include "verify/check/checker.h"

/* Both lists are in the network's order. */
static bool
has_sources(const struct violation *wide, const struct violation *narrow)
{
    size_t found = 0;

    for (size_t i = 0; i < wide->sources.count && found < narrow->sources.count;
         i++) {
        found += wide->sources.items[i] == narrow->sources.items[found];
    }
    return found == narrow->sources.count;
}

static bool
passes_culprit(const struct violation *other, const struct violation *mismatch)
{
    const struct step *culprit =
        &mismatch->path.items[MIN(mismatch->blamed, mismatch->path.count - 1)];

    for (size_t i = 0; i < other->path.count; i++) {
        if (other->path.items[i].ingress->owner == culprit->ingress->owner) {
            return true;
        }
    }
    return false;
}

/* Whether a loop or black hole is no more than the way in which a mismatch's
 * packets fail to arrive. */
static bool
explains(struct diagram_store *store, const struct violation *mismatch,
         const struct violation *other)
{
    return mismatch->kind == VIOLATION_MISMATCH && mismatch->path.count
           && (other->uncertainty || !mismatch->uncertainty)
           && passes_culprit(other, mismatch)
           && !diagram_minus(store, other->headers, mismatch->headers)
           && has_sources(mismatch, other);
}

/* One cause is one violation.  Loops and black holes come before mismatches. */
static void
drop_symptoms(struct checker *checker)
{
    struct verdict *verdict = &checker->verdict;
    struct violation **items = verdict->violations.items;
    size_t total = verdict->violations.count;

    verdict->violations.count = 0;
    for (size_t i = 0; i < total; i++) {
        size_t cause = items[i]->kind == VIOLATION_LOOP
                               || items[i]->kind == VIOLATION_BLACKHOLE
                           ? i + 1
                           : total;

        while (cause < total
               && !explains(checker->space->store, items[cause], items[i])) {
            cause++;
        }
        if (cause < total) {
            items[cause]->also |= 1U << items[i]->kind;
            violation_destroy(items[i]);
        } else {
            items[verdict->violations.count++] = items[i];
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
    struct buffer uncertainty = {0};

    buffer_put_string(&uncertainty, "the analysis outgrew its memory, at ");
    space_describe_size(&uncertainty, checker->space);
    buffer_put_string(&uncertainty, "; ");
    diagram_store_put_remedy(&uncertainty, checker->space->store);
    verdict_destroy(&checker->verdict);
    VECTOR_PUSH(&checker->verdict.uncertainties, buffer_string(&uncertainty));
}

static void
run_checks(struct checker *checker, unsigned int checks)
{
    const struct diagram_store *store = checker->space->store;

    if (checks & check_set_with(CHECK_SENDS)) {
        reach_pass_run(checker, checks);
    }
    for (unsigned int i = 0; i < CHECK_COUNT; i++) {
        if (checks >> i & 1 && check_table[i].run
            && !diagram_store_is_exhausted(store)) {
            check_table[i].run(checker);
        }
    }
    drop_symptoms(checker);
    put_certain_first(&checker->verdict);
}

struct verdict
verify_network(struct space *space, const struct network *network,
               const struct verify_request *request)
{
    unsigned int checks = request_checks(request);
    unsigned int cleared = approximation_clears(space, network, request);
    struct checker checker;

    checker_init(&checker, space, network, request,
                 !(checks & check_set_with(CHECK_DELIVERIES)));
    checker_copy_uncertainties(&checker, network, "");
    run_checks(&checker, checks & ~cleared);
    if (diagram_store_is_exhausted(space->store)) {
        give_up(&checker);
    }
    checker.verdict.checks = checks;
    checker_destroy(&checker);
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
    free_sentences(&verdict->uncertainties);
    free_sentences(&verdict->notes);
    *verdict = (struct verdict){0};
}

bool
verdict_has_certain(const struct verdict *verdict)
{
    return verdict->violations.count
           && !verdict->violations.items[0]->uncertainty;
}
