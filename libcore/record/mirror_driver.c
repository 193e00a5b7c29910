#include "record/mirror_driver.h"

#include <event2/event.h>
#include <inttypes.h>

#include "base/event_loop.h"
#include "base/map.h"
#include "record/agent/remote_recorder.h"
#include "record/cleaner_pool.h"
#include "record/mirror/audit.h"

/* When stopping: how long the switches may be silent, and may work. */
#define STOP_TIMEOUT (3 * SECOND)
#define MAX_RESTORE_TIME (60 * SECOND)
#define STOP_POLL_INTERVAL (5 * MILLISECOND)

/* Time for the last marker to get from a switch to its agent. */
#define LAST_MARKER_DELAY (50 * MILLISECOND)

#define REPORT_POLL_INTERVAL (100 * MILLISECOND)

enum { MAX_NEWS = 4096 };

struct agent {
    struct mirror_driver *driver;
    const struct datastore *datastore;
    struct remote_recorder *remote;
    bool is_lost;
    uint64_t dropped; /* As last reported. */
};

struct mirror_driver {
    struct record_source_context *context;
    struct mirror_config *config;
    struct mirror mirror;
    struct agent *agents;
    struct event *marker_timer; /* These two are NULL with no DataStores. */
    struct event *report_timer;
    struct event *tick;
    struct cleaner_pool pool;
    bool is_cleaning;
    struct map told; /* The set of the news since the last reload. */
};

/* What the mirror reports. */

static void
store_marker(void *driver_, const struct trace_marker *marker)
{
    const struct mirror_driver *driver = driver_;

    sink_marker(driver->context->sink, marker);
}

static void
tell(const struct mirror_driver *driver, char *news, bool is_trouble)
{
    const struct record_source_context *context = driver->context;

    sink_note(context->sink, news);
    warnings_report(is_trouble ? &context->warnings : &context->news, "%s",
                    news);
    free(news);
}

/* Says each line once, since each of a switch's connections would repeat it. */
static void
announce(void *driver_, const char *news, bool is_trouble)
{
    struct mirror_driver *driver = driver_;

    if (map_count(&driver->told) < MAX_NEWS
        && map_add_bytes(&driver->told, news, strlen(news))) {
        tell(driver, xstrdup(news), is_trouble);
    }
}

/* A replay needs this note to know which packet-ins were selected. */
static void
note_selection(struct mirror_driver *driver, const struct mirror_filter *filter)
{
    struct buffer note = {0};

    buffer_put_string(&note, MIRROR_FILTER_NOTE);
    mirror_filter_format(&note, filter);
    sink_note(driver->context->sink, buffer_string(&note));
    buffer_destroy(&note);
}

static void
store_gap(const struct mirror_driver *driver, const char *text)
{
    sink_gap(driver->context->sink, NULL,
             &(struct trace_event){.kind = TRACE_GAP,
                                   .gap.reason = TRACE_GAP_AGENT,
                                   .bytes = trace_text(text)});
}

/* Only the DataStore's gap has the count, so that a merge has it once. */
static void
store_loss(void *driver_, size_t datastore, uint64_t count, const char *cause)
{
    struct mirror_driver *driver = driver_;
    const struct agent *agent = &driver->agents[datastore];
    char *place = xasprintf("datastore %s", agent->datastore->name);
    char *text = count ? xasprintf("%s: %" PRIu64 " %s", place, count, cause)
                       : xasprintf("%s: %s", place, cause);

    remote_recorder_add_gap(agent->remote, count, text);
    store_gap(driver, text);
    record_source_warn(driver->context, place, cause);
    free(text);
    free(place);
}

/* What the agents report. */

static size_t
index_of(const struct agent *agent)
{
    return (size_t) (agent - agent->driver->agents);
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
    struct mirror_driver *driver = agent->driver;
    struct audit_report report = report_of(status);

    driver->context->counts.lost_agents -= agent->is_lost;
    agent->is_lost = false;
    agent->dropped = 0;
    audit_store_started(&driver->mirror, index_of(agent), &report);
    tell(driver, xasprintf("datastore %s is recording", agent->datastore->name),
         false);
}

static void
agent_lost(void *agent_, const struct error *error)
{
    struct agent *agent = agent_;
    struct record_source_context *context = agent->driver->context;
    char *news = xasprintf("datastore %s at %s is not recording: %s",
                           agent->datastore->name, agent->datastore->agent.name,
                           error->message);

    context->counts.lost_agents += !agent->is_lost;
    agent->is_lost = true;
    audit_store_stopped(&agent->driver->mirror, index_of(agent));
    store_gap(agent->driver, news);
    warnings_report(&context->warnings, "%s", news);
    free(news);
}

/* The agent's own trace has the gap in its exact place. */
static void
agent_reported(void *agent_, const struct agent_status *status)
{
    struct agent *agent = agent_;
    struct record_source_context *context = agent->driver->context;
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
    audit_store_reported(&agent->driver->mirror, index_of(agent), &report);
}

static void
open_agent(struct agent *agent, const char *selection)
{
    struct mirror_driver *driver = agent->driver;
    const struct datastore *datastore = agent->datastore;
    const struct trace_destination *destination = &datastore->destination;
    const struct marker_key *key = &driver->mirror.key;
    const struct remote_recorder_options options = {
        .address = datastore->agent,
        .tls = datastore->agent.transport == CHANNEL_TLS ? driver->context->tls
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

    agent->remote = remote_recorder_create(driver->context->base, &options);
}

/* Running. */

static void
start_time_bin(evutil_socket_t fd UNUSED, short what UNUSED, void *driver)
{
    mirror_mark(&((struct mirror_driver *) driver)->mirror, TRACE_MARKER_TIME,
                NULL);
}

/* Returns whether any report is awaited. */
static bool
ask_for_reports(struct mirror_driver *driver)
{
    bool any = false;

    for (size_t i = 0; i < driver->config->datastores.count; i++) {
        if (audit_awaits_report(&driver->mirror, i)) {
            remote_recorder_poll(driver->agents[i].remote);
            any = true;
        }
    }
    return any;
}

static void
poll_agents(evutil_socket_t fd UNUSED, short what UNUSED, void *driver)
{
    ask_for_reports(driver);
}

static void
handle_tick(evutil_socket_t fd UNUSED, short what UNUSED, void *driver_)
{
    struct mirror_driver *driver = driver_;
    struct mirror *mirror = &driver->mirror;

    mirror_check_timeout(mirror, timestamp_monotonic());
    if (driver->config->datastores.count) {
        audit_start_rounds(mirror, false);
    }
    if (driver->is_cleaning && cleaner_pool_is_done(&driver->pool)) {
        cleaner_pool_finish(&driver->pool);
        driver->is_cleaning = false;
    }
    if (mirror->needs_cleaning && !driver->is_cleaning) {
        mirror->needs_cleaning = false;
        driver->is_cleaning = true;
        cleaner_pool_start(&driver->pool, true);
    }
}

static struct event *
repeat(struct mirror_driver *driver, event_callback_fn action, int64_t interval)
{
    struct event *timer =
        event_new(driver->context->base, -1, EV_PERSIST, action, driver);
    struct timeval period = timestamp_to_timeval(interval);

    event_add(timer, &period);
    return timer;
}

static void
note_first_selection(evutil_socket_t fd UNUSED, short what UNUSED,
                     void *driver_)
{
    struct mirror_driver *driver = driver_;

    note_selection(driver, &driver->config->filter);
}

static void
open_agents(struct mirror_driver *driver)
{
    const struct mirror_config *config = driver->config;
    struct buffer selection = {0};

    /* There is no trace before the loop runs. */
    event_base_once(driver->context->base, -1, EV_TIMEOUT, note_first_selection,
                    driver, NULL);
    mirror_filter_format(&selection, &config->filter);
    driver->agents = xcalloc(config->datastores.count, sizeof(struct agent));
    for (size_t i = 0; i < config->datastores.count; i++) {
        driver->agents[i].driver = driver;
        driver->agents[i].datastore = &config->datastores.items[i];
        open_agent(&driver->agents[i], buffer_string(&selection));
    }
    buffer_destroy(&selection);
    driver->marker_timer =
        repeat(driver, start_time_bin, config->marker_interval);
    driver->report_timer = repeat(driver, poll_agents, REPORT_POLL_INTERVAL);
}

struct mirror_driver *
mirror_driver_open(struct record_source_context *context,
                   struct mirror_config *config, struct error *error)
{
    struct mirror_driver *driver = xmalloc(sizeof *driver);

    *driver = (struct mirror_driver){
        .context = context,
        .config = config,
        .mirror = {.config = config,
                   .counts = &context->counts.mirror,
                   .marked = store_marker,
                   .announce = announce,
                   .missed = store_loss,
                   .context = driver},
        .pool.context = context,
    };
    if (!mirror_init(&driver->mirror, error)) {
        free(driver);
        return NULL;
    }
    context->mirror = &driver->mirror;
    if (config->datastores.count) {
        open_agents(driver);
    }
    driver->tick = repeat(driver, handle_tick, SECOND);
    return driver;
}

static void
swap_filter(struct mirror_driver *driver, struct mirror_filter *filter)
{
    struct mirror_filter old = driver->config->filter;

    driver->config->filter = *filter;
    *filter = old;
    mirror_refresh(&driver->mirror);
}

void
mirror_driver_swap_filter(struct mirror_driver *driver,
                          struct mirror_filter *filter)
{
    struct buffer selection = {0};

    mirror_filter_format(&selection, filter);
    for (size_t i = 0; i < driver->config->datastores.count; i++) {
        remote_recorder_select(driver->agents[i].remote,
                               buffer_string(&selection));
    }
    buffer_destroy(&selection);
    map_destroy(&driver->told);
    note_selection(driver, filter);
    swap_filter(driver, filter);
    tell(driver, xstrdup("the selection of data traffic is reloaded"), false);
}

void
mirror_driver_flush(struct mirror_driver *driver)
{
    for (size_t i = 0; i < driver->config->datastores.count; i++) {
        remote_recorder_flush(driver->agents[i].remote);
    }
}

/* Stopping. */

static void
run_for(const struct mirror_driver *driver, int64_t time)
{
    event_loop_wait_until(driver->context->base, timestamp_monotonic() + time,
                          NULL, NULL);
}

static bool
has_reconciled(struct mirror_driver *driver)
{
    return !ask_for_reports(driver) && mirror_is_settled(&driver->mirror);
}

static bool
has_settled(struct mirror_driver *driver)
{
    return mirror_is_settled(&driver->mirror);
}

static bool
has_cleaned(struct mirror_driver *driver)
{
    return cleaner_pool_is_done(&driver->pool);
}

/* Waits for a condition while switches go on answering, and returns it.  It is
 * tested at intervals, not at each event, since a test may poll the agents. */
static bool
await(struct mirror_driver *driver, bool (*condition)(struct mirror_driver *))
{
    int64_t start = timestamp_monotonic();
    int64_t last_answer = start;

    while (!condition(driver)) {
        uint64_t answers = driver->mirror.answers;
        int64_t now = timestamp_monotonic();

        if (now - last_answer > STOP_TIMEOUT
            || now - start > MAX_RESTORE_TIME) {
            return false;
        }
        run_for(driver, STOP_POLL_INTERVAL);
        if (driver->mirror.answers != answers) {
            last_answer = timestamp_monotonic();
        }
    }
    return true;
}

static bool
reconcile_stores(struct mirror_driver *driver)
{
    audit_start_rounds(&driver->mirror, true);
    return await(driver, has_reconciled);
}

/* Without a gap, the DataStore of such a switch would look like an idle
 * network. */
static void
report_unmirrored_switches(struct mirror_driver *driver)
{
    for (size_t i = 0; i < driver->config->datastores.count; i++) {
        uint64_t dpid = driver->config->datastores.items[i].dpid;

        if (mirror_switch(&driver->mirror, dpid)->method == COPIER_NONE) {
            store_loss(driver, i, 0,
                       "its switch was never mirrored; check 'switch', and "
                       "that it speaks OpenFlow 1.0, or 1.3 or later");
        }
    }
}

/* Returns whether the switches and the agents have all answered. */
static bool
end_mirroring(struct mirror_driver *driver)
{
    struct mirror_filter nothing = {0};

    event_del(driver->marker_timer);

    bool ok = reconcile_stores(driver);
    if (ok && audit_awaits_counters(&driver->mirror)) {
        run_for(driver, AUDIT_COUNTER_LAG + LAST_MARKER_DELAY);
        ok = reconcile_stores(driver);
    }
    if (driver->context->counts.connections) {
        report_unmirrored_switches(driver);
    }

    /* Nobody would hide the copying from the next controller. */
    swap_filter(driver, &nothing);
    mirror_filter_destroy(&nothing);
    return ok;
}

static void
stop_agents(struct mirror_driver *driver)
{
    size_t count = driver->config->datastores.count;

    run_for(driver, LAST_MARKER_DELAY);
    for (size_t i = 0; i < count; i++) {
        remote_recorder_stop(driver->agents[i].remote);
        audit_store_stopped(&driver->mirror, i);
    }
    for (size_t i = 0; i < count; i++) {
        while (!remote_recorder_has_stopped(driver->agents[i].remote)) {
            run_for(driver, STOP_POLL_INTERVAL);
        }
    }
}

bool
mirror_driver_stop(struct mirror_driver *driver, struct error *error)
{
    struct mirror *mirror = &driver->mirror;
    bool mirrors = driver->config->datastores.count;

    event_del(driver->tick);

    bool all_answer = mirrors && end_mirroring(driver);
    await(driver, has_settled);
    cleaner_pool_start(&driver->pool,
                       mirror->needs_cleaning || (mirrors && !mirror->answers));
    await(driver, has_cleaned);
    if (all_answer) {
        mirror_mark(mirror, TRACE_MARKER_TIME, NULL);
        await(driver, has_reconciled);
    }
    if (mirrors) {
        stop_agents(driver);
    }

    size_t left = cleaner_pool_finish(&driver->pool);
    return !left
           || error_set(error, "%zu %s could not be restored", left,
                        left == 1 ? "switch" : "switches");
}

void
mirror_driver_close(struct mirror_driver *driver)
{
    if (!driver) {
        return;
    }
    for (size_t i = 0; i < driver->config->datastores.count; i++) {
        remote_recorder_destroy(driver->agents[i].remote);
    }
    mirror_destroy(&driver->mirror);
    driver->context->mirror = NULL;
    if (driver->marker_timer) {
        event_free(driver->marker_timer);
        event_free(driver->report_timer);
    }
    event_free(driver->tick);
    free(driver->agents);
    map_destroy(&driver->told);
    free(driver);
}
