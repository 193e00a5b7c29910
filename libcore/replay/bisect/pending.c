#include "replay/bisect/pending.h"

#include "openflow/message/message_peek.h"
#include "packet/address.h"

enum { MAX_WAITING = 4096 };

void
pending_destroy(struct pending *pending)
{
    free(pending->entries.items);
}

void
pending_add(struct pending *pending, struct bytes packet_in, size_t unit,
            struct arena *scratch)
{
    struct message_class class = message_classify(packet_in);
    struct message_peek peek = message_peek_at(packet_in, &class, scratch);

    VECTOR_PUSH(&pending->entries, (struct pending_entry){
                                       .unit = unit,
                                       .buffer_id = peek.buffer_id,
                                       .frame = peek.frame,
                                   });
    if (pending->entries.count - pending->first > MAX_WAITING) {
        pending->first++;
    }
}

/* A flow may be for the packet's way back, so either address will do. */
static bool
names_hosts_of(const struct match *match, struct bytes frame)
{
    static const enum field_id fields[] = {FIELD_ETH_DST, FIELD_ETH_SRC};
    struct cursor cursor = cursor_open(frame.data, frame.size);
    uint64_t destination = cursor_uint(&cursor, ETHERNET_ADDRESS_SIZE);
    uint64_t source = cursor_uint(&cursor, ETHERNET_ADDRESS_SIZE);
    bool names_any = false;

    for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
        uint64_t address;

        if (match_get(match, fields[i], &address, NULL)) {
            if (address != destination && address != source) {
                return false;
            }
            names_any = true;
        }
    }
    return names_any;
}

static bool
answers(const struct message *message, const struct pending_entry *entry)
{
    bool is_flow = message->type == MESSAGE_FLOW_MOD;
    uint32_t buffer_id =
        is_flow ? message->flow_mod.buffer_id : message->packet_out.buffer_id;

    if (buffer_id != BUFFER_ID_NONE) {
        return buffer_id == entry->buffer_id;
    }
    if (is_flow) {
        return names_hosts_of(&message->flow_mod.rule.match, entry->frame);
    }

    struct bytes frame = message->packet_out.frame;
    return frame.size && frame.size == entry->frame.size
           && !memcmp(frame.data, entry->frame.data, frame.size);
}

size_t
pending_find(struct pending *pending, struct bytes answer,
             struct arena *scratch)
{
    enum message_type type = message_classify(answer).type;
    bool is_flow = type == MESSAGE_FLOW_MOD;
    size_t found = REGISTRY_NONE;
    struct message message;

    if ((!is_flow && type != MESSAGE_PACKET_OUT)
        || !message_peek_decode(answer, scratch, &message)) {
        return REGISTRY_NONE;
    }

    /* One that has its answers is the cause only if no later one fits. */
    for (size_t i = pending->first; i < pending->entries.count; i++) {
        struct pending_entry *entry = &pending->entries.items[i];
        bool is_served = entry->has_packet_out || (is_flow && entry->has_flow);

        if (answers(&message, entry)) {
            found = entry->unit;
            pending->first = i;
            *(is_flow ? &entry->has_flow : &entry->has_packet_out) = true;
            if (!is_served) {
                break;
            }
        }
    }
    return found;
}
