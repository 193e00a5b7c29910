#include "channel/framer.h"

#include "openflow/message/framing.h"

enum {
    WIRE_TYPE_HELLO = 0,
    HIGHEST_LIKELY_VERSION = 15,
    TLS_HANDSHAKE_RECORD = 0x16,
    TLS_ALERT_RECORD = 0x15,
    TLS_MAJOR_VERSION = 3,
};

struct bytes
framer_begin(struct framer *framer, struct bytes received)
{
    if (!framer->partial.size) {
        return received;
    }
    buffer_put(&framer->partial, received.data, received.size);
    return buffer_bytes(&framer->partial);
}

void
framer_end(struct framer *framer, struct bytes rest)
{
    if (rest.size != framer->partial.size) {
        struct buffer kept = {0};

        buffer_put(&kept, rest.data, rest.size);
        buffer_destroy(&framer->partial);
        framer->partial = kept;
    }
}

void
framer_destroy(struct framer *framer)
{
    buffer_destroy(&framer->partial);
}

bool
framer_check_opening(struct bytes bytes, struct error *error)
{
    struct message_header header = framing_header(bytes);

    if (header.wire_type == WIRE_TYPE_HELLO
        || (header.version && header.version <= HIGHEST_LIKELY_VERSION)) {
        return true;
    }
    if (header.wire_type == TLS_MAJOR_VERSION
        && (header.version == TLS_HANDSHAKE_RECORD
            || header.version == TLS_ALERT_RECORD)) {
        return error_set(error, "the peer speaks TLS; use ssl: or pssl:");
    }
    return error_set(error,
                     "the peer does not speak OpenFlow: its first bytes are "
                     "%02x %02x",
                     header.version, header.wire_type);
}
