#include "openflow/message/message_type.h"

#include <ctype.h>

#include "base/parse.h"
#include "openflow/message/message_table.h"

/* What comes before the type in a bundle message, and before the message. */
enum { BUNDLE_ID_SIZE = 4, BUNDLE_HEADER_SIZE = 8 };

static void
set_roles(struct message_class *class, unsigned int flags)
{
    class->sender = flags & ROW_FROM_SWITCH       ? SENDER_SWITCH
                    : flags & ROW_FROM_CONTROLLER ? SENDER_CONTROLLER
                                                  : SENDER_EITHER;
    class->is_request = flags & ROW_REQUEST;
    class->is_reply = flags & ROW_REPLY;
}

struct message_class
message_classify(struct bytes message)
{
    struct cursor cursor = cursor_open(message.data, message.size);
    struct envelope envelope;

    envelope_read(&cursor, &envelope);

    struct message_class class = {
        .type = envelope.row->type,
        .header_type = envelope.outer->type,
        .dialect = envelope.row->dialect,
        .more = envelope.more,
    };
    set_roles(&class, envelope.row->flags);

    if (class.type == MESSAGE_BUNDLE_CONTROL) {
        cursor_skip(&cursor, BUNDLE_ID_SIZE);

        bool is_reply = cursor_u16(&cursor) % 2;
        if (!cursor.failed) {
            set_roles(&class, is_reply ? ROW_FROM_SWITCH | ROW_REPLY
                                       : ROW_FROM_CONTROLLER | ROW_REQUEST);
        }
    }
    return class;
}

bool
message_type_is_handshake(enum message_type type)
{
    return message_table_row(type)->flags & ROW_HANDSHAKE;
}

bool
message_type_is_change(enum message_type type)
{
    return message_table_row(type)->flags & ROW_CHANGE;
}

bool
message_type_changes_entry(enum message_type type)
{
    return message_table_row(type)->flags & ROW_ENTRY;
}

bool
message_type_is_event(enum message_type type)
{
    return (message_table_row(type)->flags & (ROW_FROM_SWITCH | ROW_REPLY))
           == ROW_FROM_SWITCH;
}

enum message_type
message_type_reply(enum message_type type)
{
    return message_table_row(type)->reply;
}

struct bytes
message_inner(struct bytes message)
{
    struct cursor cursor = cursor_open(message.data, message.size);
    struct envelope envelope;
    struct bytes inner = {0};

    envelope_read(&cursor, &envelope);
    if (envelope.row->type == MESSAGE_BUNDLE_ADD_MESSAGE) {
        cursor_skip(&cursor, BUNDLE_HEADER_SIZE);
    } else if (envelope.row->type != MESSAGE_REQUESTFORWARD) {
        return inner;
    }

    struct bytes rest = cursor_rest(&cursor);
    framing_next(&rest, &inner);
    return inner;
}

size_t
message_bundle_id_offset(struct bytes message)
{
    struct cursor cursor = cursor_open(message.data, message.size);
    struct envelope envelope;

    envelope_read(&cursor, &envelope);
    return message.size - cursor.left;
}

bool
message_dpid(struct bytes message, uint64_t *dpid, uint8_t *auxiliary_id)
{
    struct cursor cursor = cursor_open(message.data, message.size);
    struct envelope envelope;

    envelope_read(&cursor, &envelope);

    uint64_t found = cursor_u64(&cursor);
    cursor_skip(&cursor, 5); /* The numbers of buffers and tables. */

    uint8_t auxiliary = cursor_u8(&cursor);
    if (cursor.failed || envelope.row->type != MESSAGE_FEATURES_REPLY) {
        return false;
    }
    *dpid = found;
    *auxiliary_id = envelope.header.version >= OPENFLOW_1_3 ? auxiliary : 0;
    return true;
}

const char *
message_type_name(enum message_type type, uint8_t version)
{
    bool has_stats = version >= OPENFLOW_1_0 && version < OPENFLOW_1_3;

    if (type == MESSAGE_EXPERIMENTER && version == OPENFLOW_1_0) {
        return "VENDOR";
    }
    if (type == MESSAGE_MULTIPART_REQUEST && has_stats) {
        return "STATS_REQUEST";
    }
    if (type == MESSAGE_MULTIPART_REPLY && has_stats) {
        return "STATS_REPLY";
    }
    return message_table_row(type)->name;
}

const char *
message_header_name(struct bytes message)
{
    struct message_header header = framing_header(message);

    return message.size < MESSAGE_HEADER_SIZE
               ? message_table_row(MESSAGE_UNKNOWN)->name
               : message_type_name(message_table_outer(header)->type,
                                   header.version);
}

/* Whether 'name' is 'word', perhaps with the suffix of a request or reply. */
static bool
is_named(const char *name, const char *word)
{
    size_t length = strlen(word);

    return !strncmp(name, word, length)
           && (!name[length] || !strcmp(name + length, "_REQUEST")
               || !strcmp(name + length, "_REPLY"));
}

bool
message_type_set_add(struct message_type_set *set, const char *name,
                     struct error *error)
{
    static const char prefix[] = "OFPT_";
    static const uint8_t versions[] = {OPENFLOW_1_0, OPENFLOW_1_5};
    char upper[64] = "";
    bool found = false;

    for (size_t i = 0; name[i] && i < sizeof upper - 1; i++) {
        upper[i] = name[i] == '-' ? '_' : toupper((unsigned char) name[i]);
    }

    size_t skip = strncmp(upper, prefix, strlen(prefix)) ? 0 : strlen(prefix);
    struct spelling spelling = {.word = upper + skip};
    for (int type = 0; type < MESSAGE_TYPE_COUNT; type++) {
        for (size_t i = 0; i < ARRAY_SIZE(versions); i++) {
            const char *candidate = message_type_name(type, versions[i]);

            if (is_named(candidate, spelling.word)) {
                set->has[type] = found = true;
            }
            spelling_consider(&spelling, candidate);
        }
    }
    if (found) {
        return true;
    }
    if (spelling.best) {
        return error_set(error, "unknown message type '%s'; did you mean %s?",
                         name, spelling.best);
    }
    return error_set(error,
                     "unknown message type '%s'; use a name such as flow_mod, "
                     "packet_in or port_stats",
                     name);
}

bool
message_type_set_matches(const struct message_type_set *set,
                         struct bytes message)
{
    struct message_class class = message_classify(message);

    return set->has[class.header_type] || set->has[class.type]
           || (class.type == MESSAGE_BUNDLE_ADD_MESSAGE
               && set->has[message_classify(message_inner(message)).type]);
}
