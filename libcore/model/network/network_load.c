#include "model/network/network_load.h"

#include <errno.h>
#include <sys/stat.h>

#include "model/network/from_trace.h"
#include "model/network/snapshot.h"
#include "model/tracker/tracker.h"
#include "trace/trace_reader.h"

static struct network *
load_trace(const char *path, const struct load_options *options,
           struct error *error)
{
    struct trace_reader_options reading = {.warnings = options->warnings,
                                           .notes_end = true};
    struct trace_reader *reader = trace_reader_open(path, &reading, error);

    if (!reader) {
        return NULL;
    }

    struct tracker *tracker = tracker_create(NULL);
    struct recording recording;

    tracker_assume_empty(tracker, options->assume_empty);

    struct network *network =
        recording_init(&recording, tracker, options->topology, error)
                && recording_read(&recording, reader, &options->at, error)
            ? network_from_trace(&recording)
            : NULL;
    recording_destroy(&recording);
    tracker_destroy(tracker);
    trace_reader_close(reader);
    return network;
}

/* A snapshot of a trace has its uncertainties as sentences, which name their
 * remedy.
 */
static void
assume_empty(struct network_switch *owner)
{
    size_t count = 0;

    for (size_t i = 0; i < owner->uncertainties.count; i++) {
        if (!strstr(owner->uncertainties.items[i], "--assume-empty")) {
            owner->uncertainties.items[count++] = owner->uncertainties.items[i];
        }
    }
    owner->uncertainties.count = count;
}

static struct network *
load_snapshot(const char *path, const struct load_options *options,
              struct error *error)
{
    struct network *network =
        snapshot_read(path, options->topology, &options->warnings, error);

    for (size_t i = 0;
         network && options->assume_empty && i < network->switches.count; i++) {
        assume_empty(network->switches.items[i]);
    }
    if (network && !network_rule_count(network)) {
        network_add_uncertainty(network, &network->uncertainties,
                                "%s holds no flows, so nothing was examined",
                                path);
    }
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
    return S_ISDIR(status.st_mode)
               ? load_snapshot(path, options, error)
               : snapshot_read_dump(path, options->topology, &options->warnings,
                                    error);
}
