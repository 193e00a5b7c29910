/* Properties of the sniffer over seeded, badly behaved TCP streams. */

#include "base/random.h"
#include "openflow/message/framing.h"
#include "unit/trace/capture/tap.h"

enum { SEEDS = 150, MESSAGES = 40, ANY_PORT = 9000 };

struct trial {
    struct random random;
    struct tap tap;
    struct tap_connection connection;
    struct buffer streams[2]; /* The client is the switch. */
};

static void
put_noise(struct buffer *out, struct random *random, size_t size)
{
    while (size--) {
        buffer_put_u8(out, random_next(random));
    }
}

/* Appends a packet-in or packet-out of OpenFlow 1.0 with a random frame. */
static void
put_message(struct buffer *out, struct random *random, int side, uint32_t xid)
{
    enum { PACKET_IN = 10, PACKET_OUT = 13, NONE = 0xffff };
    size_t size =
        14 + random_below(random, random_below(random, 9) ? 99 : 3000);
    size_t start =
        framing_begin(out, 1, side == CLIENT ? PACKET_IN : PACKET_OUT, xid);

    buffer_put_u32(out, UINT32_MAX);
    buffer_put_u16(out, side == CLIENT ? size : NONE);
    buffer_put_uint(out, 0, side == CLIENT ? 4 : 2);
    put_noise(out, random, size);
    framing_end(out, start);
}

static void
trial_start(struct trial *trial, uint64_t seed, bool from_start)
{
    *trial = (struct trial){.random = {seed},
                            .connection = tap_connection(ANY_PORT)};
    for (int side = CLIENT; side <= SERVER; side++) {
        struct buffer *stream = &trial->streams[side];

        if (from_start) {
            framing_end(stream, framing_begin(stream, 1, 0, 0));
        }
        for (uint32_t xid = 1; xid <= MESSAGES; xid++) {
            put_message(stream, &trial->random, side, xid);
        }

        /* Sequence numbers wrap somewhere in the stream. */
        trial->connection.next[side] =
            -(uint32_t) random_below(&trial->random, stream->size);
    }
    if (from_start) {
        tap_handshake(&trial->tap, &trial->connection);
    }
}

static void
trial_end(struct trial *trial)
{
    tap_destroy(&trial->tap);
    buffer_destroy(&trial->streams[CLIENT]);
    buffer_destroy(&trial->streams[SERVER]);
}

/* Sends both streams in random pieces.  Each piece is left out, or is sent
 * again with some of what came before it, at the given percentages. */
static void
send_streams(struct trial *trial, unsigned int loss, unsigned int repeats)
{
    struct random *random = &trial->random;
    size_t longest = 1 + random_below(random, 1500);
    size_t sent[2] = {0};

    while (sent[CLIENT] < trial->streams[CLIENT].size
           || sent[SERVER] < trial->streams[SERVER].size) {
        int side = random_below(random, 2);
        const struct buffer *stream = &trial->streams[side];
        size_t wanted = 1 + random_below(random, longest);
        size_t size = MIN(wanted, stream->size - sent[side]);
        struct bytes piece = {stream->data + sent[side], size};

        sent[side] += size;
        if (random_below(random, 100) < loss && sent[side] < stream->size) {
            trial->connection.next[side] += size;
            continue;
        }
        tap_send_bytes(&trial->tap, &trial->connection, side, piece);
        if (random_below(random, 100) < repeats) {
            wanted = random_below(random, 2 * longest);
            size = MIN(wanted, sent[side]);
            trial->connection.next[side] -= size;
            piece = (struct bytes){stream->data + sent[side] - size, size};
            tap_send_bytes(&trial->tap, &trial->connection, side, piece);
        }
    }
}

static void
shuffle_frames(struct trial *trial)
{
    struct capture_frame *frames = trial->tap.frames.items;

    for (size_t i = 0; i + 1 < trial->tap.frames.count; i++) {
        size_t reach = MIN(6, trial->tap.frames.count - i);
        size_t other = i + random_below(&trial->random, reach);
        struct capture_frame frame = frames[i];

        frames[i] = frames[other];
        frames[other] = frame;
    }
}

static bool
buffers_equal(const struct buffer *a, const struct buffer *b)
{
    return a->size == b->size && !memcmp(a->data, b->data, a->size);
}

TEST(cutting_repeating_and_reordering_segments_changes_no_message)
{
    for (int seed = 0; seed < SEEDS; seed++) {
        struct trial trial;

        trial_start(&trial, seed, seed % 2);
        send_streams(&trial, 0, 20);
        shuffle_frames(&trial);

        const char *transcript = tap_sniff(&trial.tap);
        ck_assert_msg(
            !strstr(transcript, "gap") && !strstr(transcript, "2:open")
                && buffers_equal(&trial.tap.from_switch, &trial.streams[CLIENT])
                && buffers_equal(&trial.tap.from_controller,
                                 &trial.streams[SERVER]),
            "seed %d: %.200s", seed, transcript);
        trial_end(&trial);
    }
}

/* Whether every message of 'found' is one of 'sent', in the same order. */
static bool
is_subsequence(struct bytes found, struct bytes sent)
{
    struct bytes wanted, offered;

    while (framing_next(&found, &wanted) == FRAMING_WHOLE) {
        do {
            if (framing_next(&sent, &offered) != FRAMING_WHOLE) {
                return false;
            }
        } while (offered.size != wanted.size
                 || memcmp(offered.data, wanted.data, wanted.size) != 0);
    }
    return true;
}

static size_t
sum_of_gaps(const char *transcript)
{
    size_t sum = 0;

    while ((transcript = strchr(transcript, '='))) {
        sum += strtoul(++transcript, NULL, 10);
    }
    return sum;
}

TEST(with_holes_no_message_is_invented_and_gaps_count_every_lost_byte)
{
    size_t all_sent = 0, all_found = 0;

    for (int seed = 0; seed < SEEDS; seed++) {
        struct trial trial;

        trial_start(&trial, seed, true);
        send_streams(&trial, 5, 0);

        const struct tap *tap = &trial.tap;
        size_t lost = sum_of_gaps(tap_sniff(&trial.tap));
        size_t found = tap->from_switch.size + tap->from_controller.size;
        size_t sent = trial.streams[CLIENT].size + trial.streams[SERVER].size;
        ck_assert_msg(
            is_subsequence(buffer_bytes(&tap->from_switch),
                           buffer_bytes(&trial.streams[CLIENT]))
                && is_subsequence(buffer_bytes(&tap->from_controller),
                                  buffer_bytes(&trial.streams[SERVER]))
                && found + lost == sent,
            "seed %d: %zu + %zu of %zu", seed, found, lost, sent);
        all_sent += sent;
        all_found += found;
        trial_end(&trial);
    }
    ck_assert_uint_gt(all_found, all_sent * 2 / 3);
}

TEST(random_bytes_are_never_openflow_even_on_its_port)
{
    for (int seed = 0; seed < SEEDS / 5; seed++) {
        struct trial trial = {
            .random = {seed},
            .connection =
                tap_connection(seed % 2 ? ENDPOINT_OPENFLOW_PORT : ANY_PORT),
        };

        put_noise(&trial.streams[CLIENT], &trial.random, 20000);
        put_noise(&trial.streams[SERVER], &trial.random, 20000);
        send_streams(&trial, 5, 5);
        ck_assert_str_eq(tap_sniff(&trial.tap), "");
        trial_end(&trial);
    }
}

TEST(whatever_is_done_to_the_frames_only_whole_messages_come_out)
{
    for (int seed = 0; seed < SEEDS; seed++) {
        struct trial trial;

        trial_start(&trial, seed, seed % 2);
        send_streams(&trial, 5, 5);
        for (size_t i = 0; i < trial.tap.frames.count; i += 3) {
            struct bytes *bytes = &trial.tap.frames.items[i].bytes;
            size_t place = random_below(&trial.random, MIN(bytes->size, 64));

            ((uint8_t *) bytes->data)[place] = random_next(&trial.random);
            bytes->size -= i % 2 ? random_below(&trial.random, bytes->size) : 0;
        }
        tap_sniff(&trial.tap);

        struct bytes found = buffer_bytes(&trial.tap.from_switch), message;
        while (framing_next(&found, &message) == FRAMING_WHOLE) {
        }
        ck_assert_uint_eq(found.size, 0);
        trial_end(&trial);
    }
}
