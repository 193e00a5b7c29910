#include "trace/format/chunk.h"

#include "base/hash.h"
#include "trace/format/attribute.h"

enum {
    LABEL_INDEX_SIZE = 2 * CHUNK_MAX_LABELS,

    /* Usual sizes, as stored. */
    LABEL_SIZE = 12,
    RECORD_SIZE = 8,
};

void
chunk_clear(struct chunk *chunk)
{
    chunk->labels.count = 0;
    chunk->records.count = 0;
    buffer_clear(&chunk->attributes);
    buffer_clear(&chunk->payload);
    if (chunk->payload.capacity > CHUNK_LARGEST) {
        free(chunk->payload.data);
        chunk->payload = (struct buffer){0};
    }
    if (chunk->label_index) {
        memset(chunk->label_index, 0,
               LABEL_INDEX_SIZE * sizeof *chunk->label_index);
    }
}

void
chunk_destroy(struct chunk *chunk)
{
    free(chunk->labels.items);
    free(chunk->records.items);
    buffer_destroy(&chunk->attributes);
    buffer_destroy(&chunk->payload);
    free(chunk->label_index);
    buffer_destroy(&chunk->extensions);
    buffer_destroy(&chunk->packed);
}

size_t
chunk_size(const struct chunk *chunk)
{
    return chunk->labels.count * LABEL_SIZE + chunk->records.count * RECORD_SIZE
           + chunk->attributes.size + chunk->payload.size;
}

bool
chunk_has_room_for_a_label(const struct chunk *chunk)
{
    return chunk->labels.count < CHUNK_MAX_LABELS;
}

static bool
labels_equal(const struct trace_connection *a, const struct trace_connection *b)
{
    return a->id == b->id && a->dpid == b->dpid
           && a->dpid_state == b->dpid_state && a->version == b->version
           && a->auxiliary_id == b->auxiliary_id;
}

static uint16_t
intern_label(struct chunk *chunk, const struct trace_connection *label)
{
    if (!chunk->label_index) {
        chunk->label_index =
            xcalloc(LABEL_INDEX_SIZE, sizeof *chunk->label_index);
    }
    for (uint64_t place = hash_uint(label->id, label->dpid);; place++) {
        uint16_t *entry = &chunk->label_index[place % LABEL_INDEX_SIZE];

        if (!*entry) {
            VECTOR_PUSH(&chunk->labels, *label);
            *entry = chunk->labels.count;
        }
        if (labels_equal(&chunk->labels.items[*entry - 1], label)) {
            return *entry - 1;
        }
    }
}

static bool
continues_run(const struct chunk_record *run, const struct chunk_record *next)
{
    return run->count && next->count && run->time == next->time
           && run->label == next->label && run->from == next->from
           && run->clock + run->count == next->clock && !run->attributes.size
           && !next->attributes.size;
}

void
chunk_add(struct chunk *chunk, const struct trace_event *event, uint32_t count)
{
    struct chunk_record record = {
        .clock = event->clock,
        .time = event->time,
        .kind = event->kind,
        .count = count,
        .label = intern_label(chunk, &event->connection),
        .from = event->from,
        .attributes = {.offset = chunk->attributes.size},
        .payload = {chunk->payload.size, event->bytes.size},
    };

    attributes_put(&chunk->attributes, event);
    record.attributes.size = chunk->attributes.size - record.attributes.offset;
    buffer_put(&chunk->payload, event->bytes.data, event->bytes.size);

    if (chunk->records.count) {
        struct chunk_record *last =
            &chunk->records.items[chunk->records.count - 1];

        if (continues_run(last, &record)) {
            last->count += count;
            last->payload.size += record.payload.size;
            return;
        }
    }
    VECTOR_PUSH(&chunk->records, record);
}

static struct bytes
span_bytes(const struct buffer *buffer, struct chunk_span span)
{
    return (struct bytes){buffer->data + span.offset, span.size};
}

bool
chunk_get(struct chunk *chunk, size_t index, struct trace_event *event)
{
    const struct chunk_record *record = &chunk->records.items[index];

    *event = (struct trace_event){
        .kind = record->kind,
        .from = record->from,
        .clock = record->clock,
        .time = record->time,
        .connection = chunk->labels.items[record->label],
        .bytes = span_bytes(&chunk->payload, record->payload),
    };
    return !record->attributes.size
           || attributes_get(span_bytes(&chunk->attributes, record->attributes),
                             event, &chunk->extensions);
}
