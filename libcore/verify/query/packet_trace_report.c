#include "openflow/match/match_text.h"
#include "verify/query/packet_trace.h"
#include "verify/symbolic/format.h"

/* The path of a loop in one switch can have thousands of steps. */
enum { STEPS_OF_A_LOOP = 200 };

static void
write_inner_tags(struct labelled_lines *lines,
                 const struct pipeline_packet *packet)
{
    for (size_t i = packet->vlan_count; i--;) {
        buffer_printf(&lines->line, "inner VLAN %u",
                      packet->vlans[i] & VLAN_VID_MASK);
        format_end_line(lines, NULL);
    }
    for (size_t i = packet->label_count; i--;) {
        buffer_printf(&lines->line, "inner MPLS label %u",
                      packet->labels[i] >> field_get(FIELD_MPLS_LABEL)->shift);
        format_end_line(lines, NULL);
    }
}

static void
write_optional(struct labelled_lines *lines, const char *label,
               const char *text)
{
    if (text) {
        buffer_put_string(&lines->line, text);
        format_end_line(lines, label);
    }
}

void
packet_trace_copy_text(struct buffer *out, const struct packet_trace_copy *copy)
{
    struct labelled_lines lines = {.out = out};
    size_t steps = copy->path->count;
    size_t shown = copy->end == END_LOOP || copy->end == END_PIPELINE_LOOP
                       ? MIN(steps, STEPS_OF_A_LOOP)
                       : steps;

    buffer_printf(&lines.line, "%s: %s", end_kind_name(copy->end),
                  copy->detail);
    format_end_heading(&lines);
    write_optional(&lines, "when", copy->when);
    write_optional(&lines, "unsure", copy->uncertainty);
    for (size_t i = 0; i < shown; i++) {
        format_put_step(&lines.line, &copy->path->items[i]);
        format_end_line(&lines, i ? NULL : "path");
    }
    if (shown < steps) {
        buffer_printf(&lines.line, "%zu more steps; --json lists all",
                      steps - shown);
        format_end_line(&lines, NULL);
    }
    header_format_for_trace(&lines.line, &copy->packet->header);
    format_end_line(&lines, "packet");
    write_inner_tags(&lines, copy->packet);
    buffer_destroy(&lines.line);
}

static void
emit_optional(struct emitter *emitter, const char *key, const char *text)
{
    if (text) {
        emit_string(emitter, key, text);
    }
}

static void
emit_egress(struct emitter *emitter, const struct packet_trace_copy *copy)
{
    const struct network_port *port =
        network_find_port(copy->place, copy->port);

    emit_string(emitter, "switch", copy->place->name);
    if (port && port->unnumbered) {
        emit_string(emitter, "port", port->name);
    } else if (copy->port != PORT_ANY) {
        emit_uint(emitter, "port", copy->port);
    }
}

static void
emit_inner_tags(struct emitter *emitter, const struct pipeline_packet *packet)
{
    if (packet->vlan_count) {
        emit_list_begin(emitter, "inner_vlans");
        for (size_t i = packet->vlan_count; i--;) {
            emit_uint(emitter, NULL, packet->vlans[i] & VLAN_VID_MASK);
        }
        emit_list_end(emitter);
    }
    if (packet->label_count) {
        emit_list_begin(emitter, "inner_labels");
        for (size_t i = packet->label_count; i--;) {
            emit_uint(emitter, NULL,
                      packet->labels[i] >> field_get(FIELD_MPLS_LABEL)->shift);
        }
        emit_list_end(emitter);
    }
}

void
packet_trace_copy_json(struct buffer *out, const struct packet_trace_copy *copy)
{
    struct emitter emitter = {.out = out, .json = true};

    emit_line_begin(&emitter);
    emit_string(&emitter, "outcome", end_kind_name(copy->end));
    emit_optional(&emitter, "host", copy->host);
    emit_egress(&emitter, copy);
    emit_string(&emitter, "detail", copy->detail);
    emit_optional(&emitter, "unknown", copy->unknown);
    emit_bool(&emitter, "certain", !copy->when && !copy->uncertainty);
    emit_optional(&emitter, "when", copy->when);
    emit_optional(&emitter, "uncertainty", copy->uncertainty);
    format_emit_packet(&emitter, &copy->packet->header);
    emit_inner_tags(&emitter, copy->packet);
    format_emit_path(&emitter, copy->path);
    emit_line_end(&emitter);
}
