#include "record/sflow/sflow_translator.h"

#include "base/random.h"
#include "trace/capture/link_layer.h"
#include "unit/unit.h"

/* Laid out by the specification of sFlow version 5. */
#define HEAD(SAMPLES) \
    "00000005 00000001 c6336401 00000007 00000001 00001000 0000000" SAMPLES

/* 14 bytes of a frame of 1,518, of which 4 were stripped. */
#define HEADER_RECORD                                        \
    "00000001 00000020 00000001 000005ee 00000004 0000000e " \
    "020000000002 020000000001 0800 0000 "

/* One in 64, from ifIndex 11, with a record of some enterprise first. */
#define SAMPLE(SEQUENCE, DROPS, OUT)                                    \
    " 00000001 00000054 " SEQUENCE " 020003e8 00000040 00001000 " DROPS \
    " 0000000b " OUT " 00000002 00fff001 00000004 ffffffff " HEADER_RECORD

#define EXPANDED_SAMPLE                                                \
    " 00000003 00000054 00000001 00000000 01000000 00000040 00001000 " \
    "00000000 00000000 01000000 00000000 0000000c 00000001 " HEADER_RECORD

#define PORT(INTERFACE, NUMBER)                                             \
    " 00000002 00000020 00000001 " INTERFACE " 00000001 000003ec 0000000c " \
    "00000000000000a1 " NUMBER

#define PLAIN(SEQUENCE) SAMPLE(SEQUENCE, "00000000", "0000000c")

/* Returns the first event that is not the note about a new agent. */
static const struct trace_event *
feed(struct sflow_translator *translator, const char *hex)
{
    const struct trace_event *event;
    struct error error;

    assert_ok(sflow_translator_feed(translator, unit_hex(hex), 5, &error),
              error);
    do {
        event = sflow_translator_next(translator);
    } while (event && event->kind == TRACE_NOTE);
    return event;
}

TEST(a_sample_has_openflow_ports_once_counters_have_told_them)
{
    struct sflow_translator *translator = sflow_translator_create();
    const struct trace_event *event =
        feed(translator, HEAD("1") PLAIN("00000001"));

    ck_assert_int_eq(event->kind, TRACE_PACKET);
    ck_assert_uint_eq(event->bytes.size, 14);
    ck_assert_uint_eq(event->packet.length, 1514);
    ck_assert_uint_eq(event->packet.link_type, LINK_LAYER_ETHERNET);
    ck_assert_uint_eq(event->packet.sampling_rate, 64);
    ck_assert_uint_eq(event->packet.in_interface, 11);
    ck_assert_uint_eq(event->packet.in_port, 0);
    ck_assert_uint_eq(event->connection.dpid_state, TRACE_DPID_UNKNOWN);

    event = feed(translator, HEAD("3") PORT("0000000b", "00000003") PLAIN(
                                 "00000002") PORT("0000000c", "0000fffe"));
    ck_assert_uint_eq(event->connection.dpid, 0xa1);
    ck_assert_uint_eq(event->packet.in_port, 3);
    ck_assert_uint_eq(event->packet.out_port, 0xfffffffe);
    sflow_translator_destroy(translator);
}

TEST(an_expanded_sample_has_wide_indexes_and_a_flooded_one_no_output)
{
    struct sflow_translator *translator = sflow_translator_create();
    const struct trace_event *event =
        feed(translator, HEAD("1") EXPANDED_SAMPLE);

    ck_assert_uint_eq(event->packet.in_interface, 1 << 24);
    ck_assert_uint_eq(event->packet.out_interface, 12);
    event =
        feed(translator, HEAD("1") SAMPLE("00000001", "00000000", "80000002"));
    ck_assert_uint_eq(event->packet.out_interface, 0);
    sflow_translator_destroy(translator);
}

TEST(missing_samples_are_a_gap_but_a_wrap_a_late_one_and_a_restart_are_not)
{
    struct sflow_translator *translator = sflow_translator_create();

    feed(translator, HEAD("2") PLAIN("ffffffff") PLAIN("00000000"));
    const struct trace_event *event =
        feed(translator, HEAD("1") SAMPLE("00100000", "00000002", "00000000"));
    ck_assert_int_eq(event->kind, TRACE_GAP);
    ck_assert_uint_eq(event->gap.events, 0xfffff + 2);

    feed(translator,
         HEAD("3") PLAIN("000fffff") PLAIN("00000001") PLAIN("00000002"));
    ck_assert_uint_eq(sflow_translator_counts(translator)->lost, 0xfffff + 2);
    sflow_translator_destroy(translator);
}

TEST(a_cut_datagram_is_refused_whole_and_a_damaged_one_stays_in_bounds)
{
    struct bytes whole = unit_hex(HEAD("3") PORT("0000000b", "00000003")
                                      PLAIN("00000001") EXPANDED_SAMPLE);
    struct sflow_translator *translator = sflow_translator_create();
    struct random random = {.seed = 3};
    struct buffer copy = {0};
    struct error error;
    size_t wrong = 0;

    for (size_t size = 0; size < whole.size; size++) {
        wrong += sflow_translator_feed(
                     translator, (struct bytes){whole.data, size}, 0, &error)
                 || sflow_translator_next(translator);
    }
    for (int i = 0; i < 20000; i++) {
        const struct trace_event *event;

        buffer_clear(&copy);
        buffer_put(&copy, whole.data, whole.size);
        copy.data[random_below(&random, copy.size)] = random_next(&random);
        sflow_translator_feed(translator, buffer_bytes(&copy), 0, &error);
        while ((event = sflow_translator_next(translator))) {
            wrong += event->kind == TRACE_PACKET
                     && (event->bytes.data + event->bytes.size
                             > copy.data + copy.size
                         || event->bytes.size > event->packet.length);
        }
    }
    ck_assert_uint_eq(wrong, 0);
    buffer_destroy(&copy);
    sflow_translator_destroy(translator);
}
