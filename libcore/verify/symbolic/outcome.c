#include "verify/symbolic/outcome.h"

#include "verify/symbolic/rewrite.h"

enum {
    OCCURRENCE = FATE_ALWAYS | FATE_CERTAIN,
    STRANDING = FATE_STRANDED | FATE_CERTAINLY_STRANDED,

    /* The fate is listed only for as long as it is stranded. */
    FATE_BRIEF = 1 << 5,
};

uint32_t
end_make(struct space *space, const struct end *end)
{
    return intern_add(&space->ends, space->store, end, sizeof *end);
}

static struct outcome *
draft_create(size_t max_fates)
{
    return xcalloc(1, sizeof(struct outcome) + max_fates * sizeof(struct fate));
}

/* Frees the draft. */
static uint32_t
draft_finish(struct space *space, struct outcome *draft)
{
    uint32_t outcome =
        intern_add(&space->outcomes, space->store, draft,
                   sizeof *draft + draft->count * sizeof *draft->fates);

    free(draft);
    return outcome;
}

uint32_t
outcome_make(struct space *space, const struct end *end, bool brief)
{
    struct outcome *draft = draft_create(1);
    uint32_t flags = OCCURRENCE;
    bool listed = true;

    draft->undelivered = STRANDING;
    switch ((enum end_kind) end->kind) {
    case END_DELIVERED:
        flags = end->place == END_BY_LEARNING ? FATE_ALWAYS : flags;
        /* Fall through. */
    case END_UNLISTED:
        draft->undelivered = 0;
        listed = !brief;
        break;
    case END_CONTROLLER:
    case END_DROPPED:
    case END_REFUSED:
        listed = !brief;
        break;
    case END_LEARNED:
    case END_UNKNOWN:
        draft->undelivered = FATE_STRANDED;
        break;
    case END_LOOP:
    case END_PIPELINE_LOOP:
        break;
    case END_DEAD_PORT:
    case END_MISS:
    case END_OWN_INGRESS:
        flags |= STRANDING | (brief ? FATE_BRIEF : 0);
        break;
    }
    if (listed) {
        draft->fates[draft->count++] =
            (struct fate){end_make(space, end), flags};
    }
    return draft_finish(space, draft);
}

const struct fate *
outcome_find(const struct outcome *outcome, uint32_t end)
{
    for (uint32_t i = 0; i < outcome->count; i++) {
        if (outcome->fates[i].end == end) {
            return &outcome->fates[i];
        }
    }
    return NULL;
}

/* Joins one end's flags in two alternatives.  Each flag then holds if it does
 * in one of them, or only if it does in both. */
static uint32_t
join_alternatives(enum junction junction, uint32_t a, uint32_t b)
{
    uint32_t needs_both = FATE_ALWAYS;

    if (junction == JUNCTION_MAYBE) {
        needs_both |= FATE_CERTAIN | FATE_CERTAINLY_STRANDED;
    }
    return (a & b) | ((a | b) & ~needs_both);
}

/* A loss stays stranded only if the other copies can go undelivered too. */
static uint32_t
join_copies(const struct outcome *left, uint32_t a, const struct outcome *right,
            uint32_t b)
{
    return (a & (~STRANDING | right->undelivered))
           | (b & (~STRANDING | left->undelivered));
}

/* Returns the flags of the next fate if that has the end, and moves past it. */
static uint32_t
take_flags(const struct outcome *outcome, uint32_t *index, uint32_t end)
{
    return *index < outcome->count && outcome->fates[*index].end == end
               ? outcome->fates[(*index)++].flags
               : 0;
}

static uint32_t
next_end(const struct outcome *outcome, uint32_t index)
{
    return index < outcome->count ? outcome->fates[index].end : UINT32_MAX;
}

static uint32_t
join(struct space *space, enum junction junction, uint32_t first,
     uint32_t second)
{
    const struct outcome *left = outcome_get(space, first);
    const struct outcome *right = outcome_get(space, second);
    struct outcome *draft = draft_create((size_t) left->count + right->count);
    bool copies = junction == JUNCTION_BOTH;

    draft->undelivered = copies ? left->undelivered & right->undelivered
                                : join_alternatives(junction, left->undelivered,
                                                    right->undelivered);
    for (uint32_t i = 0, j = 0; i < left->count || j < right->count;) {
        uint32_t end = MIN(next_end(left, i), next_end(right, j));
        uint32_t a = take_flags(left, &i, end);
        uint32_t b = take_flags(right, &j, end);
        uint32_t flags = copies ? join_copies(left, a, right, b)
                                : join_alternatives(junction, a, b);

        if (!(flags & FATE_BRIEF) || flags & FATE_STRANDED) {
            draft->fates[draft->count++] = (struct fate){end, flags};
        }
    }
    return draft_finish(space, draft);
}

static uint32_t
join_both(void *space, uint32_t a, uint32_t b)
{
    return join(space, JUNCTION_BOTH, a, b);
}

static uint32_t
join_either(void *space, uint32_t a, uint32_t b)
{
    return join(space, JUNCTION_EITHER, a, b);
}

static uint32_t
join_maybe(void *space, uint32_t a, uint32_t b)
{
    return join(space, JUNCTION_MAYBE, a, b);
}

/* Inserts in order.  Two deliveries may have become one. */
static void
draft_insert(struct outcome *draft, struct fate fate)
{
    uint32_t place = draft->count;

    while (place && draft->fates[place - 1].end > fate.end) {
        place--;
    }
    if (place && draft->fates[place - 1].end == fate.end) {
        draft->fates[place - 1].flags |= fate.flags;
        return;
    }
    for (uint32_t i = draft->count++; i > place; i--) {
        draft->fates[i] = draft->fates[i - 1];
    }
    draft->fates[place] = fate;
}

uint32_t
outcome_keep_losses(struct space *space, uint32_t revised, uint32_t old)
{
    const struct outcome *now = outcome_get(space, revised);
    const struct outcome *before = outcome_get(space, old);
    struct outcome *draft = draft_create((size_t) now->count + before->count);

    draft->undelivered = now->undelivered;
    for (uint32_t i = 0; i < now->count; i++) {
        draft_insert(draft, now->fates[i]);
    }
    for (uint32_t i = 0; i < before->count; i++) {
        struct fate fate = before->fates[i];

        fate.flags &= ~STRANDING | now->undelivered;
        if (fate.flags & STRANDING) {
            draft_insert(draft, fate);
        }
    }
    return draft_finish(space, draft);
}

uint32_t
outcome_mark_routed(struct space *space, uint32_t number)
{
    const struct outcome *outcome = outcome_get(space, number);
    struct outcome *draft = draft_create(outcome->count);

    draft->undelivered = outcome->undelivered;
    for (; draft->count < outcome->count; draft->count++) {
        struct fate fate = outcome->fates[draft->count];

        if (fate.flags & FATE_STRANDED
            && !end_is_in_stage(end_get(space, fate.end))) {
            fate.flags |= FATE_ROUTED;
        }
        draft->fates[draft->count] = fate;
    }
    return draft_finish(space, draft);
}

struct end
end_leave_stages(struct end end, bool from_host)
{
    if (!end_is_in_stage(&end)) {
        return end;
    }
    return (struct end){.kind = from_host ? END_REFUSED : end.kind,
                        .place = end.place,
                        .detail = from_host ? 0 : end.detail};
}

uint32_t
outcome_leave_stages(struct space *space, uint32_t number, bool from_host)
{
    const struct outcome *outcome = outcome_get(space, number);
    struct outcome *draft = draft_create(outcome->count);

    draft->undelivered = outcome->undelivered;
    for (uint32_t i = 0; i < outcome->count; i++) {
        struct fate fate = outcome->fates[i];
        struct end end = *end_get(space, fate.end);

        if (end_is_in_stage(&end) && from_host) {
            if (fate.flags & FATE_BRIEF) {
                continue;
            }
            fate.flags &= OCCURRENCE;
        }
        end = end_leave_stages(end, from_host);
        fate.end = end_make(space, &end);
        draft_insert(draft, fate);
    }
    return draft_finish(space, draft);
}

/* The outcome of a packet that is rewritten and then has this outcome. */
static uint32_t
prepend_rewrite(void *context, uint32_t number, uint32_t rewrite)
{
    struct space *space = context;
    const struct outcome *outcome = outcome_get(space, number);
    struct outcome *draft = draft_create(outcome->count);

    draft->undelivered = outcome->undelivered;
    for (uint32_t i = 0; i < outcome->count; i++) {
        struct fate fate = outcome->fates[i];
        struct end end = *end_get(space, fate.end);

        if (end.kind == END_DELIVERED) {
            end.rewrite = rewrite_compose(space, rewrite, end.rewrite);
            fate.end = end_make(space, &end);
        }
        draft_insert(draft, fate);
    }
    return draft_finish(space, draft);
}

void
outcome_define_operations(struct space *space)
{
    struct diagram_operation *joins = space->join_outcomes;

    joins[JUNCTION_BOTH] = space_operation(space, join_both, space);
    joins[JUNCTION_EITHER] = space_operation(space, join_either, space);
    joins[JUNCTION_MAYBE] = space_operation(space, join_maybe, space);
    space->prepend_rewrite = space_operation(space, prepend_rewrite, space);
}
