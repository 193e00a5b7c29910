#include "inspect/flow_lifetime_table.h"

#include "unit/inspect/script.h"

struct trial {
    struct script script;
    struct selection selection;
    struct buffer out;
    size_t reported;
};

static void
take(void *lives, const struct trace_event *event)
{
    flow_lifetime_table_add(lives, event);
}

static void
note_life(void *context, const struct flow_lifetime *life)
{
    struct trial *trial = context;

    if (trial->reported++ < 10) {
        flow_lifetime_format_text(&trial->out, life);
    }
}

/* Connects switches 1 and 2, which takes the clock values up to 6. */
static struct script *
begin(struct trial *trial)
{
    *trial = (struct trial){.script.take = take};
    trial->script.context =
        flow_lifetime_table_create(&(struct flow_lifetime_table_options){
            &trial->selection, note_life, trial});
    for (uint64_t dpid = 1; dpid <= 2; dpid++) {
        script_event(&trial->script, dpid,
                     (struct trace_event){.kind = TRACE_CONNECT});
        script_message(&trial->script, dpid, TRACE_FROM_SWITCH,
                       (struct message){.type = MESSAGE_HELLO});
        script_message(
            &trial->script, dpid, TRACE_FROM_SWITCH,
            (struct message){MESSAGE_FEATURES_REPLY, .features.dpid = dpid});
    }
    return &trial->script;
}

/* Compares with the lines, less repeated spaces and the dpids' zeros. */
static void
expect(struct trial *trial, const char *lines)
{
    struct buffer terse = {0};

    flow_lifetime_table_finish(trial->script.context);
    for (const char *c = buffer_string(&trial->out); *c; c++) {
        c += strspn(c, "0") == 15 ? 15 : 0;
        if (c[0] != ' ' || c[1] != ' ') {
            buffer_put_char(&terse, *c);
        }
    }
    ck_assert_str_eq(buffer_string(&terse), lines);
    buffer_destroy(&terse);
    buffer_destroy(&trial->out);
    flow_lifetime_table_destroy(trial->script.context);
    selection_destroy(&trial->selection);
}

TEST(a_flow_is_put_down_to_the_packet_that_it_matches)
{
    struct trial trial;
    struct script *script = begin(&trial);

    script_packet_in(script, 1, 1, BUFFER_ID_NONE);
    script_packet_in(script, 1, 2, BUFFER_ID_NONE);
    script->time = 3 * MILLISECOND;
    script_flow_mod(script, 2, "in_port=9,ip,nw_src=198.51.100.2,actions=1");
    script->time = 4 * MILLISECOND;
    script_flow_mod(script, 1, "in_port=2,actions=9");
    script_flow_mod(script, 1, "arp,actions=drop");
    script->time += 2 * SECOND;
    script_event(script, 0, (struct trace_event){.kind = TRACE_NOTE});
    expect(&trial, "9 2 198.51.100.2 upstream 3.00ms >2.00s installed "
                   "ip,in_port=9,nw_src=198.51.100.2 actions=output:1\n"
                   "10 1 198.51.100.2 port 2 4.00ms >2.00s installed "
                   "in_port=2 actions=output:9\n"
                   "11 1 no packet-in - >2.00s installed arp actions=drop\n");
}

TEST(a_modify_continues_a_life_where_an_add_or_a_delete_ends_it)
{
    struct trial trial;
    struct script *script = begin(&trial);

    script_flow_mod(script, 1, "ip,actions=1");
    script_flow_mod(script, 1, "arp,actions=1");
    script->time = 1 * SECOND;
    script_flow_mod(script, 1, "modify table=0,ip,actions=2");
    script_flow_mod(script, 1, "arp,actions=2");
    script->time = 9 * SECOND;
    script_flow_mod(script, 1, "delete ip");
    expect(&trial,
           "8 1 no packet-in - 1.00s replaced arp actions=output:1\n"
           "7 1 no packet-in - 9.00s deleted ip actions=output:2\n"
           "10 1 no packet-in - >8.00s installed arp actions=output:2\n");
}

TEST(the_switchs_account_of_a_removal_is_used_even_after_the_delete)
{
    struct trial trial;
    struct script *script = begin(&trial);

    script_flow_mod(script, 1, "ip,actions=drop");
    script_flow_mod(script, 1, "arp,actions=drop");
    script->time = 7001 * MILLISECOND;
    script_flow_mod(script, 1, "delete ip");
    script_flow_removed(script, 1, "ip,actions=drop", FLOW_REMOVED_DELETE);
    script_flow_removed(script, 1, "arp,actions=drop", FLOW_REMOVED_EVICTION);
    script_flow_removed(script, 1, "ipv6,actions=drop",
                        FLOW_REMOVED_IDLE_TIMEOUT);
    expect(&trial,
           "7 1 no packet-in - 7.00s deleted ip actions=drop (3 packets, 180 "
           "bytes)\n"
           "8 1 no packet-in - 7.00s evicted arp actions=drop (3 packets, 180 "
           "bytes)\n"
           "- 1 - - 7.00s idle_timeout ipv6 (3 packets, 180 bytes)\n");
}

TEST(a_hard_timeout_is_known_but_an_unannounced_idle_timeout_is_not)
{
    struct trial trial;
    struct script *script = begin(&trial);

    script_flow_mod(script, 1, "hard_timeout=10,ip,actions=drop");
    script_flow_mod(script, 1, "idle_timeout=10,arp,actions=drop");
    script->time = 30 * SECOND;
    script_packet_in(script, 1, 1, BUFFER_ID_NONE);
    expect(&trial, "7 1 no packet-in - 10.00s hard_timeout hard_timeout=10, ip "
                   "actions=drop\n"
                   "8 1 no packet-in - - unknown idle_timeout=10, arp "
                   "actions=drop\n");
}

TEST(a_refused_add_leaves_the_flow_that_it_would_have_replaced)
{
    struct trial trial;
    struct script *script = begin(&trial);

    script_flow_mod(script, 1, "ip,actions=1");
    script_flow_mod(script, 1, "ip,actions=2");
    script->time = SECOND;

    /* OFPBAC_BAD_OUT_PORT, for xid 6. */
    struct bytes error =
        unit_hex("04010014 00000006 00020004 040e0058 00000006");
    script_event(
        script, 1,
        (struct trace_event){TRACE_MESSAGE, TRACE_FROM_SWITCH, .bytes = error});
    expect(&trial, "8 1 no packet-in - - refused ip actions=output:2\n"
                   "7 1 no packet-in - >1.00s installed ip actions=output:1\n");
}

TEST(a_flow_is_selected_by_its_own_content_or_its_askers)
{
    struct trial trial;
    struct script *script = begin(&trial);
    struct error error;

    assert_ok(selection_add_host(&trial.selection, "198.51.100.1", &error),
              error);
    script_packet_in(script, 1, 1, BUFFER_ID_NONE);
    script_flow_mod(script, 1, "in_port=1,actions=drop");
    script_flow_mod(script, 1, "ip,nw_dst=198.51.100.1,actions=drop");
    script_flow_mod(script, 1, "ip,nw_dst=198.51.100.2,actions=drop");
    expect(&trial,
           "8 1 198.51.100.1 port 1 0us >0us installed in_port=1 actions=drop\n"
           "9 1 no packet-in - >0us installed ip,nw_dst=198.51.100.1 "
           "actions=drop\n");
}
