#include "record/mirror/marker.h"

#include <openssl/crypto.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>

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
static const uint8_t preamble[] = {
    0x01, 0x80, 0xc2, 0x00, 0x00, 0x0e, /* Destination. */
    0x02, 'O',  'F',  'R',  'W',  'D',  /* Source. */
    0x88, 0xb5,                         /* MARKER_ETH_TYPE */
    'O',  'F',  'R',  'M',
};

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
    uint8_t code[EVP_MAX_MD_SIZE] = {0};

    buffer_put(frame, preamble, sizeof preamble);
    buffer_put_u8(frame, FORMAT_VERSION);
    buffer_put_u8(frame, (uint8_t) marker->stamp.type);
    buffer_put_u8(frame, (marker->tagged ? FLAG_TAGGED : 0)
                             | (marker->asks_count ? FLAG_ASKS_COUNT : 0)
                             | (marker->cuts ? FLAG_CUTS : 0)
                             | (marker->splits_ipv6 ? FLAG_SPLITS_IPV6 : 0));
    buffer_put_zeros(frame, RESERVED_SIZE);
    buffer_put_u32(frame, marker->max_frame_size);
    buffer_put_u64(frame, marker->stamp.recording);
    buffer_put_u64(frame, marker->stamp.sequence);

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

enum marker_verdict
marker_read(struct marker_reader *reader, struct bytes frame,
            struct marker *marker)
{
    if (frame.size < sizeof preamble
        || memcmp(frame.data, preamble, sizeof preamble) != 0) {
        return MARKER_NONE;
    }

    struct cursor cursor = cursor_open(frame.data, frame.size);
    cursor_skip(&cursor, sizeof preamble);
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
