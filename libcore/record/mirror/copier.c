#include "record/mirror/copier.h"

#include <inttypes.h>

#include "base/hash.h"
#include "openflow/action/action_text.h"
#include "openflow/match/version.h"
#include "packet/flow_hash.h"
#include "record/mirror/post_filter.h"

/* Leads the actions for Open vSwitch.  Six bytes need no padding. */
static const uint8_t signature[] = {'O', 'F', 'R', 'M', 0, 1};

/* Standard actions are signed in the output's max_len, which means nothing for
 * such a port.  So the switch itself tells a later recorder what to undo. */
enum {
    SIGN_AFTER_1_0 = 0xd5a0,
    SIGN_1_0,
    SIGN_1_0_UNFLOODED, /* The recorder has also set NO_FLOOD on the port. */
};

static bool
is_sign(uint32_t max_length)
{
    return max_length >= SIGN_AFTER_1_0 && max_length <= SIGN_1_0_UNFLOODED;
}

bool
copier_links_is_unflooded(const struct copier_links *links, uint32_t port)
{
    for (size_t i = 0; i < links->unflooded.count; i++) {
        if (links->unflooded.items[i] == port) {
            return true;
        }
    }
    return false;
}

void
copier_links_add_unflooded(struct copier_links *links, uint32_t port)
{
    if (!copier_links_is_unflooded(links, port)) {
        VECTOR_PUSH(&links->unflooded, port);
    }
}

void
copier_destroy(struct copier *copier)
{
    buffer_destroy(&copier->text);
    arena_destroy(&copier->arena);
}

const char *
copier_method_name(enum copier_method method)
{
    static const char *const names[] = {
        [COPIER_TABLE] = "a table of its own",
        [COPIER_CLONE] = "tagged clones",
        [COPIER_PUSH] = "tagged copies",
        [COPIER_OUTPUT] = "untagged copies",
        [COPIER_NONE] = "nothing",
    };

    return names[method];
}

bool
copier_has_port(const struct copier *copier, uint32_t port)
{
    for (size_t i = 0; i < copier->port_count; i++) {
        if (copier->ports[i] == port) {
            return true;
        }
    }
    return false;
}

struct copier_source
copier_source_of_match(const struct match *match)
{
    struct match_builder spread;

    match_expand(match, &spread);
    return (struct copier_source){
        .in_port = (uint32_t) header_get(&spread.value, FIELD_IN_PORT),
        .flow = flow_hash_is_fixed(&spread.value, &spread.mask)
                    ? flow_hash(&spread.value)
                    : match_hash(match, 0),
    };
}

/* Making the actions. */

static void
put_signature(struct buffer *text)
{
    buffer_put_string(text, "note:");
    buffer_put_hex_bytes(text, (struct bytes){signature, sizeof signature});
    buffer_put_char(text, ',');
}

/* An IPv6 datagram's first and later fragments differ in their protocol, which
 * all hashes with ports take in. */
static const char *
balancing_fields(const struct copier *copier)
{
    return copier->filter->needs_first_ipv6_fragment ? "symmetric_l3"
                                                     : "symmetric_l3l4+udp";
}

static void
put_whole_outputs(struct buffer *text, const struct copier *copier)
{
    if (copier->port_count == 1) {
        buffer_printf(text, ",output:%" PRIu32, copier->ports[0]);
        return;
    }
    buffer_printf(text,
                  ",bundle(%s,0,hrw,ofport,members:", balancing_fields(copier));
    for (size_t i = 0; i < copier->port_count; i++) {
        buffer_printf(text, "%s%" PRIu32, i ? "," : "", copier->ports[i]);
    }
    buffer_put_char(text, ')');
}

/* A bundle cannot cut, so each port has an output of its own.  A switch skips
 * an output to in_port.  This sets that to the port, unless the flow hashes to
 * the port's place among the members, where there is no port. */
static void
put_skip_of_other_flows(struct buffer *text, const struct copier *copier,
                        const uint32_t *ports, size_t count, size_t place)
{
    buffer_printf(text, ",bundle_load(%s,0,hrw,ofport,in_port,members:",
                  balancing_fields(copier));
    for (size_t i = 0; i < count; i++) {
        buffer_printf(text, "%s%" PRIu32, i ? "," : "",
                      i == place ? UINT16_MAX : ports[place]);
    }
    buffer_put_char(text, ')');
}

/* Without the inner clone, Open vSwitch would cut first and add the tag then.
 */
static void
put_cut_outputs(struct buffer *text, const struct copier *copier)
{
    uint32_t ports[MIRROR_MAX_PORTS] = {copier->ports[0]};
    size_t count = 0;

    for (size_t i = 0; i < copier->port_count; i++) {
        if (!(copier->links->down >> i & 1)) {
            ports[count++] = copier->ports[i];
        }
    }
    for (size_t i = 0; i < MAX(count, 1); i++) {
        if (count > 1) {
            put_skip_of_other_flows(text, copier, ports, count, i);
        }
        buffer_printf(text,
                      ",clone(output(port=%" PRIu32 ",max_len=%" PRIu32 "))",
                      ports[i], copier->links->max_frame_size);
    }
}

/* The switch itself reads the port and balances the flows. */
static void
put_clone(struct buffer *text, const struct copier *copier)
{
    buffer_put_string(text, "clone(push_vlan:0x8100,"
                            "move:in_port[0..11]->vlan_tci[0..11],"
                            "load:3->vlan_tci[12..13],"
                            "move:in_port[12..13]->vlan_tci[14..15]");
    (copier_cuts(copier) ? put_cut_outputs : put_whole_outputs)(text, copier);
    buffer_put_char(text, ')');
}

static void
put_output(struct buffer *text, const struct copier *copier,
           struct copier_source source)
{
    /* Sampling also takes 'flow' modulo a number, so hash it again. */
    uint32_t port =
        copier->ports[hash_uint(source.flow, 1) % copier->port_count];
    unsigned int tag = post_filter_tag_for_port(source.in_port);

    if (copier->method == COPIER_OUTPUT) {
        buffer_printf(text, "output:%" PRIu32, port);
        return;
    }
    buffer_printf(text,
                  "push_vlan:0x8100,set_field:%u->vlan_vid,"
                  "set_field:%u->vlan_pcp,output:%" PRIu32 ",pop_vlan",
                  (tag & VLAN_VID_MASK) | VLAN_PRESENT, tag >> VLAN_PCP_SHIFT,
                  port);
}

static void
sign_outputs(struct copier *copier)
{
    struct action *items = copier->signed_items;

    for (size_t i = 0; i < copier->actions.count; i++) {
        items[i] = copier->actions.items[i];
        if (items[i].type == ACTION_OUTPUT) {
            items[i].output.max_length =
                copier->version != OPENFLOW_1_0 ? SIGN_AFTER_1_0
                : copier_links_is_unflooded(copier->links, items[i].output.port)
                    ? SIGN_1_0_UNFLOODED
                    : SIGN_1_0;
        }
    }
    copier->actions.items = items;
}

/* Most lists are the same as the one before, and are not parsed again. */
static const struct actions *
adopt(struct copier *copier, struct buffer *text)
{
    struct error impossible;

    if (strcmp(buffer_string(text), buffer_string(&copier->text)) != 0) {
        arena_reset(&copier->arena);
        actions_parse(buffer_string(text), NULL, &copier->arena,
                      &copier->actions, &impossible);
    }
    sign_outputs(copier);
    buffer_destroy(&copier->text);
    copier->text = *text;
    return &copier->actions;
}

const struct actions *
copier_actions(struct copier *copier, struct copier_source source)
{
    struct buffer text = {0};

    if (copier->method == COPIER_TABLE) {
        put_signature(&text);
        buffer_printf(&text, "resubmit(,%u)", copier->table);
    } else if (copier->method == COPIER_CLONE) {
        put_signature(&text);
        put_clone(&text, copier);
    } else {
        put_output(&text, copier, source);
    }
    return adopt(copier, &text);
}

const struct actions *
copier_table_actions(struct copier *copier)
{
    struct buffer text = {0};

    put_clone(&text, copier);
    return adopt(copier, &text);
}

/* Recognizing the actions. */

/* A switch need not keep max_len, so a DataStore's port also counts. */
static bool
is_our_output(const struct copier *copier, const struct action *action)
{
    return action->type == ACTION_OUTPUT
           && (copier_has_port(copier, action->output.port)
               || (is_sign(action->output.max_length)
                   && action->output.port < PORT_MAX));
}

static size_t
count_ours(const struct copier *copier, const struct action *items,
           size_t count)
{
    if (count >= 2 && items[0].type == ACTION_NOTE
        && items[0].bytes.size == sizeof signature
        && !memcmp(items[0].bytes.data, signature, sizeof signature)) {
        return 2;
    }
    if (count >= COPIER_MAX_ACTIONS && items[0].type == ACTION_PUSH_VLAN
        && items[1].type == ACTION_SET_FIELD
        && items[2].type == ACTION_SET_FIELD && is_our_output(copier, &items[3])
        && items[4].type == ACTION_POP_VLAN) {
        return COPIER_MAX_ACTIONS;
    }
    return count && is_our_output(copier, &items[0]);
}

struct actions
copier_strip(const struct copier *copier, struct actions actions,
             struct actions *added, struct arena *arena)
{
    /* A meter instruction is listed before the actions. */
    size_t start = actions.count && actions.items[0].type == ACTION_METER;
    const struct action *first = start ? &actions.items[1] : actions.items;
    size_t count = count_ours(copier, first, actions.count - start);

    if (added) {
        *added = (struct actions){first, count};
    }
    if (!count) {
        return actions;
    }

    size_t left = actions.count - count;
    struct action *items = arena_array(arena, left, sizeof *items);
    for (size_t i = 0; i < left; i++) {
        items[i] = actions.items[i < start ? i : i + count];
    }
    return (struct actions){items, left};
}

struct copier_origin
copier_origin(const struct actions *added)
{
    const struct action *only = added->count == 1 ? added->items : NULL;

    return (struct copier_origin){
        .is_1_0 = only && only->output.max_length != SIGN_AFTER_1_0,
        .unflooded_port = only && only->output.max_length == SIGN_1_0_UNFLOODED
                              ? only->output.port
                              : 0,
    };
}

bool
copier_may_show_in(struct bytes message)
{
    static const char cookie[] = "ofrewind";
    const uint8_t *end = message.data + message.size;

    for (const uint8_t *next = message.data;
         (next = memchr(next, SIGN_1_0 >> 8, (size_t) (end - next)))
         && ++next < end;) {
        if (is_sign((uint32_t) next[-1] << 8 | *next)) {
            return true;
        }
    }
    return memmem(message.data, message.size, signature, sizeof signature)
           || memmem(message.data, message.size, cookie, strlen(cookie));
}

/* Deciding which rules and packet-outs copy. */

static bool
has_action(const struct actions *actions, enum action_type type)
{
    ACTIONS_FOR_EACH (action, actions) {
        if (action->type == type) {
            return true;
        }
    }
    return false;
}

/* A packet that goes only to the controller is in the control trace, and is
 * copied when a packet-out releases it. */
static bool
only_asks_controller(const struct actions *actions)
{
    bool asks = false;

    ACTIONS_FOR_EACH (action, actions) {
        if (action->type == ACTION_CONTROLLER
            || (action->type == ACTION_OUTPUT
                && action->output.port == PORT_CONTROLLER)
            || (action->type == ACTION_WRITE_ACTIONS
                && only_asks_controller(&action->nested))) {
            asks = true;
        } else if (action->type != ACTION_METER && action->type != ACTION_NOTE
                   && action->type != ACTION_CLEAR_ACTIONS
                   && action->type != ACTION_SET_QUEUE) {
            return false;
        }
    }
    return asks;
}

/* Whether only a packet that has been through the table before can match. */
static bool
needs_second_pass(const struct match *match)
{
    struct match_builder spread;
    const struct header *value = &spread.value;

    match_expand(match, &spread);
    return header_get(value, FIELD_METADATA)
           || header_get(value, FIELD_CT_STATE)
           || !value_is_all((const uint8_t *) value->registers,
                            sizeof value->registers, 0);
}

/* A DataStore cannot tell a flooded frame from an untagged copy, and would have
 * both.  In 1.0 its port is kept out of floods. */
static bool
floods_a_copy(const struct copier *copier, const struct actions *actions)
{
    return copier->method == COPIER_OUTPUT
           && (actions_output_to_port(actions, PORT_ALL)
               || (copier->version != OPENFLOW_1_0
                   && actions_output_to_port(actions, PORT_FLOOD)));
}

static enum copier_verdict
judge_actions(const struct copier *copier, const struct actions *actions)
{
    if (copier->method == COPIER_NONE
        || (copier->version == OPENFLOW_1_0
            && copier->method != COPIER_OUTPUT)) {
        return VERDICT_UNSAFE;
    }
    for (size_t i = 0; i < copier->port_count; i++) {
        if (actions_output_to_port(actions, copier->ports[i])) {
            return VERDICT_UNSAFE;
        }
    }

    /* A vendor's instruction may not go together with applied actions. */
    if (has_action(actions, ACTION_UNKNOWN_INSTRUCTION)) {
        return VERDICT_UNSAFE;
    }
    return floods_a_copy(copier, actions) ? VERDICT_SKIP : VERDICT_COPY;
}

enum copier_verdict
copier_judge_rule(const struct copier *copier, const struct match *match,
                  const struct actions *actions)
{
    /* With a table, a new selection then holds for all rules at once. */
    bool is_wanted = copier->method == COPIER_TABLE
                         ? copier->filter->matches.count > 0
                         : mirror_filter_may_keep(copier->filter, match);

    if (!is_wanted || needs_second_pass(match) || only_asks_controller(actions)
        || has_action(actions, ACTION_CONJUNCTION)) {
        return VERDICT_SKIP;
    }
    return judge_actions(copier, actions);
}

enum copier_verdict
copier_judge_packet(const struct copier *copier, const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        if ((action->type == ACTION_OUTPUT && action->output.port == PORT_TABLE)
            || (action->type == ACTION_RESUBMIT
                && (!action->resubmit.table
                    || action->resubmit.table == TABLE_NONE))) {
            return VERDICT_SKIP; /* A rule will copy it. */
        }
    }
    return judge_actions(copier, actions);
}
