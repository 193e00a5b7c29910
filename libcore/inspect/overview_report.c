#include "inspect/overview_report.h"

#include <inttypes.h>

#include "base/emitter.h"
#include "base/escape.h"
#include "base/timestamp.h"
#include "openflow/match/version.h"
#include "openflow/rule.h"

static const struct {
    const char *key;
    const char *title;
} exchanges[OVERVIEW_EXCHANGES] = {
    [OVERVIEW_PACKET_INS] = {"packet_ins", "controller, to packet-ins"},
    [OVERVIEW_SWITCH_REQUESTS] = {"switch_requests", "controller, to echoes"},
    [OVERVIEW_CONTROLLER_REQUESTS] = {"controller_requests",
                                      "switches, to requests"},
};

static const struct {
    const char *key;
    unsigned int percent;
} percentiles[] = {{"min", 0}, {"median", 50}, {"p99", 99}, {"max", 100}};

static double
seconds(double nanoseconds)
{
    return nanoseconds / SECOND;
}

static double
duration(const struct overview *overview)
{
    return seconds((uint64_t) latency_between(overview->start, overview->end));
}

/* A trace shorter than a second counts as one second, so that a burst gives no
 * huge rate. */
static double
per_second(const struct overview *overview, uint64_t count)
{
    return (double) count / MAX(duration(overview), 1);
}

static uint64_t
changes(const struct overview_table *table)
{
    return table->added + table->modified + table->deleted + table->removed;
}

static int64_t
mean(const struct latency_totals *totals)
{
    double value = totals->sum / (double) totals->count;

    return value < (double) totals->max ? (int64_t) value : totals->max;
}

/* JSON. */

static void
emit_rate(struct emitter *json, const struct overview *overview,
          const struct overview_rate *rate)
{
    emit_real(json, "message_rate", per_second(overview, rate->count));
    emit_uint(json, "peak_message_rate", rate->peak);
}

static void
emit_responses(struct emitter *json, const struct overview *overview)
{
    emit_object_begin(json, "response_times");
    for (size_t i = 0; i < OVERVIEW_EXCHANGES; i++) {
        const struct latency *times = &overview->responses[i].times;

        emit_object_begin(json, exchanges[i].key);
        emit_uint(json, "asked", overview->responses[i].asked);
        emit_uint(json, "answered", times->totals.count);
        if (times->totals.count) {
            emit_real(json, "mean", seconds(mean(&times->totals)));
        }
        for (size_t j = 0; times->totals.count && j < ARRAY_SIZE(percentiles);
             j++) {
            emit_real(
                json, percentiles[j].key,
                seconds(latency_percentile(times, percentiles[j].percent)));
        }
        emit_object_end(json);
    }
    emit_object_end(json);
}

static void
emit_switch(struct emitter *json, const struct overview *overview,
            const struct overview_switch *each)
{
    emit_object_begin(json, NULL);
    emit_dpid(json, "dpid", each->dpid);
    emit_bool(json, "synthetic", each->synthetic);
    emit_string(json, "version", version_name(each->version));
    emit_uint(json, "connections", each->connections);
    emit_uint(json, "messages", each->messages.count);
    emit_rate(json, overview, &each->messages);
    emit_uint(json, "packet_ins", each->packet_ins);
    emit_uint(json, "answered", each->responses.count);
    if (each->responses.count) {
        emit_real(json, "mean_response_time", seconds(mean(&each->responses)));
        emit_real(json, "max_response_time", seconds(each->responses.max));
    }

    emit_list_begin(json, "tables");
    for (size_t i = 0; i < each->tables.count; i++) {
        const struct overview_table *table = &each->tables.items[i];

        emit_object_begin(json, NULL);
        if (table->number == TABLE_NONE) {
            emit_null(json, "table");
        } else {
            emit_uint(json, "table", table->number);
        }
        emit_uint(json, "adds", table->added);
        emit_uint(json, "modifies", table->modified);
        emit_uint(json, "deletes", table->deleted);
        emit_uint(json, "removals", table->removed);
        emit_real(json, "churn", per_second(overview, changes(table)));
        emit_object_end(json);
    }
    emit_list_end(json);
    emit_object_end(json);
}

static void
emit_dpids(struct emitter *json, const char *key,
           const struct overview *overview, bool only_synthetic)
{
    emit_list_begin(json, key);
    for (size_t i = 0; i < overview->switches.count; i++) {
        if (!only_synthetic || overview->switches.items[i]->synthetic) {
            emit_dpid(json, NULL, overview->switches.items[i]->dpid);
        }
    }
    emit_list_end(json);
}

static void
emit_origin(struct emitter *json, const struct overview *overview,
            const struct trace_summary *summary)
{
    emit_string(json, "format", summary->is_capture ? "capture" : "trace");
    emit_string(json, "source", summary->source);
    emit_bool(json, "torn", summary->torn);
    emit_uint(json, "damaged", summary->damaged);
    if (overview->events) {
        emit_time(json, "start", overview->start);
        emit_time(json, "end", overview->end);
    } else {
        emit_null(json, "start");
        emit_null(json, "end");
    }
    emit_real(json, "duration", duration(overview));
}

void
overview_report_json(struct buffer *out, const struct overview *overview,
                     const struct trace_summary *summary)
{
    struct emitter json = {.out = out, .json = true};

    emit_line_begin(&json);
    emit_uint(&json, "messages", overview->messages.count);
    emit_uint(&json, "packets", overview->packets);
    emit_uint(&json, "connections", overview->connections);
    emit_uint(&json, "gaps", overview->gaps);
    emit_object_begin(&json, "types");
    for (size_t i = 0; i < overview->types.count; i++) {
        emit_uint(&json, overview->types.items[i].name,
                  overview->types.items[i].count);
    }
    emit_object_end(&json);
    emit_dpids(&json, "switches", overview, false);
    emit_dpids(&json, "synthetic_switches", overview, true);
    emit_list_begin(&json, "versions");
    for (int version = OPENFLOW_1_0; version <= OPENFLOW_1_5; version++) {
        if (overview->versions[version]) {
            emit_string(&json, NULL, version_name(version));
        }
    }
    emit_list_end(&json);

    emit_origin(&json, overview, summary);
    emit_uint(&json, "events", overview->events);
    emit_uint(&json, "lost_events", overview->lost_events);
    emit_uint(&json, "message_bytes", overview->message_bytes);
    emit_uint(&json, "packet_bytes", overview->packet_bytes);
    emit_rate(&json, overview, &overview->messages);
    emit_responses(&json, overview);
    emit_list_begin(&json, "by_switch");
    for (size_t i = 0; i < overview->switches.count; i++) {
        emit_switch(&json, overview, overview->switches.items[i]);
    }
    emit_list_end(&json);
    emit_line_end(&json);
}

/* Text. */

static void
put_time_column(struct buffer *out, bool is_known, int64_t time)
{
    struct buffer text = {0};

    if (is_known) {
        latency_format(&text, time);
    }
    buffer_printf(out, " %9s", is_known ? buffer_string(&text) : "-");
    buffer_destroy(&text);
}

static void
put_totals(struct buffer *out, const struct overview *overview,
           const struct trace_summary *summary)
{
    buffer_put_string(out, "Source:       ");
    escape_for_terminal(out, summary->source, strlen(summary->source));
    buffer_printf(out, "%s%s\n", summary->torn ? " (torn at its end)" : "",
                  summary->damaged ? " (damaged)" : "");
    if (overview->events) {
        buffer_put_string(out, "Start:        ");
        timestamp_format(out, overview->start);
        buffer_put_string(out, "\nEnd:          ");
        timestamp_format(out, overview->end);
        buffer_printf(out, "\nDuration:     %.3f s\n", duration(overview));
    }

    buffer_printf(out, "Messages:     %" PRIu64, overview->messages.count);
    if (overview->messages.count) {
        buffer_printf(out,
                      " (%" PRIu64 " bytes; %.1f/s, and %" PRIu64
                      " in the busiest second)",
                      overview->message_bytes,
                      per_second(overview, overview->messages.count),
                      overview->messages.peak);
    }
    buffer_printf(out, "\nPackets:      %" PRIu64, overview->packets);
    if (overview->packets) {
        buffer_printf(out, " (%" PRIu64 " bytes; %.1f/s)",
                      overview->packet_bytes,
                      per_second(overview, overview->packets));
    }
    buffer_printf(out, "\nConnections:  %" PRIu64, overview->connections);
    buffer_printf(out, "\nSwitches:     %zu", overview->switches.count);
    buffer_printf(out, "\nGaps:         %" PRIu64, overview->gaps);
    if (overview->lost_events) {
        buffer_printf(out, " (at least %" PRIu64 " events are lost)",
                      overview->lost_events);
    }
    buffer_put_char(out, '\n');
}

static void
put_types(struct buffer *out, const struct overview *overview)
{
    buffer_printf(out, "\n%-26s %10s %10s\n", "Type", "Count", "Per second");
    for (size_t i = 0; i < overview->types.count; i++) {
        const struct overview_type *type = &overview->types.items[i];

        buffer_printf(out, "%-26s %10" PRIu64 " %10.1f\n", type->name,
                      type->count, per_second(overview, type->count));
    }
}

static void
put_responses(struct buffer *out, const struct overview *overview)
{
    const char *heading = "\nResponse times              Answered       min"
                          "    median       p99       max\n";

    for (size_t i = 0; i < OVERVIEW_EXCHANGES; i++) {
        const struct overview_responses *responses = &overview->responses[i];
        uint64_t answered = responses->times.totals.count;

        if (!responses->asked) {
            continue;
        }

        char *share =
            xasprintf("%" PRIu64 "/%" PRIu64, answered, responses->asked);
        buffer_printf(out, "%s%-25s %10s", heading, exchanges[i].title, share);
        for (size_t j = 0; j < ARRAY_SIZE(percentiles); j++) {
            put_time_column(
                out, answered,
                latency_percentile(&responses->times, percentiles[j].percent));
        }
        buffer_put_char(out, '\n');
        heading = "";
        free(share);
    }
}

static void
put_switches(struct buffer *out, const struct overview *overview)
{
    bool any_is_synthetic = false;

    buffer_put_string(out, "\nSwitch            Version Connections   Messages"
                           "   Peak/s Packet-ins  Response\n");
    for (size_t i = 0; i < overview->switches.count; i++) {
        const struct overview_switch *each = overview->switches.items[i];
        bool was_answered = each->responses.count;

        buffer_printf(out,
                      "%016" PRIx64 "%c %-7s %11" PRIu64 " %10" PRIu64
                      " %8" PRIu64 " %10" PRIu64,
                      each->dpid, each->synthetic ? '*' : ' ',
                      version_name(each->version), each->connections,
                      each->messages.count, each->messages.peak,
                      each->packet_ins);
        put_time_column(out, was_answered,
                        was_answered ? mean(&each->responses) : 0);
        buffer_put_char(out, '\n');
        any_is_synthetic |= each->synthetic;
    }
    if (any_is_synthetic) {
        buffer_put_string(out, "* A synthetic dpid: the trace has no handshake "
                               "that gives the real one.\n");
    }
}

static void
put_churn(struct buffer *out, const struct overview *overview)
{
    const char *heading = "\nRule churn        Table       Adds   Modifies"
                          "    Deletes   Removals Per second\n";

    for (size_t i = 0; i < overview->switches.count; i++) {
        const struct overview_switch *each = overview->switches.items[i];

        for (size_t j = 0; j < each->tables.count; j++) {
            const struct overview_table *table = &each->tables.items[j];

            buffer_printf(out, "%s%016" PRIx64 "%c ", heading, each->dpid,
                          each->synthetic ? '*' : ' ');
            if (table->number == TABLE_NONE) {
                buffer_put_string(out, "  any");
            } else {
                buffer_printf(out, "%5u", table->number);
            }
            buffer_printf(out,
                          " %10" PRIu64 " %10" PRIu64 " %10" PRIu64
                          " %10" PRIu64 " %10.1f\n",
                          table->added, table->modified, table->deleted,
                          table->removed, per_second(overview, changes(table)));
            heading = "";
        }
    }
}

void
overview_report_text(struct buffer *out, const struct overview *overview,
                     const struct trace_summary *summary)
{
    put_totals(out, overview, summary);
    if (overview->messages.count) {
        put_types(out, overview);
        put_responses(out, overview);
        put_switches(out, overview);
        put_churn(out, overview);
    }
}
