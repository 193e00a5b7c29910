/* The message table: one row for each way in which a meaning is carried.
 * Private to libcore/openflow/message. */

#ifndef OPENFLOW_MESSAGE_MESSAGE_TABLE_H
#define OPENFLOW_MESSAGE_MESSAGE_TABLE_H

#include "openflow/match/version.h"
#include "openflow/message/framing.h"
#include "openflow/message/message_type.h"

struct codec;
struct emitter;
struct message;

/* A row has a column for each of 1.0, 1.3, 1.4 and 1.5.  1.1 and 1.2 are
 * named from that of 1.3. */
enum { MESSAGE_TABLE_COLUMNS = 4 };

enum row_flags {
    ROW_FROM_SWITCH = 1 << 0,
    ROW_FROM_CONTROLLER = 1 << 1,
    ROW_REQUEST = 1 << 2,
    ROW_REPLY = 1 << 3,
    ROW_MULTIPART = 1 << 4,
    ROW_FIXED = 1 << 5, /* The least length is also the greatest. */

    /* What a type means is in its first row.  See message_type.h. */
    ROW_HANDSHAKE = 1 << 6,
    ROW_CHANGE = 1 << 7,
    ROW_ENTRY = 1 << 8,
};

struct message_row {
    enum message_type type;
    enum message_dialect dialect;
    const char *name;
    enum message_type reply; /* MESSAGE_UNKNOWN if it is no request. */
    unsigned int flags;

    /* The header's type, the multipart type or the experimenter's subtype.
     * Negative in a version that lacks the message. */
    int16_t codes[MESSAGE_TABLE_COLUMNS];

    /* Of the body, which follows the headers that say what the message is. */
    uint16_t min_sizes[MESSAGE_TABLE_COLUMNS];

    /* Both are NULL for a message with no body. */
    void (*codec)(struct codec *, struct message *);
    void (*describe)(struct emitter *, const struct message *);
};

static inline size_t
message_table_column(uint8_t version)
{
    return version == OPENFLOW_1_0 ? 0
           : version <= OPENFLOW_1_3
               ? 1
               : (size_t) MIN(version, OPENFLOW_1_5) - OPENFLOW_1_3 + 1;
}

/* Returns the type's first row, which is the standard one if there is one. */
const struct message_row *message_table_row(enum message_type);

/* Returns the row of the type in a header. */
const struct message_row *message_table_outer(struct message_header);

/* Returns the row that encodes 'type' in 'version', or NULL.  'dialect' is
 * preferred, then the standard, then any. */
const struct message_row *
message_table_choose(enum message_type, enum message_dialect, uint8_t version);

/* The headers of a message, up to its body. */
struct envelope {
    struct message_header header;
    const struct message_row *outer; /* The row of the header's type. */
    const struct message_row *row;   /* 'outer', if there is no better. */
    uint16_t multipart_type;
    bool more;
    bool has_experimenter;
    uint32_t experimenter;
    uint32_t subtype;
};

/* Reads the headers, and leaves the cursor at the body. */
void envelope_read(struct cursor *, struct envelope *);

/* Appends the headers of a message of 'row', and returns their offset. */
size_t envelope_put(struct buffer *, const struct message_row *,
                    uint8_t version, uint32_t xid, bool more);

/* Marks the multipart message at 'start' as not the last part. */
void envelope_set_more(struct buffer *, size_t start);

#endif
