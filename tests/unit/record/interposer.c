#include "record/interposer.h"

#include "openflow/message/message.h"
#include "unit/unit.h"

/* Notes ">TYPE" for what goes to the switch, "<TYPE" for what goes to the
 * controller, "-TYPE" for what is swallowed, and "*" if it is injected. */
struct log {
    struct buffer text;
    uint32_t last_xid;
    enum message_dialect last_dialect;
    uint8_t last_version;
};

static void
note(void *log_, struct trace_event *event, unsigned int uses)
{
    struct log *log = log_;
    struct message_class class = message_classify(event->bytes);

    buffer_printf(&log->text, "%s%s%s ",
                  !(uses & INTERPOSER_FORWARD)       ? "-"
                  : event->from == TRACE_FROM_SWITCH ? "<"
                                                     : ">",
                  message_type_name(class.type, 0),
                  event->message.handling == TRACE_INJECTED ? "*" : "");
    log->last_xid = framing_header(event->bytes).xid;
    log->last_version = framing_header(event->bytes).version;
    log->last_dialect = class.dialect;
}

static struct interposer *
greet(struct log *log, const char *switch_hello, const char *controller_hello)
{
    struct interposer *interposer =
        interposer_create(INTERPOSER_DUMP, NULL, note, log);

    *log = (struct log){0};
    interposer_input(interposer, TRACE_FROM_CONTROLLER,
                     unit_hex(controller_hello));
    ck_assert_str_eq(buffer_string(&log->text), ">HELLO ");
    ck_assert(!interposer_is_finished(interposer));
    buffer_clear(&log->text);
    interposer_input(interposer, TRACE_FROM_SWITCH, unit_hex(switch_hello));
    return interposer;
}

static void
finish(struct interposer *interposer, struct log *log)
{
    interposer_destroy(interposer);
    buffer_destroy(&log->text);
}

TEST(the_tables_are_asked_for_after_both_hellos_in_their_common_version)
{
    struct log log;
    struct interposer *interposer =
        greet(&log, "06 00 0010 00000001  0001 0008 00000052",
              "05 00 0010 00000001  0001 0008 00000032");

    ck_assert_str_eq(
        buffer_string(&log.text),
        "<HELLO >FEATURES_REQUEST* >GET_CONFIG_REQUEST* "
        ">PORT_DESC_REQUEST* >GROUP_DESC_REQUEST* >FLOW_STATS_REQUEST* ");
    ck_assert_uint_eq(log.last_version, 4);
    finish(interposer, &log);
}
END_TEST

TEST(nothing_is_injected_in_a_version_that_is_not_understood)
{
    struct log log;
    struct interposer *interposer =
        greet(&log, "07 00 0008 00000001", "08 00 0008 00000001");

    ck_assert_str_eq(buffer_string(&log.text), "<HELLO ");
    ck_assert(interposer_is_finished(interposer));
    finish(interposer, &log);
}
END_TEST

static void
assert_identifies(const char *first_request, const char *expected)
{
    struct log log = {0};
    struct interposer *interposer =
        interposer_create(INTERPOSER_IDENTIFY, NULL, note, &log);
    struct bytes hello = unit_hex("04 00 0008 00000001");

    interposer_input(interposer, TRACE_FROM_SWITCH, hello);
    interposer_input(interposer, TRACE_FROM_CONTROLLER, hello);
    interposer_input(interposer, TRACE_FROM_CONTROLLER,
                     unit_hex(first_request));
    ck_assert_str_eq(buffer_string(&log.text), expected);
    finish(interposer, &log);
}

TEST(the_dpid_is_asked_for_only_if_the_controller_does_not)
{
    assert_identifies("04 05 0008 00000002",
                      "<HELLO >HELLO >FEATURES_REQUEST ");
    assert_identifies("04 14 0008 00000002",
                      "<HELLO >HELLO >FEATURES_REQUEST* >BARRIER_REQUEST ");
}
END_TEST

static enum message_dialect
dialect_of_dump_for(const char *hardware, const char *expected)
{
    struct log log;
    struct interposer *interposer =
        greet(&log, "01 00 0008 00000001", "04 00 0008 00000001");
    const struct message description = {
        .type = MESSAGE_DESC_REPLY,
        .version = 1,
        .xid = log.last_xid,
        .description.hardware = hardware,
    };
    struct buffer reply = {0};
    struct error error;

    assert_ok(message_encode(&reply, &description, &error), error);
    buffer_clear(&log.text);
    interposer_input(interposer, TRACE_FROM_SWITCH, buffer_bytes(&reply));
    ck_assert_str_eq(buffer_string(&log.text), expected);
    buffer_destroy(&reply);
    finish(interposer, &log);
    return log.last_dialect;
}

TEST(in_1_0_only_open_vswitch_is_asked_in_niciras_dialect)
{
    ck_assert_int_eq(
        dialect_of_dump_for(
            "Open vSwitch",
            "-DESC_REPLY* >GROUP_DESC_REQUEST* >FLOW_STATS_REQUEST* "),
        DIALECT_NICIRA);
    ck_assert_int_eq(
        dialect_of_dump_for("PF5240", "-DESC_REPLY* >FLOW_STATS_REQUEST* "),
        DIALECT_STANDARD);
}
END_TEST
