#include "trace/capture/capture_file.h"

#include <fcntl.h>
#include <inttypes.h>
#include <unistd.h>
#include <zlib.h>

#include "trace/capture/pcapng.h"
#include "unit/trace/capture/tap.h"

/* Little-endian with microseconds and a snap length of 2, then two frames. */
#define PCAP                                                \
    "d4c3b2a1 02000400 00000000 00000000 02000000 01000000" \
    "01000000 02000000 03000000 03000000 aabbcc"            \
    "00000080 00000000 01000000 40000000 dd"
#define PCAP_FRAMES "1000002000/1/3/aabbcc 2147483648000000000/1/64/dd "

#define SECTION "0a0d0d0a 1c000000 4d3c2b1a 01000000 ffffffffffffffff 1c000000"

static void
note_warning(void *context, const char *message)
{
    buffer_printf(context, "[%s]", message);
}

/* Returns "time/link type/length/bytes " for each frame, and then a warning in
 * brackets or an error.  The first 'taken' bytes are read beforehand, and the
 * others come through a pipe. */
static const char *
read_capture(struct bytes content, size_t taken)
{
    struct buffer out = {0};
    struct warnings warnings = {note_warning, &out};
    struct capture_frame frame;
    struct error error;
    int ends[2];

    ck_assert(!pipe(ends));
    ck_assert_int_eq(write(ends[1], content.data + taken, content.size - taken),
                     content.size - taken);
    close(ends[1]);

    struct capture_file *file = capture_file_open(
        input_stream_create(ends[0], (struct bytes){content.data, taken}), "x",
        &warnings, &error);
    if (!file) {
        buffer_put_string(&out, error.message);
    }
    while (file && capture_file_next(file, &frame, &error) == NEXT_ITEM) {
        buffer_printf(&out, "%" PRId64 "/%u/%u/%s", frame.time, frame.link_type,
                      frame.length, frame.is_data ? "data:" : "");
        buffer_put_hex_bytes(&out, frame.bytes);
        buffer_put_char(&out, ' ');
    }
    capture_file_close(file);
    close(ends[0]);

    const char *path =
        unit_write_file("out", buffer_string(&out), out.size + 1);
    buffer_destroy(&out);
    return (const char *) unit_read_file(path).data;
}

/* Returns two gzip members, which hold half of the content each. */
static struct bytes
gzipped(struct bytes content)
{
    const char *path = unit_path("capture.gz");
    size_t half = content.size / 2;

    gzFile file = gzopen(path, "w");
    gzwrite(file, content.data, half);
    gzflush(file, Z_FINISH);
    gzwrite(file, content.data + half, content.size - half);
    gzclose(file);
    return unit_read_file(path);
}

TEST(pcap_is_read_plain_or_gzipped_however_much_was_taken_to_recognize_it)
{
    struct bytes forms[] = {unit_hex(PCAP), gzipped(unit_hex(PCAP))};

    ck_assert(capture_file_recognize(forms[0]));
    for (size_t i = 0; i < ARRAY_SIZE(forms); i++) {
        for (size_t taken = 0; taken <= forms[i].size; taken += 3) {
            ck_assert_str_eq(read_capture(forms[i], taken), PCAP_FRAMES);
        }
    }
}

TEST(big_endian_pcap_keeps_its_nanoseconds_and_raw_link_type)
{
    ck_assert_str_eq(
        read_capture(
            unit_hex("a1b23c4d 00020004 00000000 00000000 0000ffff"
                     "00000065 00000001 00000007 00000001 00000001 45"),
            0),
        "1000000007/101/1/45 ");
}

TEST(a_torn_file_is_read_as_far_as_it_goes_with_a_warning)
{
    struct bytes plain = unit_hex(PCAP), compressed = gzipped(plain);

    plain.size--;
    assert_contains(read_capture(plain, 0),
                    "/aabbcc [x: the capture is torn or damaged after frame 1");
    compressed.size--;
    assert_contains(read_capture(compressed, 0), "/dd [x: the capture is torn");
    plain.size = 10;
    assert_contains(read_capture(plain, 0), "x: the capture ends inside");
}

TEST(other_files_are_refused)
{
    struct bytes text = {(const uint8_t *) "priority=0 actions=drop\n", 24};

    ck_assert(!capture_file_recognize(text));
    assert_contains(read_capture(gzipped(text), 0), "x: holds no pcap");
}

TEST(pcapng_interfaces_may_differ_in_link_type_and_clock)
{
    struct bytes content = unit_hex(
        SECTION
        /* Ethernet in microseconds; cooked in 1/1024 s, from second 100. */
        "01000000 14000000 01000000 02000000 14000000"
        "01000000 28000000 71000000 00000000 09000100 8a000000"
        "0e000800 64000000 00000000 28000000"
        /* A block of an unknown type, an enhanced packet on each interface, and
         * a simple one. */
        "ad0b0000 10000000 00000000 10000000"
        "06000000 24000000 00000000 00000000 05000000 01000000 09000000"
        "aa000000 24000000"
        "06000000 24000000 01000000 00000000 00020000 01000000 01000000"
        "bb000000 24000000"
        "03000000 14000000 09000000 ccdd0000 14000000"
        /* A new section has no interfaces yet. */
        SECTION "03000000 14000000 01000000 ee000000 14000000");

    assert_contains(read_capture(content, 4),
                    "5000/1/9/aa 100500000000/113/1/bb 100500000000/1/9/ccdd "
                    "[x: the capture is torn or damaged after frame 3");
}

TEST(written_pcapng_reads_back_and_no_cut_of_it_gives_other_frames)
{
    static const char frames[] = "1234567890123456789/1/70/aabbcc "
                                 "1234567890123456789/1/70/data:aabbcc ";
    struct capture_frame frame = {1234567890123456789, LINK_LAYER_ETHERNET, 70,
                                  unit_hex("aabbcc"), false};
    struct pcapng_writer writer = {0};
    struct buffer out = {0};

    pcapng_put_header(&out);
    size_t header_size = out.size;
    pcapng_writer_put(&writer, &out, &frame, "a comment");
    frame.is_data = true;
    pcapng_writer_put(&writer, &out, &frame, NULL);
    ck_assert_str_eq(read_capture(buffer_bytes(&out), 0), frames);

    while (--out.size > header_size) {
        const char *text = read_capture(buffer_bytes(&out), 0);

        ck_assert(!strncmp(text, frames, strcspn(text, "[")));
        ck_assert_ptr_null(strstr(text, "data:"));
    }
    pcapng_writer_destroy(&writer);
    buffer_destroy(&out);
}

TEST(waiting_on_a_pipe_counts_frames_that_are_already_buffered)
{
    struct bytes content = unit_hex(PCAP);
    struct capture_frame frame;
    struct error error;
    int ends[2];

    ck_assert(!pipe(ends));
    ck_assert_int_eq(write(ends[1], content.data, content.size), content.size);
    struct capture_file *file =
        capture_file_open(input_stream_create(ends[0], (struct bytes){0}), "x",
                          &(struct warnings){0}, &error);
    for (int i = 0; i < 2; i++) {
        ck_assert(capture_file_wait(file, 0));
        ck_assert_int_eq(capture_file_next(file, &frame, &error), NEXT_ITEM);
    }
    ck_assert(!capture_file_wait(file, 0));
    close(ends[1]);
    ck_assert(capture_file_wait(file, 0));
    capture_file_close(file);
    close(ends[0]);
}

static void
load_capture(struct tap *tap, const char *name)
{
    char *path = xasprintf("captures/%s", name);
    int fd = open(unit_corpus_path(path), O_RDONLY);
    struct capture_frame frame;
    struct error error;

    struct capture_file *file =
        capture_file_open(input_stream_create(fd, (struct bytes){0}), name,
                          &(struct warnings){0}, &error);
    assert_ok(file, error);
    while (capture_file_next(file, &frame, &error) == NEXT_ITEM) {
        tap_keep(tap, frame);
    }
    capture_file_close(file);
    close(fd);
    free(path);
}

static long
occurrences(const char *text, const char *part)
{
    long count = 0;

    while ((text = strstr(text, part))) {
        text++;
        count++;
    }
    return count;
}

/* Makes the port, which adds to the evidence, an ordinary one. */
static void
move_off_known_ports(struct tap *tap)
{
    size_t count = tap->frames.count;

    for (size_t i = 0; i < count; i++) {
        struct tcp_segment segment;

        if (tcp_segment_parse(&tap->frames.items[i], &segment)
            == TCP_SEGMENT_FOUND) {
            segment.source.port++;
            segment.destination.port++;
            tap_add(tap, &segment);
        }
        tap->frames.items[i].is_data = true;
    }
}

static void
check_counts(char *row, bool on_other_ports)
{
    static const char *const words[] = {":s:PACKET_IN", ":c:FLOW_MOD",
                                        ":c:PACKET_OUT"};
    const char *name = strsep(&row, "\t");
    struct tap tap = {0};

    load_capture(&tap, name);
    if (on_other_ports) {
        move_off_known_ports(&tap);
    }

    const char *transcript = tap_sniff(&tap);
    long messages = 0;
    for (const char *c = transcript; (c = strchr(c, ':')); c++) {
        messages += c[1] >= 'A' && c[1] <= 'Z';
    }
    ck_assert_msg(messages == strtol(row, &row, 10), "%s (%d): %ld messages",
                  name, on_other_ports, messages);
    for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
        ck_assert_msg(occurrences(transcript, words[i])
                          == strtol(row, &row, 10),
                      "%s (%d): %s", name, on_other_ports, words[i]);
    }
    if (!messages) {
        assert_contains(tap.explanation.message, "encrypted");
    }
    tap_destroy(&tap);
}

CORPUS_TEST(every_public_capture_gives_its_expected_counts_on_any_port)
{
    struct bytes table =
        unit_read_file(unit_corpus_path("captures/EXPECTED.tsv"));

    for (int on_other_ports = 0; on_other_ports < 2; on_other_ports++) {
        char *copy = strndup((const char *) table.data, table.size);
        char *rest = copy, *row;
        int rows = 0;

        strsep(&rest, "\n");
        while ((row = strsep(&rest, "\n")) && *row) {
            check_counts(row, on_other_ports);
            rows++;
        }
        ck_assert_int_ge(rows, 17);
        free(copy);
    }
}
