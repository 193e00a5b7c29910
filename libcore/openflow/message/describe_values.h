/* How the describers spell each kind of value.  Private to
 * libcore/openflow/message.
 *
 * JSON always has a message's keys, so that scripts can rely on them.  Text
 * leaves out those whose value says nothing. */

#ifndef OPENFLOW_MESSAGE_DESCRIBE_VALUES_H
#define OPENFLOW_MESSAGE_DESCRIBE_VALUES_H

#include "base/emitter.h"
#include "openflow/message/message.h"

/* Names by number or by bit.  Any may be NULL. */
struct names {
    const char *const *items;
    size_t count;
};

#define NAMES(ARRAY) ((struct names){ARRAY, ARRAY_SIZE(ARRAY)})

/* The OFPAT_ types of 1.3 and later. */
struct names standard_action_names(void);

/* The value's name, or else its number as a string. */
void emit_name(struct emitter *, const char *key, struct names, uint32_t value);

/* A list of the names of the bits that are set. */
void emit_flags(struct emitter *, const char *key, struct names, uint32_t bits);

/* A number that says nothing when it is zero. */
static inline void
emit_nonzero(struct emitter *emitter, const char *key, uint64_t value)
{
    if (value || emitter->json) {
        emit_uint(emitter, key, value);
    }
}

/* A number that is null when it equals 'none'. */
static inline void
emit_unless(struct emitter *emitter, const char *key, uint64_t value,
            uint64_t none)
{
    if (value != none) {
        emit_uint(emitter, key, value);
    } else if (emitter->json) {
        emit_null(emitter, key);
    }
}

/* Bytes in hex, only if there are any. */
void emit_opaque(struct emitter *, const char *key, struct bytes);

/* A number, or a name such as "LOCAL" for a reserved port. */
void emit_port(struct emitter *, const char *key, uint32_t port);

void emit_ethernet(struct emitter *, const char *key, const uint8_t *address);
void emit_duration(struct emitter *, struct duration);
/* emit_formatted_end() for text that is known to need no escape or quotes. */
static inline void
emit_word_end(struct emitter *emitter)
{
    if (emitter->json) {
        buffer_put_char(emitter->out, '"');
    }
}

void emit_match(struct emitter *, const char *key, const struct match *);
void emit_actions(struct emitter *, const struct actions *);

/* A list of objects, with FUNCTION to fill in each from its item. */
#define EMIT_OBJECTS(EMITTER, KEY, LIST, FUNCTION)                 \
    do {                                                           \
        emit_list_begin(EMITTER, KEY);                             \
        for (size_t index_ = 0; index_ < (LIST).count; index_++) { \
            emit_object_begin(EMITTER, NULL);                      \
            FUNCTION(EMITTER, &(LIST).items[index_]);              \
            emit_object_end(EMITTER);                              \
        }                                                          \
        emit_list_end(EMITTER);                                    \
    } while (0)

/* An object for a message within another, with its own type and xid. */
void emit_inner_message(struct emitter *, const struct message *);

#endif
