/* Reads or writes a wire layout, so that one function does both for each
 * message and the two directions cannot disagree.  Private to
 * libcore/openflow/message.
 *
 * When encoding, what the functions are given is const in all but name: store
 * into it only if codec_reads().  The first failure sticks, so a layout goes
 * straight down and its caller checks once. */

#ifndef OPENFLOW_MESSAGE_CODEC_H
#define OPENFLOW_MESSAGE_CODEC_H

#include "openflow/message/message.h"
#include "openflow/message/message_table.h"

enum { WIRE_ALIGNMENT = 8 };

struct codec {
    struct cursor *in;  /* NULL when encoding. */
    struct buffer *out; /* NULL when decoding. */
    const struct message_row *row;
    uint8_t version;
    bool is_inner; /* The message is within another. */
    struct arena *arena;
    struct error *error;
    enum protocol_error problem; /* The first failure. */

    /* For decoding. */
    struct bytes wire;
    struct message_context context;

    /* For encoding. */
    const struct message *message;
    size_t start;      /* Of the part that is being written. */
    size_t body_start; /* Likewise. */
    size_t open_spans;
    uint64_t *blanked; /* NULL unless what is not interpreted is left out. */
};

static inline bool
codec_reads(const struct codec *codec)
{
    return codec->in;
}

static inline bool
codec_is_ok(const struct codec *codec)
{
    return !codec->problem && !(codec->in && codec->in->failed);
}

static inline bool
codec_is_1_0(const struct codec *codec)
{
    return codec->version == OPENFLOW_1_0;
}

static inline bool
codec_is_nicira(const struct codec *codec)
{
    return codec->row->dialect == DIALECT_NICIRA;
}

void codec_fail(struct codec *, enum protocol_error, const char *format, ...)
    PRINTF_FORMAT(3, 4);

/* Fails with 'problem' unless 'ok', which a call that was given 'error'
 * returned.  Make that call only if codec_is_ok(). */
void codec_check(struct codec *, bool ok, enum protocol_error problem);

/* Fails if 'value', which is the 'what' of the message, is above 'most'. */
void codec_limit(struct codec *, unsigned int value, unsigned int most,
                 enum protocol_error, const char *what);

/* Plain members. */

/* An integer or enumeration that takes SIZE bytes on the wire. */
#define CODEC_UINT(CODEC, SIZE, MEMBER)                       \
    (codec_reads(CODEC)                                       \
         ? (void) ((MEMBER) = cursor_uint((CODEC)->in, SIZE)) \
         : buffer_put_uint((CODEC)->out, (uint64_t) (MEMBER), SIZE))

/* Gives a member that this layout lacks its value. */
#define CODEC_DEFAULT(CODEC, MEMBER, VALUE) \
    (codec_reads(CODEC) ? (void) ((MEMBER) = (VALUE)) : (void) 0)

static inline void
codec_pad(struct codec *codec, size_t size)
{
    if (codec_reads(codec)) {
        cursor_skip(codec->in, size);
    } else {
        buffer_put_zeros(codec->out, size);
    }
}

/* The padding that follows 'size' bytes. */
static inline void
codec_align(struct codec *codec, size_t size)
{
    codec_pad(codec, ROUND_UP(size, WIRE_ALIGNMENT) - size);
}

void codec_array(struct codec *, uint8_t *array, size_t size);
void codec_duration(struct codec *, struct duration *);
void codec_port_16(struct codec *, uint32_t *port);

/* 16 bits in 1.0, and later 32. */
void codec_port(struct codec *, uint32_t *port);

/* A string in 'size' bytes.  'text' has room for one more. */
void codec_text(struct codec *, char *text, size_t size);

/* All that is left.  A payload is not interpreted, and so may be blanked. */
void codec_rest(struct codec *, struct bytes *);
void codec_payload(struct codec *, struct bytes *);

/* Spans: parts whose size a 16-bit member gives.
 *
 * A record counts itself, with begin, length and close.  Otherwise the length
 * comes first, then open and close.  Until the close, the end of the span is
 * the end of the input. */
struct span {
    size_t start;
    size_t length_offset;
    size_t length;
    struct cursor inner;
};

void record_begin(struct codec *, struct span *);
void record_length(struct codec *, struct span *);
void span_length(struct codec *, struct span *);
void span_open(struct codec *, struct span *);
void span_close(struct codec *, struct span *);

/* Lists. */

/* A LIST_OF that takes all that is left, with FUNCTION for each item. */
#define CODEC_LIST(CODEC, LIST, FUNCTION)                                      \
    for (size_t index_ = 0;                                                    \
         codec_reads(CODEC) ? (CODEC)->in->left : index_ < (LIST).count;       \
         index_++) {                                                           \
        if (codec_reads(CODEC)) {                                              \
            (LIST).items = arena_extend((CODEC)->arena, (LIST).items,          \
                                        (LIST).count++, sizeof *(LIST).items); \
            FUNCTION(CODEC, &(LIST).items[index_]);                            \
        } else {                                                               \
            size_t start_ = (CODEC)->out->size;                                \
            FUNCTION(CODEC, &(LIST).items[index_]);                            \
            codec_split(CODEC, start_);                                        \
        }                                                                      \
    }

/* Moves the item at 'start' to a new part, if it overflows a multipart. */
void codec_split(struct codec *, size_t start);

/* Properties: all that is left, as padded records of type and length. */

#define PROPERTY_BIT(TYPE) (UINT32_C(1) << (TYPE))

struct properties {
    uint32_t known;   /* A bit for each type that 'codec' deals with. */
    uint32_t present; /* Those to write, or those that were read. */
    void (*codec)(struct codec *, unsigned int type, void *object);
    void *object;
};

/* The other types go to or come from 'opaque'. */
void codec_properties(struct codec *, struct properties *,
                      struct bytes *opaque);
void codec_opaque_properties(struct codec *, struct bytes *opaque);

/* Matches, actions and buckets, whose codecs are in the folders beside this. */

/* The version's own ofp_match. */
void codec_match(struct codec *, struct match *);

/* Bare entries up to the end.  'cookie' may be NULL. */
void codec_match_entries(struct codec *, struct match *,
                         struct cookie_filter *cookie);

/* The same in a span whose length has passed, and then their padding. */
void codec_nicira_match(struct codec *, struct span *, struct match *,
                        struct cookie_filter *cookie);

/* Each takes all that is left. */
void codec_actions(struct codec *, struct actions *);
void codec_instructions(struct codec *, struct actions *);

/* A whole message within this one. */
void codec_inner_message(struct codec *, struct message **);

#endif
