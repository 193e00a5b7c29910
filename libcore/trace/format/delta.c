#include "trace/format/delta.h"

#include "openflow/message/framing.h"

enum {
    TYPES = 64,      /* Higher ones share a model with a lower one. */
    PLAIN_BYTES = 4, /* Version, type and length, which framing needs. */
};

typedef uint8_t lanes __attribute__((vector_size(16)));

/* The last message of each type in one direction of one connection. */
struct models {
    struct chunk_span last[TYPES];
};

static inline lanes
combine_lanes(const uint8_t *in, const uint8_t *model, bool subtract)
{
    lanes a, b;

    memcpy(&a, in, sizeof a);
    memcpy(&b, model, sizeof b);
    return subtract ? a - b : a + b;
}

/* 'out' may be 'in'. */
static inline void
combine(uint8_t *out, const uint8_t *in, const uint8_t *model, size_t size,
        bool subtract)
{
    if (size < sizeof(lanes)) {
        for (size_t i = 0; i < size; i++) {
            out[i] = subtract ? in[i] - model[i] : in[i] + model[i];
        }
        return;
    }

    /* The last lanes may overlap the others, so they are read first. */
    size_t last = size - sizeof(lanes);
    lanes tail = combine_lanes(in + last, model + last, subtract);
    for (size_t i = 0; i < last; i += sizeof(lanes)) {
        lanes result = combine_lanes(in + i, model + i, subtract);

        memcpy(out + i, &result, sizeof result);
    }
    memcpy(out + last, &tail, sizeof tail);
}

static inline void
code_run(const uint8_t *in, struct chunk_span run, struct models *models,
         uint8_t *out, bool encode)
{
    uint32_t end = run.offset + run.size;

    for (uint32_t at = run.offset; at < end;) {
        struct message_header header =
            framing_header((struct bytes){in + at, MESSAGE_HEADER_SIZE});
        struct chunk_span *model = &models->last[header.wire_type % TYPES];

        if (model->size == header.length) {
            if (encode) {
                memcpy(out + at, in + at, PLAIN_BYTES);
            }
            combine(out + at + PLAIN_BYTES, in + at + PLAIN_BYTES,
                    in + model->offset + PLAIN_BYTES,
                    header.length - PLAIN_BYTES, encode);
        } else if (encode) {
            memcpy(out + at, in + at, header.length);
        }
        *model = (struct chunk_span){at, header.length};
        at += header.length;
    }
}

static inline __attribute__((always_inline)) void
code_chunk(const struct chunk *chunk, uint8_t *out, bool encode)
{
    struct models *models = xcalloc(2 * chunk->labels.count, sizeof *models);
    const uint8_t *in = chunk->payload.data;

    for (size_t i = 0; i < chunk->records.count; i++) {
        const struct chunk_record *record = &chunk->records.items[i];
        struct chunk_span span = record->payload;
        bool downward = record->from == TRACE_FROM_CONTROLLER;

        if (record->count) {
            code_run(in, span, &models[2 * record->label + downward], out,
                     encode);
        } else if (encode && span.size) {
            memcpy(out + span.offset, in + span.offset, span.size);
        }
    }
    free(models);
}

void
delta_encode(const struct chunk *chunk, uint8_t *out)
{
    code_chunk(chunk, out, true);
}

void
delta_decode(struct chunk *chunk)
{
    code_chunk(chunk, chunk->payload.data, false);
}
