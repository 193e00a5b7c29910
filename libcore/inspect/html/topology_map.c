/* The topology, with the path of each finding. */

#include <inttypes.h>
#include <math.h>

#include "inspect/html/graph_layout.h"
#include "inspect/html/html.h"
#include "inspect/html/page.h"

#define HOST_DISTANCE 0.55

enum {
    MAX_SWITCHES = 40,
    MAX_HOSTS = 48,
    MAX_NODES = MAX_SWITCHES + MAX_HOSTS
};
enum { MAX_LINKS = 400, MAX_ARROWS = 60, MAX_LABEL_LENGTH = 80 };
enum {
    WIDTH = 960,
    MARGIN_X = 90,
    MARGIN_Y = 30,
    BOX_HEIGHT = 26,
    CLEARANCE = 30
};

/* From a port to its host, or halfway to a peer.  A tunnel's port has several.
 */
struct map_line {
    const struct network_port *port;
    size_t near, far; /* Nodes. */
};

/* Switches come first among the nodes. */
struct topology_map {
    struct buffer *out;
    const struct network *network;
    const struct network_switch *switches[MAX_SWITCHES];
    const struct network_host *hosts[MAX_HOSTS];
    size_t switch_count, host_count;
    struct graph_point points[MAX_NODES];
    VECTOR(struct map_line) lines;
};

/* Choosing. */

static size_t
find_switch(const struct topology_map *map, const struct network_switch *owner)
{
    size_t i = 0;

    while (i < map->switch_count && map->switches[i] != owner) {
        i++;
    }
    return i < map->switch_count ? i : SIZE_MAX;
}

static size_t
find_host(const struct topology_map *map, const struct network_host *host)
{
    for (size_t i = 0; i < map->host_count; i++) {
        if (map->hosts[i] == host) {
            return map->switch_count + i;
        }
    }
    return SIZE_MAX;
}

static void
add_switch(struct topology_map *map, const struct network_switch *owner)
{
    if (owner && map->switch_count < MAX_SWITCHES
        && find_switch(map, owner) == SIZE_MAX) {
        map->switches[map->switch_count++] = owner;
    }
}

static void
add_host(struct topology_map *map, const struct network_host *host)
{
    if (host && map->host_count < MAX_HOSTS && find_host(map, host) == SIZE_MAX
        && find_switch(map, host->port->owner) != SIZE_MAX) {
        map->hosts[map->host_count++] = host;
    }
}

static const struct network_host *
sender_of(const struct topology_map *map, const struct episode *episode)
{
    const struct episode_step *first =
        episode->path.count ? episode->path.items : NULL;
    const struct network_switch *owner =
        first ? network_find_switch(map->network, first->switch_name) : NULL;
    const struct network_port *port =
        owner ? network_find_port(owner, first->in_port) : NULL;

    return port ? port->host : NULL;
}

/* Picks the switches on the findings' paths, then their neighbours, and then
 * the rest. */
static void
choose_nodes(struct topology_map *map, episode_list findings)
{
    const struct network *network = map->network;

    for (size_t i = 0; i < findings.count; i++) {
        for (size_t j = 0; j < findings.items[i]->path.count; j++) {
            add_switch(map, network_find_switch(
                                network,
                                findings.items[i]->path.items[j].switch_name));
        }
    }
    for (size_t i = 0, rest = 0;
         map->switch_count < MIN(network->switches.count, MAX_SWITCHES);) {
        if (i == map->switch_count) {
            add_switch(map, network->switches.items[rest++]);
            continue;
        }
        for (size_t j = 0; j < map->switches[i]->ports.count; j++) {
            const struct network_port *port = map->switches[i]->ports.items[j],
                                      *peer;

            for (size_t k = 0; (peer = network_port_peer(port, k)); k++) {
                add_switch(map, peer->owner);
            }
        }
        i++;
    }
    for (size_t i = 0; i < findings.count; i++) {
        add_host(map, sender_of(map, findings.items[i]));
    }
    for (size_t i = 0;
         network->hosts.count <= MAX_HOSTS && i < network->hosts.count; i++) {
        add_host(map, network->hosts.items[i]);
    }
}

static void
add_line(struct topology_map *map, const struct network_port *port, size_t near,
         size_t far)
{
    if (far != SIZE_MAX) {
        VECTOR_PUSH(&map->lines, (struct map_line){port, near, far});
    }
}

static void
choose_lines(struct topology_map *map)
{
    for (size_t i = 0; i < map->switch_count; i++) {
        for (size_t j = 0; j < map->switches[i]->ports.count; j++) {
            const struct network_port *port = map->switches[i]->ports.items[j],
                                      *peer;

            for (size_t k = 0; (peer = network_port_peer(port, k)); k++) {
                add_line(map, port, i, find_switch(map, peer->owner));
            }
            add_line(map, port, i, find_host(map, port->host));
        }
    }
}

static void
place_nodes(struct topology_map *map, int height)
{
    size_t count = map->switch_count + map->host_count;
    double *lengths = xcalloc(count * count + 1, sizeof *lengths);

    for (size_t i = 0; i < map->lines.count; i++) {
        struct map_line line = map->lines.items[i];

        lengths[line.near * count + line.far] =
            lengths[line.far * count + line.near] =
                line.port->peer ? 1 : HOST_DISTANCE;
    }
    graph_layout(lengths, count, WIDTH - 2 * MARGIN_X, height - 2 * MARGIN_Y,
                 map->points);
    free(lengths);
}

/* Drawing. */

static struct graph_point
toward(struct graph_point from, struct graph_point to, double length)
{
    double share =
        fmin(length / fmax(hypot(to.x - from.x, to.y - from.y), 1), 0.4);

    return (struct graph_point){from.x + (to.x - from.x) * share,
                                from.y + (to.y - from.y) * share};
}

static void
draw_links(const struct topology_map *map)
{
    for (size_t i = 0; i < MIN(map->lines.count, 2 * MAX_LINKS); i++) {
        struct map_line line = map->lines.items[i];
        const struct network_port *port = line.port;
        struct graph_point a = map->points[line.near],
                           b = map->points[line.far],
                           middle = port->peer
                                        ? (struct graph_point){(a.x + b.x) / 2,
                                                               (a.y + b.y) / 2}
                                        : b;
        struct graph_point label = toward(a, b, 1.6 * CLEARANCE);
        buffer_printf(map->out,
                      "<path class=\"wire%s\" d=\"M%.0f %.0fL%.0f %.0f\"/>",
                      network_port_is_up(port) ? "" : " down", a.x, a.y,
                      middle.x, middle.y);
        if (map->switch_count <= MAX_SWITCHES / 3) {
            buffer_printf(map->out,
                          "<text class=\"soft middle halo\" x=\"%.0f\" "
                          "y=\"%.0f\">%" PRIu32 "</text>\n",
                          label.x, label.y + 4, port->number);
        }
    }
}

static void
draw_box(const struct topology_map *map, size_t node, const char *class)
{
    struct buffer name = {0};

    html_put_switch(&name, map->switches[node]->name);

    double width = 24 + 7 * (double) name.size;
    buffer_printf(map->out,
                  "<rect class=\"%s\" x=\"%.0f\" y=\"%.0f\" width=\"%.0f\" "
                  "height=\"%d\" rx=\"5\"/>",
                  class, map->points[node].x - width / 2,
                  map->points[node].y - BOX_HEIGHT / 2.0, width, BOX_HEIGHT);
    buffer_destroy(&name);
}

/* A host that is only named after its port is better known by its address. */
static void
put_host_label(struct buffer *out, const struct network_host *host)
{
    const char *owner = host->port->owner->name;

    if (strncmp(host->name, owner, strlen(owner)) != 0) {
        html_put_text(out, host->name, MAX_LABEL_LENGTH);
    } else if (host->ip_size == IPV4_ADDRESS_SIZE) {
        ipv4_format(out, host->ip);
    } else if (host->has_mac) {
        ethernet_format(out, host->mac);
    }
}

static void
draw_nodes(const struct topology_map *map)
{
    struct buffer *out = map->out;

    for (size_t i = 0; i < map->switch_count; i++) {
        draw_box(map, i, "box");
        buffer_printf(out, "<text class=\"middle\" x=\"%.0f\" y=\"%.0f\">",
                      map->points[i].x, map->points[i].y + 4);
        html_put_switch(out, map->switches[i]->name);
        buffer_put_string(out, "</text>\n");
    }
    for (size_t i = 0; i < map->host_count; i++) {
        struct graph_point point = map->points[map->switch_count + i];
        bool is_above =
            point.y
            < map->points[find_switch(map, map->hosts[i]->port->owner)].y;

        buffer_printf(
            out,
            "<circle class=\"box\" cx=\"%.0f\" cy=\"%.0f\" r=\"6\"><title>",
            point.x, point.y);
        html_put_text(out, map->hosts[i]->name, MAX_LABEL_LENGTH);
        buffer_printf(out,
                      "</title></circle><text class=\"middle halo\" x=\"%.0f\" "
                      "y=\"%.0f\">",
                      point.x, point.y + (is_above ? -11 : 20));
        put_host_label(out, map->hosts[i]);
        buffer_put_string(out, "</text>\n");
    }
}

/* An arrow bends, so that the one in the other direction does not cover it. */
static void
draw_arrow(const struct topology_map *map, size_t from, size_t to)
{
    struct graph_point a = map->points[from], b = map->points[to];
    struct graph_point bend = {(a.x + b.x) / 2 + (b.y - a.y) / 7,
                               (a.y + b.y) / 2 - (b.x - a.x) / 7};

    a = toward(a, bend, from < map->switch_count ? CLEARANCE : CLEARANCE / 3);
    b = toward(b, bend, CLEARANCE);
    buffer_printf(map->out,
                  "<path class=\"fault\" marker-end=\"url(#tip)\" d=\"M%.0f "
                  "%.0fQ%.0f %.0f %.0f %.0f\"/>\n",
                  a.x, a.y, bend.x, bend.y, b.x, b.y);
}

static void
draw_path(const struct topology_map *map, const struct episode *episode,
          size_t number)
{
    size_t last = find_host(map, sender_of(map, episode));
    size_t arrows = 0;

    buffer_printf(map->out, "<g class=\"path\" data-finding=\"%zu\"%s>", number,
                  number > 1 ? " style=\"display:none\"" : "");
    for (size_t i = 0; i < episode->path.count; i++) {
        size_t node = find_switch(
            map, network_find_switch(map->network,
                                     episode->path.items[i].switch_name));

        if (node != SIZE_MAX && last != SIZE_MAX && node != last
            && arrows++ < MAX_ARROWS) {
            draw_arrow(map, last, node);
        }
        if (node != SIZE_MAX && i == episode->blamed) {
            draw_box(map, node, "fault");
        }
        last = node;
    }
    buffer_put_string(map->out, "</g>\n");
}

static void
put_caption(const struct topology_map *map, episode_list findings)
{
    struct buffer *out = map->out;

    if (findings.count > 1) {
        buffer_put_string(
            out, "<select id=\"marked\" aria-label=\"The finding to mark\">");
        for (size_t i = 0; i < findings.count; i++) {
            buffer_printf(out, "<option value=\"%zu\">%zu. ", i + 1, i + 1);
            html_put_text(out, findings.items[i]->cause, MAX_LABEL_LENGTH);
            buffer_put_string(out, "</option>");
        }
        buffer_put_string(out, "</select>\n");
    }
    buffer_printf(
        out, "<p class=\"soft\">As it was at the end; a dashed link is down.%s",
        findings.count ? " Arrows show the example's path, and a frame the "
                         "switch with the rule to blame."
                       : "");
    if (map->switch_count < map->network->switches.count
        || map->host_count < map->network->hosts.count) {
        buffer_printf(out, " %zu switches and %zu hosts are left out.",
                      map->network->switches.count - map->switch_count,
                      map->network->hosts.count - map->host_count);
    }
    buffer_put_string(out, "</p>\n");
}

void
page_put_map(struct buffer *out, const struct report_data *data)
{
    struct topology_map map = {
        .out = out,
        .network = incremental_check_summarize(data->incremental).network};

    if (!map.network || !map.network->switches.count) {
        buffer_put_string(out, "<p>The trace shows no switch.</p>\n");
        return;
    }
    choose_nodes(&map, data->findings);
    choose_lines(&map);

    int height = (int) MIN(170 + 14 * (map.switch_count + map.host_count), 760);
    place_nodes(&map, height);
    put_caption(&map, data->findings);
    buffer_printf(
        out,
        "<svg role=\"img\" aria-label=\"The topology\" viewBox=\"%d %d %d %d\">"
        "<marker id=\"tip\" viewBox=\"0 0 4 4\" refX=\"3\" refY=\"2\" "
        "markerWidth=\"4\" "
        "markerHeight=\"4\" orient=\"auto\"><path class=\"bad\" d=\"M0 0L4 2L0 "
        "4z\"/></marker>\n",
        -MARGIN_X, -MARGIN_Y, WIDTH, height);
    draw_links(&map);
    draw_nodes(&map);
    for (size_t i = 0; i < data->findings.count; i++) {
        draw_path(&map, data->findings.items[i], i + 1);
    }
    buffer_put_string(out, "</svg>\n");
    free(map.lines.items);
}
