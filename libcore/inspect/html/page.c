#include "inspect/html/page.h"

#include <inttypes.h>

#include "base/timestamp.h"
#include "inspect/html/html.h"

/* In bytes of the page. */
enum {
    MAX_SENTENCE_LENGTH = 600,
    MAX_DETAILS_LENGTH = 12000,
    MAX_ROW_LENGTH = 440
};
enum { MAX_SENTENCES = 20 };

/* Findings. */

static void
put_duration(struct buffer *out, const struct report_data *data,
             const struct episode *episode)
{
    const struct trace_event *trigger = episode->trigger;

    buffer_put_string(out, "It began ");
    html_put_duration(
        out, (double) histogram_offset(&data->histogram, trigger->time));
    buffer_put_string(out, " into the trace, with the ");
    buffer_put_string(out, trigger->kind == TRACE_MESSAGE
                               ? message_header_name(trigger->bytes)
                               : "event");
    buffer_put_string(out, " at ");
    html_put_clock(out, trigger->clock);
    if (episode->cure) {
        buffer_put_string(out, ", and healed ");
        html_put_duration(out, (double) episode_duration(episode, 0));
        buffer_put_string(out, " later.");
    } else {
        buffer_put_string(
            out, episode->persistent
                     ? ", and lasts to the end."
                     : ", and was still there when the checks stopped.");
    }
}

static void
put_finding(struct buffer *out, const struct report_data *data, size_t index)
{
    const struct episode *episode = data->findings.items[index];
    struct buffer details = {0};

    buffer_printf(
        out,
        "<article id=\"f%zu\"%s><h3>%zu. %s%s</h3>\n<p>In short: ", index + 1,
        episode->certain
                && (!episode->cure || episode->kind == VIOLATION_ISOLATION)
            ? " class=\"lasting\""
            : "",
        index + 1, violation_kind_title(episode->kind),
        episode->certain ? "" : ", possibly");
    html_put_text(out, episode->cause, MAX_SENTENCE_LENGTH);
    buffer_put_string(out, ".</p>\n<p>");
    put_duration(out, data, episode);
    buffer_put_string(
        out,
        "</p>\n<details><summary>Rules, headers and an example</summary><pre>");
    episode_report_text(&details, episode,
                        incremental_check_summarize(data->incremental).now);
    html_put_text(out, buffer_string(&details),
                  data->options.limit > REPORT_DATA_DEFAULT_LIMIT
                      ? SIZE_MAX / 2
                      : MAX_DETAILS_LENGTH);
    buffer_put_string(out, "</pre></details></article>\n");
    buffer_destroy(&details);
}

static void
put_sentences(struct buffer *out, const char *heading, const sentences *list)
{
    for (size_t i = 0; i < MIN(list->count, MAX_SENTENCES); i++) {
        buffer_printf(out, "<li>%s: ", heading);
        html_put_text(out, list->items[i], MAX_SENTENCE_LENGTH);
        buffer_put_string(out, ".</li>\n");
    }
    if (list->count > MAX_SENTENCES) {
        buffer_printf(out, "<li>%s: %zu more are left out.</li>\n", heading,
                      list->count - MAX_SENTENCES);
    }
}

static void
put_remark(struct buffer *out, uint64_t count, const char *one,
           const char *many, const char *rest)
{
    if (count) {
        buffer_put_string(out, "<li>");
        html_put_counted(out, count, one, many);
        buffer_printf(out, "%s</li>\n", rest);
    }
}

static void
put_remarks(struct buffer *out, const struct report_data *data)
{
    struct incremental_check_summary summary =
        incremental_check_summarize(data->incremental);
    struct buffer first = {0};

    buffer_put_string(&first, ", first at ");
    html_put_clock(&first, data->first_error);
    buffer_put_char(&first, '.');
    buffer_put_string(out, "<ul>\n");
    put_remark(out, summary.open + summary.healed - data->findings.count,
               "lesser violation is", "lesser violations are",
               " left out; <code>w3-check history</code> lists all.");
    put_remark(out, data->errors, "request was refused",
               "requests were refused", buffer_string(&first));
    put_remark(out, data->disconnects, "connection", "connections",
               " ended while the recording went on.");
    put_remark(out, data->overview.gaps, "gap marks", "gaps mark",
               " where events are missing.");
    put_sentences(out, "Inconclusive", summary.uncertainties);
    put_sentences(out, "Note", summary.notes);
    buffer_put_string(out, "</ul>\n");
    buffer_destroy(&first);
}

static void
put_findings(struct buffer *out, const struct report_data *data)
{
    bool is_sure =
        !incremental_check_summarize(data->incremental).uncertainties->count;

    buffer_put_string(out, "<h2 id=\"findings\">Findings</h2>\n");
    if (!data->findings.count) {
        buffer_put_string(
            out, is_sure ? "<article class=\"clean\"><h3>The checks found no "
                           "violation</h3>"
                         : "<article><h3>No violation was found, but the "
                           "answer is inconclusive</h3>");
    }
    buffer_put_string(out, "<p>This page rests on these ");
    check_set_put(out,
                  incremental_check_summarize(data->incremental).checks_run);
    buffer_put_string(out,
                      data->findings.count ? ".</p>\n" : ".</p></article>\n");
    for (size_t i = 0; i < data->findings.count; i++) {
        put_finding(out, data, i);
    }
    put_remarks(out, data);
}

/* Events. */

static void
put_excerpts(struct buffer *out, const struct report_data *data)
{
    const struct report_events *events = &data->events;

    if (events->excerpt_count) {
        buffer_put_string(
            out,
            "<h2 id=\"triggers\">Around each trigger</h2>\n<p class=\"soft\">"
            "The switches on the finding's path, without echoes and "
            "probes.</p>\n");
    }
    for (size_t i = 0; i < events->excerpt_count; i++) {
        buffer_printf(out, "<h3>%zu. %s</h3>\n", i + 1,
                      violation_kind_title(events->excerpts[i].episode->kind));
        page_put_sequence(
            out, &events->excerpts[i],
            incremental_check_summarize(data->incremental).network);
    }
    if (data->findings.count > events->excerpt_count) {
        buffer_put_string(out, "<p class=\"soft\">Those of the other findings "
                               "are left out.</p>\n");
    }
}

static void
put_omission(struct buffer *out, uint64_t count)
{
    if (count) {
        buffer_put_string(out, "<div class=\"soft\">");
        html_put_counted(out, count, "event", "events");
        buffer_put_string(out, " left out</div>\n");
    }
}

static void
put_list(struct buffer *out, const struct report_events *events)
{
    buffer_put_string(out, "<h2 id=\"messages\">Messages</h2>\n");
    if (events->rows.count < events->total) {
        buffer_put_string(out, "<p>Of ");
        html_put_count(out, events->total);
        buffer_put_string(out, " events, ");
        html_put_count(out, events->total - events->rows.count);
        buffer_put_string(
            out, " are left out. Here are the first, the last, those near a "
                 "trigger, "
                 "and the first errors, port changes, connections and gaps. "
                 "<code>oftrace dump</code> prints all.</p>\n");
    }
    buffer_put_string(
        out, "<input id=\"search\" type=\"search\" aria-label=\"Search the "
             "messages\" "
             "placeholder=\"Search, such as: flow_mod 02:00:00:00:00:03\">\n"
             "<span id=\"found\" class=\"soft\" "
             "aria-live=\"polite\"></span>\n<div id=\"rows\">");
    for (size_t i = 0; i < events->rows.count; i++) {
        const struct report_events_row *row = &events->rows.items[i];

        put_omission(out, row->omitted);
        buffer_printf(out, "<div id=\"c%" PRIu64 "\"%s>%" PRIu64 " ",
                      row->clock, row->is_trigger ? " class=\"trigger\"" : "",
                      row->clock);
        html_put_text(out, row->text, MAX_ROW_LENGTH);
        buffer_put_string(out, "</div>");
    }
    put_omission(out, events->omitted);
    buffer_put_string(out, "</div>\n");
}

/* The page. */

static void
put_heading(struct buffer *out, const struct report_data *data,
            const char *name)
{
    const struct overview *overview = &data->overview;

    buffer_put_string(out, "<h1>");
    html_put_text(out, name, MAX_SENTENCE_LENGTH);
    buffer_put_string(out, "</h1>\n<p class=\"soft\">");
    html_put_counted(out, overview->messages.count, "message", "messages");
    buffer_put_string(out, " of ");
    html_put_counted(out, overview->switches.count, "switch", "switches");
    if (overview->packets) {
        buffer_put_string(out, ", and ");
        html_put_counted(out, overview->packets, "data packet,",
                         "data packets,");
    }
    if (overview->events) {
        buffer_put_string(out, " in ");
        html_put_duration(
            out, (double) histogram_offset(&data->histogram, overview->end));
        buffer_put_string(out, " from ");
        timestamp_format(out, data->histogram.start);
    }
    buffer_printf(out, ".%s</p>\n",
                  selection_is_everything(data->options.selection)
                      ? ""
                      : " Only selected events are counted and listed.");
    buffer_printf(out,
                  "<nav><a href=\"#findings\">Findings</a><a "
                  "href=\"#topology\">Topology</a>"
                  "<a href=\"#timeline\">Timeline</a><a "
                  "href=\"#responses\">Response times</a>"
                  "%s<a href=\"#messages\">Messages</a></nav>\n",
                  data->findings.count ? "<a href=\"#triggers\">Triggers</a>"
                                       : "");
}

void
page_format(struct buffer *out, const struct report_data *data,
            const char *name)
{
    buffer_put_string(
        out,
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src "
        "'none'; "
        "style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n"
        "<meta name=\"viewport\" content=\"width=device-width\">\n<title>");
    html_put_text(out, name, MAX_SENTENCE_LENGTH);
    buffer_printf(out,
                  " - ofrewind</title>\n<style>\n%s</style></head><body>\n",
                  page_css);
    put_heading(out, data, name);
    put_findings(out, data);
    buffer_put_string(out, "<h2 id=\"topology\">Topology</h2>\n");
    page_put_map(out, data);
    buffer_put_string(out, "<h2 id=\"timeline\">Timeline</h2>\n");
    page_put_timeline(out, data);
    buffer_put_string(out, "<h2 id=\"responses\">Response times</h2>\n");
    page_put_responses(out, &data->overview);
    put_excerpts(out, data);
    put_list(out, &data->events);
    buffer_printf(out, "<script>\n%s</script></body></html>\n", page_js);
}
