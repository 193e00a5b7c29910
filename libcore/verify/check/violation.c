#include "verify/check/violation.h"

#include <inttypes.h>

#include "verify/symbolic/format.h"

struct violation *
violation_create(enum violation_kind kind)
{
    struct violation *violation = xmalloc(sizeof *violation);

    *violation = (struct violation){.kind = kind, .blamed = SIZE_MAX};
    return violation;
}

void
violation_destroy(struct violation *violation)
{
    if (violation) {
        free(violation->cause);
        free(violation->expected);
        free(violation->sources.items);
        free(violation->path.items);
        free(violation);
    }
}

void
violation_cite(struct buffer *out, const struct step *step)
{
    const struct network_switch *owner = step->ingress->owner;

    buffer_put_string(out, owner->flow_file ? owner->flow_file : owner->name);
    if (step->rule) {
        buffer_printf(out, "%s%" PRIu64, owner->flow_file ? ":" : ", clock ",
                      step->rule->origin);
    }
    buffer_put_string(out, ": ");
    format_put_rule(out, step);
}

void
violation_expect(struct violation *violation, const struct step *step)
{
    struct buffer text = {0};

    violation_cite(&text, step);
    violation->expected = buffer_string(&text);
}

struct port_names
violation_port_names(const struct violation *violation)
{
    return violation->path.count
               ? network_port_names(violation->path.items->ingress->owner)
               : (struct port_names){0};
}

uint64_t
violation_identify_rule(const struct step *step)
{
    const struct rule *rule = &step->rule->rule;
    uint64_t hash = hash_string(step->ingress->owner->name, 0);

    return match_hash(&rule->match,
                      hash_uint(rule->priority, hash_uint(rule->table, hash)));
}

void
violation_affect(struct violation *violation, struct diagram_store *store,
                 const struct network_host *host, diagram headers)
{
    size_t count = violation->sources.count;

    violation->headers = diagram_or(store, violation->headers, headers);
    if (!count || violation->sources.items[count - 1] != host) {
        VECTOR_PUSH(&violation->sources, host);
    }
}

static int
compare_hosts(const void *left, const void *right)
{
    const struct network_host *const *a = left;
    const struct network_host *const *b = right;

    return ((*a)->index > (*b)->index) - ((*a)->index < (*b)->index);
}

void
violation_sort_sources(struct violation *violation)
{
    const struct network_host **hosts = violation->sources.items;
    size_t kept = 0;

    if (!violation->sources.count) {
        return;
    }
    qsort(hosts, violation->sources.count, sizeof(void *), compare_hosts);
    for (size_t i = 0; i < violation->sources.count; i++) {
        if (!kept || hosts[kept - 1] != hosts[i]) {
            hosts[kept++] = hosts[i];
        }
    }
    violation->sources.count = kept;
}

/* The ingress port says where a rule applies, not to how much traffic. */
static unsigned int
count_matched_bits(const struct match *match)
{
    unsigned int bits = 0;

    for (size_t i = 0; i < match->word_count; i++) {
        const struct match_word *word = &match->words[i];

        if (word->offset != offsetof(struct header, in_port)) {
            for (size_t j = 0; j < MATCH_WORD_SIZE; j++) {
                bits += (unsigned int) __builtin_popcount(word->mask[j]);
            }
        }
    }
    return bits;
}

/* In a trace the newest rule is the one that broke things.  Without clocks, the
 * narrowest is likelier to be wrong than one that serves much other traffic. */
int
violation_compare_suspects(const struct step *a, const struct step *b)
{
    if (!a->ingress->owner->flow_file && a->rule->origin != b->rule->origin) {
        return a->rule->origin > b->rule->origin ? 1 : -1;
    }
    return (int) count_matched_bits(&a->rule->rule.match)
           - (int) count_matched_bits(&b->rule->rule.match);
}

bool
violation_same_blame(const struct violation *a, const struct violation *b)
{
    return a->blamed != SIZE_MAX && b->blamed != SIZE_MAX
           && a->path.items[a->blamed].rule == b->path.items[b->blamed].rule;
}

void
violation_absorb(struct violation *violation, struct diagram_store *store,
                 struct violation *other)
{
    if (violation->uncertainty && !other->uncertainty) {
        struct violation surer = *other;

        *other = *violation;
        *violation = surer;
    }
    for (size_t i = 0; i < other->sources.count; i++) {
        violation_affect(violation, store, other->sources.items[i],
                         other->headers);
    }
    violation_sort_sources(violation);
    violation_destroy(other);
}
