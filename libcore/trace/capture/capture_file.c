#include "trace/capture/capture_file.h"

#include <byteswap.h>
#include <inttypes.h>

#include "base/memory.h"
#include "trace/capture/libpcap.h"
#include "trace/capture/pcapng.h"

enum {
    PCAP_HEADER_SIZE = 24,
    PCAP_SNAP_LENGTH_OFFSET = 16,
};

struct capture_file {
    char *name;
    struct warnings warnings;
    struct input_stream *source;
    FILE *stream;

    /* One of these. */
    pcap_t *pcap;
    struct pcapng_reader *pcapng;

    uint64_t frames;
    bool ended;
    bool damaged;
};

static uint32_t
magic_of(struct bytes head)
{
    struct cursor cursor = cursor_open(head.data, head.size);

    return cursor_u32(&cursor);
}

static bool
is_pcap(uint32_t magic)
{
    /* Microseconds, nanoseconds, and an old Linux variant. */
    static const uint32_t magics[] = {0xa1b2c3d4, 0xa1b23c4d, 0xa1b2cd34};

    for (size_t i = 0; i < ARRAY_SIZE(magics); i++) {
        if (magic == magics[i] || magic == bswap_32(magics[i])) {
            return true;
        }
    }
    return false;
}

bool
capture_file_recognize(struct bytes head)
{
    uint32_t magic = magic_of(head);

    return is_pcap(magic) || magic == PCAPNG_MAGIC;
}

static bool
open_reader(struct capture_file *file, struct error *error)
{
    struct buffer *head = input_stream_peek(file->source, PCAP_HEADER_SIZE);
    uint32_t magic = magic_of(buffer_bytes(head));
    char reason[PCAP_ERRBUF_SIZE];

    if (input_stream_errno(file->source)) {
        return error_set_errno(error, input_stream_errno(file->source),
                               "cannot read");
    }
    if (head->size < PCAP_HEADER_SIZE && input_stream_damage(file->source)) {
        return error_set(error, "%s", input_stream_damage(file->source));
    }
    if (!is_pcap(magic) && magic != PCAPNG_MAGIC) {
        return error_set(error, "holds no pcap or pcapng capture");
    }
    if (head->size < PCAP_HEADER_SIZE) {
        return error_set(error, "the capture ends inside its file header");
    }

    file->stream = input_stream_open_file(file->source);
    if (magic == PCAPNG_MAGIC) {
        file->pcapng = pcapng_reader_create(file->stream);
        return true;
    }

    /* Some writers state a snap length and then exceed it, and libpcap would
     * cut their frames to it.  It takes zero as no limit. */
    buffer_set_uint(head, PCAP_SNAP_LENGTH_OFFSET, 0, sizeof(uint32_t));
    file->pcap = pcap_fopen_offline_with_tstamp_precision(
        file->stream, PCAP_TSTAMP_PRECISION_NANO, reason);
    return file->pcap || error_set(error, "%s", reason);
}

struct capture_file *
capture_file_open(struct input_stream *source, const char *name,
                  const struct warnings *warnings, struct error *error)
{
    struct capture_file *file = xcalloc(1, sizeof *file);

    file->name = xstrdup(name);
    file->warnings = *warnings;
    file->source = source;
    if (!open_reader(file, error)) {
        error_format_prefix(error, "%s", name);
        capture_file_close(file);
        return NULL;
    }
    return file;
}

void
capture_file_close(struct capture_file *file)
{
    if (!file) {
        return;
    }
    if (file->pcapng) {
        pcapng_reader_destroy(file->pcapng);
    }
    if (file->pcap) {
        pcap_close(file->pcap); /* This closes the stream too. */
    } else if (file->stream) {
        fclose(file->stream);
    }
    input_stream_destroy(file->source);
    free(file->name);
    free(file);
}

enum next
capture_file_next(struct capture_file *file, struct capture_frame *frame,
                  struct error *error)
{
    if (file->ended) {
        return NEXT_END;
    }

    enum next next = file->pcap
                         ? libpcap_next(file->pcap, frame, error)
                         : pcapng_reader_next(file->pcapng, frame, error);
    if (next == NEXT_ITEM) {
        file->frames++;
        return NEXT_ITEM;
    }

    file->ended = true;
    if (input_stream_errno(file->source)) {
        error_format(error, input_stream_errno(file->source), "%s: cannot read",
                     file->name);
        return NEXT_ERROR;
    }

    const char *damage = input_stream_damage(file->source);
    if (damage || next == NEXT_ERROR) {
        file->damaged = true;
        warnings_report(&file->warnings,
                        "%s: the capture is torn or damaged after frame "
                        "%" PRIu64 ", and was read that far (%s)",
                        file->name, file->frames,
                        damage ? damage : error->message);
    }
    return NEXT_END;
}

bool
capture_file_wait(struct capture_file *file, int milliseconds)
{
    return input_stream_wait(file->source, milliseconds);
}

bool
capture_file_is_damaged(const struct capture_file *file)
{
    return file->damaged;
}
