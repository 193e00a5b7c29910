/* An excerpt as a sequence diagram: the controller on the left, then switches.
 */

#include <inttypes.h>
#include <stdio.h>

#include "inspect/html/html.h"
#include "inspect/html/page.h"

enum { MAX_EVENTS = 2 * REPORT_EVENTS_EXCERPT_SIDE + 1 };
enum {
    WIDTH = 960,
    LEFT = 150,
    RIGHT = 890,
    TOP = 30,
    ROW = 30,
    MAX_LABEL_LENGTH = 112
};

struct participants {
    uint64_t dpids[MAX_EVENTS];
    size_t count;
};

static size_t
find_lane(const struct participants *participants, uint64_t dpid)
{
    size_t i = 0;

    while (i < participants->count && participants->dpids[i] != dpid) {
        i++;
    }
    return i;
}

static double
x_of(const struct participants *participants, size_t lane)
{
    return LEFT
           + (RIGHT - LEFT) * (double) (lane + 1)
                 / (double) participants->count;
}

static void
put_name(struct buffer *out, const struct network *network, uint64_t dpid)
{
    char digits[sizeof "0123456789abcdef"];
    const char *name = digits;

    snprintf(digits, sizeof digits, "%016" PRIx64, dpid);
    for (size_t i = 0; network && i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];

        name = owner->has_dpid && owner->dpid == dpid ? owner->name : name;
    }
    html_put_switch(out, name);
}

static void
begin_lifeline(struct buffer *out, double x, size_t height)
{
    buffer_printf(out,
                  "<path class=\"grid\" d=\"M%.0f 20V%zu\"/><text "
                  "class=\"middle\" x=\"%.0f\" y=\"14\">",
                  x, height, x);
}

static void
put_arrow(struct buffer *out, const struct trace_event *event, double x,
          size_t y, bool is_trigger)
{
    bool is_up = event->from == TRACE_FROM_SWITCH;
    int back = is_up ? 8 : -8;

    buffer_printf(out, "<path class=\"%s%s\" d=\"M%d %zuH%.0f",
                  is_trigger ? "fault" : "wire",
                  event->kind == TRACE_MESSAGE ? "" : " down", LEFT, y, x);
    if (event->kind == TRACE_MESSAGE) {
        buffer_printf(out, "M%.0f %zul%d 4l%d 4", (is_up ? LEFT : x) + back,
                      y - 4, -back, back);
    }
    buffer_put_string(out, "\"/>");
}

static void
put_row(struct buffer *out, const struct participants *participants,
        const struct trace_event *event, const struct trace_event *trigger,
        size_t y)
{
    bool is_trigger = event->clock == trigger->clock;
    double offset = (double) event->time - (double) trigger->time;
    struct buffer label = {0};

    buffer_printf(out,
                  "<a href=\"#c%" PRIu64
                  "\"><text class=\"%s end\" x=\"%d\" y=\"%zu\">",
                  event->clock, is_trigger ? "bad" : "soft", LEFT - 10, y + 2);
    if (is_trigger) {
        buffer_printf(out, "clock %" PRIu64, event->clock);
    } else {
        buffer_put_string(out, offset < 0 ? "−" : "+");
        html_put_duration(out, offset < 0 ? -offset : offset);
    }
    buffer_put_string(out, "</text></a>");
    if (event->connection.id) {
        put_arrow(
            out, event,
            x_of(participants, find_lane(participants, event->connection.dpid)),
            y, is_trigger);
    }
    buffer_printf(out, "<text class=\"halo%s\" x=\"%d\" y=\"%zu\">",
                  is_trigger ? " bad" : "", LEFT + 14, y - 6);
    event_describe_briefly(&label, event);
    html_put_text(out, buffer_string(&label), MAX_LABEL_LENGTH);
    buffer_put_string(out, "</text>\n");
    buffer_destroy(&label);
}

void
page_put_sequence(struct buffer *out, const struct report_excerpt *excerpt,
                  const struct network *network)
{
    size_t count = MIN(excerpt->events.count, MAX_EVENTS);
    size_t height = TOP + ROW * count + ROW / 2;
    struct participants participants = {0};

    for (size_t i = 0; i < count; i++) {
        const struct trace_connection *connection =
            &excerpt->events.items[i]->connection;

        if (connection->id
            && find_lane(&participants, connection->dpid)
                   == participants.count) {
            participants.dpids[participants.count++] = connection->dpid;
        }
    }
    buffer_printf(out,
                  "<svg role=\"img\" aria-label=\"The messages around the "
                  "trigger\" viewBox=\"0 0 %d %zu\">\n",
                  WIDTH, height);
    begin_lifeline(out, LEFT, height);
    buffer_put_string(out, "controller</text>\n");
    for (size_t i = 0; i < participants.count; i++) {
        begin_lifeline(out, x_of(&participants, i), height);
        put_name(out, network, participants.dpids[i]);
        buffer_put_string(out, "</text>\n");
    }
    for (size_t i = 0; i < count; i++) {
        put_row(out, &participants, excerpt->events.items[i],
                excerpt->episode->trigger, TOP + ROW * i + ROW * 2 / 3);
    }
    buffer_put_string(out, "</svg>\n");
}
