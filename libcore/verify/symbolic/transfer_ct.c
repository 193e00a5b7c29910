/* The ct action, and the stage in which its copy is tracked. */

#include "verify/diagram/diagram_store.h"
#include "verify/symbolic/transfer_run.h"

enum {
    LEVEL_CT_MARKS = LEVEL_OF(ct_mark), /* Then the label. */
    ZONE_SIZE = 2,
};

static diagram
state_is(struct diagram_store *store, uint8_t value, uint8_t mask)
{
    return headers_with_field(store, FIELD_CT_STATE, value, mask);
}

/* A connection is new until a reply comes, so a new one may have marks too. */
static diagram
valid_connections(struct diagram_store *store)
{
    diagram unmarked =
        headers_with_zeros(store, LEVEL_CT_MARKS, CONNTRACK_MARKS_SIZE);
    diagram set = DIAGRAM_EMPTY;

    for (size_t i = 0; i < CONNTRACK_VALID_STATES; i++) {
        uint8_t state = connection_valid_states[i];

        set = diagram_or(
            store, set,
            diagram_and(store, state_is(store, state, UINT8_MAX),
                        state & CT_STATE_INVALID ? unmarked : DIAGRAM_FULL));
    }
    return set;
}

void
symbolic_untrack(struct symbolic_run *run, struct branch *branch)
{
    struct rewrite_builder builder;

    if (rewrite_touches(run->space, branch->rewrite, LEVEL_CT, LEVEL_CT_END)) {
        rewrite_begin(&builder, run->space, branch->rewrite);
        rewrite_reset(&builder, LEVEL_CT, LEVEL_CT_END);
        branch->rewrite = rewrite_finish(&builder);
    }
    branch->overwritten |= STATE_CONNECTION;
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

    symbolic_note_reads(run, &branch, STATE_CONNECTION);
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

uint32_t
symbolic_stash_translation(struct symbolic_run *run,
                           const struct branch *branch)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, run->space, branch->rewrite);
    copy_tuple(&builder, false);
    return symbolic_take_tuple(run, rewrite_finish(&builder),
                               branch->untranslated);
}

void
symbolic_resume_translation(struct symbolic_run *run, struct branch *branch)
{
    branch->translation = TRANSLATION_UNSEEN;
    branch->untranslated = branch->rewrite;
    branch->rewrite = symbolic_swap_tuples(run, branch->rewrite);
    symbolic_untrack(run, branch);
}

/* Zones. */

/* Clears the connection's fields, but for the zone. */
static uint32_t
enter_zone(struct symbolic_run *run, const struct branch *branch,
           const struct action_ct *ct)
{
    const struct subfield zone = {FIELD_CT_ZONE, 0, ZONE_SIZE * BYTE_BITS};
    struct rewrite_builder builder;

    symbolic_note_reads(run, branch, state_words_of(ct->zone_field));
    rewrite_begin(&builder, run->space, branch->rewrite);
    rewrite_reset(&builder, LEVEL_REASSEMBLED, LEVEL_CT_END);
    rewrite_set_number(&builder, LEVEL_OF(ct_zone), ZONE_SIZE,
                       ct->zone_field.bits ? 0 : ct->zone);
    for (unsigned int i = 0; i < MIN(ct->zone_field.bits, zone.bits); i++) {
        rewrite_copy_bit(&builder, variable_of_bit(zone, i),
                         variable_of_bit(ct->zone_field, i));
    }
    return rewrite_finish(&builder);
}

static uint32_t
zone_of(const struct symbolic_run *run, uint32_t rewrite)
{
    uint64_t zone;

    return rewrite_constant(run->space, rewrite, LEVEL_OF(ct_zone), ZONE_SIZE,
                            &zone)
               ? (uint32_t) zone
               : ZONE_ANY;
}

/* The types, protocols, addresses and ports that a branch's packets have. */
static diagram
tuples_of(struct symbolic_run *run, const struct branch *branch)
{
    static const unsigned int others[][2] = {
        {0, LEVEL_OF(eth_type)},
        {LEVEL_OF(nw_tos), LEVEL_OF(nw_src)},
        {LEVEL_OF(ipv6_label), LEVEL_OF(tp_src)},
        {LEVEL_OF(tcp_flags), LEVEL_END},
    };
    diagram set = rewrite_image_bound(run->space, branch->rewrite, branch->set);

    for (size_t i = 0; i < ARRAY_SIZE(others); i++) {
        set = diagram_forget(run->space->store, NULL, set, others[i][0],
                             others[i][1]);
    }
    return set;
}

static void
commit(struct symbolic_run *run, const struct branch *branch,
       const struct action_ct *ct)
{
    if (zones_would_keep(ct) && !run->is_silent) {
        uint32_t zone = zone_of(run, enter_zone(run, branch, ct));

        /* Later runs, of a few headers, have nothing to add. */
        if (!run->trails && !run->visit && run->transfer->setting->zones) {
            zones_commit(run->transfer->setting->zones, run->space->store, zone,
                         ct, tuples_of(run, branch));
        }
    }
}

/* The tracker's stage. */

/* Makes inputs of the connection's fields that some rule reads.  Of the marks,
 * only the bits in 'marks' become that, or with NULL all. */
static uint32_t
open_connection(const struct symbolic_run *run, uint32_t rewrite,
                bool with_state, const struct conntrack_marks *marks)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, run->space, rewrite);
    for (unsigned int level = LEVEL_REASSEMBLED; level < LEVEL_CT_END;
         level++) {
        unsigned int mark = level - LEVEL_CT_MARKS;
        bool is_mark = mark < CONNTRACK_MARKS_SIZE;
        uint8_t bits =
            run->transfer->connection_reads[level - LEVEL_REASSEMBLED];

        if (is_mark && marks) {
            bits &= marks->bytes[mark];
        } else if (level - LEVEL_OF(ct_zone) < ZONE_SIZE
                   || !(with_state || is_mark || level == LEVEL_REASSEMBLED)) {
            bits = 0;
        }
        for (unsigned int bit = 0; bits >> bit; bit++) {
            if (bits >> bit & 1) {
                rewrite_assign(&builder, level * BYTE_BITS + bit,
                               level * BYTE_BITS + bit);
            }
        }
    }
    return rewrite_finish(&builder);
}

static struct conntrack_marks
marks_in(struct symbolic_run *run, uint32_t zone)
{
    const struct zone *parts[ZONE_MAX_PARTS];
    size_t count = zones_find(run->transfer->setting->zones, zone, parts);
    struct conntrack_marks marks = {0};

    run->transfer->log.reads_zones = true;
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < CONNTRACK_MARKS_SIZE; j++) {
            marks.bytes[j] |= parts[i]->marks.bytes[j];
        }
    }
    return marks;
}

/* With a stated connection it does as ofproto/trace, but for the marks. */
static void
find_connection(struct symbolic_run *run, struct branch *copy, uint32_t zone)
{
    struct space *space = run->space;
    struct conntrack_marks marks = marks_in(run, zone);
    struct rewrite_builder builder;

    if (!space->connection_states.count) {
        copy->set = diagram_and(space->store, copy->set,
                                valid_connections(space->store));
        copy->rewrite = open_connection(run, copy->rewrite, true, &marks);
        return;
    }

    uint8_t state =
        conntrack_states_get(&space->connection_states, copy->connections);
    rewrite_begin(&builder, space, copy->rewrite);
    rewrite_set_number(&builder, LEVEL_CT_FLAGS, 1, state);
    if (state & CT_STATE_INVALID) {
        marks = (struct conntrack_marks){0};
    } else if (run->transfer->reads_connection_tuple) {
        copy_tuple(&builder, false);
    }
    copy->rewrite =
        open_connection(run, rewrite_finish(&builder), false, &marks);
    copy->connections += copy->connections < space->connection_states.count;
}

static struct branch
note_state(struct symbolic_run *run, struct branch branch, uint8_t flags)
{
    struct rewrite_builder builder;

    flags &=
        run->transfer->connection_reads[LEVEL_CT_FLAGS - LEVEL_REASSEMBLED];
    rewrite_begin(&builder, run->space, branch.rewrite);
    rewrite_set_byte(&builder, LEVEL_CT_FLAGS, flags, flags);
    branch.rewrite = rewrite_finish(&builder);
    return branch;
}

/* A nat's own ranges apply in the direction of a connection's first packet.
 * Otherwise the packet may find any translation of its zone that fits. */
static void
translate_tracked(struct symbolic_run *run, struct branch branch,
                  const struct action_nat *nat, uint32_t zone, branches *out)
{
    struct diagram_store *store = run->space->store;
    struct nat_cases cases = {
        .requests = state_is(store, 0, CT_STATE_REPLY | CT_STATE_INVALID),
        .replies = state_is(store, CT_STATE_REPLY, CT_STATE_REPLY),
        .note = note_state,
    };

    if (nat_has_range(nat)) {
        symbolic_translate(
            run,
            note_state(run, symbolic_separate(run, &branch, cases.requests),
                       nat_state(nat)),
            nat, out);
    }
    symbolic_translate_existing(run, branch, zone, &cases, out);
}

/* Gives the copy its connection, and passes it on marked and translated.  An
 * invalid packet has no connection to mark. */
static void
track(struct symbolic_run *run, struct branch copy, const struct action_ct *ct,
      branches *out)
{
    struct space *space = run->space;
    const struct action_nat *nat = ct_find_nat(ct);
    uint32_t zone = zone_of(run, copy.rewrite);
    diagram invalid =
        state_is(space->store, CT_STATE_INVALID, CT_STATE_INVALID);
    branches marked = {0};

    symbolic_note_reads(run, &copy, state_word_at(LEVEL_OF(ct_zone)));
    find_connection(run, &copy, zone);
    if (ct->nested.count > (nat != NULL)) {
        VECTOR_PUSH(&marked, space->connection_states.count
                                 ? symbolic_split(run, &copy, invalid)
                                 : symbolic_separate(run, &copy, invalid));
    }
    symbolic_actions(run, copy, &ct->nested, &marked);
    for (size_t i = 0; i < marked.count; i++) {
        if (!nat) {
            VECTOR_PUSH(out, marked.items[i]);
        } else if (space->connection_states.count) {
            symbolic_translate(run, marked.items[i], nat, out);
        } else {
            translate_tracked(run, marked.items[i], nat, zone, out);
        }
    }
    free(marked.items);
}

/* Whatever the zone holds, the copy goes on to one stage, which takes any
 * connection.  So all stages are found before the zones' content is known. */
void
symbolic_tracker(struct symbolic_run *run, struct branch copy,
                 const struct transfer_site *site)
{
    struct space *space = run->space;
    branches tracked = {0};

    track(run, copy, site->ct, &tracked);
    for (size_t i = 0; i < tracked.count; i++) {
        struct branch *next = &tracked.items[i];
        uint32_t state = rewrite_state_passed(
            space,
            open_connection(run, next->rewrite, !space->connection_states.count,
                            NULL),
            DIAGRAM_FULL);

        symbolic_call(run, next,
                      (struct transfer_site){.state = state,
                                             .table = site->table,
                                             .kind = LOOKUP_RECIRCULATE});
    }
    free(tracked.items);
}

/* The ct action. */

static void
send_copy(struct symbolic_run *run, struct branch *branch,
          const struct action_ct *ct)
{
    struct branch copy = *branch;
    branches parsed = {0};

    copy.rewrite = enter_zone(run, branch, ct);
    copy.overwritten |= STATE_CONNECTION;
    symbolic_parse_again(run, copy, &parsed);
    for (size_t i = 0; i < parsed.count; i++) {
        struct branch *each = &parsed.items[i];

        if (each->unparsed) {
            symbolic_emit_unknown(run, each,
                                  "ct behind more VLAN tags than are parsed");
        } else if (symbolic_passes_stack(run, each)) {
            symbolic_emit_unknown(run, each, "ct with fields on the stack");
        } else {
            symbolic_call(
                run, each,
                (struct transfer_site){.ct = symbolic_canonical_ct(run, ct),
                                       .table = ct->table,
                                       .kind = LOOKUP_RECIRCULATE});
        }
    }
    branch->sent = true;
    free(parsed.items);
}

static struct branch
before_translating(struct symbolic_run *run UNUSED, struct branch branch,
                   uint8_t state UNUSED)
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
                   const struct action_nat *nat, uint32_t zone, branches *out)
{
    if (nat_has_range(nat)) {
        symbolic_translate(run, before_translating(run, branch, 0), nat, out);
    } else if (nat->flags & (NAT_SOURCE | NAT_DESTINATION)
               || run->space->connection_states.count) {
        VECTOR_PUSH(out, branch);
    } else {
        symbolic_translate_existing(
            run, branch, zone,
            &(struct nat_cases){DIAGRAM_FULL, DIAGRAM_FULL, before_translating},
            out);
    }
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
    symbolic_translate(run, before_translating(run, branch, 0), nat, out);
}

void
symbolic_ct(struct symbolic_run *run, struct branch branch,
            const struct action_ct *ct, branches *out)
{
    const struct action_nat *nat = ct_find_nat(ct);
    bool is_bare = nat && !(nat->flags & (NAT_SOURCE | NAT_DESTINATION));
    uint32_t zone = is_bare && ct->table == TABLE_NONE
                        ? zone_of(run, enter_zone(run, &branch, ct))
                        : ZONE_ANY;

    commit(run, &branch, ct);
    if (ct->table != TABLE_NONE) {
        if (!run->is_silent) {
            send_copy(run, &branch, ct);
        }
        branch.connections +=
            branch.connections < run->space->connection_states.count;
    }
    symbolic_untrack(run, &branch);
    if (nat && ct->table == TABLE_NONE) {
        translate_in_place(run, branch, nat, zone, out);
    } else if (nat && nat_has_range(nat)
               && (run->header_is_needed || branch.action_set)) {
        translate_original(run, branch, nat, out);
    } else {
        VECTOR_PUSH(out, branch);
    }
}
