#include "record/mirroring.h"

#include <event2/event.h>

#include "agent/remote_recorder.h"
#include "base/hash.h"

/* For the switches' answers when stopping, and for the last marker to travel
 * on from there. */
#define STOP_PATIENCE (3 * SECOND)
#define LAST_MARKER_DELAY (50 * MILLISECOND)
#define STOP_POLL_INTERVAL (5 * MILLISECOND)

enum { MOST_NEWS = 4096 };

struct agent {
    struct mirroring *mirroring;
    const struct datastore *datastore;
    struct remote_recorder *remote;
    bool is_lost;
    uint64_t dropped; /* As last reported. */
};

struct mirroring {
    struct source_context *context;
    struct mirror_config *config;
    struct mirror mirror;
    struct agent *agents;
    struct event *marker_timer;
    struct event *patience_timer;
    VECTOR(uint64_t) told; /* Hashes of the news since the last reload. */
};

/* What the mirror reports. */

static void
store_marker(void *mirroring_, const struct trace_marker *marker)
{
    const struct mirroring *mirroring = mirroring_;

    journal_marker(mirroring->context->journal, marker);
}

static void
tell(const struct mirroring *mirroring, char *news, bool is_trouble)
{
    const struct source_context *context = mirroring->context;

    journal_note(context->journal, news);
    warnings_report(is_trouble ? &context->warnings : &context->news, "%s",
                    news);
    free(news);
}

/* Each of a switch's connections would say the same. */
static void
announce(void *mirroring_, const char *news, bool is_trouble)
{
    struct mirroring *mirroring = mirroring_;
    uint64_t hash = hash_string(news, 0);

    for (size_t i = 0; i < mirroring->told.count; i++) {
        if (mirroring->told.items[i] == hash) {
            return;
        }
    }
    if (mirroring->told.count < MOST_NEWS) {
        VECTOR_PUSH(&mirroring->told, hash);
        tell(mirroring, xstrdup(news), is_trouble);
    }
}

/* What the agents report. */

static void
agent_started(void *agent_)
{
    struct agent *agent = agent_;
    struct mirroring *mirroring = agent->mirroring;

    mirroring->context->counts.lost_agents -= agent->is_lost;
    agent->is_lost = false;
    agent->dropped = 0;
    mirror_mark(&mirroring->mirror, TRACE_MARKER_TIME, NULL);
    tell(mirroring,
         xasprintf("datastore %s is recording", agent->datastore->name), false);
}

static void
store_gap(const struct agent *agent, struct trace_gap gap, const char *text)
{
    journal_gap(agent->mirroring->context->journal, NULL,
                &(struct trace_event){
                    .kind = TRACE_GAP, .gap = gap, .bytes = trace_text(text)});
}

static void
agent_lost(void *agent_, const struct error *error)
{
    struct agent *agent = agent_;
    struct source_context *context = agent->mirroring->context;
    char *news = xasprintf("datastore %s at %s is not recording: %s",
                           agent->datastore->name, agent->datastore->agent.name,
                           error->message);

    context->counts.lost_agents += !agent->is_lost;
    agent->is_lost = true;
    store_gap(agent, (struct trace_gap){.reason = TRACE_GAP_AGENT}, news);
    warnings_report(&context->warnings, "%s", news);
    free(news);
}

/* The agent's own trace has the gap in its exact place. */
static void
agent_reported(void *agent_, const struct agent_status *status)
{
    struct agent *agent = agent_;
    struct source_context *context = agent->mirroring->context;

    if (status->dropped > agent->dropped) {
        char *place = xasprintf("datastore %s", agent->datastore->name);

        context->counts.dropped_frames += status->dropped - agent->dropped;
        agent->dropped = status->dropped;
        source_warn(context, place,
                    "frames come faster than they are stored, and some are "
                    "lost; select or sample less");
        free(place);
    }
}

static void
open_agent(struct agent *agent, const char *selection)
{
    struct mirroring *mirroring = agent->mirroring;
    const struct datastore *datastore = agent->datastore;
    const struct trace_destination *destination = &datastore->destination;
    const struct marker_key *key = &mirroring->mirror.key;
    const struct remote_recorder_options options = {
        .address = datastore->agent,
        .tls = datastore->agent.transport == CHANNEL_TLS
                   ? mirroring->context->tls
                   : NULL,
        .recording = {.name = trace_text(destination->path),
                      .force = destination->force,
                      .segment_size = destination->segment_size,
                      .segment_time = (uint64_t) destination->segment_time,
                      .segment_count = destination->segment_count,
                      .filter = trace_text(datastore->capture_filter),
                      .snap_length = datastore->snap_length,
                      .sampling_rate = datastore->packet_rate,
                      .flow_cutoff = datastore->flow_cutoff,
                      .dpid = datastore->dpid,
                      .key = {key->bytes, sizeof key->bytes},
                      .selection = trace_text(selection)},
        .started = agent_started,
        .lost = agent_lost,
        .reported = agent_reported,
        .context = agent,
    };

    agent->remote = remote_recorder_create(mirroring->context->base, &options);
}

/* Running. */

static void
start_time_bin(evutil_socket_t fd UNUSED, short what UNUSED, void *mirror)
{
    mirror_mark(mirror, TRACE_MARKER_TIME, NULL);
}

static void
check_patience(evutil_socket_t fd UNUSED, short what UNUSED, void *mirror)
{
    mirror_check_patience(mirror, timestamp_monotonic());
}

static struct event *
repeat(struct mirroring *mirroring, event_callback_fn action, int64_t interval)
{
    struct event *timer = event_new(mirroring->context->base, -1, EV_PERSIST,
                                    action, &mirroring->mirror);
    struct timeval period = timestamp_to_timeval(interval);

    event_add(timer, &period);
    return timer;
}

struct mirroring *
mirroring_open(struct source_context *context, struct mirror_config *config,
               struct error *error)
{
    struct mirroring *mirroring = xmalloc(sizeof *mirroring);
    struct buffer selection = {0};

    *mirroring = (struct mirroring){
        .context = context,
        .config = config,
        .mirror = {.config = config,
                   .counts = &context->counts.mirror,
                   .marked = store_marker,
                   .announce = announce,
                   .context = mirroring},
    };
    if (!mirror_init(&mirroring->mirror, error)) {
        free(mirroring);
        return NULL;
    }
    context->mirror = &mirroring->mirror;

    mirror_filter_format(&selection, &config->filter);
    mirroring->agents = xcalloc(config->datastores.count, sizeof(struct agent));
    for (size_t i = 0; i < config->datastores.count; i++) {
        mirroring->agents[i].mirroring = mirroring;
        mirroring->agents[i].datastore = &config->datastores.items[i];
        open_agent(&mirroring->agents[i], buffer_string(&selection));
    }
    buffer_destroy(&selection);
    mirroring->marker_timer =
        repeat(mirroring, start_time_bin, config->marker_interval);
    mirroring->patience_timer = repeat(mirroring, check_patience, SECOND);
    return mirroring;
}

static void
swap_filter(struct mirroring *mirroring, struct mirror_filter *filter)
{
    struct mirror_filter old = mirroring->config->filter;

    mirroring->config->filter = *filter;
    *filter = old;
    mirror_refresh(&mirroring->mirror);
}

void
mirroring_swap_filter(struct mirroring *mirroring, struct mirror_filter *filter)
{
    struct buffer selection = {0};

    mirror_filter_format(&selection, filter);
    for (size_t i = 0; i < mirroring->config->datastores.count; i++) {
        remote_recorder_select(mirroring->agents[i].remote,
                               buffer_string(&selection));
    }
    buffer_destroy(&selection);
    mirroring->told.count = 0;
    swap_filter(mirroring, filter);
    tell(mirroring, xstrdup("the selection of data traffic is reloaded"),
         false);
}

void
mirroring_flush(struct mirroring *mirroring)
{
    for (size_t i = 0; i < mirroring->config->datastores.count; i++) {
        remote_recorder_flush(mirroring->agents[i].remote);
    }
}

/* Stopping. */

static void
run_for(const struct mirroring *mirroring, int64_t time)
{
    struct timeval delay = timestamp_to_timeval(time);

    event_base_loopexit(mirroring->context->base, &delay);
    event_base_dispatch(mirroring->context->base);
}

static void
await_switches(const struct mirroring *mirroring, int64_t deadline)
{
    while (!mirror_is_settled(&mirroring->mirror)
           && timestamp_monotonic() < deadline) {
        run_for(mirroring, STOP_POLL_INTERVAL);
    }
}

void
mirroring_stop(struct mirroring *mirroring)
{
    size_t count = mirroring->config->datastores.count;
    int64_t deadline = timestamp_monotonic() + STOP_PATIENCE;
    struct mirror_filter nothing = {0};

    /* Nobody would hide the copying from the next controller. */
    event_del(mirroring->marker_timer);
    swap_filter(mirroring, &nothing);
    mirror_filter_destroy(&nothing);
    await_switches(mirroring, deadline);

    mirror_mark(&mirroring->mirror, TRACE_MARKER_TIME, NULL);
    await_switches(mirroring, deadline);
    run_for(mirroring, LAST_MARKER_DELAY);

    for (size_t i = 0; i < count; i++) {
        remote_recorder_stop(mirroring->agents[i].remote);
    }
    for (size_t i = 0; i < count; i++) {
        while (!remote_recorder_has_stopped(mirroring->agents[i].remote)) {
            run_for(mirroring, STOP_POLL_INTERVAL);
        }
    }
}

void
mirroring_close(struct mirroring *mirroring)
{
    if (!mirroring) {
        return;
    }
    for (size_t i = 0; i < mirroring->config->datastores.count; i++) {
        remote_recorder_destroy(mirroring->agents[i].remote);
    }
    mirror_destroy(&mirroring->mirror);
    mirroring->context->mirror = NULL;
    event_free(mirroring->marker_timer);
    event_free(mirroring->patience_timer);
    free(mirroring->agents);
    free(mirroring->told.items);
    free(mirroring);
}
