#include "trace/format/compression.h"

#include <zstd.h>

#include "trace/format/byte_planes.h"
#include "trace/format/columns.h"
#include "trace/format/delta.h"

enum {
    SPRINT_LEVEL = -20,
    FAST_LEVEL = 1,
    THOROUGH_LEVEL = 3,

    /* A chunk below this size means slow traffic, so there is time to compress
       it well. */
    BUSY_CHUNK_SIZE = 128 << 10,

    /* Each coding suits other traffic.  Only trying tells which is best, so
     * now and then all are tried. */
    CHUNKS_BETWEEN_TRIALS = 128,

    /* From this size a column pays for a block, with its own Huffman code. */
    OWN_BLOCK_SIZE = 128,

    BLOCK_OVERHEAD = 64,
};

struct compressor {
    ZSTD_CCtx *zstd;
    bool hurried;
    bool is_behind;
    enum payload_coding coding;
    unsigned int chunks_until_trial;

    struct columns columns;
    struct buffer directory;
    struct buffer deltas;
    struct planes planes;
    struct buffer frame[PAYLOAD_CODING_COUNT];
};

/* With valid parameters and enough room, zstd fails only for lack of memory,
 * which ends the process as it does in xmalloc(). */
static void
require(bool succeeded)
{
    if (!succeeded) {
        abort();
    }
}

struct compressor *
compressor_create(bool hurried)
{
    struct compressor *compressor = xcalloc(1, sizeof *compressor);

    compressor->hurried = hurried;
    compressor->zstd = ZSTD_createCCtx();
    require(compressor->zstd);
    ZSTD_CCtx_setParameter(compressor->zstd, ZSTD_c_checksumFlag, 1);
    return compressor;
}

void
compressor_set_behind(struct compressor *compressor, bool is_behind)
{
    compressor->is_behind = is_behind;
}

static void
release_buffers(struct compressor *compressor)
{
    struct buffer *buffers[] = {
        &compressor->deltas,
        &compressor->frame[PAYLOAD_PLAIN],
        &compressor->frame[PAYLOAD_DELTA],
        &compressor->frame[PAYLOAD_PLANES],
    };

    for (size_t i = 0; i < ARRAY_SIZE(buffers); i++) {
        buffer_destroy(buffers[i]);
        *buffers[i] = (struct buffer){0};
    }
}

void
compressor_destroy(struct compressor *compressor)
{
    ZSTD_freeCCtx(compressor->zstd);
    columns_destroy(&compressor->columns);
    buffer_destroy(&compressor->directory);
    planes_destroy(&compressor->planes);
    release_buffers(compressor);
    free(compressor);
}

static void
feed(ZSTD_CCtx *zstd, struct buffer *out, struct bytes part,
     ZSTD_EndDirective directive)
{
    size_t room = ZSTD_compressBound(out->size + part.size) + BLOCK_OVERHEAD;
    ZSTD_inBuffer in = {part.data, part.size, 0};
    size_t left;

    do {
        ZSTD_outBuffer space = {buffer_reserve(out, room), room, 0};

        left = ZSTD_compressStream2(zstd, &space, &in, directive);
        require(!ZSTD_isError(left));
        out->size += space.pos;
    } while (in.pos < in.size || (directive != ZSTD_e_continue && left));
}

static void
feed_column(ZSTD_CCtx *zstd, struct buffer *out, struct bytes column)
{
    feed(zstd, out, column,
         column.size >= OWN_BLOCK_SIZE ? ZSTD_e_flush : ZSTD_e_continue);
}

/* Returns the size before compression. */
static size_t
compress(struct compressor *compressor, const struct chunk *chunk,
         enum payload_coding coding)
{
    const struct buffer *column = compressor->columns.column;
    const struct buffer *payload = &chunk->payload;
    struct planes *planes = &compressor->planes;
    struct buffer *out = &compressor->frame[coding];

    if (coding == PAYLOAD_DELTA) {
        buffer_clear(&compressor->deltas);
        delta_encode(chunk, buffer_extend(&compressor->deltas, payload->size));
        payload = &compressor->deltas;
    } else if (coding == PAYLOAD_PLANES) {
        planes_encode(planes, chunk);
        payload = &planes->content;
    }
    buffer_clear(&compressor->directory);
    columns_put_directory(&compressor->directory, &compressor->columns, coding);

    size_t size = compressor->directory.size + payload->size;
    for (size_t i = 0; i < COLUMN_COUNT; i++) {
        size += column[i].size;
    }
    ZSTD_CCtx_setPledgedSrcSize(compressor->zstd, size);

    buffer_clear(out);
    feed(compressor->zstd, out, buffer_bytes(&compressor->directory),
         ZSTD_e_continue);
    for (size_t i = 0; i < COLUMN_COUNT; i++) {
        feed_column(compressor->zstd, out, buffer_bytes(&column[i]));
    }

    struct cursor rest = cursor_open(payload->data, payload->size);
    for (size_t i = 0; coding == PAYLOAD_PLANES && i < planes->ends.count;
         i++) {
        size_t fed = payload->size - rest.left;

        feed_column(compressor->zstd, out,
                    cursor_bytes(&rest, planes->ends.items[i] - fed));
    }
    feed(compressor->zstd, out, cursor_rest(&rest), ZSTD_e_end);
    return size;
}

static bool
has_run(const struct chunk *chunk)
{
    for (size_t i = 0; i < chunk->records.count; i++) {
        if (chunk->records.items[i].count) {
            return true;
        }
    }
    return false;
}

static enum payload_coding
compress_best(struct compressor *compressor, const struct chunk *chunk,
              bool busy, uint64_t *plain_size)
{
    if (!has_run(chunk)) {
        *plain_size = compress(compressor, chunk, PAYLOAD_PLAIN);
        return PAYLOAD_PLAIN;
    }
    if (busy && compressor->chunks_until_trial) {
        compressor->chunks_until_trial--;
        *plain_size = compress(compressor, chunk, compressor->coding);
        return compressor->coding;
    }

    compressor->coding = PAYLOAD_PLAIN;
    for (int coding = 0; coding < PAYLOAD_CODING_COUNT; coding++) {
        size_t size = compress(compressor, chunk, coding);

        if (coding == PAYLOAD_PLAIN
            || compressor->frame[coding].size
                   < compressor->frame[compressor->coding].size) {
            compressor->coding = coding;
            *plain_size = size;
        }
    }
    compressor->chunks_until_trial = busy ? CHUNKS_BETWEEN_TRIALS : 0;
    return compressor->coding;
}

struct bytes
compressor_pack(struct compressor *compressor, const struct chunk *chunk,
                struct chunk_header *header)
{
    bool busy = compressor->hurried && chunk_size(chunk) >= BUSY_CHUNK_SIZE;

    if (compressor->frame[PAYLOAD_PLAIN].capacity > CHUNK_LARGEST) {
        release_buffers(compressor);
    }
    ZSTD_CCtx_setParameter(compressor->zstd, ZSTD_c_compressionLevel,
                           !busy                   ? THOROUGH_LEVEL
                           : compressor->is_behind ? SPRINT_LEVEL
                                                   : FAST_LEVEL);
    columns_fill(&compressor->columns, chunk);

    enum payload_coding coding =
        compress_best(compressor, chunk, busy, &header->plain_size);
    header->stored_size = compressor->frame[coding].size;
    return buffer_bytes(&compressor->frame[coding]);
}

struct decompressor {
    ZSTD_DCtx *zstd;
};

struct decompressor *
decompressor_create(void)
{
    struct decompressor *decompressor = xmalloc(sizeof *decompressor);

    decompressor->zstd = ZSTD_createDCtx();
    require(decompressor->zstd);
    return decompressor;
}

void
decompressor_destroy(struct decompressor *decompressor)
{
    ZSTD_freeDCtx(decompressor->zstd);
    free(decompressor);
}

bool
chunk_header_is_within_limits(const struct chunk_header *header)
{
    uint64_t largest =
        header->event_count == 1 ? CHUNK_LARGEST_ALONE : CHUNK_LARGEST;

    return header->plain_size && header->plain_size <= largest
           && header->stored_size
                  <= 2 * header->plain_size + TRACE_FRAME_LARGEST;
}

/* Unlike buffer_reserve(), this survives a size that the machine cannot give,
 * and touches no page that the frame does not fill. */
static bool
reserve_claimed(struct buffer *buffer, size_t size)
{
    if (buffer->capacity < size) {
        free(buffer->data);
        buffer->data = malloc(size);
        buffer->capacity = buffer->data ? size : 0;
    }
    return buffer->data;
}

bool
decompressor_unpack(struct decompressor *decompressor,
                    const struct chunk_header *header, struct bytes stored,
                    struct chunk *chunk, struct error *error)
{
    chunk_clear(chunk);
    if (!reserve_claimed(&chunk->payload, header->plain_size)) {
        return error_set(error, "the chunk does not fit in memory");
    }

    size_t size =
        ZSTD_decompressDCtx(decompressor->zstd, chunk->payload.data,
                            header->plain_size, stored.data, stored.size);
    if (size != header->plain_size) {
        return error_set(error, "the chunk fails its checksum");
    }
    chunk->payload.size = size;
    if (!columns_parse(chunk, header)) {
        chunk_clear(chunk);
        return error_set(error, "the chunk's records are malformed");
    }
    return true;
}
