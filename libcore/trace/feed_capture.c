#include "trace/feed.h"

#include <unistd.h>

#include "base/memory.h"
#include "trace/capture/capture_file.h"
#include "trace/capture/sniffer.h"

/* After this many waits on a pipe, nothing that is held back will come. */
enum { WAITS_UNTIL_RELEASE = 5 };

struct capture_feed {
    struct feed feed;
    struct feed_setting *setting;
    struct capture_file *file;
    struct sniffer *sniffer;
    bool is_pipe;
    bool at_end;
    bool has_packets;
    unsigned int waits;
    uint64_t clock;
    struct buffer addresses;
};

static void
convert_frame(const struct capture_frame *frame, struct trace_event *event)
{
    *event = (struct trace_event){
        .kind = TRACE_PACKET,
        .time = frame->time,
        .bytes = frame->bytes,
        .packet = {.length = frame->length, .link_type = frame->link_type},
    };
}

static struct trace_connect
describe_ends(const struct sniffer_connection *connection, struct buffer *text)
{
    buffer_clear(text);
    endpoint_format(text, &connection->switch_end);

    size_t middle = text->size;
    endpoint_format(text, &connection->controller_end);
    return (struct trace_connect){
        .switch_address = {text->data, middle},
        .controller_address = {text->data + middle, text->size - middle},
        .midstream = !connection->from_start,
    };
}

static void
convert_event(struct capture_feed *feed, const struct sniffer_event *found,
              struct trace_event *event)
{
    *event = (struct trace_event){
        .from = found->from_switch ? TRACE_FROM_SWITCH : TRACE_FROM_CONTROLLER,
        .time = found->time,
        .connection.id = found->connection->number,
    };
    switch (found->kind) {
    case SNIFFER_OPEN:
        event->kind = TRACE_CONNECT;
        event->from = TRACE_FROM_NEITHER;
        event->connect = describe_ends(found->connection, &feed->addresses);
        break;
    case SNIFFER_MESSAGE:
        event->kind = TRACE_MESSAGE;
        event->bytes = found->message;
        break;
    case SNIFFER_GAP:
        event->kind = TRACE_GAP;
        event->bytes = trace_text(found->reason);
        event->gap.reason = TRACE_GAP_CAPTURE;
        event->gap.bytes = found->lost_bytes;
        break;
    case SNIFFER_CLOSE:
        event->kind = TRACE_DISCONNECT;
        event->bytes = trace_text(found->reason);
        break;
    }
}

static enum feed_next
conclude(struct capture_feed *feed, struct error *error)
{
    struct feed_setting *setting = feed->setting;

    setting->summary.torn = capture_file_is_damaged(feed->file);
    setting->summary.finished = !setting->summary.torn;
    if (setting->options.frames) {
        return FEED_END;
    }
    if (sniffer_found_messages(feed->sniffer, error)) {
        sniffer_warn(feed->sniffer, setting->name, &setting->options.warnings);
    } else if (!feed->has_packets) {
        error_format_prefix(error, "%s", setting->name);
        return FEED_ERROR;
    }
    return FEED_END;
}

static enum feed_next
wait_for_more(struct capture_feed *feed)
{
    if (capture_file_wait(feed->file, FEED_WAIT_MS)) {
        feed->waits = 0;
    } else if (++feed->waits == WAITS_UNTIL_RELEASE) {
        sniffer_advance(feed->sniffer, INT64_MAX);
    }
    return FEED_WAIT;
}

static enum feed_next
find_event(struct capture_feed *feed, struct trace_event *event,
           struct error *error)
{
    struct sniffer_event found;

    while (!sniffer_next(feed->sniffer, &found)) {
        struct capture_frame frame;

        if (feed->at_end) {
            return conclude(feed, error);
        }
        if (feed->is_pipe && !capture_file_wait(feed->file, 0)) {
            return wait_for_more(feed);
        }

        enum next next = capture_file_next(feed->file, &frame, error);
        if (next == NEXT_ERROR) {
            return FEED_ERROR;
        } else if (next == NEXT_END) {
            feed->at_end = true;
            sniffer_finish(feed->sniffer);
        } else if (frame.is_data || feed->setting->options.frames) {
            feed->has_packets = true;
            convert_frame(&frame, event);
            return FEED_EVENT;
        } else {
            sniffer_feed(feed->sniffer, &frame);
        }
    }
    convert_event(feed, &found, event);
    return FEED_EVENT;
}

static enum feed_next
next_event(struct feed *base, struct feed_event *out, struct error *error)
{
    struct capture_feed *feed = CONTAINER_OF(base, struct capture_feed, feed);
    enum feed_next next = find_event(feed, &out->event, error);

    if (next == FEED_EVENT) {
        out->event.clock = ++feed->clock;
        out->count = 1;
        feed_note_start(feed->setting, out->event.time);
    }
    return next;
}

static void
close_feed(struct feed *base)
{
    struct capture_feed *feed = CONTAINER_OF(base, struct capture_feed, feed);

    sniffer_destroy(feed->sniffer);
    capture_file_close(feed->file);
    buffer_destroy(&feed->addresses);
    free(feed);
}

struct feed *
feed_open_capture(struct feed_setting *setting, struct file_input *input,
                  struct error *error)
{
    struct capture_file *file =
        capture_file_open(file_input_to_stream(input), setting->name,
                          &setting->options.warnings, error);

    if (!file) {
        return NULL;
    }

    struct capture_feed *feed = xmalloc(sizeof *feed);
    *feed = (struct capture_feed){
        .feed = {next_event, close_feed},
        .setting = setting,
        .file = file,
        .sniffer = sniffer_create(),
        .is_pipe = lseek(input->fd, 0, SEEK_CUR) < 0,
    };
    setting->summary.is_capture = true;
    setting->summary.source = "capture";
    return &feed->feed;
}
