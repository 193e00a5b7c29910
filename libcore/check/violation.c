#include "check/violation.h"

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
        free(violation->sources.items);
        free(violation->path.items);
        free(violation);
    }
}

const char *
violation_kind_name(enum violation_kind kind)
{
    return kind == VIOLATION_LOOP ? "loop" : "blackhole";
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
