#include "record/recorder.h"

#include <errno.h>
#include <event2/event.h>

#include "base/inputs.h"
#include "channel/privileges.h"
#include "record/flow_monitor.h"
#include "record/metrics.h"
#include "record/mirror_driver.h"
#include "record/relay.h"
#include "record/sniff.h"

struct recorder {
    struct record_source_context context;
    VECTOR(struct relay *) relays;
    VECTOR(struct flow_monitor *) monitors;
    struct sniff *sniff;
    struct mirror_driver *mirror_driver;
    struct metrics *metrics;
    struct event *tick;
    struct trace_writer_counts at_last_tick;
};

const struct record_counts *
recorder_counts(struct recorder *recorder)
{
    struct record_source_context *context = &recorder->context;

    context->counts.writer = trace_writer_counts(sink_writer(context->sink));
    return &context->counts;
}

void
recorder_flush(struct recorder *recorder)
{
    trace_writer_flush(sink_writer(recorder->context.sink));
    mirror_driver_flush(recorder->mirror_driver);
}

bool
recorder_reload(struct recorder *recorder, const char *path,
                struct error *error)
{
    struct record_config fresh = {0};

    if (!recorder->context.config->mirror.datastores.count) {
        return true;
    }

    bool ok = record_config_load(&fresh, path, error);
    if (ok
        && !mirror_config_is_same_setup(&recorder->context.config->mirror,
                                        &fresh.mirror)) {
        ok = error_set(error,
                       "%s: only 'match' and 'sample-flows' of 'mirror' "
                       "can change while recording",
                       path);
    }
    if (ok) {
        mirror_driver_swap_filter(recorder->mirror_driver,
                                  &fresh.mirror.filter);
    }
    record_config_destroy(&fresh);
    return ok;
}

/* The writer itself reports a failure to write, but cannot report a stall. */
static void
warn_of_overflow(struct recorder *recorder,
                 const struct trace_writer_counts *now)
{
    const struct trace_writer_counts *before = &recorder->at_last_tick;

    if (now->lost_events > before->lost_events && !now->failure
        && !before->failure && now->removals == before->removals) {
        record_source_warn(
            &recorder->context, recorder->context.config->destination.path,
            "events come faster than they are written, and some are "
            "lost; check the disk, or store less");
    }
    recorder->at_last_tick = *now;
}

static void
handle_tick(evutil_socket_t fd UNUSED, short what UNUSED, void *recorder_)
{
    struct recorder *recorder = recorder_;
    const struct record_counts *counts = recorder_counts(recorder);

    warn_of_overflow(recorder, &counts->writer);
    if (recorder->metrics) {
        metrics_update(recorder->metrics, counts);
    }
    if (counts->writer.failure == EPIPE && !recorder->relays.count) {
        event_base_loopbreak(recorder->context.base);
    }
}

static bool
open_sources(struct recorder *recorder, struct error *error)
{
    struct record_source_context *context = &recorder->context;
    const struct record_config *config = context->config;

    if (record_config_uses_tls(config)) {
        /* No output may replace these, even if only the YAML names them. */
        inputs_add(config->tls.private_key);
        inputs_add(config->tls.certificate);
        inputs_add(config->tls.ca_cert);
        context->tls = tls_create(&config->tls, error);
        if (!context->tls) {
            return false;
        }
    }
    for (size_t i = 0; i < config->routes.count; i++) {
        struct relay *relay =
            relay_open(context, &config->routes.items[i], error);

        if (!relay) {
            return false;
        }
        VECTOR_PUSH(&recorder->relays, relay);
    }
    inherited_sockets_close(config->sockets, &context->warnings);
    for (size_t i = 0; i < config->monitors.count; i++) {
        VECTOR_PUSH(&recorder->monitors,
                    flow_monitor_open(context, &config->monitors.items[i]));
    }
    if (config->sniff) {
        recorder->sniff = sniff_open(context, error);
    }
    return !config->sniff || recorder->sniff;
}

/* The trace comes last, so that a failure to start leaves none behind, and so
 * that it belongs to the user who goes on writing it. */
static bool
start(struct recorder *recorder, struct record_config *config,
      struct error *error)
{
    struct record_source_context *context = &recorder->context;

    privileges_raise_descriptor_limit();
    if (!open_sources(recorder, error)
        || (config->user && !privileges_drop(config->user, error))) {
        return false;
    }
    recorder->mirror_driver =
        mirror_driver_open(context, &config->mirror, error);
    if (!recorder->mirror_driver) {
        return false;
    }
    if (config->metrics && !metrics_check(config->metrics, error)
        && !error->number) {
        return false;
    }
    context->sink =
        sink_open(config, &context->counts, &context->warnings, error);
    if (context->sink && config->metrics) {
        recorder->metrics =
            metrics_open(config->metrics, recorder_counts(recorder),
                         &context->warnings, error);
        return recorder->metrics != NULL;
    }
    return context->sink != NULL;
}

static void
announce_sources(const struct recorder *recorder)
{
    const struct record_config *config = recorder->context.config;
    const struct warnings *news = &recorder->context.news;

    for (size_t i = 0; i < recorder->relays.count; i++) {
        warnings_report(news, "listening on %s",
                        relay_name(recorder->relays.items[i]));
    }
    for (size_t i = 0; i < config->monitors.count; i++) {
        warnings_report(news, "monitoring %s", config->monitors.items[i].name);
    }
    if (config->sniff) {
        warnings_report(news, "listening on %s", config->sniff);
    }
}

struct recorder *
recorder_open(struct event_base *base, struct record_config *config,
              const struct warnings *warnings, const struct warnings *news,
              struct error *error)
{
    struct recorder *recorder = xmalloc(sizeof *recorder);

    *recorder = (struct recorder){
        .context = {.config = config,
                    .base = base,
                    .warnings = *warnings,
                    .news = *news},
        .tick = event_new(base, -1, EV_PERSIST, handle_tick, recorder),
    };
    if (!start(recorder, config, error)) {
        recorder_close(recorder, &(struct record_counts){0}, error);
        return NULL;
    }
    event_add(recorder->tick, &(struct timeval){.tv_sec = 1});
    announce_sources(recorder);
    return recorder;
}

static bool
close_sources(struct recorder *recorder, struct error *error)
{
    bool ok = !recorder->context.sink
              || mirror_driver_stop(recorder->mirror_driver, error);

    for (size_t i = 0; i < recorder->relays.count; i++) {
        relay_close(recorder->relays.items[i]);
    }
    for (size_t i = 0; i < recorder->monitors.count; i++) {
        flow_monitor_close(recorder->monitors.items[i]);
    }
    mirror_driver_close(recorder->mirror_driver);
    free(recorder->relays.items);
    free(recorder->monitors.items);
    tls_destroy(recorder->context.tls);
    return (!recorder->sniff || sniff_close(recorder->sniff, error)) && ok;
}

bool
recorder_close(struct recorder *recorder, struct record_counts *counts,
               struct error *error)
{
    struct record_source_context *context = &recorder->context;
    bool ok = close_sources(recorder, error);

    if (context->sink) {
        ok &= sink_close(context->sink, error);
    }
    *counts = context->counts;
    if (recorder->metrics) {
        metrics_update(recorder->metrics, counts);
        metrics_close(recorder->metrics);
    }
    event_free(recorder->tick);
    free(recorder);
    return ok;
}
