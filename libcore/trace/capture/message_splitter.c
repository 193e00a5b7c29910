#include "trace/capture/message_splitter.h"

#include "openflow/message/framing.h"
#include "trace/capture/openflow_signature.h"

enum {
    /* In OpenFlow, messages would have started twice within so many bytes. */
    MAX_SEARCHED = 2 * MESSAGE_MAX_SIZE,

    MAX_IDLE_CAPACITY = 2048,
    HEADER_THROUGH_LENGTH = 4,
};

static const char not_openflow[] = "bytes that are not OpenFlow";

/* A candidate, and where in the pending bytes it is. */
struct splitter_search {
    struct candidate candidate;
    const struct splitter *splitter;
    size_t offset;
};

void
splitter_destroy(struct splitter *splitter)
{
    buffer_destroy(&splitter->pending);
    free(splitter->marks.items);
    splitter->pending = (struct buffer){0};
    memset(&splitter->marks, 0, sizeof splitter->marks);
    splitter->unsure_since = 0;
}

void
splitter_expect_start(struct splitter *splitter)
{
    splitter->at_start = true;
    splitter->counts_losses = true;
}

static bool
is_boundary(const struct splitter *splitter, size_t offset)
{
    size_t low = 0, high = splitter->marks.count;

    if (!offset) {
        return !splitter->inside_segment;
    }
    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (splitter->marks.items[middle].end < offset) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low < splitter->marks.count
           && splitter->marks.items[low].end == offset;
}

static bool
search_is_boundary(const struct candidate *candidate, size_t offset)
{
    const struct splitter_search *search =
        CONTAINER_OF(candidate, struct splitter_search, candidate);

    return is_boundary(search->splitter, search->offset + offset);
}

/* Removes the first 'size' pending bytes. */
static void
consume(struct splitter *splitter, size_t size)
{
    size_t kept = 0;

    if (!size) {
        return;
    }
    splitter->inside_segment = !is_boundary(splitter, size);
    splitter->at_start = false;
    buffer_consume(&splitter->pending, size);
    for (size_t i = 0; i < splitter->marks.count; i++) {
        struct splitter_mark mark = splitter->marks.items[i];

        if (mark.end > size) {
            mark.end -= size;
            splitter->marks.items[kept++] = mark;
        }
    }
    splitter->marks.count = kept;
}

static void
lose(struct splitter *splitter, uint64_t size, const char *reason,
     struct stamp stamp)
{
    if (!splitter->loss.lost) {
        splitter->loss.reason = reason;
        splitter->loss.stamp = stamp;
    }
    splitter->loss.lost += size;
}

static void
discard(struct splitter *splitter, size_t size, const char *reason,
        struct stamp stamp)
{
    if (splitter->counts_losses) {
        lose(splitter, size, reason, stamp);
    }
    splitter->searched += size;
    consume(splitter, size);
}

static void
report_loss(struct splitter *splitter)
{
    if (splitter->loss.lost) {
        splitter->report(splitter, &splitter->loss);
        splitter->loss.lost = 0;
    }
}

/* Looks for a message's start, and drops what certainly comes before one. */
static bool
search_for_start(struct splitter *splitter, bool hurried)
{
    struct splitter_search search = {
        .candidate = {.trusted = splitter->trusted,
                      .hurried = hurried,
                      .sender = splitter->sender,
                      .is_boundary = search_is_boundary},
        .splitter = splitter,
    };
    enum signature signature = SIGNATURE_NO;
    size_t size = splitter->pending.size;

    if (!size) {
        return false;
    }
    for (; search.offset < size;
         search.offset = signature_skip(buffer_bytes(&splitter->pending),
                                        search.offset + 1)) {
        search.candidate.opens_stream = splitter->at_start && !search.offset;
        search.candidate.bytes = (struct bytes){
            splitter->pending.data + search.offset,
            size - search.offset,
        };
        signature = signature_judge(&search.candidate);
        if (signature == SIGNATURE_YES
            || (signature == SIGNATURE_UNDECIDED && !hurried)) {
            break;
        }
        if (signature == SIGNATURE_NO && search.candidate.opens_stream
            && !splitter->trusted) {
            splitter->gave_up = true;
            return false;
        }
    }
    if (signature == SIGNATURE_YES || !hurried) {
        discard(splitter, search.offset, not_openflow,
                splitter->marks.items[0].stamp);
    }
    splitter->gave_up |=
        signature != SIGNATURE_YES && splitter->searched > MAX_SEARCHED;
    return signature == SIGNATURE_YES;
}

/* Moves past the next message, if it is whole.  Messages that do not decode
 * pass, as they do through the recorder.  Only a change of version raises
 * doubt, unless the message makes sense or ends with its segment. */
static enum framing
next_message(struct splitter *splitter, struct bytes *rest)
{
    struct bytes message;

    if (rest->size >= MESSAGE_HEADER_SIZE) {
        struct message_header header = framing_header(*rest);

        if (splitter->version && header.version != splitter->version
            && header.length != rest->size && !framing_plausible(*rest)) {
            return FRAMING_INVALID;
        }
        splitter->version = header.version;
    }
    return framing_next(rest, &message);
}

/* Reports the whole messages, each with the segment that completed it. */
static void
deliver(struct splitter *splitter)
{
    enum framing framing = FRAMING_TRUNCATED;
    size_t done = 0;

    for (size_t i = 0; i < splitter->marks.count && framing != FRAMING_INVALID;
         i++) {
        const struct splitter_mark *mark = &splitter->marks.items[i];
        struct bytes rest = {splitter->pending.data + done, mark->end - done};
        struct splitter_output output = {mark->stamp, .messages = rest};

        do {
            framing = next_message(splitter, &rest);
        } while (framing == FRAMING_WHOLE);
        output.messages.size -= rest.size;
        if (output.messages.size) {
            report_loss(splitter);
            splitter->report(splitter, &output);
            done += output.messages.size;
        }
    }
    consume(splitter, done);
    splitter->synchronized = framing != FRAMING_INVALID;
    if (splitter->synchronized) {
        splitter->marks.count = 0;
    }
}

static void
advance(struct splitter *splitter, bool hurried)
{
    if (splitter->synchronized) {
        deliver(splitter);
    }
    while (!splitter->synchronized && search_for_start(splitter, hurried)) {
        splitter->counts_losses = true;
        splitter->version = 0;
        deliver(splitter);
    }
    if (!splitter->pending.size
        && splitter->pending.capacity > MAX_IDLE_CAPACITY) {
        buffer_destroy(&splitter->pending);
        splitter->pending = (struct buffer){0};
    }
}

static void
update_uncertainty(struct splitter *splitter, struct stamp stamp)
{
    if (!splitter->loss.lost && !splitter->marks.count) {
        splitter->unsure_since = 0;
    } else if (!splitter->unsure_since) {
        splitter->unsure_since = stamp.frame;
    }
}

void
splitter_put(struct splitter *splitter, struct bytes segment,
             struct stamp stamp)
{
    struct cursor cursor = cursor_open(segment.data, segment.size);
    size_t skipped = MIN(splitter->skip, segment.size);

    splitter->skip -= skipped;
    cursor_skip(&cursor, skipped);
    segment = cursor_rest(&cursor);
    if (!segment.size || (splitter->gave_up && !splitter->confirmed)) {
        return;
    }

    buffer_put(&splitter->pending, segment.data, segment.size);
    VECTOR_PUSH(&splitter->marks,
                (struct splitter_mark){splitter->pending.size, stamp});
    if (!splitter->confirmed
        && signature_is_tls(
            splitter->at_start ? buffer_bytes(&splitter->pending) : segment,
            splitter->at_start)) {
        splitter->saw_tls = true;
        splitter->gave_up = splitter->at_start;
    }
    advance(splitter, false);
    update_uncertainty(splitter, stamp);
}

void
splitter_put_hole(struct splitter *splitter, uint64_t size, const char *reason,
                  struct stamp stamp)
{
    if (!splitter->synchronized) {
        advance(splitter, true);
    }

    /* If the hole's message has shown its length, the next one is known. */
    size_t have = splitter->pending.size;
    size_t length = framing_header(buffer_bytes(&splitter->pending)).length;
    if (splitter->synchronized && have >= HEADER_THROUGH_LENGTH
        && length > have) {
        splitter->skip = length - have;
        lose(splitter, splitter->skip, reason, stamp);
    }
    discard(splitter, have, reason, stamp);
    if (size <= splitter->skip) {
        splitter->skip -= size;
    } else {
        lose(splitter, size - splitter->skip, reason, stamp);
        splitter->skip = 0;
        splitter->synchronized = false;
    }

    splitter->inside_segment = false;
    splitter->at_start = false;
    splitter->counts_losses = true;
    update_uncertainty(splitter, stamp);
}

void
splitter_settle(struct splitter *splitter)
{
    if (!splitter->synchronized) {
        advance(splitter, true);
    }
    if (splitter->confirmed) {
        report_loss(splitter);
    }
    splitter->unsure_since = 0;
}

void
splitter_finish(struct splitter *splitter, struct stamp stamp)
{
    if (!splitter->synchronized) {
        advance(splitter, true);
    }
    discard(splitter, splitter->pending.size,
            splitter->synchronized ? "the last message is incomplete"
                                   : not_openflow,
            stamp);
    splitter_settle(splitter);
}

size_t
splitter_footprint(const struct splitter *splitter)
{
    return splitter->pending.capacity
           + splitter->marks.capacity * sizeof *splitter->marks.items;
}
