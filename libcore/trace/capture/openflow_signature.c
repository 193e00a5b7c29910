#include "trace/capture/openflow_signature.h"

#include "openflow/message/message.h"

enum {
    /* Each of these is a point: a whole message; its being convincing; a
     * segment boundary at the chain's start; one at the end of a message; the
     * start of the stream; and trust. */
    POINTS_NEEDED = 4,
    POINTS_NEEDED_IN_A_HURRY = 3,

    /* A chain this long needs no convincing message. */
    LONG_CHAIN = 8,

    /* A HELLO may offer a version that is not yet published. */
    MAX_HELLO_VERSION = 15,
    HELLO_WIRE_TYPE = 0,

    TLS_FIRST_CONTENT_TYPE = 20,
    TLS_LAST_CONTENT_TYPE = 23,
    TLS_FIRST_VERSION = 0x0300,
    TLS_LAST_VERSION = 0x0304,
};

struct chain {
    size_t size;
    int messages;
    int convincing;
    bool ends_at_boundary;
    uint8_t version; /* Or 0 before the first message that is no HELLO. */
    enum message_sender sender;
};

/* Whether a decoded body could have been told from noise. */
static bool
has_structure(const struct message *message)
{
    const struct packet_in *packet_in = &message->packet_in;

    if (message->type == MESSAGE_PACKET_IN) {
        return packet_in->frame.size <= packet_in->total_length
               && packet_in->reason <= PACKET_IN_PACKET_OUT;
    }
    return message->type != MESSAGE_ERROR
           && message->type != MESSAGE_ECHO_REQUEST
           && message->type != MESSAGE_ECHO_REPLY;
}

/* Whether there is more to go by than a version, a type and some length. */
static bool
is_convincing(struct bytes bytes)
{
    struct arena arena = {0};
    struct message message;
    struct error ignored;

    if (bytes.size == MESSAGE_HEADER_SIZE) {
        return true;
    }
    if (framing_header(bytes).wire_type == HELLO_WIRE_TYPE) {
        return hello_read(bytes).bitmap;
    }

    enum decode_result result =
        message_decode(bytes, NULL, &arena, &message, &ignored);
    bool convincing = result == DECODE_OK && has_structure(&message);
    arena_destroy(&arena);
    return convincing;
}

/* Whether the message that starts 'bytes' may come next in the chain. */
static bool
chain_admits(struct chain *chain, const struct candidate *candidate,
             struct bytes bytes)
{
    struct message_header header = framing_header(bytes);

    /* Many a length or OXM field inside a message looks like a HELLO. */
    if (header.wire_type == HELLO_WIRE_TYPE) {
        return !chain->size && header.version
               && header.version <= MAX_HELLO_VERSION
               && header.length >= MESSAGE_HEADER_SIZE
               && candidate->is_boundary(candidate, 0);
    }
    if (!framing_plausible(bytes)
        || (chain->version && header.version != chain->version)) {
        return false;
    }
    chain->version = header.version;

    /* This also keeps out the request that an error quotes. */
    bytes.size = MIN(bytes.size, header.length);
    enum message_sender sender = message_classify(bytes).sender;
    if (chain->sender == SENDER_EITHER) {
        chain->sender = sender;
    }
    return sender == SENDER_EITHER || sender == chain->sender;
}

static bool
chain_suffices(const struct chain *chain, const struct candidate *candidate)
{
    int boundaries =
        candidate->is_boundary(candidate, 0) + chain->ends_at_boundary;
    int points = chain->messages + chain->convincing + boundaries
                 + candidate->opens_stream + candidate->trusted;
    bool is_openflow = candidate->trusted || chain->messages >= LONG_CHAIN
                       || (chain->convincing && boundaries);
    bool is_lenient =
        candidate->hurried && candidate->trusted && chain->convincing;

    /* A lone header whose length leads nowhere in particular may be chance. */
    return chain->messages && chain->messages + boundaries > 1 && is_openflow
           && points >= (is_lenient ? POINTS_NEEDED_IN_A_HURRY : POINTS_NEEDED);
}

/* Whether a segment holds just one message, however ill-formed. */
static bool
is_lone_message(const struct candidate *candidate)
{
    struct bytes rest = candidate->bytes, message;

    return framing_next(&rest, &message) == FRAMING_WHOLE
           && candidate->is_boundary(candidate, message.size);
}

enum signature
signature_judge(const struct candidate *candidate)
{
    struct chain chain = {.sender = candidate->sender};
    struct bytes rest = candidate->bytes;
    struct bytes message;

    if (candidate->opens_stream && candidate->trusted
        && is_lone_message(candidate)) {
        return SIGNATURE_YES;
    }

    /* Without trust or an opening HELLO, all that has arrived must fit.  That
     * keeps out a download that merely has some messages inside it. */
    while (rest.size >= MESSAGE_HEADER_SIZE) {
        if (!chain_admits(&chain, candidate, rest)) {
            return SIGNATURE_NO;
        }
        if (framing_next(&rest, &message) != FRAMING_WHOLE) {
            break;
        }
        chain.size += message.size;
        chain.messages++;
        chain.convincing += is_convincing(message);
        chain.ends_at_boundary |= candidate->is_boundary(candidate, chain.size);

        bool greets = candidate->opens_stream && !chain.version;
        if ((candidate->trusted || greets || chain.messages >= LONG_CHAIN)
            && chain_suffices(&chain, candidate)) {
            return SIGNATURE_YES;
        }
    }
    return chain_suffices(&chain, candidate) ? SIGNATURE_YES
                                             : SIGNATURE_UNDECIDED;
}

size_t
signature_skip(struct bytes bytes, size_t offset)
{
    struct cursor cursor = cursor_open(bytes.data, bytes.size);

    cursor_skip(&cursor, offset);
    while (cursor.left) {
        uint8_t version = cursor_u8(&cursor);

        if (version && version <= MAX_HELLO_VERSION) {
            return bytes.size - cursor.left - 1;
        }
    }
    return bytes.size;
}

bool
signature_is_tls(struct bytes bytes, bool opens_stream)
{
    struct cursor cursor = cursor_open(bytes.data, bytes.size);

    do {
        uint8_t type = cursor_u8(&cursor);
        uint16_t version = cursor_u16(&cursor);

        if (type < TLS_FIRST_CONTENT_TYPE || type > TLS_LAST_CONTENT_TYPE
            || version < TLS_FIRST_VERSION || version > TLS_LAST_VERSION) {
            return false;
        }
        cursor_skip(&cursor, cursor_u16(&cursor));
    } while (!opens_stream && cursor.left);
    return opens_stream || !cursor.failed;
}
