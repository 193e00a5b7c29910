#include "record/agent/recording_agent.h"

#include <net/if.h>
#include <stdio.h>
#include <sys/ioctl.h>

#include "base/arena.h"
#include "base/memory.h"

/* Every recording is a ring, so that it can be continued after a gap. */
enum { DEFAULT_SEGMENT_SIZE = 100 * 1000 * 1000 };

struct recording_agent {
    struct recording_agent_options options;
    struct event_base *base;
    struct capture_live *live;
    struct agent_server *server;
    struct event *ending; /* A recorder cannot be closed from its callback. */

    struct data_recorder *recorder;
    char path[AGENT_STORE_MAX_NAME_LENGTH + 1];
    struct agent_status status;
    bool owes_status;  /* An AGENT_STOP awaits its answer. */
    bool lacks_driver; /* The recording's driver has left. */

    bool is_stopping;
    bool has_failed;
    struct error failure;
};

/* Returns 0 if the interface is gone, which the capture reports. */
static uint64_t
read_mtu(const struct recording_agent *agent)
{
    struct ifreq request = {0};

    snprintf(request.ifr_name, sizeof request.ifr_name, "%s",
             agent->options.recorder.capture.interface);
    return ioctl(capture_live_fd(agent->live), SIOCGIFMTU, &request)
               ? 0
               : (uint64_t) request.ifr_mtu;
}

static void
note_counts(struct recording_agent *agent,
            const struct data_recorder_counts *counts)
{
    agent->status = (struct agent_status){
        .packets = counts->packets,
        .bytes = counts->bytes,
        .dropped = counts->dropped + counts->trace.lost_events,
        .markers = counts->capture_filter.markers,
        .marker_sequence = counts->capture_filter.marker_sequence,
        .mtu = read_mtu(agent),
        .tally = counts->capture_filter.tally,
    };
}

static void
send_status(struct recording_agent *agent)
{
    if (agent->recorder) {
        struct data_recorder_counts counts =
            data_recorder_counts(agent->recorder);

        note_counts(agent, &counts);
    }
    agent_server_send(
        agent->server,
        &(struct agent_message){AGENT_STATUS, .status = agent->status});
}

static void
end_recording(struct recording_agent *agent)
{
    struct data_recorder *recorder = agent->recorder;
    struct data_recorder_counts counts;
    struct error error;

    if (!recorder) {
        return;
    }
    agent->recorder = NULL;
    event_del(agent->ending);

    bool ok = data_recorder_close(recorder, &counts, &error);
    note_counts(agent, &counts);
    agent->options.recorded(agent->path, &counts);
    if (counts.interface_failed) {
        agent->has_failed = agent->is_stopping = true;
        agent->failure = error;
    }
    if (!ok && agent->lacks_driver) {
        warnings_report(&agent->options.agent.warnings, "%s", error.message);
    } else if (!ok) {
        agent_server_dismiss(agent->server, &error);
    } else if (agent->owes_status) {
        send_status(agent);
    }
    agent->owes_status = false;
    if (agent->is_stopping) {
        agent->options.recorder.finished(agent->options.recorder.context);
    }
}

static void
on_ending(evutil_socket_t fd UNUSED, short what UNUSED, void *agent)
{
    end_recording(agent);
}

static void
on_finished(void *context)
{
    event_active(((struct recording_agent *) context)->ending, 0, 0);
}

static const char *
as_string(struct arena *arena, struct bytes bytes)
{
    return bytes.size
               ? arena_substring(arena, (const char *) bytes.data, bytes.size)
               : "";
}

static uint64_t
or_default(uint64_t value, uint64_t fallback, uint64_t max)
{
    return MIN(value ? value : fallback, max);
}

static void
apply_limits(struct data_recorder_options *options,
             const struct agent_recording *request)
{
    struct trace_destination *ring = &options->destination;
    struct capture_filter_options *filter = &options->capture_filter;

    ring->force = request->force;
    ring->segment_size =
        or_default(request->segment_size, ring->segment_size, INT64_MAX);
    ring->segment_time =
        or_default(request->segment_time, ring->segment_time, INT64_MAX);
    ring->segment_count =
        or_default(request->segment_count, ring->segment_count, INT64_MAX);
    if (!trace_destination_is_ring(ring)) {
        ring->segment_size = DEFAULT_SEGMENT_SIZE;
    }
    filter->snap_length = or_default(request->snap_length, filter->snap_length,
                                     CAPTURE_FRAME_MAX);
    filter->sampling_rate =
        or_default(request->sampling_rate, filter->sampling_rate, UINT32_MAX);
    filter->flow_cutoff =
        or_default(request->flow_cutoff, filter->flow_cutoff, UINT64_MAX);
}

static bool
start_recording(struct recording_agent *agent,
                const struct agent_recording *request, struct error *error)
{
    struct data_recorder_options options = agent->options.recorder;
    struct arena arena = {0};
    struct marker_key key;

    if (agent->is_stopping) {
        return error_set(error, "the agent is shutting down");
    }
    end_recording(agent);
    if (!agent_store_path(request->name, agent->path, error)) {
        return false;
    }
    if (request->key.size == sizeof key.bytes) {
        memcpy(key.bytes, request->key.data, sizeof key.bytes);
        options.capture_filter.key = &key;
    } else if (request->key.size) {
        return error_set(error, "a marker key has %d bytes", MARKER_KEY_SIZE);
    }
    apply_limits(&options, request);
    options.capture_filter.dpid = request->dpid;
    options.capture_filter.selection = as_string(&arena, request->selection);
    options.capture_filter.filter = request->filter.size
                                        ? as_string(&arena, request->filter)
                                        : options.capture.filter;
    options.destination.path = agent->path;
    options.live = agent->live;
    options.user = NULL;
    options.finished = on_finished;
    options.context = agent;

    agent->lacks_driver = false;
    agent->recorder = data_recorder_open(&options, agent->base, error);
    arena_destroy(&arena);
    return agent->recorder;
}

static bool
control_recording(struct recording_agent *agent,
                  const struct agent_message *message, struct error *error)
{
    struct arena arena = {0};
    bool ok = true;

    if (!agent->recorder || agent->lacks_driver) {
        ok = error_set(error, "the agent is not recording");
    } else if (message->type == AGENT_SELECT) {
        ok = data_recorder_select(agent->recorder,
                                  as_string(&arena, message->bytes), error);
    } else if (message->type == AGENT_GAP) {
        data_recorder_add_gap(agent->recorder, message->gap.frames,
                              message->gap.text);
    } else if (message->type == AGENT_FLUSH) {
        data_recorder_flush(agent->recorder);
    } else {
        agent->owes_status = true;
        data_recorder_stop(agent->recorder);
    }
    arena_destroy(&arena);
    return ok;
}

static bool
serve(void *context, const struct agent_message *message, struct error *error)
{
    struct recording_agent *agent = context;
    enum agent_type type = message->type;
    bool ok = true;

    if (type == AGENT_RECORD) {
        ok = start_recording(agent, &message->recording, error);
    } else if (type == AGENT_SELECT || type == AGENT_GAP || type == AGENT_FLUSH
               || type == AGENT_STOP) {
        ok = control_recording(agent, message, error);
    } else if (type != AGENT_POLL) {
        return error_set(error, "datarecord takes no message of type %u", type);
    }
    if (ok && type != AGENT_STOP) {
        send_status(agent);
    }
    return ok;
}

static void
departed(void *context)
{
    struct recording_agent *agent = context;

    agent->lacks_driver = true;
    agent->owes_status = false;
    if (agent->recorder) {
        data_recorder_stop(agent->recorder);
    }
}

/* A mistake in the agent's own filter should not wait for a driver. */
static bool
check_filter(const char *filter, struct error *error)
{
    struct capture_filter *trial = capture_filter_create(
        &(struct capture_filter_options){.filter = filter}, error);
    bool ok = trial;

    capture_filter_destroy(trial);
    return ok;
}

static bool
open_interface(struct recording_agent *agent, struct error *error)
{
    struct capture_live_options capture = agent->options.recorder.capture;

    capture.filter = NULL;
    capture.snap_length = 0;
    capture.inbound = true;
    agent->live =
        capture_live_open(&capture, &agent->options.agent.warnings, error);
    return agent->live
           && (capture_live_link_type(agent->live) == LINK_LAYER_ETHERNET
               || error_set(error,
                            "%s: an agent needs the Ethernet interface that "
                            "leads to its switch",
                            capture.interface));
}

struct recording_agent *
recording_agent_open(const struct recording_agent_options *options,
                     struct event_base *base, struct error *error)
{
    struct recording_agent *agent = xcalloc(1, sizeof *agent);
    struct agent_service service = {
        .hello.role = AGENT_RECORDER,
        .serve = serve,
        .departed = departed,
        .context = agent,
    };

    agent->options = *options;
    agent->options.agent.store.writes = true;
    agent->base = base;
    agent->ending = event_new(base, -1, 0, on_ending, agent);
    if (!check_filter(options->recorder.capture.filter, error)
        || !open_interface(agent, error)
        || !(agent->server = agent_server_open(base, &agent->options.agent,
                                               &service, error))) {
        recording_agent_close(agent, error);
        return NULL;
    }
    return agent;
}

bool
recording_agent_close(struct recording_agent *agent, struct error *error)
{
    end_recording(agent);

    bool ok = !agent->has_failed;
    if (!ok) {
        *error = agent->failure;
    }
    agent_server_close(agent->server);
    capture_live_close(agent->live);
    event_free(agent->ending);
    free(agent);
    return ok;
}

void
recording_agent_stop(struct recording_agent *agent)
{
    agent->is_stopping = true;
    if (agent->recorder) {
        data_recorder_stop(agent->recorder);
    } else {
        agent->options.recorder.finished(agent->options.recorder.context);
    }
}

const char *
recording_agent_name(const struct recording_agent *agent)
{
    return agent_server_name(agent->server);
}

struct data_recorder *
recording_agent_recorder(struct recording_agent *agent)
{
    return agent->recorder;
}
