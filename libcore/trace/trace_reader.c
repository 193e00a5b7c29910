#include "trace/trace_reader.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/timestamp.h"
#include "trace/dpid_labeler.h"
#include "trace/feed.h"
#include "trace/selection.h"

/* How long a live trace waits for a handshake, which may span chunks. */
#define LABEL_TIMEOUT (2 * SECOND)

struct trace_reader {
    struct feed_setting setting;
    char *name;
    int fd;
    off_t start; /* Or -1 for a pipe. */

    struct feed *feed;
    struct labeler *labeler;
    bool feed_has_ended;
    bool has_ended;
    bool has_noted_end;
    uint64_t last_clock;
    int64_t last_time;

    /* When the reader first had to wait while it held events, or 0. */
    int64_t waiting_since;
    bool timed_out;

    struct feed_event item; /* Its 'count' is what is left of a run. */
    struct cursor run;
};

bool
trace_is_trace(const char *path)
{
    struct stat status;

    if (!strcmp(path, "-")) {
        return true;
    }
    if (stat(path, &status)) {
        return false;
    }
    if (!S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode)) {
        return S_ISFIFO(status.st_mode);
    }

    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        return false;
    }

    bool known = feed_recognize(fd);
    close(fd);
    return known;
}

static bool
begin(struct trace_reader *reader, struct error *error)
{
    *reader = (struct trace_reader){
        .setting = {reader->name, reader->setting.options,
                    .summary.source = ""},
        .name = reader->name,
        .fd = reader->fd,
        .start = reader->start,
    };
    reader->labeler = labeler_create(&reader->setting);
    reader->feed = feed_open(&reader->setting, reader->fd, error);
    reader->has_ended = !reader->feed;
    return reader->feed;
}

static void
end(struct trace_reader *reader)
{
    if (reader->feed) {
        reader->feed->close(reader->feed);
    }
    labeler_destroy(reader->labeler);
}

struct trace_reader *
trace_reader_open(const char *path, const struct trace_reader_options *options,
                  struct error *error)
{
    bool is_standard = !strcmp(path, "-");
    const char *name = is_standard ? "standard input" : path;
    int fd = is_standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                         : open(path, O_RDONLY | O_NOCTTY | O_CLOEXEC);

    if (fd < 0) {
        error_format(error, errno, "%s: cannot open", name);
        return NULL;
    }

    struct trace_reader *reader = xcalloc(1, sizeof *reader);
    reader->name = xstrdup(name);
    reader->fd = fd;
    reader->start = lseek(fd, 0, SEEK_CUR);
    if (options) {
        reader->setting.options = *options;
    }
    if (!begin(reader, error)) {
        trace_reader_close(reader);
        return NULL;
    }
    return reader;
}

void
trace_reader_close(struct trace_reader *reader)
{
    if (reader) {
        end(reader);
        close(reader->fd);
        free(reader->name);
        free(reader);
    }
}

bool
trace_reader_can_rewind(const struct trace_reader *reader)
{
    return reader->start >= 0;
}

bool
trace_reader_rewind(struct trace_reader *reader, struct error *error)
{
    if (!trace_reader_can_rewind(reader)) {
        return error_set(error,
                         "%s: a pipe can be read only once; save the trace to "
                         "a file first",
                         reader->name);
    }
    if (reader->has_ended) {
        reader->setting.options.warnings = (struct warnings){0};
    }
    end(reader);
    lseek(reader->fd, reader->start, SEEK_SET);
    return begin(reader, error);
}

static void
idle(struct trace_reader *reader)
{
    const struct trace_reader_options *options = &reader->setting.options;

    if (labeler_is_holding(reader->labeler)) {
        int64_t now = timestamp_monotonic();

        if (!reader->waiting_since) {
            reader->waiting_since = now;
        }
        reader->timed_out = now - reader->waiting_since >= LABEL_TIMEOUT;
    }
    if (options->idle && !options->idle(options->idle_context)) {
        reader->feed_has_ended = true;
    }
}

/* Gets the next labelled event or run. */
static enum next
next_item(struct trace_reader *reader, struct error *error)
{
    struct feed_event *item = &reader->item;

    while (!labeler_release(
        reader->labeler, reader->feed_has_ended || reader->timed_out, item)) {
        if (reader->feed_has_ended) {
            return NEXT_END;
        }
        reader->setting.needs_everything = labeler_is_holding(reader->labeler);
        reader->timed_out = false;

        enum feed_next next = reader->feed->next(reader->feed, item, error);
        if (next == FEED_ERROR) {
            return NEXT_ERROR;
        } else if (next == FEED_END) {
            reader->feed_has_ended = true;
        } else if (next == FEED_WAIT) {
            idle(reader);
        } else if (labeler_offer(reader->labeler, item)) {
            break;
        }
    }
    reader->waiting_since = 0;
    return NEXT_ITEM;
}

/* Returns whether there is a note to add at the end, as the next event. */
static bool
note_end(struct trace_reader *reader)
{
    const struct trace_summary *summary = &reader->setting.summary;

    if (!reader->setting.options.notes_end || reader->has_noted_end
        || !(summary->breaks_off || (summary->is_capture && summary->torn))) {
        return false;
    }
    reader->has_noted_end = true;
    reader->item = (struct feed_event){
        .event = {.kind = TRACE_NOTE,
                  .clock = reader->last_clock + 1,
                  .time = reader->last_time,
                  .bytes = trace_text("the trace breaks off here"),
                  .note.omits_end = 1},
        .count = 1,
    };
    return true;
}

static enum next
next_event(struct trace_reader *reader, struct error *error)
{
    struct trace_event *event = &reader->item.event;

    if (reader->item.count > 1) {
        reader->item.count--;
        event->clock++;
        event->bytes = trace_next_message(&reader->run);
        return NEXT_ITEM;
    }

    reader->last_clock = event->clock;
    reader->last_time = event->time;

    enum next next = next_item(reader, error);
    if (next == NEXT_END && note_end(reader)) {
        return NEXT_ITEM;
    }
    if (next == NEXT_ITEM && reader->item.count > 1) {
        reader->run = cursor_open(event->bytes.data, event->bytes.size);
        event->bytes = trace_next_message(&reader->run);
    }
    return next;
}

static bool
is_wanted(struct trace_reader *reader, const struct trace_event *event)
{
    const struct trace_reader_options *options = &reader->setting.options;
    struct selection *selection = options->selection;

    if (selection && selection_is_after(selection, event)) {
        /* Time may go backwards, and then later events are wanted again. */
        reader->has_ended =
            selection->until.type == TRACE_POSITION_CLOCK || options->follow;
        return false;
    }

    struct trace_summary *summary = &reader->setting.summary;
    summary->events++;
    if (event->kind == TRACE_GAP) {
        summary->gaps++;
        summary->lost_events += event->gap.events;
    }
    return (options->unknown_kinds
            || (event->kind && event->kind <= TRACE_LAST_KNOWN_KIND))
           && (!selection || options->unselected
               || selection_matches(selection, event));
}

enum next
trace_reader_next(struct trace_reader *reader, const struct trace_event **event,
                  struct error *error)
{
    *event = &reader->item.event;
    while (!reader->has_ended) {
        enum next next = next_event(reader, error);

        if (next != NEXT_ITEM) {
            reader->has_ended = true;
            return next;
        }
        if (is_wanted(reader, *event)) {
            return NEXT_ITEM;
        }
    }
    return NEXT_END;
}

const char *
trace_reader_name(const struct trace_reader *reader)
{
    return reader->name;
}

const struct trace_summary *
trace_reader_summary(const struct trace_reader *reader)
{
    return &reader->setting.summary;
}
