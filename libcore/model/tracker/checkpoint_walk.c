/* A checkpoint as messages, without a tracker. */

#include "model/tracker/checkpoint.h"

#include "model/tracker/checkpoint_format.h"

/* SECTION_SWITCH and SECTION_CONNECTION have the dpid in the same place. */
enum { DPID_OFFSET = 1, CONNECTION_FLAGS_OFFSET = 20 };

struct checkpoint_walker {
    struct checkpoint_message message;
    struct message_context of_connection;
    bool real_dpid; /* The section has a dpid, and it is not made up. */
};

/* Takes note of the section, and returns the messages in it. */
static struct bytes
enter(struct checkpoint_walker *walker, const struct section *section)
{
    struct cursor attributes =
        cursor_open(section->attributes.data, section->attributes.size);
    struct message_context *context = &walker->message.context;
    uint8_t first = cursor_u8(&attributes);

    walker->real_dpid = false;
    if (section->type == SECTION_SWITCH) {
        walker->message.dpid = cursor_u64(&attributes);
        walker->real_dpid = !(first & SWITCH_SYNTHETIC);
        return section->body;
    }
    if (section->type == SECTION_CONNECTION) {
        walker->message.dpid = cursor_u64(&attributes);
        walker->real_dpid = first == TRACE_DPID_KNOWN;
        cursor_skip(&attributes,
                    CONNECTION_FLAGS_OFFSET - DPID_OFFSET - sizeof(uint64_t));
        walker->of_connection.flow_mod_table_id =
            cursor_u16(&attributes) & CONNECTION_TABLE_IN_COMMAND;
        return (struct bytes){0};
    }
    if (section->type == SECTION_ENTRY) {
        context->flow_mod_table_id = true;
        return section->body;
    }
    if (section->type == SECTION_CHANGE) {
        context->flow_mod_table_id = first & CHANGE_TABLE_IN_COMMAND;
        return section->body;
    }
    if (section->type == SECTION_BUNDLE) {
        *context = walker->of_connection;
        return section->body;
    }
    return (struct bytes){0};
}

static bool
next_message(struct checkpoint_walker *walker, struct bytes *messages)
{
    struct checkpoint_message *message = &walker->message;

    if (framing_next(messages, &message->bytes) != FRAMING_WHOLE) {
        return false;
    }
    message->from = message_classify(message->bytes).sender == SENDER_SWITCH
                        ? TRACE_FROM_SWITCH
                        : TRACE_FROM_CONTROLLER;
    return true;
}

bool
checkpoint_walk(struct bytes payload,
                void (*visit)(void *context, const struct checkpoint_message *),
                void *context, struct error *error)
{
    struct checkpoint_walker walker = {0};
    struct cursor sections;

    if (!sections_open(payload, &sections, error)) {
        return false;
    }
    for (struct section section; sections_next(&sections, &section);) {
        struct bytes messages = enter(&walker, &section);

        while (next_message(&walker, &messages)) {
            visit(context, &walker.message);
        }
    }
    return true;
}

bool
checkpoint_rewrite(struct bytes payload,
                   const struct checkpoint_rewriter *rewriter,
                   struct buffer *out, struct error *error)
{
    struct checkpoint_walker walker = {0};
    struct cursor sections;

    if (!sections_open(payload, &sections, error)) {
        return false;
    }
    sections_put_header(out);
    for (struct section section; sections_next(&sections, &section);) {
        if (section.type == SECTION_ADDRESSES) {
            continue;
        }

        struct bytes messages = enter(&walker, &section);
        size_t start = section_begin(out, section.type);
        size_t attributes = out->size;

        buffer_put(out, section.attributes.data, section.attributes.size);
        if (walker.real_dpid && rewriter->dpid) {
            buffer_set_uint(
                out, attributes + DPID_OFFSET,
                rewriter->dpid(rewriter->context, walker.message.dpid),
                sizeof(uint64_t));
        }
        while (next_message(&walker, &messages)) {
            rewriter->message(rewriter->context, &walker.message, out);
        }
        section_end(out, start);
    }
    return true;
}
