/* Connection tracking and NAT. */

#include "packet/address.h"
#include "verify/symbolic/transfer_run.h"

enum {
    LEVEL_CT_FLAGS = LEVEL_OF(ct_state) + 3,
    LEVEL_CT_MARKS = LEVEL_OF(ct_mark), /* Then the label. */
    CT_STATES_NAT = CT_STATE_SOURCE_NAT | CT_STATE_DESTINATION_NAT,
    TRANSPORT_PORT_SIZE = 2,
};

static diagram
state_is(struct diagram_store *store, uint8_t value, uint8_t mask)
{
    return headers_with_field(store, FIELD_CT_STATE, value, mask);
}

/* A mark, a label or a translation comes from an earlier packet.  A connection
 * is new until a reply comes, so a new one may have marks too. */
static diagram
valid_connections(struct diagram_store *store, bool translated)
{
    diagram unmarked =
        headers_with_zeros(store, LEVEL_CT_MARKS, CONNTRACK_MARKS_SIZE);
    diagram set = DIAGRAM_EMPTY;

    for (size_t i = 0; i < CONNTRACK_VALID_STATES; i++) {
        uint8_t state = connection_valid_states[i];
        bool has_past = state & (CT_STATE_ESTABLISHED | CT_STATE_RELATED);
        uint8_t mask =
            has_past && translated ? UINT8_MAX & ~CT_STATES_NAT : UINT8_MAX;

        set = diagram_or(
            store, set,
            diagram_and(store, state_is(store, state, mask),
                        state & CT_STATE_INVALID ? unmarked : DIAGRAM_FULL));
    }
    return set;
}

uint32_t
symbolic_untrack(struct symbolic_run *run, uint32_t rewrite)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, run->space, rewrite);
    rewrite_reset(&builder, LEVEL_CT, LEVEL_CT_END);
    return rewrite_finish(&builder);
}

/* Copies the packet's addresses and ports to its connection's. */
static void
copy_tuple(struct rewrite_builder *builder, bool and_back)
{
    for (size_t i = 0; i < CONNTRACK_TUPLE_MEMBERS; i++) {
        const struct tuple_member *member = &connection_tuple[i];
        unsigned int own = LEVEL_AT(member->own);
        unsigned int tracked = LEVEL_AT(member->tracked);

        rewrite_copy_bytes(builder, tracked, own, member->size);
        if (and_back) {
            rewrite_copy_bytes(builder, own, tracked, member->size);
        }
    }
}

uint32_t
symbolic_swap_tuples(struct symbolic_run *run, uint32_t rewrite)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, run->space, rewrite);
    copy_tuple(&builder, true);
    return rewrite_finish(&builder);
}

/* A packet that has no connection is not looked up at all. */
void
symbolic_resubmit_ct(struct symbolic_run *run, struct branch branch,
                     uint8_t table, uint32_t port, branches *out)
{
    struct diagram_store *store = run->space->store;
    struct branch connected = symbolic_split(
        run, &branch,
        diagram_and(store,
                    state_is(store, CT_STATE_TRACKED,
                             CT_STATE_TRACKED | CT_STATE_INVALID),
                    headers_with_needs(store, FIELD_NEEDS_IP)));

    VECTOR_PUSH(out, branch);
    symbolic_lookup(run, connected, LOOKUP_RESUBMIT_CT, table, port, out);
}

uint32_t
symbolic_take_tuple(struct symbolic_run *run, uint32_t rewrite, uint32_t other)
{
    struct rewrite_builder builder;

    if (rewrite == other) {
        return rewrite;
    }
    rewrite_begin(&builder, run->space, rewrite);
    for (size_t i = 0; i < CONNTRACK_TUPLE_MEMBERS; i++) {
        unsigned int first = LEVEL_AT(connection_tuple[i].own) * BYTE_BITS;

        for (unsigned int j = 0; j < connection_tuple[i].size * BYTE_BITS;
             j++) {
            rewrite_assign(&builder, first + j,
                           rewrite_source(run->space, other, first + j));
        }
    }
    return rewrite_finish(&builder);
}

/* Clears the connection's fields, but for the zone. */
static uint32_t
enter_zone(struct space *space, uint32_t rewrite, const struct action_ct *ct)
{
    const struct subfield zone = {FIELD_CT_ZONE, 0, 16};
    struct rewrite_builder builder;

    rewrite_begin(&builder, space, rewrite);
    rewrite_reset(&builder, LEVEL_REASSEMBLED, LEVEL_CT_END);
    rewrite_set_number(&builder, LEVEL_OF(ct_zone), sizeof ct->zone,
                       ct->zone_field.bits ? 0 : ct->zone);
    for (unsigned int i = 0; i < MIN(ct->zone_field.bits, zone.bits); i++) {
        rewrite_copy_bit(&builder, variable_of_bit(zone, i),
                         variable_of_bit(ct->zone_field, i));
    }
    return rewrite_finish(&builder);
}

static void
assign_variable(struct rewrite_builder *builder, unsigned int level,
                unsigned int variable, unsigned int size)
{
    for (unsigned int bit = 0; bit < size * BYTE_BITS; bit++) {
        rewrite_assign(builder, level * BYTE_BITS + bit,
                       variable * BYTE_BITS + bit);
    }
}

/* Makes the connection's fields variables, which stand at their own levels. */
static uint32_t
find_any_connection(struct space *space, uint32_t rewrite)
{
    unsigned int rest = LEVEL_OF(ct_nw_proto);
    struct rewrite_builder builder;

    rewrite_begin(&builder, space, rewrite);
    assign_variable(&builder, LEVEL_CT_FLAGS, LEVEL_CT_FLAGS,
                    LEVEL_OF(ct_zone) - LEVEL_CT_FLAGS);
    assign_variable(&builder, rest, rest, LEVEL_CT_END - rest);
    assign_variable(&builder, LEVEL_REASSEMBLED, LEVEL_REASSEMBLES, 1);
    return rewrite_finish(&builder);
}

/* As ofproto/trace does, but with a variable for each bit of the mark and the
 * label that the switch can have committed. */
static uint32_t
find_stated_connection(struct symbolic_run *run, uint32_t rewrite,
                       uint8_t state)
{
    const uint8_t *marks = run->transfer->marks.bytes;
    struct rewrite_builder builder;

    rewrite_begin(&builder, run->space, rewrite);
    rewrite_set_number(&builder, LEVEL_CT_FLAGS, 1, state);
    assign_variable(&builder, LEVEL_REASSEMBLED, LEVEL_REASSEMBLES, 1);
    if (!(state & CT_STATE_INVALID)) {
        copy_tuple(&builder, false);
        for (unsigned int i = 0; i < CONNTRACK_MARKS_SIZE * BYTE_BITS; i++) {
            unsigned int bit = LEVEL_CT_MARKS * BYTE_BITS + i;

            if (marks[i / BYTE_BITS] >> i % BYTE_BITS & 1) {
                rewrite_assign(&builder, bit, bit);
            }
        }
    }
    return rewrite_finish(&builder);
}

/* NAT. */

struct transfer_ct_range {
    enum field_id field;
    const uint8_t *least;
    const uint8_t *most; /* Or zeros, for the least alone. */
};

static void
write_range(struct symbolic_run *run, struct branch branch,
            struct transfer_ct_range range, branches *out)
{
    struct diagram_store *store = run->space->store;
    const struct field *field = field_get(range.field);
    unsigned int level = LEVEL_AT(field->offset);
    unsigned int size = field->length;
    struct rewrite_builder builder;

    branch = symbolic_split_present(run, branch, range.field, out);
    if (memcmp(range.most, range.least, size) > 0
        && !run->space->connection_states.count) {
        unsigned int variable = symbolic_hide(run, &branch, size);
        struct branch above = symbolic_separate(
            run, &branch,
            diagram_minus(store,
                          headers_greater(store, variable, range.least, size),
                          headers_greater(store, variable, range.most, size)));

        rewrite_begin(&builder, run->space, above.rewrite);
        assign_variable(&builder, level, variable, size);
        above.rewrite = rewrite_finish(&builder);
        VECTOR_PUSH(out, above);
    }
    rewrite_begin(&builder, run->space, branch.rewrite);
    for (unsigned int i = 0; i < size; i++) {
        rewrite_set_byte(&builder, level + i, range.least[i], UINT8_MAX);
    }
    branch.rewrite = rewrite_finish(&builder);
    VECTOR_PUSH(out, branch);
}

/* Gives the packet an address and a port from the nat's ranges. */
static void
translate(struct symbolic_run *run, struct branch branch,
          const struct action_nat *nat, branches *out)
{
    const uint8_t ports[2][TRANSPORT_PORT_SIZE] = {
        {nat->ports[0] >> BYTE_BITS, nat->ports[0] & UINT8_MAX},
        {nat->ports[1] >> BYTE_BITS, nat->ports[1] & UINT8_MAX},
    };
    struct transfer_ct_range port = {nat->flags & NAT_SOURCE ? FIELD_TP_SRC
                                                             : FIELD_TP_DST,
                                     ports[0], ports[1]};
    struct transfer_ct_range address = {0, nat->addresses[0],
                                        nat->addresses[1]};
    branches addressed = {0};

    if (nat_address_field(nat, &address.field)) {
        write_range(run, branch, address, &addressed);
    } else {
        VECTOR_PUSH(&addressed, branch);
    }
    for (size_t i = 0; i < addressed.count; i++) {
        if (nat->ports[0]) {
            write_range(run, addressed.items[i], port, out);
        } else {
            VECTOR_PUSH(out, addressed.items[i]);
        }
    }
    free(addressed.items);
}

/* An earlier packet set up a translation, which may give this one any addresses
 * and ports.  IPv4 shares its variables with IPv6. */
static void
retranslate(struct symbolic_run *run, struct branch *branch)
{
    enum {
        IPV4_ADDRESSES = 2 * IPV4_ADDRESS_SIZE,
        ADDRESSES = 2 * IPV6_ADDRESS_SIZE,
        PORTS = 2 * TRANSPORT_PORT_SIZE,
    };
    unsigned int variable = symbolic_hide(run, branch, ADDRESSES + PORTS);
    struct rewrite_builder builder;

    rewrite_begin(&builder, run->space, branch->rewrite);
    assign_variable(&builder, LEVEL_OF(nw_src), variable, IPV4_ADDRESSES);
    assign_variable(&builder, LEVEL_OF(ipv6_src), variable, ADDRESSES);
    assign_variable(&builder, LEVEL_OF(tp_src), variable + ADDRESSES, PORTS);
    branch->rewrite = rewrite_finish(&builder);
}

static uint32_t
add_state(struct space *space, uint32_t rewrite, uint8_t flags)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, space, rewrite);
    rewrite_set_byte(&builder, LEVEL_CT_FLAGS, flags, flags);
    return rewrite_finish(&builder);
}

/* A nat's own ranges apply in the direction of a connection's first packet.
 * Otherwise the state says whether there is a translation. */
static void
translate_tracked(struct symbolic_run *run, struct branch branch,
                  const struct action_nat *nat, branches *out)
{
    struct diagram_store *store = run->space->store;
    struct branch translated = branch;

    branch =
        symbolic_separate(run, &translated, state_is(store, 0, CT_STATES_NAT));
    if (nat_has_range(nat)) {
        diagram onward = state_is(store, 0, CT_STATE_REPLY | CT_STATE_INVALID);
        struct branch own = symbolic_separate(run, &branch, onward);

        translated.set = diagram_minus(store, translated.set, onward);
        own.rewrite = add_state(run->space, own.rewrite, nat_state(nat));
        translate(run, own, nat, out);
    }
    VECTOR_PUSH(out, branch);
    if (translated.set) {
        retranslate(run, &translated);
        VECTOR_PUSH(out, translated);
    }
}

/* The ct action. */

static void
find_connection(struct symbolic_run *run, struct branch *copy, bool has_nat)
{
    struct space *space = run->space;

    if (space->connection_states.count) {
        copy->rewrite = find_stated_connection(
            run, copy->rewrite,
            conntrack_states_get(&space->connection_states, copy->connections));
        copy->connections += copy->connections < space->connection_states.count;
    } else {
        copy->set = diagram_and(
            space->store, copy->set,
            valid_connections(space->store,
                              has_nat && run->transfer->translates));
        copy->rewrite = find_any_connection(space, copy->rewrite);
    }
}

/* Gives the copy its connection, and passes it on marked and translated.  An
 * invalid packet has no connection to mark. */
static void
track(struct symbolic_run *run, struct branch copy, const struct action_ct *ct,
      branches *out)
{
    const struct action_nat *nat = ct_find_nat(ct);
    branches marked = {0};

    find_connection(run, &copy, nat);
    if (ct->nested.count > (nat != NULL)) {
        VECTOR_PUSH(&marked,
                    symbolic_split(run, &copy,
                                   state_is(run->space->store, CT_STATE_INVALID,
                                            CT_STATE_INVALID)));
    }
    symbolic_actions(run, copy, &ct->nested, &marked);
    for (size_t i = 0; i < marked.count; i++) {
        if (!nat) {
            VECTOR_PUSH(out, marked.items[i]);
        } else if (run->space->connection_states.count) {
            translate(run, marked.items[i], nat, out);
        } else {
            translate_tracked(run, marked.items[i], nat, out);
        }
    }
    free(marked.items);
}

static bool
reads_fields(const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        if (action->type != ACTION_NAT && action->type != ACTION_SET_FIELD) {
            return true;
        }
    }
    return false;
}

static void
follow_copy(struct symbolic_run *run, struct branch copy,
            const struct restart *restart, branches *out UNUSED)
{
    const struct action_ct *ct = restart->ct;
    bool header_is_needed = run->header_is_needed;
    branches tracked = {0};
    branches parsed = {0};
    branches done = {0};
    struct scope scope;

    run->header_is_needed = false;
    symbolic_open_scope(run, &scope, &copy);
    scope.first.hidden = 0;
    track(run, copy, ct, &tracked);
    for (size_t i = 0; i < tracked.count; i++) {
        symbolic_parse_again(run, tracked.items[i], &parsed);
    }
    for (size_t i = 0; i < parsed.count; i++) {
        symbolic_lookup(run, parsed.items[i], LOOKUP_RECIRCULATE, ct->table,
                        PORT_IN_PORT, &done);
    }
    symbolic_finish(run, &done);
    free(tracked.items);
    free(parsed.items);
    free(done.items);
    run->header_is_needed = header_is_needed;

    diagram effects = symbolic_close_scope(run, &scope);
    symbolic_emit_relation(
        run, &copy,
        diagram_forget(run->space->store,
                       &run->space->join_effects[JUNCTION_MAYBE], effects,
                       LEVEL_CT, LEVEL_CT_END));
}

/* Emits the effects of the copy that goes on in a table.  It forgets what is
 * known of earlier variables, so that their levels can serve again. */
static void
send_copy(struct symbolic_run *run, struct branch *branch,
          const struct action_ct *ct)
{
    struct diagram_store *store = run->space->store;
    struct branch copy = *branch;

    copy.set = diagram_forget(store, NULL, copy.set, LEVEL_CT, LEVEL_CT_END);
    copy.set =
        diagram_forget(store, NULL, copy.set, LEVEL_HIDDEN, LEVEL_HIDDEN_END);
    copy.rewrite = enter_zone(run->space, copy.rewrite, ct);
    copy.fewest_resubmits = copy.max_resubmits = 0;
    copy.sent = false;
    copy.recirculation = (struct recirculation){0};
    copy.translation = TRANSLATION_NONE;
    copy.untranslated = REWRITE_NONE;
    if (!reads_fields(&ct->nested)) {
        symbolic_clear_dead(run, &copy, ct->table);
    }

    unsigned int hidden = symbolic_pack_variables(run, &copy.rewrite);
    if (LEVEL_HIDDEN + hidden > LEVEL_HIDDEN_END) {
        symbolic_emit_unknown(run, branch, TOO_MUCH_HIDDEN);
        return;
    }
    copy.hidden = (uint8_t) hidden;

    struct scope scope;
    symbolic_open_scope(run, &scope, &copy);
    symbolic_restart(run, copy, &(struct restart){follow_copy, ct, ct->table},
                     NULL);
    symbolic_emit_relation(run, branch, symbolic_leave_scope(run, &scope));
}

static struct branch
before_translating(struct branch branch)
{
    if (!branch.translation) {
        branch.translation = TRANSLATION_UNSEEN;
        branch.untranslated = branch.rewrite;
    }
    return branch;
}

/* With no table there is no state to look at, and the packet itself changes. */
static void
translate_in_place(struct symbolic_run *run, struct branch branch,
                   const struct action_nat *nat, branches *out)
{
    if (nat_has_range(nat)) {
        translate(run, before_translating(branch), nat, out);
        return;
    }
    if (!(nat->flags & (NAT_SOURCE | NAT_DESTINATION))
        && !run->space->connection_states.count && run->transfer->translates) {
        unsigned int variable = symbolic_hide(run, &branch, 1);
        struct branch translated = before_translating(symbolic_separate(
            run, &branch, headers_with_zeros(run->space->store, variable, 1)));

        retranslate(run, &translated);
        VECTOR_PUSH(out, translated);
    }
    VECTOR_PUSH(out, branch);
}

/* The packet that goes on after a ct with a table is translated if the copy is,
 * which a state that is not stated decides. */
static void
translate_original(struct symbolic_run *run, struct branch branch,
                   const struct action_nat *nat, branches *out)
{
    if (!run->space->connection_states.count) {
        diagram untouched = headers_with_zeros(
            run->space->store, symbolic_hide(run, &branch, 1), 1);

        VECTOR_PUSH(out, symbolic_separate(run, &branch, untouched));
    }
    translate(run, before_translating(branch), nat, out);
}

void
symbolic_ct(struct symbolic_run *run, struct branch branch,
            const struct action_ct *ct, branches *out)
{
    const struct action_nat *nat = ct_find_nat(ct);

    if (ct->table != TABLE_NONE) {
        send_copy(run, &branch, ct);
        branch.connections +=
            branch.connections < run->space->connection_states.count;
    }
    branch.rewrite = symbolic_untrack(run, branch.rewrite);
    if (nat && ct->table == TABLE_NONE) {
        translate_in_place(run, branch, nat, out);
    } else if (nat && nat_has_range(nat)
               && (run->header_is_needed || branch.action_set)) {
        translate_original(run, branch, nat, out);
    } else {
        VECTOR_PUSH(out, branch);
    }
}
