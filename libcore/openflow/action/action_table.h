/* The action table: a row for each type of action or instruction.
 *
 *     ROW(TYPE, keyword, codec, flags, operands...)
 *
 * The codec is one of action_codec.h, and the flags are enum action_flags.  The
 * operands initialize the struct action_operands of an action 'a'.  The wire
 * codes and the keywords, of which a type may have several, are in
 * action_table.c. */

#ifndef OPENFLOW_ACTION_ACTION_TABLE_H
#define OPENFLOW_ACTION_ACTION_TABLE_H

/* clang-format off */
#define ACTION_TABLE(ROW)                                                      \
    ROW(OUTPUT, "output", output, 0, .port = &a->output.port)                  \
    ROW(OUTPUT_FIELD, "output", output_field, ACTION_PICKS_PORT,               \
        .reads = a->output_field.source)                                       \
    ROW(OUTPUT_TRUNCATE, "output", truncate, 0, .port = &a->output.port)       \
    ROW(ENQUEUE, "enqueue", enqueue, 0, .port = &a->output.port)               \
    ROW(CONTROLLER, "controller", controller, 0, .port = &controller_port)     \
    ROW(GROUP, "group", id, 0, .group = &a->id)                                \
    ROW(BUNDLE, "bundle", bundle, ACTION_PICKS_PORT,                           \
        .writes = a->bundle->destination)                                      \
    ROW(SET_QUEUE, "set_queue", id, 0, NO_OPERANDS)                            \
    ROW(POP_QUEUE, "pop_queue", bare, 0, NO_OPERANDS)                          \
                                                                               \
    /* Also load, mod_nw_src, set_tunnel and so on. */                         \
    ROW(SET_FIELD, "set_field", set_field, 0,                                  \
        .writes = whole_field(a->set.field))                                   \
    ROW(MOVE, "move", move, 0,                                                 \
        .reads = a->move.source, .writes = a->move.destination)                \
    ROW(STACK_PUSH, "push", stack, 0, .reads = a->subfield)                    \
    ROW(STACK_POP, "pop", stack, 0, .writes = a->subfield)                     \
    ROW(DELETE_FIELD, "delete_field", delete_field, 0, NO_OPERANDS)            \
    ROW(MULTIPATH, "multipath", multipath, 0,                                  \
        .writes = a->multipath.destination)                                    \
    ROW(DEC_TTL, "dec_ttl", dec_ttl, 0, NO_OPERANDS)                           \
    ROW(DEC_MPLS_TTL, "dec_mpls_ttl", bare, 0, NO_OPERANDS)                    \
    ROW(DEC_NSH_TTL, "dec_nsh_ttl", bare, 0, NO_OPERANDS)                      \
    ROW(COPY_TTL_OUT, "copy_ttl_out", bare, 0, NO_OPERANDS)                    \
    ROW(COPY_TTL_IN, "copy_ttl_in", bare, 0, NO_OPERANDS)                      \
                                                                               \
    ROW(PUSH_VLAN, "push_vlan", eth_type, 0, NO_OPERANDS)                      \
    ROW(POP_VLAN, "pop_vlan", bare, 0, NO_OPERANDS)                            \
    ROW(STRIP_VLAN, "strip_vlan", bare, 0, NO_OPERANDS)                        \
    ROW(PUSH_MPLS, "push_mpls", eth_type, 0, NO_OPERANDS)                      \
    ROW(POP_MPLS, "pop_mpls", eth_type, 0, NO_OPERANDS)                        \
    ROW(PUSH_PBB, "push_pbb", eth_type, ACTION_NOT_MODELLED, NO_OPERANDS)      \
    ROW(POP_PBB, "pop_pbb", bare, ACTION_NOT_MODELLED, NO_OPERANDS)            \
    ROW(ENCAP, "encap", encap, ACTION_NOT_MODELLED, NO_OPERANDS)               \
    ROW(DECAP, "decap", decap, ACTION_NOT_MODELLED, NO_OPERANDS)               \
                                                                               \
    ROW(RESUBMIT, "resubmit", resubmit, 0, .table = &a->resubmit.table)        \
    ROW(CLONE, "clone", nested, 0, .nested = &a->nested)                       \
    ROW(EXIT, "exit", bare, 0, NO_OPERANDS)                                    \
    ROW(CONJUNCTION, "conjunction", conjunction, 0, NO_OPERANDS)               \
    ROW(CT, "ct", ct, 0,                                                       \
        .reads = a->ct->zone_field, .nested = &a->ct->nested,                  \
        .table = a->ct->table == TABLE_NONE ? NULL : &a->ct->table)            \
    ROW(NAT, "nat", nat, 0, NO_OPERANDS)                                       \
    ROW(CT_CLEAR, "ct_clear", bare, 0, NO_OPERANDS)                            \
    ROW(LEARN, "learn", learn, 0, .writes = a->learn->result)                  \
    ROW(FIN_TIMEOUT, "fin_timeout", fin_timeout, 0, NO_OPERANDS)               \
    ROW(CHECK_PACKET_LARGER, "check_pkt_larger", check_larger, 0,              \
        .writes = a->check_larger.destination)                                 \
    ROW(SAMPLE, "sample", sample, 0, NO_OPERANDS)                              \
    ROW(NOTE, "note", note, 0, NO_OPERANDS)                                    \
    ROW(UNKNOWN, "unknown_action", unknown, ACTION_NOT_MODELLED, NO_OPERANDS)  \
                                                                               \
    /* Instructions, in their order.  In OpenFlow 1.5 a meter is an action. */ \
    ROW(METER, "meter", id, 0, .meter = &a->id)                                \
    ROW(CLEAR_ACTIONS, "clear_actions", bare, 0, NO_OPERANDS)                  \
    ROW(WRITE_ACTIONS, "write_actions", nested, 0, .nested = &a->nested)       \
    ROW(WRITE_METADATA, "write_metadata", metadata, 0,                         \
        .writes = whole_field(FIELD_METADATA))                                 \
    ROW(GOTO_TABLE, "goto_table", goto_table, 0, .table = &a->table)           \
    ROW(UNKNOWN_INSTRUCTION, "unknown_instruction", unknown,                   \
        ACTION_NOT_MODELLED, NO_OPERANDS)
/* clang-format on */

#endif
