/* The topology in Graphviz's language, with each violation's path marked. */

#include "base/escape.h"
#include "verify/check/verdict_report.h"
#include "verify/symbolic/format.h"

/* A larger network shows only the hosts that send an example. */
enum { MAX_DRAWN_HOSTS = 200 };

/* Okabe and Ito's, which colour-blind readers can tell apart. */
static const char *const colors[] = {"#d55e00", "#0072b2", "#009e73",
                                     "#cc79a7", "#e69f00", "#56b4e9"};

/* Graphviz reads escapes and HTML entities in a label. */
static void
put_quoted(struct buffer *out, const char *text)
{
    struct buffer safe = {0};

    escape_for_terminal(&safe, text, strlen(text));
    buffer_put_char(out, '"');
    for (const char *c = buffer_string(&safe); *c; c++) {
        if (*c == '"' || *c == '\\') {
            buffer_put_char(out, '\\');
        }
        buffer_put_char(out, *c);
        buffer_put_string(out, *c == '&' ? "amp;" : "");
    }
    buffer_put_char(out, '"');
    buffer_destroy(&safe);
}

static void
put_port_label(struct buffer *out, const char *key,
               const struct network_port *port)
{
    struct buffer text = {0};

    format_put_port(&text, port);
    buffer_printf(out, "%s=", key);
    put_quoted(out, buffer_string(&text));
    buffer_destroy(&text);
}

static void
draw_switch(struct buffer *out, const struct network_switch *owner)
{
    buffer_printf(out, "  s%zu [shape=box, label=", owner->index);
    put_quoted(out, owner->name);
    buffer_put_string(out, "];\n");
    for (size_t i = 0; i < owner->ports.count; i++) {
        const struct network_port *port = owner->ports.items[i];
        const struct network_port *peer;

        for (size_t j = 0; (peer = network_port_peer(port, j)); j++) {
            if (port->index < peer->index) {
                buffer_printf(out, "  s%zu -> s%zu [", owner->index,
                              peer->owner->index);
                put_port_label(out, "taillabel", port);
                put_port_label(out, ", headlabel", peer);
                buffer_put_string(out, port->down || peer->down
                                           ? ", style=dashed];\n"
                                           : "];\n");
            }
        }
    }
}

static void
draw_host(struct buffer *out, const struct network_host *host)
{
    buffer_printf(out, "  h%zu [label=", host->index);
    put_quoted(out, host->name);
    buffer_printf(out, "];\n  s%zu -> h%zu [", host->port->owner->index,
                  host->index);
    put_port_label(out, "taillabel", host->port);
    buffer_put_string(out, host->port->down ? ", style=dashed];\n" : "];\n");
}

static void
draw_arrow(struct buffer *out, const char *from, size_t from_index,
           const char *to, size_t to_index, const char *color)
{
    buffer_printf(out,
                  "  %s%zu -> %s%zu [dir=forward, penwidth=3, "
                  "constraint=false, color=\"%s\"];\n",
                  from, from_index, to, to_index, color);
}

/* A path may lie in the view, whose switches go by the same names. */
static void
draw_path(struct buffer *out, const struct network *network,
          const struct violation *violation, size_t number)
{
    const char *color = colors[number % ARRAY_SIZE(colors)];
    const char *kind = "h";
    size_t index = violation->sender ? violation->sender->index : 0;
    bool has_start = violation->sender;

    for (size_t i = 0; i < violation->path.count; i++) {
        const struct step *step = &violation->path.items[i];
        const struct network_switch *owner =
            network_find_switch(network, step->ingress->owner->name);

        if (owner && i == violation->blamed) {
            buffer_printf(out, "  s%zu [penwidth=3, color=\"%s\"];\n",
                          owner->index, color);
        }
        if (owner && (!i || step->hop != step[-1].hop)) {
            if (has_start) {
                draw_arrow(out, kind, index, "s", owner->index, color);
            }
            kind = "s";
            index = owner->index;
            has_start = true;
        }
    }

    struct buffer heading = {0};
    report_heading(&heading, violation);
    buffer_printf(out, "  v%zu [shape=note, color=\"%s\", label=", number,
                  color);
    put_quoted(out, buffer_string(&heading));
    buffer_put_string(out, "];\n");
    buffer_destroy(&heading);
    if (has_start) {
        buffer_printf(out, "  %s%zu -> v%zu [style=dotted, color=\"%s\"];\n",
                      kind, index, number, color);
    }
}

void
report_dot(const struct report *report, const struct verdict *verdict,
           const struct network *network)
{
    struct buffer *out = report->out;
    size_t count = MIN(verdict->violations.count, report->limit);
    bool *sends = xcalloc(network->hosts.count + 1, sizeof *sends);

    for (size_t i = 0; i < count; i++) {
        if (verdict->violations.items[i]->sender) {
            sends[verdict->violations.items[i]->sender->index] = true;
        }
    }
    buffer_put_string(out, "digraph network {\n"
                           "  edge [dir=none, color=gray50, fontsize=9];\n");
    for (size_t i = 0; i < network->switches.count; i++) {
        draw_switch(out, network->switches.items[i]);
    }
    for (size_t i = 0; i < network->hosts.count; i++) {
        if (sends[i] || network->hosts.count <= MAX_DRAWN_HOSTS) {
            draw_host(out, network->hosts.items[i]);
        }
    }
    for (size_t i = 0; i < count; i++) {
        draw_path(out, network, verdict->violations.items[i], i);
    }
    buffer_put_string(out, "}\n");
    free(sends);
}
