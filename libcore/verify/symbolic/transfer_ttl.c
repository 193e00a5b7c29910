/* The TTLs of IP, MPLS and NSH.  transfer.h says how they are simplified. */

#include "model/switch/support.h"
#include "verify/symbolic/transfer_run.h"

/* A TTL's place here is its bit in a header's 'low_ttl'. */
static const enum field_id ttl_fields[] = {FIELD_NW_TTL, FIELD_MPLS_TTL,
                                           FIELD_NSH_TTL};

/* Returns VARIABLE_NONE if the field is no TTL. */
static unsigned int
low_bit(enum field_id field)
{
    for (unsigned int i = 0; i < ARRAY_SIZE(ttl_fields); i++) {
        if (ttl_fields[i] == field) {
            return LEVEL_OF(low_ttl) * BYTE_BITS + i;
        }
    }
    return VARIABLE_NONE;
}

static unsigned int
level_of(enum field_id field)
{
    return variable_of_bit((struct subfield){field, 0, 1}, 0) / BYTE_BITS;
}

static diagram
where_set(struct diagram_store *store, unsigned int bit)
{
    return diagram_test(store, bit / BYTE_BITS, UINT8_MAX,
                        1U << bit % BYTE_BITS, DIAGRAM_FULL);
}

/* The headers whose TTL is spare, unless a rule has set it to the same. */
static diagram
where_spare(struct diagram_store *store, enum field_id field)
{
    return diagram_test(store, level_of(field), TRANSFER_SPARE_TTL, UINT8_MAX,
                        where_set(store, LEVEL_SPARE_TTL * BYTE_BITS));
}

static diagram
where_expiring(struct diagram_store *store, enum field_id field)
{
    return diagram_test(store, level_of(field), 0, UINT8_MAX - 1, DIAGRAM_FULL);
}

uint32_t
symbolic_note_ttl(struct symbolic_run *run, uint32_t rewrite,
                  enum field_id field)
{
    struct rewrite_builder builder;
    uint64_t ttl;

    if (low_bit(field) == VARIABLE_NONE
        || (rewrite_constant(run->space, rewrite, level_of(field), 1, &ttl)
            && ttl >= TRANSFER_LOW_TTL)) {
        return rewrite;
    }
    rewrite_begin(&builder, run->space, rewrite);
    rewrite_assign(&builder, low_bit(field), BIT_ONE);
    return rewrite_finish(&builder);
}

uint32_t
symbolic_move_ttl(struct symbolic_run *run, uint32_t rewrite, enum field_id to,
                  enum field_id from)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, run->space, rewrite);
    rewrite_copy_bytes(&builder, level_of(to), level_of(from), 1);
    rewrite_copy_bit(&builder, low_bit(to), low_bit(from));
    return rewrite_finish(&builder);
}

void
symbolic_split_off_spare_ttl(struct symbolic_run *run, struct branch *branch,
                             enum field_id field)
{
    if (low_bit(field) != VARIABLE_NONE) {
        struct branch spare =
            symbolic_split(run, branch, where_spare(run->space->store, field));

        symbolic_emit_unknown(run, &spare, "a copy of a decremented TTL");
    }
}

/* The switch tells a controller only if that has asked to hear of it. */
static void
expire(struct branch branch, branches *out)
{
    branch.progress = PROGRESS_LIST_ENDED;
    VECTOR_PUSH(out, branch);
}

/* Takes out the headers whose TTL may run out here.  That of any header may, if
 * it would then go on to do something else. */
static void
split_off_expiring(struct symbolic_run *run, struct branch *branch,
                   enum field_id field, branches *out)
{
    struct diagram_store *store = run->space->store;

    if (run->space->oddities & SWITCH_VIEW_LOW_TTLS) {
        struct branch low =
            symbolic_split(run, branch, where_set(store, low_bit(field)));

        expire(symbolic_split(run, &low, where_expiring(store, field)), out);
        symbolic_emit_unknown(run, &low,
                              "a decrement of a TTL that may run out");
    }
    if (run->list_is_followed || branch->action_set) {
        expire(symbolic_split(run, branch, where_expiring(store, field)), out);
    }
}

void
symbolic_decrement_ttl(struct symbolic_run *run, struct branch branch,
                       enum field_id field, branches *out)
{
    struct space *space = run->space;
    unsigned int level = level_of(field);
    struct branch lacking = branch;
    uint64_t ttl;

    branch = symbolic_split(
        run, &lacking,
        headers_with_needs(space->store, field_get(field)->needs));
    lacking.progress =
        field == FIELD_NW_TTL ? PROGRESS_RUNNING : PROGRESS_LIST_ENDED;
    VECTOR_PUSH(out, lacking);
    if (!rewrite_constant(space, branch.rewrite, level, 1, &ttl)) {
        split_off_expiring(run, &branch, field, out);
        ttl = TRANSFER_SPARE_TTL;
    }
    if (ttl <= 1) {
        expire(branch, out);
        return;
    }
    if (ttl >= TRANSFER_LOW_TTL) {
        branch.rewrite = rewrite_with_number(space, branch.rewrite,
                                             LEVEL_SPARE_TTL, 1, true);
        ttl = TRANSFER_SPARE_TTL + 1;
    }
    branch.rewrite =
        rewrite_with_number(space, branch.rewrite, level, 1, ttl - 1);
    VECTOR_PUSH(out, branch);
}

/* Copies between the outer label's TTL and that of the header under it. */
void
symbolic_copy_ttl(struct symbolic_run *run, struct branch branch, bool inwards,
                  branches *out)
{
    const unsigned int second = LEVEL_MPLS_STACK + MPLS_TAG_SIZE - 1;
    struct rewrite_builder builder;

    branch = symbolic_split_present(run, branch, FIELD_MPLS_TTL, out);

    struct branch bottom = symbolic_split(
        run, &branch,
        headers_with_field(run->space->store, FIELD_MPLS_BOS, 1, 1));
    bottom.rewrite = symbolic_move_ttl(run, bottom.rewrite,
                                       inwards ? FIELD_NW_TTL : FIELD_MPLS_TTL,
                                       inwards ? FIELD_MPLS_TTL : FIELD_NW_TTL);
    VECTOR_PUSH(out, bottom);
    rewrite_begin(&builder, run->space, branch.rewrite);
    rewrite_copy_bytes(&builder, inwards ? second : LEVEL_MPLS_TTL,
                       inwards ? LEVEL_MPLS_TTL : second, 1);
    branch.rewrite = rewrite_finish(&builder);
    VECTOR_PUSH(out, branch);
}

/* A decremented TTL is neither 0 nor 255.  A rule that only ends the packets
 * whose TTL is 1 does what the next decrement would. */
diagram
symbolic_ttls_asked(struct diagram_store *store, const struct rule *rule)
{
    diagram set = DIAGRAM_EMPTY;

    for (size_t i = 0; i < ARRAY_SIZE(ttl_fields); i++) {
        unsigned int level = level_of(ttl_fields[i]);
        uint64_t ttl;

        if (match_get(&rule->match, ttl_fields[i], &ttl, NULL) && ttl
            && ttl != UINT8_MAX
            && (ttl > 1 || support_may_forward(&rule->actions))) {
            diagram rest = diagram_forget(
                store, NULL,
                headers_matching(store, &rule->match, DIAGRAM_FULL), level,
                level + 1);

            set = diagram_or(
                store, set,
                diagram_and(store, rest, where_spare(store, ttl_fields[i])));
        }
    }
    return set;
}
