#include "record/mirroring.h"

#include <event2/event.h>
#include <inttypes.h>

#include "base/map.h"
#include "record/agent/remote_recorder.h"
#include "record/cleanup.h"
#include "record/mirror/audit.h"

/* When stopping: how long the switches may be silent, and may work. */
#define STOP_TIMEOUT (3 * SECOND)
#define MAX_RESTORE_TIME (60 * SECOND)
#define STOP_POLL_INTERVAL (5 * MILLISECOND)

/* For the last marker to travel on from the switch. */
#define LAST_MARKER_DELAY (50 * MILLISECOND)

#define REPORT_POLL_INTERVAL (100 * MILLISECOND)

enum { MAX_NEWS = 4096 };

struct agent {
    struct mirroring *mirroring;
    const struct datastore *datastore;
    struct remote_recorder *remote;
    bool is_lost;
    uint64_t dropped; /* As last reported. */
};

struct mirroring {
    struct record_source_context *context;
    struct mirror_config *config;
    struct mirror mirror;
    struct agent *agents;
    struct event *marker_timer; /* These two are NULL with no DataStores. */
    struct event *report_timer;
    struct event *tick;
    struct cleanup cleanup;
    bool is_cleaning;
    struct map told; /* The set of the news since the last reload. */
};

/* What the mirror reports. */

static void
store_marker(void *mirroring_, const struct trace_marker *marker)
{
    const struct mirroring *mirroring = mirroring_;

    sink_marker(mirroring->context->sink, marker);
}

static void
tell(const struct mirroring *mirroring, char *news, bool is_trouble)
{
    const struct record_source_context *context = mirroring->context;

    sink_note(context->sink, news);
    warnings_report(is_trouble ? &context->warnings : &context->news, "%s",
                    news);
    free(news);
}

/* Each of a switch's connections would say the same. */
static void
announce(void *mirroring_, const char *news, bool is_trouble)
{
    struct mirroring *mirroring = mirroring_;

    if (map_count(&mirroring->told) < MAX_NEWS
        && map_add_bytes(&mirroring->told, news, strlen(news))) {
        tell(mirroring, xstrdup(news), is_trouble);
    }
}

/* A replay needs it to know which packet-ins were selected. */
static void
note_selection(struct mirroring *mirroring, const struct mirror_filter *filter)
{
    struct buffer note = {0};

    buffer_put_string(&note, MIRROR_FILTER_NOTE);
    mirror_filter_format(&note, filter);
    sink_note(mirroring->context->sink, buffer_string(&note));
    buffer_destroy(&note);
}

static void
store_gap(const struct mirroring *mirroring, const char *text)
{
    sink_gap(mirroring->context->sink, NULL,
             &(struct trace_event){.kind = TRACE_GAP,
                                   .gap.reason = TRACE_GAP_AGENT,
                                   .bytes = trace_text(text)});
}

/* Only the DataStore's gap has the count, so that a merge has it once. */
static void
store_loss(void *mirroring_, size_t datastore, uint64_t count,
           const char *cause)
{
    struct mirroring *mirroring = mirroring_;
    const struct agent *agent = &mirroring->agents[datastore];
    char *place = xasprintf("datastore %s", agent->datastore->name);
    char *text = count ? xasprintf("%s: %" PRIu64 " %s", place, count, cause)
                       : xasprintf("%s: %s", place, cause);

    remote_recorder_add_gap(agent->remote, count, text);
    store_gap(mirroring, text);
    record_source_warn(mirroring->context, place, cause);
    free(text);
    free(place);
}

/* What the agents report. */

static size_t
index_of(const struct agent *agent)
{
    return (size_t) (agent - agent->mirroring->agents);
}

static struct audit_report
report_of(const struct agent_status *status)
{
    return (struct audit_report){(uint32_t) MIN(status->mtu, UINT16_MAX),
                                 status->tally, status->marker_sequence,
                                 status->dropped};
}

static void
agent_started(void *agent_, const struct agent_status *status)
{
    struct agent *agent = agent_;
    struct mirroring *mirroring = agent->mirroring;
    struct audit_report report = report_of(status);

    mirroring->context->counts.lost_agents -= agent->is_lost;
    agent->is_lost = false;
    agent->dropped = 0;
    audit_store_started(&mirroring->mirror, index_of(agent), &report);
    tell(mirroring,
         xasprintf("datastore %s is recording", agent->datastore->name), false);
}

static void
agent_lost(void *agent_, const struct error *error)
{
    struct agent *agent = agent_;
    struct record_source_context *context = agent->mirroring->context;
    char *news = xasprintf("datastore %s at %s is not recording: %s",
                           agent->datastore->name, agent->datastore->agent.name,
                           error->message);

    context->counts.lost_agents += !agent->is_lost;
    agent->is_lost = true;
    audit_store_stopped(&agent->mirroring->mirror, index_of(agent));
    store_gap(agent->mirroring, news);
    warnings_report(&context->warnings, "%s", news);
    free(news);
}

/* The agent's own trace has the gap in its exact place. */
static void
agent_reported(void *agent_, const struct agent_status *status)
{
    struct agent *agent = agent_;
    struct record_source_context *context = agent->mirroring->context;
    struct audit_report report = report_of(status);

    if (status->dropped > agent->dropped) {
        char *place = xasprintf("datastore %s", agent->datastore->name);

        context->counts.dropped_frames += status->dropped - agent->dropped;
        agent->dropped = status->dropped;
        record_source_warn(
            context, place,
            "frames come faster than they are stored, and some are "
            "lost; select or sample less");
        free(place);
    }
    audit_store_reported(&agent->mirroring->mirror, index_of(agent), &report);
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
start_time_bin(evutil_socket_t fd UNUSED, short what UNUSED, void *mirroring)
{
    mirror_mark(&((struct mirroring *) mirroring)->mirror, TRACE_MARKER_TIME,
                NULL);
}

/* Returns whether any report is awaited. */
static bool
ask_for_reports(struct mirroring *mirroring)
{
    bool any = false;

    for (size_t i = 0; i < mirroring->config->datastores.count; i++) {
        if (audit_awaits_report(&mirroring->mirror, i)) {
            remote_recorder_poll(mirroring->agents[i].remote);
            any = true;
        }
    }
    return any;
}

static void
poll_agents(evutil_socket_t fd UNUSED, short what UNUSED, void *mirroring)
{
    ask_for_reports(mirroring);
}

static void
handle_tick(evutil_socket_t fd UNUSED, short what UNUSED, void *mirroring_)
{
    struct mirroring *mirroring = mirroring_;
    struct mirror *mirror = &mirroring->mirror;

    mirror_check_timeout(mirror, timestamp_monotonic());
    if (mirroring->config->datastores.count) {
        audit_start_rounds(mirror, false);
    }
    if (mirroring->is_cleaning && cleanup_is_done(&mirroring->cleanup)) {
        cleanup_finish(&mirroring->cleanup);
        mirroring->is_cleaning = false;
    }
    if (mirror->needs_cleaning && !mirroring->is_cleaning) {
        mirror->needs_cleaning = false;
        mirroring->is_cleaning = true;
        cleanup_start(&mirroring->cleanup, true);
    }
}

static struct event *
repeat(struct mirroring *mirroring, event_callback_fn action, int64_t interval)
{
    struct event *timer =
        event_new(mirroring->context->base, -1, EV_PERSIST, action, mirroring);
    struct timeval period = timestamp_to_timeval(interval);

    event_add(timer, &period);
    return timer;
}

static void
note_first_selection(evutil_socket_t fd UNUSED, short what UNUSED,
                     void *mirroring_)
{
    struct mirroring *mirroring = mirroring_;

    note_selection(mirroring, &mirroring->config->filter);
}

static void
open_agents(struct mirroring *mirroring)
{
    const struct mirror_config *config = mirroring->config;
    struct buffer selection = {0};

    /* There is no trace before the loop runs. */
    event_base_once(mirroring->context->base, -1, EV_TIMEOUT,
                    note_first_selection, mirroring, NULL);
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
    mirroring->report_timer =
        repeat(mirroring, poll_agents, REPORT_POLL_INTERVAL);
}

struct mirroring *
mirroring_open(struct record_source_context *context,
               struct mirror_config *config, struct error *error)
{
    struct mirroring *mirroring = xmalloc(sizeof *mirroring);

    *mirroring = (struct mirroring){
        .context = context,
        .config = config,
        .mirror = {.config = config,
                   .counts = &context->counts.mirror,
                   .marked = store_marker,
                   .announce = announce,
                   .missed = store_loss,
                   .context = mirroring},
        .cleanup.context = context,
    };
    if (!mirror_init(&mirroring->mirror, error)) {
        free(mirroring);
        return NULL;
    }
    context->mirror = &mirroring->mirror;
    if (config->datastores.count) {
        open_agents(mirroring);
    }
    mirroring->tick = repeat(mirroring, handle_tick, SECOND);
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
    map_destroy(&mirroring->told);
    note_selection(mirroring, filter);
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

static bool
has_reconciled(struct mirroring *mirroring)
{
    return !ask_for_reports(mirroring) && mirror_is_settled(&mirroring->mirror);
}

static bool
has_settled(struct mirroring *mirroring)
{
    return mirror_is_settled(&mirroring->mirror);
}

static bool
has_cleaned(struct mirroring *mirroring)
{
    return cleanup_is_done(&mirroring->cleanup);
}

/* Waits for a condition while switches go on answering, and returns it. */
static bool
await(struct mirroring *mirroring, bool (*condition)(struct mirroring *))
{
    int64_t start = timestamp_monotonic();
    int64_t last_answer = start;

    while (!condition(mirroring)) {
        uint64_t answers = mirroring->mirror.answers;
        int64_t now = timestamp_monotonic();

        if (now - last_answer > STOP_TIMEOUT
            || now - start > MAX_RESTORE_TIME) {
            return false;
        }
        run_for(mirroring, STOP_POLL_INTERVAL);
        if (mirroring->mirror.answers != answers) {
            last_answer = timestamp_monotonic();
        }
    }
    return true;
}

static bool
reconcile_stores(struct mirroring *mirroring)
{
    audit_start_rounds(&mirroring->mirror, true);
    return await(mirroring, has_reconciled);
}

/* Its store would pass for that of a network with no traffic. */
static void
report_unmirrored_switches(struct mirroring *mirroring)
{
    for (size_t i = 0; i < mirroring->config->datastores.count; i++) {
        uint64_t dpid = mirroring->config->datastores.items[i].dpid;

        if (mirror_switch(&mirroring->mirror, dpid)->method == COPIER_NONE) {
            store_loss(mirroring, i, 0,
                       "its switch was never mirrored; check 'switch', and "
                       "that it speaks OpenFlow 1.0, or 1.3 or later");
        }
    }
}

/* Returns whether the switches and the agents have all answered. */
static bool
end_mirroring(struct mirroring *mirroring)
{
    struct mirror_filter nothing = {0};

    event_del(mirroring->marker_timer);

    bool ok = reconcile_stores(mirroring);
    if (ok && audit_has_uncertainties(&mirroring->mirror)) {
        run_for(mirroring, AUDIT_COUNTER_LAG + LAST_MARKER_DELAY);
        ok = reconcile_stores(mirroring);
    }
    if (mirroring->context->counts.connections) {
        report_unmirrored_switches(mirroring);
    }

    /* Nobody would hide the copying from the next controller. */
    swap_filter(mirroring, &nothing);
    mirror_filter_destroy(&nothing);
    return ok;
}

static void
stop_agents(struct mirroring *mirroring)
{
    size_t count = mirroring->config->datastores.count;

    run_for(mirroring, LAST_MARKER_DELAY);
    for (size_t i = 0; i < count; i++) {
        remote_recorder_stop(mirroring->agents[i].remote);
        audit_store_stopped(&mirroring->mirror, i);
    }
    for (size_t i = 0; i < count; i++) {
        while (!remote_recorder_has_stopped(mirroring->agents[i].remote)) {
            run_for(mirroring, STOP_POLL_INTERVAL);
        }
    }
}

bool
mirroring_stop(struct mirroring *mirroring, struct error *error)
{
    struct mirror *mirror = &mirroring->mirror;
    bool mirrors = mirroring->config->datastores.count;

    event_del(mirroring->tick);

    bool all_answer = mirrors && end_mirroring(mirroring);
    await(mirroring, has_settled);
    cleanup_start(&mirroring->cleanup,
                  mirror->needs_cleaning || (mirrors && !mirror->answers));
    await(mirroring, has_cleaned);
    if (all_answer) {
        mirror_mark(mirror, TRACE_MARKER_TIME, NULL);
        await(mirroring, has_reconciled);
    }
    if (mirrors) {
        stop_agents(mirroring);
    }

    size_t left = cleanup_finish(&mirroring->cleanup);
    return !left
           || error_set(error, "%zu %s could not be restored", left,
                        left == 1 ? "switch" : "switches");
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
    if (mirroring->marker_timer) {
        event_free(mirroring->marker_timer);
        event_free(mirroring->report_timer);
    }
    event_free(mirroring->tick);
    free(mirroring->agents);
    map_destroy(&mirroring->told);
    free(mirroring);
}
