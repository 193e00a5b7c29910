#include "verify/query/rule_delta.h"

#include "openflow/match/version.h"
#include "verify/check/overlap_index.h"
#include "verify/symbolic/variable_order.h"

/* The union of more matches may cost as much as the tables. */
enum { MAX_SCOPE_MATCHES = 1000 };

static uint64_t
hash_rule(const struct rule *rule)
{
    return match_hash(&rule->match,
                      (uint64_t) rule->table << 16 | rule->priority);
}

bool *
rule_delta_flag(const struct network_switch *owner,
                const struct network_switch *other)
{
    size_t count = other ? other->rules.count : 0;
    struct hash_node *nodes = xcalloc(count + 1, sizeof *nodes);
    bool *flags = xcalloc(owner->rules.count + 1, sizeof *flags);
    struct hash_table others = {0};

    for (size_t i = 0; i < count; i++) {
        hash_table_insert(&others, &nodes[i],
                          hash_rule(&other->rules.items[i].rule));
    }
    for (size_t i = 0; i < owner->rules.count; i++) {
        const struct rule *rule = &owner->rules.items[i].rule;
        const struct hash_node *node =
            hash_table_find(&others, hash_rule(rule));
        const struct rule *twin =
            node ? &other->rules.items[node - nodes].rule : NULL;

        flags[i] = !twin || twin->table != rule->table
                   || twin->priority != rule->priority
                   || !match_equal(&twin->match, &rule->match)
                   || !actions_equal(&twin->actions, &rule->actions);
    }
    hash_table_destroy(&others);
    free(nodes);
    return flags;
}

/* All but the rules. */

/* Appends all that decides what a port does with packets. */
static void
put_port(struct buffer *out, const struct network_port *port)
{
    const struct network_host *host = port->host;
    const struct network_port *peer;

    buffer_printf(out, "\nport %u %d %d %u %d%d%d%d%d%d %u %s ", port->number,
                  port->link, port->vlans.mode, port->vlans.tag, port->down,
                  port->no_flood, port->no_forward, port->no_receive,
                  port->blocked, port->not_live, port->tunnel_ip_size,
                  port->bond ? port->bond : "");
    buffer_put(out, port->tunnel_ip, port->tunnel_ip_size);
    for (size_t i = 0; i < port->vlans.trunks.count; i++) {
        buffer_printf(out, " %u-%u", port->vlans.trunks.items[i].first,
                      port->vlans.trunks.items[i].last);
    }
    for (size_t i = 0; (peer = network_port_peer(port, i)); i++) {
        buffer_printf(out, "\npeer %zu %u", peer->owner->index, peer->number);
    }
    if (host) {
        buffer_printf(out, "\nhost %s %d%d ", host->name, host->tunnel,
                      host->has_mac);
        buffer_put(out, host->mac, sizeof host->mac);
        buffer_put(out, host->ip, host->ip_size);
    }
}

static void
put_switch(struct buffer *out, const struct network_switch *owner)
{
    buffer_printf(out, "%s\n%d %u %u ", owner->name, owner->more_ports,
                  owner->fragments, owner->vlan_limit);
    for (unsigned int table = 0; table < NETWORK_TABLES; table++) {
        buffer_put_char(out, (char) network_miss(owner, (uint8_t) table));
    }
    for (size_t i = 0; i < owner->ports.count; i++) {
        put_port(out, owner->ports.items[i]);
    }
    for (size_t i = 0; i < owner->groups.count; i++) {
        group_format(out, &owner->groups.items[i], OPENFLOW_1_5, NULL);
    }
}

static bool
differ_only_in_rules(const struct network *a, const struct network *b)
{
    struct buffer left = {0}, right = {0};
    bool is_same = a->switches.count == b->switches.count;

    for (size_t i = 0; is_same && i < a->switches.count; i++) {
        buffer_clear(&left);
        buffer_clear(&right);
        put_switch(&left, a->switches.items[i]);
        put_switch(&right, b->switches.items[i]);
        is_same = left.size == right.size
                  && !memcmp(left.data, right.data, left.size);
    }
    buffer_destroy(&left);
    buffer_destroy(&right);
    return is_same;
}

/* Steady bytes: those that every lookup sees as the host sent them. */

static void
clear_from(struct header *steady, size_t offset)
{
    memset((uint8_t *) steady + offset, 0, HEADER_SIZE - offset);
}

static bool
leaves_frame_alone(const struct action *action)
{
    static const bool alone[ACTION_TYPE_COUNT] = {
        [ACTION_OUTPUT] = true,        [ACTION_ENQUEUE] = true,
        [ACTION_CONTROLLER] = true,    [ACTION_GROUP] = true,
        [ACTION_SET_QUEUE] = true,     [ACTION_DEC_TTL] = true,
        [ACTION_RESUBMIT] = true,      [ACTION_CLONE] = true,
        [ACTION_CONJUNCTION] = true,   [ACTION_NOTE] = true,
        [ACTION_METER] = true,         [ACTION_CLEAR_ACTIONS] = true,
        [ACTION_WRITE_ACTIONS] = true, [ACTION_WRITE_METADATA] = true,
        [ACTION_GOTO_TABLE] = true,
    };

    return alone[action->type];
}

static void
note_actions(struct header *steady, const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        struct action_operands has = action_operands(action);
        bool writes =
            action->type == ACTION_SET_FIELD || action->type == ACTION_MOVE;
        const struct field *field = writes ? field_get(has.writes.field) : NULL;

        /* Too many VLAN tags hide what follows them. */
        if (action->type == ACTION_PUSH_VLAN || action->type == ACTION_POP_VLAN
            || action->type == ACTION_STRIP_VLAN
            || (has.port && *has.port == PORT_NORMAL)
            || (field && field->offset == offsetof(struct header, vlan_tci))) {
            clear_from(steady, offsetof(struct header, vlan_tci));
        } else if (field) {
            memset((uint8_t *) steady + field->offset, 0, field->length);
        } else if (!leaves_frame_alone(action)) {
            clear_from(steady, 0);
        }
        if (has.nested) {
            note_actions(steady, has.nested);
        }
    }
}

static void
note_network(struct header *steady, const struct network *network)
{
    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        for (size_t j = 0; j < owner->rules.count; j++) {
            note_actions(steady, &owner->rules.items[j].rule.actions);
        }
        for (size_t j = 0; j < owner->groups.count; j++) {
            const struct group *group = &owner->groups.items[j];

            for (size_t k = 0; k < group->bucket_count; k++) {
                note_actions(steady, &group->buckets[k].actions);
            }
        }
    }
}

static void
find_steady(struct header *steady, struct network *const networks[CHANGE_SIDES])
{
    static const enum field_id fields[] = {
        FIELD_ETH_DST, FIELD_ETH_SRC, FIELD_ETH_TYPE, FIELD_NW_PROTO,
        FIELD_IP_SRC,  FIELD_IP_DST,  FIELD_IPV6_SRC, FIELD_IPV6_DST,
        FIELD_TP_SRC,  FIELD_TP_DST};

    *steady = (struct header){0};
    for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
        const struct field *field = field_get(fields[i]);

        memset((uint8_t *) steady + field->offset, UINT8_MAX, field->length);
    }
    note_network(steady, networks[CHANGE_BEFORE]);
    note_network(steady, networks[CHANGE_AFTER]);
}

/* The conditions that a host's packet must pass to meet a match.  A lookup sees
 * a fragment's ports as zeros, whatever they are. */
static void
keep_steady(const struct match *match, const struct header *steady,
            struct match_builder *kept)
{
    match_expand(match, kept);
    kept->opaque = (struct bytes){0};
    if (!header_get(&kept->value, FIELD_TP_SRC)
        && !header_get(&kept->value, FIELD_TP_DST)) {
        header_set(&kept->mask, FIELD_TP_SRC, 0);
        header_set(&kept->mask, FIELD_TP_DST, 0);
    }
    for (size_t i = 0; i < match->word_count; i++) {
        for (size_t j = 0; j < MATCH_WORD_SIZE; j++) {
            size_t offset = match->words[i].offset + j;

            ((uint8_t *) &kept->mask)[offset] &=
                ((const uint8_t *) steady)[offset];
        }
    }
}

/* The packets that can meet a changed rule, as rules with only a match. */
struct delta_scope {
    struct header steady;
    VECTOR(struct network_rule) matches;
    rule_numbers numbers;
    struct arena arena;
};

static void
add_changed_rules(struct delta_scope *scope, const struct network_switch *owner,
                  const struct network_switch *other)
{
    bool *changed = rule_delta_flag(owner, other);
    struct match_builder kept;

    for (size_t i = 0;
         i < owner->rules.count && scope->matches.count <= MAX_SCOPE_MATCHES;
         i++) {
        if (changed[i]) {
            keep_steady(&owner->rules.items[i].rule.match, &scope->steady,
                        &kept);
            VECTOR_PUSH(&scope->numbers, (uint32_t) scope->matches.count);
            VECTOR_PUSH(&scope->matches,
                        (struct network_rule){
                            .rule.match = match_build(&kept, &scope->arena)});
        }
    }
    free(changed);
}

static void
drop_other_rules(const struct delta_scope *scope, struct network *network)
{
    struct overlap_index *index =
        overlap_index_create(scope->matches.items, &scope->numbers);
    struct match_builder kept;
    rule_numbers found = {0};

    for (size_t i = 0; i < network->switches.count; i++) {
        struct network_switch *owner = network->switches.items[i];
        size_t count = 0;

        for (size_t j = 0; j < owner->rules.count; j++) {
            keep_steady(&owner->rules.items[j].rule.match, &scope->steady,
                        &kept);
            overlap_index_find(index, &kept, 0, UINT32_MAX, &found);
            if (found.count) {
                owner->rules.items[count++] = owner->rules.items[j];
            }
        }
        owner->rules.count = count;
    }
    free(found.items);
    overlap_index_destroy(index);
}

diagram
rule_delta_narrow(struct diagram_store *store,
                  struct network *const networks[CHANGE_SIDES])
{
    if (!differ_only_in_rules(networks[CHANGE_BEFORE],
                              networks[CHANGE_AFTER])) {
        return DIAGRAM_FULL;
    }

    struct delta_scope scope = {0};
    find_steady(&scope.steady, networks);
    for (int side = 0; side < CHANGE_SIDES; side++) {
        for (size_t i = 0; i < networks[side]->switches.count; i++) {
            add_changed_rules(&scope, networks[side]->switches.items[i],
                              networks[!side]->switches.items[i]);
        }
    }

    diagram set = scope.matches.count > MAX_SCOPE_MATCHES;
    for (size_t i = 0; set != DIAGRAM_FULL && i < scope.matches.count; i++) {
        set = diagram_or(store, set,
                         headers_matching(store,
                                          &scope.matches.items[i].rule.match,
                                          DIAGRAM_FULL));
    }
    for (int side = 0; !diagram_is_value(set) && side < CHANGE_SIDES; side++) {
        drop_other_rules(&scope, networks[side]);
    }
    free(scope.matches.items);
    free(scope.numbers.items);
    arena_destroy(&scope.arena);
    return set;
}
