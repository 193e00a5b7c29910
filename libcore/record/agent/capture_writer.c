#include "record/agent/capture_writer.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <strings.h>
#include <unistd.h>
#include <zlib.h>

#include "base/timestamp.h"
#include "record/agent/offload_fixup.h"
#include "trace/capture/pcap_format.h"
#include "trace/capture/pcapng.h"
#include "trace/trace_output.h"

enum {
    WRITE_SIZE = 256 << 10,
    DEFAULT_FILE_SIZE = 100 * 1000 * 1000,
    GZIP_WRAPPER = 16, /* Added to zlib's window bits. */
};

struct capture_name {
    size_t stem_size;
    bool is_pcapng;
    const char *compressor; /* Its suffix, or "". */
};

struct capture_writer {
    struct trace_destination destination;
    struct capture_name name;
    uint16_t link_type;
    uint64_t oldest, newest; /* The numbers of a ring's files. */

    /* The current file. */
    struct trace_output *output;
    struct pcapng_writer pcapng;
    z_stream gzip;
    uint64_t size;
    bool has_packets;
    int64_t start_time;

    struct buffer pending, packed, relinked;
    uint64_t pending_packets;
    struct trace_writer_counts counts;
    struct error failure;
};

/* Names. */

/* Takes the suffix off the first '*size' bytes of 'path', if they have it. */
static bool
take_suffix(const char *path, size_t *size, const char *suffix)
{
    size_t length = strlen(suffix);
    bool has_it =
        *size >= length && !strncasecmp(path + *size - length, suffix, length);

    *size -= has_it ? length : 0;
    return has_it;
}

static bool
parse_name(const char *path, struct capture_name *name)
{
    static const char *const compressors[] = {".gz",  ".zst", ".xz",
                                              ".bz2", ".lz4", ""};
    size_t i = 0;

    name->stem_size = strlen(path);
    while (!take_suffix(path, &name->stem_size, compressors[i])) {
        i++;
    }
    name->compressor = compressors[i];
    name->is_pcapng = take_suffix(path, &name->stem_size, ".pcapng");
    return name->is_pcapng || take_suffix(path, &name->stem_size, ".pcap")
           || take_suffix(path, &name->stem_size, ".cap");
}

bool
capture_writer_is_named(const char *path)
{
    return parse_name(path, &(struct capture_name){0});
}

static char *
numbered_path(const struct capture_writer *writer, uint64_t number)
{
    const char *path = writer->destination.path;
    size_t stem_size = writer->name.stem_size;

    return xasprintf("%.*s-%06" PRIu64 "%s", (int) stem_size, path, number,
                     path + stem_size);
}

/* Finds the files of an earlier recording. */
static void
find_numbers(struct capture_writer *writer)
{
    const char *path = writer->destination.path;
    const char *slash = strrchr(path, '/');
    size_t start = slash ? slash + 1 - path : 0;
    size_t digits = writer->name.stem_size - start + strlen("-");
    char *folder_path = xasprintf("%.*s.", (int) start, path);
    DIR *folder = opendir(folder_path);

    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        uint64_t number = strlen(entry->d_name) > digits
                              ? strtoull(entry->d_name + digits, NULL, 10)
                              : 0;
        char *ours = numbered_path(writer, number);

        if (number && number <= UINT32_MAX
            && !strcmp(ours + start, entry->d_name)) {
            writer->oldest =
                writer->newest ? MIN(writer->oldest, number) : number;
            writer->newest = MAX(writer->newest, number);
        }
        free(ours);
    }
    if (folder) {
        closedir(folder);
    }
    free(folder_path);
}

static void
keep_newest(struct capture_writer *writer, uint64_t count)
{
    for (; count && writer->newest - writer->oldest >= count;
         writer->oldest++) {
        char *path = numbered_path(writer, writer->oldest);

        unlink(path);
        free(path);
    }
}

/* Files. */

static void
note_result(struct capture_writer *writer, int number)
{
    if (number && !writer->counts.failure) {
        writer->counts.failure = number;
        error_format(&writer->failure, number, "%s: cannot write",
                     writer->destination.path);
    }
}

/* Returns what is pending as it goes in the file.  'flush' is zlib's. */
static struct bytes
pack(struct capture_writer *writer, int flush)
{
    z_stream *gzip = &writer->gzip;

    if (!*writer->name.compressor) {
        return buffer_bytes(&writer->pending);
    }
    buffer_clear(&writer->packed);
    gzip->next_in = writer->pending.data;
    gzip->avail_in = writer->pending.size;
    do {
        gzip->next_out = buffer_reserve(&writer->packed, WRITE_SIZE);
        gzip->avail_out = WRITE_SIZE;
        deflate(gzip, flush);
        writer->packed.size += WRITE_SIZE - gzip->avail_out;
    } while (!gzip->avail_out);
    return buffer_bytes(&writer->packed);
}

/* After a failure the file ends with the last whole write. */
static void
write_pending(struct capture_writer *writer, int flush)
{
    struct trace_writer_counts *counts = &writer->counts;

    if (!counts->failure) {
        struct bytes bytes = pack(writer, flush);
        size_t size = bytes.size;

        note_result(writer,
                    writer->size
                        ? trace_output_write(writer->output, &bytes)
                        : trace_output_begin_segment(
                            writer->output, bytes, &(struct chunk_header){0},
                            &(struct segment_start){0}));
        if (counts->failure) {
            trace_output_truncate(writer->output, writer->size);
        } else {
            writer->size += size;
            counts->bytes += size;
        }
    }
    *(counts->failure ? &counts->lost_events : &counts->events) +=
        writer->pending_packets;
    writer->pending_packets = 0;
    buffer_clear(&writer->pending);
}

static void
begin_file(struct capture_writer *writer)
{
    const struct trace_destination *limits = &writer->destination;
    bool is_ring = trace_destination_is_ring(limits);
    char *path = is_ring ? numbered_path(writer, ++writer->newest)
                         : xstrdup(limits->path);
    struct trace_writer_options options = {
        .destination = {.path = path, .force = limits->force},
        .mode = TRACE_WRITER_BACKGROUND,
    };

    writer->output = trace_output_open(&options, NULL, &writer->failure);
    free(path);
    if (!writer->output) {
        writer->counts.failure = EIO;
        return;
    }
    writer->size = 0;
    writer->has_packets = false;
    writer->counts.segments++;
    if (writer->name.is_pcapng) {
        pcapng_put_header(&writer->pending);
    } else {
        pcap_format_put_header(&writer->pending, writer->link_type);
    }
    write_pending(writer, Z_SYNC_FLUSH);
    if (is_ring && !writer->counts.failure) {
        bool starts_anew = limits->force && writer->counts.segments == 1;

        keep_newest(writer, starts_anew ? 1 : limits->segment_count);
    }
}

static void
end_file(struct capture_writer *writer)
{
    write_pending(writer, Z_FINISH);
    if (writer->output && !writer->size) {
        trace_output_discard(writer->output);
    } else if (writer->output) {
        uint64_t lost;

        if (trace_output_is_gone(writer->output, 0, &lost)) {
            note_result(writer, ENOENT);
        }
        note_result(writer, trace_output_close(writer->output));
    }
    writer->output = NULL;
    deflateReset(&writer->gzip);
    pcapng_writer_destroy(&writer->pcapng);
    writer->pcapng = (struct pcapng_writer){0};
}

static bool
is_full(const struct capture_writer *writer, const struct capture_frame *next)
{
    const struct trace_destination *limits = &writer->destination;

    return writer->has_packets
           && ((limits->segment_size
                && writer->size + writer->pending.size + next->bytes.size
                       > limits->segment_size)
               || (limits->segment_time
                   && next->time - writer->start_time >= limits->segment_time));
}

/* The writer. */

struct capture_writer *
capture_writer_open(const struct trace_destination *destination,
                    uint16_t link_type, struct error *error)
{
    struct capture_name name;

    parse_name(destination->path, &name);
    if (*name.compressor && strcmp(name.compressor, ".gz") != 0) {
        error_format(error, 0,
                     "%s: a capture can only be compressed as .gz; end the "
                     "name so, or write a trace, which is compressed",
                     destination->path);
        return NULL;
    }

    struct capture_writer *writer = xmalloc(sizeof *writer);
    *writer = (struct capture_writer){
        .destination = *destination,
        .name = name,
        .link_type = link_type,
        .oldest = 1,
    };
    if (destination->segment_count && !destination->segment_size
        && !destination->segment_time) {
        writer->destination.segment_size = DEFAULT_FILE_SIZE;
    }
    if (deflateInit2(&writer->gzip, Z_BEST_SPEED, Z_DEFLATED,
                     MAX_WBITS + GZIP_WRAPPER, MAX_MEM_LEVEL,
                     Z_DEFAULT_STRATEGY)) {
        note_result(writer, ENOMEM);
    } else {
        find_numbers(writer);
        begin_file(writer);
    }
    if (writer->counts.failure) {
        capture_writer_close(writer, &(struct trace_writer_counts){0}, error);
        return NULL;
    }
    return writer;
}

bool
capture_writer_close(struct capture_writer *writer,
                     struct trace_writer_counts *counts, struct error *error)
{
    end_file(writer);
    *counts = writer->counts;
    if (counts->failure) {
        *error = writer->failure;
    }
    deflateEnd(&writer->gzip);
    buffer_destroy(&writer->pending);
    buffer_destroy(&writer->packed);
    buffer_destroy(&writer->relinked);
    free(writer);
    return !counts->failure;
}

void
capture_writer_append(struct capture_writer *writer,
                      const struct trace_event *event)
{
    struct capture_frame frame = offload_fixup_frame_of(event);

    writer->counts.gaps += event->kind == TRACE_GAP;
    if (event->kind != TRACE_PACKET) {
        return;
    }
    if (!writer->counts.failure && is_full(writer, &frame)) {
        end_file(writer);
        if (!writer->counts.failure) {
            begin_file(writer);
        }
    }
    if (!writer->has_packets) {
        writer->has_packets = true;
        writer->start_time = frame.time;
    }

    /* Only sFlow mixes link types, and its pcap file is Ethernet. */
    if (writer->name.is_pcapng) {
        frame.is_data = true;
        pcapng_writer_put(&writer->pcapng, &writer->pending, &frame, NULL);
    } else if (frame.link_type == writer->link_type
               || link_layer_to_ethernet(&frame, &writer->relinked)) {
        pcap_format_put_frame(&writer->pending, &frame);
    } else {
        writer->counts.lost_events++;
        return;
    }
    writer->pending_packets++;
    if (writer->pending.size >= WRITE_SIZE) {
        capture_writer_flush(writer);
    }
}

void
capture_writer_flush(struct capture_writer *writer)
{
    if (writer->pending.size) {
        write_pending(writer, Z_SYNC_FLUSH);
    }
}

struct trace_writer_counts
capture_writer_counts(const struct capture_writer *writer)
{
    return writer->counts;
}
