#include "record/mirror/marker.h"

#include <openssl/crypto.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>

#include "packet/frame_build.h"

enum {
    FORMAT_VERSION = 1,
    FLAG_TAGGED = 1 << 0,
    FLAG_ASKS_COUNT = 1 << 1,
    FLAG_CUTS = 1 << 2,
    FLAG_SPLITS_IPV6 = 1 << 3,
    RESERVED_SIZE = 3,
    CODE_SIZE = 16,
    SIGNED_SIZE = MARKER_FRAME_SIZE - CODE_SIZE,
};

/* No bridge forwards a frame to this destination. */
static const struct header ethernet = {
    .eth_dst = {0x01, 0x80, 0xc2, 0x00, 0x00, 0x0e},
    .eth_src = {0x02, 'O', 'F', 'R', 'W', 'D'},
    .eth_type = {MARKER_ETH_TYPE >> 8, MARKER_ETH_TYPE & 0xff},
};

static const uint8_t magic[] = {'O', 'F', 'R', 'M'};

bool
marker_key_generate(struct marker_key *key, struct error *error)
{
    return RAND_bytes(key->bytes, sizeof key->bytes) == 1
           || error_set(error, "cannot make a key for the markers: the system "
                               "has no random numbers to give");
}

static bool
compute_code(const struct marker_key *key, const uint8_t *frame,
             uint8_t code[EVP_MAX_MD_SIZE])
{
    return HMAC(EVP_sha256(), key->bytes, sizeof key->bytes, frame, SIGNED_SIZE,
                code, NULL);
}

void
marker_build(struct buffer *frame, const struct marker_key *key,
             const struct marker *marker)
{
    size_t start = frame->size;
    struct buffer body = {0};
    uint8_t code[EVP_MAX_MD_SIZE] = {0};

    buffer_put(&body, magic, sizeof magic);
    buffer_put_u8(&body, FORMAT_VERSION);
    buffer_put_u8(&body, (uint8_t) marker->stamp.type);
    buffer_put_u8(&body, (marker->tagged ? FLAG_TAGGED : 0)
                             | (marker->asks_count ? FLAG_ASKS_COUNT : 0)
                             | (marker->cuts ? FLAG_CUTS : 0)
                             | (marker->splits_ipv6 ? FLAG_SPLITS_IPV6 : 0));
    buffer_put_zeros(&body, RESERVED_SIZE);
    buffer_put_u32(&body, marker->max_frame_size);
    buffer_put_u64(&body, marker->stamp.recording);
    buffer_put_u64(&body, marker->stamp.sequence);
    frame_build(frame, &ethernet,
                &(struct frame_content){.payload = buffer_bytes(&body)});
    buffer_destroy(&body);

    /* If this fails the marker is refused, which is like losing it. */
    compute_code(key, frame->data + start, code);
    buffer_put(frame, code, CODE_SIZE);
}

static bool
is_signed(const struct marker_key *key, struct bytes frame)
{
    uint8_t code[EVP_MAX_MD_SIZE];

    return frame.size >= MARKER_FRAME_SIZE
           && compute_code(key, frame.data, code)
           && !CRYPTO_memcmp(code, frame.data + SIGNED_SIZE, CODE_SIZE);
}

static bool
reads(struct cursor *cursor, const uint8_t *expected, size_t size)
{
    struct bytes found = cursor_bytes(cursor, size);

    return found.size == size && !memcmp(found.data, expected, size);
}

enum marker_verdict
marker_read(struct marker_reader *reader, struct bytes frame,
            struct marker *marker)
{
    struct cursor cursor = cursor_open(frame.data, frame.size);

    if (!reads(&cursor, ethernet.eth_dst, sizeof ethernet.eth_dst)
        || !reads(&cursor, ethernet.eth_src, sizeof ethernet.eth_src)
        || cursor_u16(&cursor) != MARKER_ETH_TYPE
        || !reads(&cursor, magic, sizeof magic)) {
        return MARKER_NONE;
    }
    if (cursor_u8(&cursor) != FORMAT_VERSION
        || !is_signed(&reader->key, frame)) {
        return MARKER_FORGED;
    }

    marker->stamp.type = cursor_u8(&cursor);

    uint8_t flags = cursor_u8(&cursor);
    marker->tagged = flags & FLAG_TAGGED;
    marker->asks_count = flags & FLAG_ASKS_COUNT;
    marker->cuts = flags & FLAG_CUTS;
    marker->splits_ipv6 = flags & FLAG_SPLITS_IPV6;
    cursor_skip(&cursor, RESERVED_SIZE);
    marker->max_frame_size = cursor_u32(&cursor);
    marker->stamp.recording = cursor_u64(&cursor);
    marker->stamp.sequence = cursor_u64(&cursor);
    if (marker->stamp.sequence <= reader->last_sequence) {
        return MARKER_STALE;
    }
    reader->last_sequence = marker->stamp.sequence;
    return MARKER_AUTHENTIC;
}
