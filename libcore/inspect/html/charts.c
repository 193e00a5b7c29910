/* The timeline, and the response times. */

#include <inttypes.h>
#include <math.h>

#include "base/timestamp.h"
#include "inspect/html/html.h"
#include "inspect/html/page.h"

enum {
    WIDTH = 960,
    LEFT = 120,
    PLOT = 810,
    TOP = 30,
    HEIGHT = 130,
    LANE = 20,
    TICKS = 6
};

/* The least of 1, 2 and 5 times a power of ten that is not below 'value'. */
static double
round_step(double value)
{
    double power = pow(10, floor(log10(value)));

    return power
           * (value <= power       ? 1
              : value <= 2 * power ? 2
              : value <= 5 * power ? 5
                                   : 10);
}

static void
begin_text(struct buffer *out, const char *class, double x, double y)
{
    buffer_printf(out, "<text class=\"%s\" x=\"%.0f\" y=\"%.0f\">", class, x,
                  y);
}

static void
put_label(struct buffer *out, const char *class, double x, double y,
          const char *text)
{
    begin_text(out, class, x, y);
    buffer_printf(out, "%s</text>\n", text);
}

static void
put_bar(struct buffer *out, const char *class, double x, double y, double width,
        double height)
{
    buffer_printf(out,
                  "<rect class=\"%s\" x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" "
                  "height=\"%.1f\"/>",
                  class, x, y, width, height);
}

static void
put_rule(struct buffer *out, double x, double y, char direction, double length)
{
    buffer_printf(out, "<path class=\"grid\" d=\"M%.0f %.0f%c%.0f\"/>", x, y,
                  direction, length);
}

/* Returns where the next entry goes. */
static double
put_key(struct buffer *out, const char *class, double x, const char *text)
{
    put_bar(out, class, x, 4, 10, 10);
    put_label(out, "", x + 15, 13, text);
    return x + 36 + 6.5 * (double) strlen(text);
}

/* The timeline. */

static const char *const series_classes[HISTOGRAM_RATES] = {"s0", "s1", "s2",
                                                            "s3", "s4"};

static double
span_of(const struct histogram *histogram)
{
    return (double) histogram->width * (double) histogram->count;
}

static double
x_of(const struct histogram *histogram, int64_t time)
{
    return LEFT
           + PLOT
                 * fmin((double) histogram_offset(histogram, time)
                            / span_of(histogram),
                        1);
}

static uint64_t
total_of(const struct histogram *histogram, enum histogram_series series)
{
    uint64_t total = 0;

    for (size_t i = 0; i < histogram->count; i++) {
        total += histogram->bins[i][series];
    }
    return total;
}

static void
put_rate_axis(struct buffer *out, const struct histogram *histogram,
              double most)
{
    static const char *const names[HISTOGRAM_RATES] = {
        "packet-ins", "table changes", "packet-outs", "other messages",
        "data packets"};
    double x = LEFT;

    for (enum histogram_series series = 0; series < HISTOGRAM_RATES; series++) {
        x = total_of(histogram, series)
                ? put_key(out, series_classes[series], x, names[series])
                : x;
    }
    for (int i = 0; i <= 2; i++) {
        double y = TOP + HEIGHT * (1 - i / 2.0), rate = most * i / 2;

        put_rule(out, LEFT, y, 'h', PLOT);
        begin_text(out, "soft end", LEFT - 8, y + 4);
        if (rate < 10) {
            buffer_printf(out, "%g", rate);
        } else {
            html_put_count(out, (uint64_t) llround(rate));
        }
        buffer_put_string(out, "/s</text>\n");
    }
}

static void
put_rates(struct buffer *out, const struct histogram *histogram)
{
    double per_second = (double) SECOND / (double) histogram->width;
    double width = (double) PLOT / (double) histogram->count;
    uint64_t peak = 1;

    for (size_t i = 0; i < histogram->count; i++) {
        uint64_t sum = 0;

        for (enum histogram_series series = 0; series < HISTOGRAM_RATES;
             series++) {
            sum += histogram->bins[i][series];
        }
        peak = MAX(peak, sum);
    }

    double most = 2 * round_step((double) peak * per_second / 2);
    put_rate_axis(out, histogram, most);
    for (size_t i = 0; i < histogram->count; i++) {
        double y = TOP + HEIGHT;

        for (enum histogram_series series = 0; series < HISTOGRAM_RATES;
             series++) {
            double height = HEIGHT * (double) histogram->bins[i][series]
                            * per_second / most;

            if (height > 0) {
                put_bar(out, series_classes[series], LEFT + width * (double) i,
                        y -= height, 0.9 * width, height);
            }
        }
    }
}

static void
put_marks(struct buffer *out, const struct histogram *histogram,
          enum histogram_series series, const char *name, const char *class,
          double y)
{
    double width = (double) PLOT / (double) histogram->count;

    begin_text(out, "soft end", LEFT - 8, y + 11);
    buffer_printf(out, "%s: ", name);
    html_put_count(out, total_of(histogram, series));
    buffer_put_string(out, "</text>\n");
    for (size_t i = 0; i < histogram->count; i++) {
        if (histogram->bins[i][series]) {
            put_bar(out, class, LEFT + width * (double) i, y, 0.9 * width,
                    LANE - 6);
        }
    }
}

static void
put_durationtime(struct buffer *out, const struct report_data *data,
                 size_t index, double y)
{
    const struct episode *episode = data->findings.items[index];
    const struct histogram *histogram = &data->histogram;
    double start = x_of(histogram, episode->trigger->time);
    double end =
        episode->persistent
            ? LEFT + PLOT
            : x_of(histogram,
                   episode->cure
                       ? episode->cure->time
                       : incremental_check_summarize(data->incremental).now);

    buffer_printf(out, "<a href=\"#f%zu\">", index + 1);
    begin_text(out, "end", LEFT - 8, y + 11);
    buffer_printf(out, "%zu. %s</text>", index + 1,
                  violation_kind_name(episode->kind));
    put_bar(out, episode->cure ? "warn" : "bad", start, y, fmax(end - start, 3),
            LANE - 6);
    buffer_put_string(out, "</a>\n");
}

void
page_put_timeline(struct buffer *out, const struct report_data *data)
{
    const struct histogram *histogram = &data->histogram;
    double lanes = TOP + HEIGHT + 10;
    double bottom = lanes + LANE * (3 + (double) data->findings.count);

    if (!histogram->count) {
        buffer_put_string(out, "<p>There are no events.</p>\n");
        return;
    }
    buffer_printf(out,
                  "<svg role=\"img\" aria-label=\"Rates, connections, gaps and "
                  "violations over time\" "
                  "viewBox=\"0 0 %d %.0f\">\n",
                  WIDTH, bottom + LANE);

    double unit = span_of(histogram) > 3 * 3600e9 ? 3600e9
                  : span_of(histogram) > 600e9    ? 60e9
                                                  : 1;
    double step = unit * round_step(span_of(histogram) / unit / TICKS);
    for (int i = 0; step * i <= span_of(histogram); i++) {
        double x = LEFT + PLOT * step * i / span_of(histogram);

        put_rule(out, x, TOP, 'v', bottom - TOP);
        begin_text(out, "soft middle", x, bottom + 14);
        html_put_duration(out, step * i);
        buffer_put_string(out, "</text>\n");
    }
    put_rates(out, histogram);
    put_marks(out, histogram, HISTOGRAM_CONNECTS, "connects", "s2", lanes);
    put_marks(out, histogram, HISTOGRAM_DISCONNECTS, "disconnects", "s3",
              lanes + LANE);
    put_marks(out, histogram, HISTOGRAM_GAPS, "gaps", "warn", lanes + 2 * LANE);
    for (size_t i = 0; i < data->findings.count; i++) {
        put_durationtime(out, data, i, lanes + LANE * (3 + (double) i));
    }
    buffer_put_string(out, "</svg>\n");
}

/* Response times. */

static const char *const exchange_names[OVERVIEW_EXCHANGES] = {
    [OVERVIEW_PACKET_INS] = "controller, to packet-ins",
    [OVERVIEW_SWITCH_REQUESTS] = "controller, to echoes",
    [OVERVIEW_CONTROLLER_REQUESTS] = "switches, to requests",
};

static double
decade_of(int64_t duration)
{
    return log10((double) MAX(duration, MICROSECOND));
}

static void
put_response_table(struct buffer *out, const struct overview *overview)
{
    static const unsigned int percents[] = {50, 99, 100};

    buffer_put_string(
        out, "<table><tr><th>Who "
             "answers<th>Asked<th>Answered<th>Median<th>99%<th>Longest</tr>\n");
    for (size_t i = 0; i < OVERVIEW_EXCHANGES; i++) {
        const struct overview_responses *responses = &overview->responses[i];

        buffer_printf(out, "<tr><td>%s<td>", exchange_names[i]);
        html_put_count(out, responses->asked);
        buffer_put_string(out, "<td>");
        html_put_count(out, responses->times.totals.count);
        for (size_t j = 0;
             responses->times.totals.count && j < ARRAY_SIZE(percents); j++) {
            buffer_put_string(out, "<td>");
            html_put_duration(out, (double) latency_percentile(
                                       &responses->times, percents[j]));
        }
        buffer_put_string(out, "</tr>\n");
    }
    buffer_put_string(out, "</table>\n");
}

static void
put_distributions(struct buffer *out, const struct overview *overview,
                  int least, int most)
{
    double scale = (double) PLOT / (most - least), key = LEFT;

    buffer_printf(out,
                  "<svg role=\"img\" aria-label=\"The share of answers that "
                  "came within each time\" "
                  "viewBox=\"0 0 %d %d\">\n",
                  WIDTH, TOP + HEIGHT + LANE);
    for (int decade = least; decade <= most; decade++) {
        put_rule(out, LEFT + scale * (decade - least), TOP, 'v', HEIGHT);
        begin_text(out, "soft middle", LEFT + scale * (decade - least),
                   TOP + HEIGHT + 16);
        html_put_duration(out, pow(10, decade));
        buffer_put_string(out, "</text>\n");
    }
    for (int i = 0; i <= 2; i++) {
        put_rule(out, LEFT, TOP + HEIGHT * i / 2.0, 'h', PLOT);
        put_label(out, "soft end", LEFT - 8, TOP + HEIGHT * i / 2.0 + 4,
                  !i       ? "all answers"
                  : i == 1 ? "half"
                           : "none");
    }
    for (size_t i = 0; i < OVERVIEW_EXCHANGES; i++) {
        const struct latency *times = &overview->responses[i].times;

        if (times->totals.count) {
            key = put_key(out, series_classes[i], key, exchange_names[i]);
            buffer_printf(out, "<polyline class=\"curve c%zu\" points=\"", i);
            for (unsigned int percent = 0; percent <= 100; percent++) {
                buffer_printf(
                    out, "%.1f,%.1f ",
                    LEFT
                        + scale
                              * (decade_of(latency_percentile(times, percent))
                                 - least),
                    TOP + HEIGHT * (1 - percent / 100.0));
            }
            buffer_put_string(out, "\"/>\n");
        }
    }
    buffer_put_string(out, "</svg>\n");
}

void
page_put_responses(struct buffer *out, const struct overview *overview)
{
    int least = INT8_MAX, most = 0;

    for (size_t i = 0; i < OVERVIEW_EXCHANGES; i++) {
        const struct latency_totals *totals =
            &overview->responses[i].times.totals;

        if (totals->count) {
            least = MIN(least, (int) decade_of(totals->min));
            most = MAX(most, (int) decade_of(totals->max) + 1);
        }
    }
    put_response_table(out, overview);
    if (least < most) {
        put_distributions(out, overview, least, most);
    }
}
