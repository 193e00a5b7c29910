#include <jansson.h>

#include "inspect/overview_report.h"
#include "unit/inspect/script.h"

static void
take(void *overview, const struct trace_event *event)
{
    overview_add(overview, event);
}

static struct script
begin(void)
{
    return (struct script){take,
                           .context = xcalloc(1, sizeof(struct overview))};
}

/* Each part must be in the JSON, with ' for ".  The list ends with NULL. */
static void
expect(struct script *script, const char *const parts[])
{
    struct overview *overview = script->context;
    struct buffer out = {0};

    overview_finish(overview);
    overview_report_json(&out, overview,
                         &(struct trace_summary){.source = "\n"});

    json_t *parsed =
        json_loads(buffer_string(&out), JSON_REJECT_DUPLICATES, NULL);
    ck_assert_ptr_nonnull(parsed);
    json_decref(parsed);
    for (char *c = buffer_string(&out); (c = strchr(c, '"'));) {
        *c = '\'';
    }
    for (; *parts; parts++) {
        assert_contains(buffer_string(&out), *parts);
    }
    buffer_destroy(&out);
    overview_destroy(overview);
    free(overview);
}

#define EXPECT(SCRIPT, ...) expect(SCRIPT, (const char *[]){__VA_ARGS__, NULL})

TEST(an_empty_trace_has_every_key)
{
    struct script script = begin();

    EXPECT(&script, "{'messages':0,'packets':0,'connections':0,'gaps':0,"
                    "'types':{},'switches':[],");
}

TEST(events_are_counted_by_kind_type_and_switch)
{
    struct script script = begin();

    script_event(&script, 2, (struct trace_event){.kind = TRACE_CONNECT});
    script_packet_in(&script, 2, 1, BUFFER_ID_NONE);
    script_event(&script, 2, (struct trace_event){.kind = TRACE_DISCONNECT});
    script_flow_mod(&script, 1, "actions=drop");
    script_flow_mod(&script, 1, "actions=drop");
    script_event(&script, 0,
                 (struct trace_event){TRACE_PACKET, .packet.length = 60});
    script_event(&script, 0, (struct trace_event){TRACE_GAP, .gap.events = 9});
    EXPECT(&script, "{'messages':3,'packets':1,'connections':2,'gaps':1,",
           "'types':{'FLOW_MOD':2,'PACKET_IN':1},",
           "'switches':['0000000000000001','0000000000000002']",
           "'lost_events':9", "'packet_bytes':60", "'versions':['1.3']");
}

TEST(the_peak_rate_is_that_of_the_busiest_second)
{
    static const int64_t tenths[] = {0, 21, 22, 23, 29, 30, 39, 40};
    struct script script = begin();

    for (size_t i = 0; i < ARRAY_SIZE(tenths); i++) {
        script.time = tenths[i] * SECOND / 10;
        script_packet_in(&script, 1, 1, BUFFER_ID_NONE);
    }
    EXPECT(&script, "'duration':4,", "'message_rate':2,'peak_message_rate':4");
}

TEST(a_packet_in_is_timed_to_its_first_answer_in_whatever_order)
{
    struct script script = begin();

    script_packet_in(&script, 1, 1, BUFFER_ID_NONE);
    script_packet_in(&script, 1, 2, BUFFER_ID_NONE);
    script_packet_in(&script, 1, 3, 77);
    script_packet_in(&script, 1, 4, BUFFER_ID_NONE);
    script.time = 1 * MILLISECOND;
    script_flow_mod(&script, 1, "priority=0,actions=controller");
    script_packet_out(&script, 2, 4, BUFFER_ID_NONE);
    script.time = 2 * MILLISECOND;
    script_packet_out(&script, 1, 3, 77);
    script.time = 4 * MILLISECOND;
    script_flow_mod(&script, 1, "in_port=2,actions=1");
    script.time = 9 * MILLISECOND;
    script_packet_out(&script, 1, 2, BUFFER_ID_NONE);
    script_packet_out(&script, 1, 1, BUFFER_ID_NONE);
    script.time = 60 * SECOND;
    script_packet_out(&script, 1, 4, BUFFER_ID_NONE);
    EXPECT(&script,
           "'packet_ins':{'asked':4,'answered':3,'mean':0.005,'min':0.002,",
           "'max':0.009}");
}

TEST(copies_of_a_packet_in_flight_are_answered_in_turn)
{
    struct script script = begin();

    for (int i = 0; i < 4000; i++) {
        script.time += MICROSECOND;
        if (i < 2000) {
            script_packet_in(&script, 1, 1, BUFFER_ID_NONE);
        } else {
            script_flow_mod(&script, 1, "in_port=1,actions=2");
            script_packet_out(&script, 1, 1, BUFFER_ID_NONE);
        }
    }
    EXPECT(&script, "'asked':2000,'answered':2000,'mean':0.002,'min':0.002,"
                    "'median':0.002,'p99':0.002,'max':0.002}");
}

TEST(requests_are_paired_by_xid_connection_and_direction)
{
    const struct message request = {MESSAGE_ECHO_REQUEST, .xid = 5};
    const struct message reply = {MESSAGE_ECHO_REPLY, .xid = 5};
    struct script script = begin();

    script_message(&script, 1, TRACE_FROM_SWITCH, request);
    script_message(&script, 1, TRACE_FROM_CONTROLLER, request);
    script.time = 1 * SECOND;
    script_message(&script, 2, TRACE_FROM_CONTROLLER, reply);
    script.time = 2 * SECOND;
    script_message(&script, 1, TRACE_FROM_SWITCH, reply);
    script.time = 3 * SECOND;
    script_message(&script, 1, TRACE_FROM_CONTROLLER, reply);
    EXPECT(&script, "'switch_requests':{'asked':1,'answered':1,'mean':3,",
           "'controller_requests':{'asked':1,'answered':1,'mean':2,");
}

TEST(churn_is_counted_for_each_table)
{
    struct script script = begin();

    script_flow_mod(&script, 1, "delete");
    script_flow_mod(&script, 1, "table=3,ip,actions=drop");
    script_flow_mod(&script, 1, "table=1,ip,actions=drop");
    script_flow_mod(&script, 1, "modify_strict table=1,ip,actions=2");
    script.time = 2 * SECOND;
    script_flow_removed(&script, 1, "table=1,ip,actions=drop",
                        FLOW_REMOVED_IDLE_TIMEOUT);
    EXPECT(&script,
           "'tables':[{'table':1,'adds':1,'modifies':1,'deletes':0,"
           "'removals':1,'churn':1.5},{'table':3,'adds':1,",
           "{'table':null,'adds':0,'modifies':0,'deletes':1,");
}
