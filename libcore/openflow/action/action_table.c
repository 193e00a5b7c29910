/* The tables of actions: by type, by wire code and by keyword. */

#include "base/parse.h"
#include "openflow/action/action_codec.h"

#define KIND(TYPE, NAME, CODEC, FLAGS, ...) \
    {NAME, action_encode_##CODEC, action_format_##CODEC, FLAGS},

const struct action_kind action_kinds[ACTION_TYPE_COUNT] = {ACTION_TABLE(KIND)};

const char *
action_name(enum action_type type)
{
    return action_kinds[type].name;
}

bool
action_has_flag(const struct action *action, enum action_flags flag)
{
    return action_kinds[action->type].flags & flag;
}

static const uint32_t controller_port = PORT_CONTROLLER;

static struct subfield
whole_field(enum field_id id)
{
    return (struct subfield){id, 0, field_get(id)->bits};
}

#define NO_OPERANDS .nested = NULL
#define OPERANDS(TYPE, NAME, CODEC, FLAGS, ...) \
    case ACTION_##TYPE:                         \
        return (struct action_operands){__VA_ARGS__};

/* Inlined, so that action_nested() computes no other operand. */
static inline __attribute__((always_inline)) struct action_operands
operands_of(const struct action *a)
{
    switch (a->type) {
        ACTION_TABLE(OPERANDS)
    case ACTION_TYPE_COUNT:
        break;
    }
    return (struct action_operands){NO_OPERANDS};
}

struct action_operands
action_operands(const struct action *action)
{
    return operands_of(action);
}

const struct actions *
action_nested(const struct action *action)
{
    return operands_of(action).nested;
}

#define EXACTLY(SIZE, TYPE, CODEC)                        \
    {                                                     \
        action_decode_##CODEC, ACTION_##TYPE, SIZE, false \
    }
#define AT_LEAST(SIZE, TYPE, CODEC)                      \
    {                                                    \
        action_decode_##CODEC, ACTION_##TYPE, SIZE, true \
    }

/* action_set_field.c says which field each "named" one sets. */
const struct action_code action_codes[CODE_COUNT] = {
    [CODE_10_OUTPUT] = EXACTLY(8, OUTPUT, output),
    [SPACE_10 + 1] = EXACTLY(8, SET_FIELD, named),
    [SPACE_10 + 2] = EXACTLY(8, SET_FIELD, named),
    [SPACE_10 + 3] = EXACTLY(8, STRIP_VLAN, bare),
    [SPACE_10 + 4] = EXACTLY(16, SET_FIELD, named),
    [SPACE_10 + 5] = EXACTLY(16, SET_FIELD, named),
    [SPACE_10 + 6] = EXACTLY(8, SET_FIELD, named),
    [SPACE_10 + 7] = EXACTLY(8, SET_FIELD, named),
    [SPACE_10 + 8] = EXACTLY(8, SET_FIELD, named),
    [SPACE_10 + 9] = EXACTLY(8, SET_FIELD, named),
    [SPACE_10 + 10] = EXACTLY(8, SET_FIELD, named),
    [CODE_10_ENQUEUE] = EXACTLY(16, ENQUEUE, enqueue),

    [CODE_13_OUTPUT] = EXACTLY(16, OUTPUT, output),
    [SPACE_13 + 1] = EXACTLY(8, SET_FIELD, named),
    [SPACE_13 + 2] = EXACTLY(8, SET_FIELD, named),
    [SPACE_13 + 3] = EXACTLY(16, SET_FIELD, named),
    [SPACE_13 + 4] = EXACTLY(16, SET_FIELD, named),
    [SPACE_13 + 5] = EXACTLY(8, SET_FIELD, named),
    [SPACE_13 + 6] = EXACTLY(8, SET_FIELD, named),
    [SPACE_13 + 7] = EXACTLY(8, SET_FIELD, named),
    [SPACE_13 + 8] = EXACTLY(8, SET_FIELD, named),
    [SPACE_13 + 9] = EXACTLY(8, SET_FIELD, named),
    [SPACE_13 + 10] = EXACTLY(8, SET_FIELD, named),
    [SPACE_13 + 11] = EXACTLY(8, COPY_TTL_OUT, bare),
    [SPACE_13 + 12] = EXACTLY(8, COPY_TTL_IN, bare),
    [SPACE_13 + 13] = EXACTLY(8, SET_FIELD, named),
    [SPACE_13 + 14] = EXACTLY(8, SET_FIELD, named),
    [SPACE_13 + 15] = EXACTLY(8, SET_FIELD, named),
    [SPACE_13 + 16] = EXACTLY(8, DEC_MPLS_TTL, bare),
    [SPACE_13 + 17] = EXACTLY(8, PUSH_VLAN, eth_type),
    [SPACE_13 + 18] = EXACTLY(8, POP_VLAN, bare),
    [SPACE_13 + 19] = EXACTLY(8, PUSH_MPLS, eth_type),
    [SPACE_13 + 20] = EXACTLY(8, POP_MPLS, eth_type),
    [SPACE_13 + 21] = EXACTLY(8, SET_QUEUE, id),
    [SPACE_13 + 22] = EXACTLY(8, GROUP, id),
    [SPACE_13 + 23] = EXACTLY(8, SET_FIELD, named),
    [CODE_13_DEC_TTL] = EXACTLY(8, DEC_TTL, dec_ttl),
    [CODE_13_SET_FIELD] = AT_LEAST(8, SET_FIELD, set_field),
    [SPACE_13 + 26] = EXACTLY(8, PUSH_PBB, eth_type),
    [SPACE_13 + 27] = EXACTLY(8, POP_PBB, bare),
    [CODE_15_COPY_FIELD] = AT_LEAST(16, MOVE, move),
    [CODE_15_METER] = EXACTLY(8, METER, id),

    [CODE_RESUBMIT] = EXACTLY(16, RESUBMIT, resubmit),
    [CODE_SET_TUNNEL] = EXACTLY(16, SET_FIELD, named),
    [SPACE_NICIRA + 4] = EXACTLY(16, SET_QUEUE, id),
    [SPACE_NICIRA + 5] = EXACTLY(16, POP_QUEUE, bare),
    [CODE_MOVE] = AT_LEAST(24, MOVE, move),
    [CODE_LOAD] = EXACTLY(24, SET_FIELD, load),
    [SPACE_NICIRA + 8] = AT_LEAST(16, NOTE, note),
    [CODE_SET_TUNNEL64] = EXACTLY(24, SET_FIELD, named),
    [SPACE_NICIRA + 10] = EXACTLY(32, MULTIPATH, multipath),
    [CODE_BUNDLE] = AT_LEAST(32, BUNDLE, bundle),
    [CODE_BUNDLE_LOAD] = AT_LEAST(32, BUNDLE, bundle),
    [CODE_RESUBMIT_TABLE] = EXACTLY(16, RESUBMIT, resubmit),
    [CODE_OUTPUT_REG] = EXACTLY(24, OUTPUT_FIELD, output_field),
    [CODE_LEARN] = AT_LEAST(32, LEARN, learn),
    [SPACE_NICIRA + 17] = EXACTLY(16, EXIT, bare),
    [CODE_DEC_TTL] = EXACTLY(16, DEC_TTL, dec_ttl),
    [SPACE_NICIRA + 19] = EXACTLY(16, FIN_TIMEOUT, fin_timeout),
    [CODE_CONTROLLER] = EXACTLY(16, CONTROLLER, controller),
    [CODE_DEC_TTL_IDS] = AT_LEAST(16, DEC_TTL, dec_ttl),
    [SPACE_NICIRA + 22] = EXACTLY(32, WRITE_METADATA, metadata),
    [SPACE_NICIRA + 23] = EXACTLY(16, PUSH_MPLS, eth_type),
    [SPACE_NICIRA + 24] = EXACTLY(16, POP_MPLS, eth_type),
    [SPACE_NICIRA + 25] = EXACTLY(16, SET_FIELD, named),
    [SPACE_NICIRA + 26] = EXACTLY(16, DEC_MPLS_TTL, bare),
    [SPACE_NICIRA + 27] = EXACTLY(24, STACK_PUSH, stack),
    [SPACE_NICIRA + 28] = EXACTLY(24, STACK_POP, stack),
    [CODE_SAMPLE] = EXACTLY(24, SAMPLE, sample),
    [SPACE_NICIRA + 30] = EXACTLY(16, SET_FIELD, named),
    [SPACE_NICIRA + 31] = EXACTLY(16, SET_FIELD, named),
    [CODE_OUTPUT_REG2] = EXACTLY(24, OUTPUT_FIELD, output_field),
    [CODE_LOAD2] = AT_LEAST(16, SET_FIELD, set_field),
    [SPACE_NICIRA + 34] = EXACTLY(16, CONJUNCTION, conjunction),
    [SPACE_NICIRA + 35] = AT_LEAST(24, CT, ct),
    [SPACE_NICIRA + 36] = AT_LEAST(16, NAT, nat),
    [CODE_CONTROLLER2] = AT_LEAST(16, CONTROLLER, controller),
    [CODE_SAMPLE2] = EXACTLY(32, SAMPLE, sample),
    [SPACE_NICIRA + 39] = EXACTLY(16, OUTPUT_TRUNCATE, truncate),
    [SPACE_NICIRA + 40] = EXACTLY(16, GROUP, id),
    [CODE_SAMPLE3] = EXACTLY(32, SAMPLE, sample),
    [SPACE_NICIRA + 42] = AT_LEAST(16, CLONE, nested),
    [SPACE_NICIRA + 43] = EXACTLY(16, CT_CLEAR, bare),
    [CODE_RESUBMIT_CT] = EXACTLY(16, RESUBMIT, resubmit),
    [CODE_LEARN2] = AT_LEAST(40, LEARN, learn),
    [SPACE_NICIRA + 46] = AT_LEAST(16, ENCAP, encap),
    [SPACE_NICIRA + 47] = AT_LEAST(16, DECAP, decap),
    [SPACE_NICIRA + 48] = EXACTLY(16, DEC_NSH_TTL, bare),
    [SPACE_NICIRA + 49] = EXACTLY(24, CHECK_PACKET_LARGER, check_larger),
    [SPACE_NICIRA + 50] = EXACTLY(24, DELETE_FIELD, delete_field),
    [CODE_SAMPLE4] = EXACTLY(40, SAMPLE, sample),

    [CODE_ONF_COPY_FIELD] = AT_LEAST(24, MOVE, move),
};

#define KEYWORD(NAME, TYPE, CODEC)                \
    {                                             \
        NAME, ACTION_##TYPE, action_parse_##CODEC \
    }

/* Sorted.  A parser may settle on another type. */
static const struct action_keyword keywords[] = {
    KEYWORD("bundle", BUNDLE, bundle),
    KEYWORD("bundle_load", BUNDLE, bundle),
    KEYWORD("check_pkt_larger", CHECK_PACKET_LARGER, check_larger),
    KEYWORD("clear_actions", CLEAR_ACTIONS, bare),
    KEYWORD("clone", CLONE, nested),
    KEYWORD("conjunction", CONJUNCTION, conjunction),
    KEYWORD("controller", CONTROLLER, controller),
    KEYWORD("copy_ttl_in", COPY_TTL_IN, bare),
    KEYWORD("copy_ttl_out", COPY_TTL_OUT, bare),
    KEYWORD("ct", CT, ct),
    KEYWORD("ct_clear", CT_CLEAR, bare),
    KEYWORD("dec_mpls_ttl", DEC_MPLS_TTL, bare),
    KEYWORD("dec_nsh_ttl", DEC_NSH_TTL, bare),
    KEYWORD("dec_ttl", DEC_TTL, dec_ttl),
    KEYWORD("decap", DECAP, decap),
    KEYWORD("delete_field", DELETE_FIELD, delete_field),
    KEYWORD("encap", ENCAP, encap),
    KEYWORD("enqueue", ENQUEUE, enqueue),
    KEYWORD("exit", EXIT, bare),
    KEYWORD("fin_timeout", FIN_TIMEOUT, fin_timeout),
    KEYWORD("goto_table", GOTO_TABLE, goto_table),
    KEYWORD("group", GROUP, id),
    KEYWORD("learn", LEARN, learn),
    KEYWORD("load", SET_FIELD, load),
    KEYWORD("meter", METER, id),
    KEYWORD("mod_dl_dst", SET_FIELD, named),
    KEYWORD("mod_dl_src", SET_FIELD, named),
    KEYWORD("mod_nw_dst", SET_FIELD, named),
    KEYWORD("mod_nw_ecn", SET_FIELD, named),
    KEYWORD("mod_nw_src", SET_FIELD, named),
    KEYWORD("mod_nw_tos", SET_FIELD, named),
    KEYWORD("mod_nw_ttl", SET_FIELD, named),
    KEYWORD("mod_tp_dst", SET_FIELD, named),
    KEYWORD("mod_tp_src", SET_FIELD, named),
    KEYWORD("mod_vlan_pcp", SET_FIELD, named),
    KEYWORD("mod_vlan_vid", SET_FIELD, named),
    KEYWORD("move", MOVE, move),
    KEYWORD("multipath", MULTIPATH, multipath),
    KEYWORD("nat", NAT, nat),
    KEYWORD("note", NOTE, note),
    KEYWORD("output", OUTPUT, output),
    KEYWORD("pop", STACK_POP, stack),
    KEYWORD("pop_mpls", POP_MPLS, eth_type),
    KEYWORD("pop_pbb", POP_PBB, bare),
    KEYWORD("pop_queue", POP_QUEUE, bare),
    KEYWORD("pop_vlan", POP_VLAN, bare),
    KEYWORD("push", STACK_PUSH, stack),
    KEYWORD("push_mpls", PUSH_MPLS, eth_type),
    KEYWORD("push_pbb", PUSH_PBB, eth_type),
    KEYWORD("push_vlan", PUSH_VLAN, eth_type),
    KEYWORD("resubmit", RESUBMIT, resubmit),
    KEYWORD("sample", SAMPLE, sample),
    KEYWORD("set_field", SET_FIELD, set_field),
    KEYWORD("set_mpls_label", SET_FIELD, named),
    KEYWORD("set_mpls_tc", SET_FIELD, named),
    KEYWORD("set_mpls_ttl", SET_FIELD, named),
    KEYWORD("set_nw_ttl", SET_FIELD, named),
    KEYWORD("set_queue", SET_QUEUE, id),
    KEYWORD("set_tunnel", SET_FIELD, named),
    KEYWORD("set_tunnel64", SET_FIELD, named),
    KEYWORD("set_vlan_pcp", SET_FIELD, named),
    KEYWORD("set_vlan_vid", SET_FIELD, named),
    KEYWORD("strip_vlan", STRIP_VLAN, bare),
    KEYWORD("unknown_action", UNKNOWN, unknown),
    KEYWORD("unknown_instruction", UNKNOWN_INSTRUCTION, unknown),
    KEYWORD("write_actions", WRITE_ACTIONS, nested),
    KEYWORD("write_metadata", WRITE_METADATA, metadata),
};

const struct action_keyword *
action_keyword_find(const char *name)
{
    return parser_search(name, keywords, ARRAY_SIZE(keywords),
                         sizeof *keywords);
}

const char *
action_keyword_guess(const char *name)
{
    struct spelling spelling = {.word = name};

    spelling_consider(&spelling, "drop");
    for (size_t i = 0; i < ARRAY_SIZE(keywords); i++) {
        spelling_consider(&spelling, keywords[i].name);
    }
    return spelling.best;
}
