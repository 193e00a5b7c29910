/* NAT: a ct action's own translation, and those that earlier packets set up. */

#include "packet/address.h"
#include "verify/diagram/diagram_store.h"
#include "verify/symbolic/transfer_run.h"

enum { TRANSPORT_PORT_SIZE = 2 };

/* The values that a nat gives one field. */
struct nat_range {
    enum field_id field;
    uint8_t least[IPV6_ADDRESS_SIZE];
    uint8_t most[IPV6_ADDRESS_SIZE]; /* Or zeros, for the least alone. */
};

/* Returns how many of an address and a port the nat sets. */
static size_t
list_ranges(const struct action_nat *nat, struct nat_range ranges[2])
{
    size_t count = nat_address_field(nat, &ranges[0].field);

    memcpy(ranges[0].least, nat->addresses[0], sizeof ranges[0].least);
    memcpy(ranges[0].most, nat->addresses[1], sizeof ranges[0].most);
    if (nat->ports[0]) {
        ranges[count++] = (struct nat_range){
            nat->flags & NAT_SOURCE ? FIELD_TP_SRC : FIELD_TP_DST,
            {nat->ports[0] >> BYTE_BITS, nat->ports[0] & UINT8_MAX},
            {nat->ports[1] >> BYTE_BITS, nat->ports[1] & UINT8_MAX},
        };
    }
    return count;
}

static unsigned int
level_of(enum field_id field)
{
    return LEVEL_AT(field_get(field)->offset);
}

/* Where the bytes from 'level' are in the range, but not its least. */
static diagram
above_least(struct diagram_store *store, unsigned int level,
            const struct nat_range *range)
{
    unsigned int size = field_get(range->field)->length;

    return diagram_minus(store,
                         headers_greater(store, level, range->least, size),
                         headers_greater(store, level, range->most, size));
}

static uint32_t
with_bytes(struct space *space, uint32_t rewrite, enum field_id field,
           const uint8_t *bytes)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, space, rewrite);
    for (unsigned int i = 0; i < field_get(field)->length; i++) {
        rewrite_set_byte(&builder, level_of(field) + i, bytes[i], UINT8_MAX);
    }
    return rewrite_finish(&builder);
}

static uint32_t
with_variable(struct space *space, uint32_t rewrite, enum field_id field,
              unsigned int variable)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, space, rewrite);
    rewrite_assign_levels(&builder, level_of(field), variable,
                          field_get(field)->length);
    return rewrite_finish(&builder);
}

static void
write_range(struct symbolic_run *run, struct branch branch,
            const struct nat_range *range, branches *out)
{
    struct space *space = run->space;
    unsigned int size = field_get(range->field)->length;

    branch = symbolic_split_present(run, branch, range->field, out);
    if (memcmp(range->most, range->least, size) > 0
        && !space->connection_states.count) {
        unsigned int variable = symbolic_hide(run, &branch, size);
        struct branch above = symbolic_separate(
            run, &branch, above_least(space->store, variable, range));

        above.rewrite =
            with_variable(space, above.rewrite, range->field, variable);
        VECTOR_PUSH(out, above);
    }
    branch.rewrite =
        with_bytes(space, branch.rewrite, range->field, range->least);
    VECTOR_PUSH(out, branch);
}

/* Applies 'write' for the nat's address and then for its port. */
static void
for_each_range(struct symbolic_run *run, struct branch branch,
               const struct zone_translation *translation,
               void (*write)(struct symbolic_run *, struct branch,
                             const struct nat_range *, diagram tuples,
                             branches *out),
               branches *out)
{
    struct nat_range ranges[2];
    size_t count = list_ranges(&translation->nat, ranges);
    branches first = {0};

    if (!count) {
        VECTOR_PUSH(out, branch);
        return;
    }
    write(run, branch, &ranges[0], translation->tuples,
          count > 1 ? &first : out);
    for (size_t i = 0; i < first.count; i++) {
        if (first.items[i].set) {
            write(run, first.items[i], &ranges[1], translation->tuples, out);
        }
    }
    free(first.items);
}

static void
write_forward(struct symbolic_run *run, struct branch branch,
              const struct nat_range *range, diagram tuples UNUSED,
              branches *out)
{
    write_range(run, branch, range, out);
}

void
symbolic_translate(struct symbolic_run *run, struct branch branch,
                   const struct action_nat *nat, branches *out)
{
    for_each_range(run, branch, &(struct zone_translation){.nat = *nat},
                   write_forward, out);
}

/* Replies. */

/* The field of a reply that holds what its request had in this one. */
static enum field_id
opposite(enum field_id field)
{
    static const enum field_id pairs[][2] = {
        {FIELD_IP_SRC, FIELD_IP_DST},
        {FIELD_IPV6_SRC, FIELD_IPV6_DST},
        {FIELD_TP_SRC, FIELD_TP_DST},
    };
    size_t i = 0;

    while (pairs[i][0] != field && pairs[i][1] != field) {
        i++;
    }
    return pairs[i][pairs[i][0] == field];
}

/* The replies that a translation is undone for. */
static diagram
replies_to(struct diagram_store *store, const struct action_nat *nat)
{
    struct nat_range ranges[2];
    size_t count = list_ranges(nat, ranges);
    diagram set = DIAGRAM_FULL;

    for (size_t i = 0; i < count; i++) {
        const struct field *field = field_get(opposite(ranges[i].field));
        unsigned int level = level_of(field->id);
        diagram has_field = headers_with_needs(store, field->needs);
        diagram within = diagram_or(
            store,
            headers_with_bytes(store, level, ranges[i].least, field->length),
            above_least(store, level, &ranges[i]));

        /* An ICMP error has no ports, and is translated by what it quotes. */
        set = field->length == TRANSPORT_PORT_SIZE
                  ? diagram_minus(store, set,
                                  diagram_minus(store, has_field, within))
                  : diagram_and(store, has_field, within);
    }
    return set;
}

/* Gives a reply's field a value that its request can have had. */
static void
write_back(struct symbolic_run *run, struct branch branch,
           const struct nat_range *range, diagram tuples, branches *out)
{
    struct space *space = run->space;
    struct diagram_store *store = space->store;
    enum field_id field = opposite(range->field);
    unsigned int level = level_of(range->field);
    unsigned int size = field_get(field)->length;
    diagram values = diagram_forget(
        store, NULL, diagram_forget(store, NULL, tuples, 0, level),
        level + size, LEVEL_END);
    struct point one = {0};

    branch = symbolic_split_present(run, branch, field, out);
    diagram_pick(store, values, one.bytes);
    if (values != headers_with_bytes(store, level, one.bytes + level, size)) {
        unsigned int variable = symbolic_hide(run, &branch, size);
        struct branch any = symbolic_separate(
            run, &branch,
            rewrite_preimage(
                space,
                with_variable(space, REWRITE_NONE, range->field, variable),
                values));

        any.rewrite = with_variable(space, any.rewrite, field, variable);
        VECTOR_PUSH(out, any);
    }
    branch.rewrite =
        with_bytes(space, branch.rewrite, field, one.bytes + level);
    VECTOR_PUSH(out, branch);
}

/* Earlier packets. */

/* The packets of a connection's own direction that a translation applies to. */
static diagram
requests_of(struct diagram_store *store, diagram tuples)
{
    diagram addresses = diagram_forget(
        store, NULL,
        diagram_forget(store, NULL, tuples, LEVEL_OF(tp_src), LEVEL_END),
        LEVEL_OF(nw_proto), LEVEL_OF(nw_src));
    diagram icmp =
        diagram_or(store, headers_with_needs(store, FIELD_NEEDS_ICMPV4),
                   headers_with_needs(store, FIELD_NEEDS_ICMPV6));

    return diagram_or(store, tuples, diagram_and(store, addresses, icmp));
}

/* A variable that says which of a zone's translations a packet finds. */
struct nat_choice {
    unsigned int level;
    uint16_t next;
};

static struct branch
take_case(struct symbolic_run *run, struct branch *branch,
          struct nat_choice *choice, diagram packets, diagram states)
{
    struct diagram_store *store = run->space->store;
    const uint8_t value[] = {++choice->next >> BYTE_BITS,
                             choice->next & UINT8_MAX};

    return symbolic_separate(
        run, branch,
        diagram_and(
            store,
            diagram_and(store,
                        rewrite_preimage(run->space, branch->rewrite, packets),
                        states),
            headers_with_bytes(store, choice->level, value, sizeof value)));
}

static void
apply_translation(struct symbolic_run *run, struct branch *branch,
                  const struct zone_translation *translation,
                  const struct nat_cases *cases, struct nat_choice *choice,
                  branches *out)
{
    struct diagram_store *store = run->space->store;
    uint8_t state = nat_state(&translation->nat);
    struct branch part =
        take_case(run, branch, choice, requests_of(store, translation->tuples),
                  cases->requests);

    if (part.set) {
        for_each_range(run, cases->note(run, part, state), translation,
                       write_forward, out);
    }
    part = take_case(run, branch, choice, replies_to(store, &translation->nat),
                     cases->replies);
    if (part.set) {
        for_each_range(
            run,
            cases->note(run, part,
                        state ^ CT_STATE_SOURCE_NAT ^ CT_STATE_DESTINATION_NAT),
            translation, write_back, out);
    }
}

void
symbolic_translate_existing(struct symbolic_run *run, struct branch branch,
                            uint32_t zone, const struct nat_cases *cases,
                            branches *out)
{
    const struct zone *parts[ZONE_MAX_PARTS];
    size_t count = zones_find(run->transfer->setting->zones, zone, parts);
    struct nat_choice choice = {0};

    run->transfer->log.reads_zones = true;
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < parts[i]->translations.count; j++) {
            if (!choice.level) {
                choice.level = symbolic_hide(run, &branch, sizeof choice.next);
            }
            apply_translation(run, &branch, &parts[i]->translations.items[j],
                              cases, &choice, out);
        }
    }
    VECTOR_PUSH(out, branch);
}
