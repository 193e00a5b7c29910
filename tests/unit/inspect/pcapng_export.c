#include "inspect/pcapng_export.h"

#include "openflow/message/framing.h"
#include "trace/capture/pcapng.h"
#include "unit/inspect/script.h"
#include "unit/trace/capture/tap.h"

struct trial {
    struct script script;
    struct buffer file;
    struct tap tap;
};

static void
take(void *export, const struct trace_event *event)
{
    export_event(export, event);
}

static struct script *
begin(struct trial *trial)
{
    *trial = (struct trial){.script.take = take};
    trial->script.context = export_create(&trial->file);
    return &trial->script;
}

/* Reads the file's frames into the tap. */
static void
read_back(struct trial *trial)
{
    FILE *stream = fmemopen(trial->file.data, trial->file.size, "r");
    struct pcapng_reader *reader = pcapng_reader_create(stream);
    struct capture_frame frame;
    struct error error;

    while (pcapng_reader_next(reader, &frame, &error) == NEXT_ITEM) {
        tap_keep(&trial->tap, frame);
    }
    pcapng_reader_destroy(reader);
    fclose(stream);
    export_destroy(trial->script.context);
    buffer_destroy(&trial->file);
}

static void
send_bytes(struct script *script, uint64_t dpid, struct bytes message)
{
    script_event(script, dpid,
                 (struct trace_event){TRACE_MESSAGE, TRACE_FROM_SWITCH,
                                      .bytes = message});
}

static void
open_connection(struct script *script, uint64_t dpid, const char *from,
                const char *to)
{
    struct trace_connect connect = {
        .switch_address = {(const uint8_t *) from, strlen(from)},
        .controller_address = {(const uint8_t *) to, strlen(to)},
    };

    script_event(script, dpid,
                 (struct trace_event){TRACE_CONNECT, .connect = connect});
    send_bytes(script, dpid, unit_hex(BARRIER_REPLY));
}

TEST(the_longest_message_and_ill_formed_ones_come_back_unchanged)
{
    struct trial trial;
    struct script *script = begin(&trial);
    struct buffer sent = {0};
    struct bytes rest, message;

    framing_end(&sent, framing_begin(&sent, 4, 99, 1));
    framing_end(&sent, framing_begin(&sent, 200, 1, 2));
    size_t start = framing_begin(&sent, 4, 2, 3);
    buffer_put_zeros(&sent, MESSAGE_MAX_SIZE - MESSAGE_HEADER_SIZE);
    framing_end(&sent, start);
    for (rest = buffer_bytes(&sent);
         framing_next(&rest, &message) == FRAMING_WHOLE;) {
        send_bytes(script, 1, message);
    }

    read_back(&trial);
    tap_sniff(&trial.tap);
    ck_assert_uint_eq(trial.tap.from_switch.size, sent.size);
    ck_assert(!memcmp(trial.tap.from_switch.data, sent.data, sent.size));
    tap_destroy(&trial.tap);
    buffer_destroy(&sent);
}

TEST(connections_stay_apart_though_all_go_to_port_6653)
{
    struct trial trial;
    struct script *script = begin(&trial);
    struct tcp_segment first;
    struct buffer text = {0};

    open_connection(script, 1, "tcp:[2001:db8::1]:40000",
                    "tcp:[2001:db8::2]:7");
    open_connection(script, 2, "tcp:[2001:db8::1]:40000",
                    "tcp:[2001:db8::2]:8");
    open_connection(script, 3, "unix:a", "tcp:198.51.100.1:6653");
    open_connection(script, 4, "unix:a", "tcp:198.51.100.1:6653");
    script_event(
        script, 1,
        (struct trace_event){TRACE_GAP, TRACE_FROM_SWITCH, .gap.bytes = 50});
    send_bytes(script, 1, unit_hex(ECHO_REQUEST));
    script_event(script, 1,
                 (struct trace_event){.kind = TRACE_DISCONNECT,
                                      .from = TRACE_FROM_CONTROLLER});

    read_back(&trial);
    ck_assert_str_eq(tap_sniff(&trial.tap),
                     "1:open 1:s:BARRIER_REPLY 2:open 2:s:BARRIER_REPLY "
                     "3:open 3:s:BARRIER_REPLY 4:open 4:s:BARRIER_REPLY "
                     "1:s:gap=50 1:s:ECHO_REQUEST 1:c:closed");
    tcp_segment_parse(&trial.tap.frames.items[0], &first);
    endpoint_format(&text, &first.source);
    endpoint_format(&text, &first.destination);
    ck_assert_str_eq(buffer_string(&text),
                     "tcp:[2001:db8::1]:40000tcp:[2001:db8::2]:6653");
    buffer_destroy(&text);
    tap_destroy(&trial.tap);
}

TEST(a_data_packet_that_carries_openflow_stays_a_data_packet)
{
    struct trial trial;
    struct script *script = begin(&trial);
    struct tap in_band = {0};
    struct tap_connection connection = tap_connection(ENDPOINT_OPENFLOW_PORT);

    tap_send(&in_band, &connection, SERVER, FLOW_MOD);
    script_event(
        script, 0,
        (struct trace_event){
            TRACE_PACKET,
            .bytes = in_band.frames.items[0].bytes,
            .packet = {.length = 1500, .link_type = LINK_LAYER_ETHERNET},
        });

    read_back(&trial);
    ck_assert_uint_eq(trial.tap.frames.count, 1);
    ck_assert_uint_eq(trial.tap.frames.items[0].length, 1500);
    ck_assert_str_eq(tap_sniff(&trial.tap), "");
    tap_destroy(&trial.tap);
    tap_destroy(&in_band);
}
