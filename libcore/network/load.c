#include "network/load.h"

#include <errno.h>
#include <sys/stat.h>

#include "network/recorded.h"
#include "network/snapshot.h"
#include "switch/tracker.h"
#include "trace/reader.h"

static bool
follow_trace(struct trace_reader *reader, const struct trace_position *at,
             struct tracker *tracker, struct discovery *discovery,
             struct error *error)
{
    const struct trace_event *event;
    enum next next;

    while ((next = trace_reader_next(reader, &event, error)) == NEXT_ITEM) {
        int64_t start = trace_reader_summary(reader)->start_time;

        if (trace_position_compare(event, at, start) > 0) {
            if (at->type != TRACE_POSITION_CLOCK) {
                tracker_advance(tracker, at->type == TRACE_POSITION_ELAPSED
                                             ? start + at->time
                                             : at->time);
            }
            return true;
        }
        tracker_apply(tracker, event);
        discovery_observe(discovery, event);
    }
    return next == NEXT_END;
}

static struct network *
load_trace(const char *path, const struct load_options *options,
           struct error *error)
{
    struct trace_reader_options reading = {.warnings = options->warnings};
    struct trace_reader *reader = trace_reader_open(path, &reading, error);

    if (!reader) {
        return NULL;
    }

    struct tracker *tracker = tracker_create(NULL);
    struct discovery *discovery = discovery_create();
    struct network *network =
        follow_trace(reader, &options->at, tracker, discovery, error)
            ? recorded_network(tracker, discovery, options->topology, error)
            : NULL;
    discovery_destroy(discovery);
    tracker_destroy(tracker);
    trace_reader_close(reader);
    return network;
}

struct network *
load_network(const char *path, const struct load_options *options,
             struct error *error)
{
    struct stat status;

    if (trace_is_trace(path)) {
        return load_trace(path, options, error);
    }
    if (stat(path, &status) != 0) {
        error_format(error, errno, "cannot open %s", path);
        return NULL;
    }
    if (options->at.type != TRACE_POSITION_NONE) {
        error_format(error, 0,
                     "%s is not a trace, so it has no clock values or times",
                     path);
        return NULL;
    }
    return (S_ISDIR(status.st_mode) ? snapshot_read : snapshot_read_dump)(
        path, options->topology, &options->warnings, error);
}
