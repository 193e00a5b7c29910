#include "verify/symbolic/format.h"

#include <inttypes.h>

#include "base/escape.h"
#include "openflow/match/match_text.h"
#include "verify/symbolic/cover.h"
#include "verify/symbolic/ordinary.h"

/* Names and rules come from files and from the network. */
void
format_end_line(struct labelled_lines *lines, const char *label)
{
    lines->indented |= label != NULL;
    if (lines->indented) {
        buffer_printf(lines->out, "  %-9s", label ? label : "");
    }
    escape_for_terminal(lines->out, buffer_string(&lines->line),
                        lines->line.size);
    buffer_put_char(lines->out, '\n');
    buffer_clear(&lines->line);
}

void
format_end_heading(struct labelled_lines *lines)
{
    lines->indented = false;
    format_end_line(lines, NULL);
}

void
format_put_port(struct buffer *line, const struct network_port *port)
{
    struct port_names names = network_port_names(port->owner);

    port_format(line, port->number, &names);
}

void
format_put_rule(struct buffer *line, const struct step *step)
{
    struct port_names names = network_port_names(step->ingress->owner);

    if (step->rule) {
        rule_format(line, &step->rule->rule, &names);
    } else {
        buffer_printf(line, "no rule in table %u", step->table);
    }
}

void
format_put_step(struct buffer *line, const struct step *step)
{
    const struct network_switch *owner = step->ingress->owner;

    buffer_printf(line, "%s:", owner->name);
    format_put_port(line, step->ingress);
    buffer_put_string(line, "  ");
    if (step->rule) {
        buffer_printf(line, "%s %" PRIu64 ": ",
                      owner->flow_file ? "line" : "clock", step->rule->origin);
    }
    format_put_rule(line, step);
}

void
format_put_count(struct buffer *line, size_t count, const char *one,
                 const char *many)
{
    buffer_printf(line, "%zu %s", count, count == 1 ? one : many);
}

void
format_write_hosts(struct labelled_lines *lines, const char *label,
                   const struct network_host *const *hosts, size_t count,
                   size_t limit)
{
    for (size_t i = 0; i < MIN(count, limit); i++) {
        buffer_printf(&lines->line, "%s%s", i ? ", " : "", hosts[i]->name);
    }
    if (limit < count) {
        buffer_printf(&lines->line, " and %zu more", count - limit);
    }
    format_end_line(lines, label);
}

static void
write_matches(struct labelled_lines *lines, const char *label,
              const match_list *list, const struct port_names *names)
{
    for (size_t i = 0; i < list->count; i++) {
        match_format(&lines->line, &list->items[i], names);
        if (!lines->line.size) {
            buffer_put_string(&lines->line, "any");
        }
        format_end_line(lines, i ? NULL : label);
    }
}

/* "All but LLDP" takes two lines with an exception, and sixteen without. */
void
format_write_headers(struct labelled_lines *lines, struct diagram_store *store,
                     diagram set, const struct port_names *names, size_t limit)
{
    diagram hull = cover_hull(store, set);
    struct arena arena = {0};
    match_list plain = {0};
    match_list whole = {0};
    match_list exceptions = {0};
    bool complete = cover_set(store, set, limit, &arena, &plain);

    if (plain.count > 2 && cover_set(store, hull, 1, &arena, &whole)
        && cover_set(store, diagram_minus(store, hull, set), plain.count - 2,
                     &arena, &exceptions)) {
        write_matches(lines, "headers", &whole, names);
        write_matches(lines, "except", &exceptions, names);
    } else {
        write_matches(lines, "headers", &plain, names);
        if (!complete) {
            buffer_put_string(&lines->line, "and more; --limit 0 lists all");
            format_end_line(lines, NULL);
        }
    }
    free(plain.items);
    free(whole.items);
    free(exceptions.items);
    arena_destroy(&arena);
}

void
format_write_path(struct labelled_lines *lines, const char *name,
                  const step_list *path, size_t limit)
{
    enum { STEPS_AT_EACH_END = 20 };

    for (size_t i = 0; i < path->count; i++) {
        const char *label = i ? NULL : name;
        size_t left = path->count - i;

        if (i == STEPS_AT_EACH_END && left > STEPS_AT_EACH_END + 1
            && limit != SIZE_MAX) {
            buffer_printf(&lines->line, "%zu more steps; --limit 0 lists all",
                          left - STEPS_AT_EACH_END);
            i += left - STEPS_AT_EACH_END - 1;
        } else {
            format_put_step(&lines->line, &path->items[i]);
        }
        format_end_line(lines, label);
    }
}

void
format_write_example(struct labelled_lines *lines, struct diagram_store *store,
                     const struct network_host *host,
                     const struct point *packet)
{
    struct header header;

    point_to_header(packet, &header);
    buffer_printf(&lines->line, "%s in_port=", host->port->owner->name);
    format_put_port(&lines->line, host->port);
    buffer_put_char(&lines->line, ',');
    header_format_for_trace(&lines->line, &header);
    format_end_line(lines, "example");
    buffer_put_string(&lines->line,
                      "no ordinary packet shows it; the example ");
    if (ordinary_describe_oddity(&lines->line, store, host, packet)) {
        format_end_line(lines, "unusual");
    }
    buffer_clear(&lines->line);
}

void
format_emit_ingress(struct emitter *emitter, const struct network_port *port)
{
    emit_string(emitter, "switch", port->owner->name);
    if (port->unnumbered) {
        emit_string(emitter, "in_port", port->name);
    } else {
        emit_uint(emitter, "in_port", port->number);
    }
}

void
format_emit_step(struct emitter *emitter, const char *key,
                 const struct step *step, bool has_ingress)
{
    const struct network_switch *owner = step->ingress->owner;

    emit_object_begin(emitter, key);
    if (has_ingress) {
        format_emit_ingress(emitter, step->ingress);
    } else {
        emit_string(emitter, "switch", owner->name);
        emit_null(emitter, "in_port");
    }
    emit_uint(emitter, "table", step->table);
    if (step->rule) {
        size_t start = emit_formatted_begin(emitter, "rule");

        format_put_rule(emitter->out, step);
        emit_formatted_end(emitter, start);
        emit_hex(emitter, "cookie", step->rule->rule.cookie);
        if (owner->flow_file) {
            emit_string(emitter, "file", owner->flow_file);
        }
        emit_uint(emitter, owner->flow_file ? "line" : "clock",
                  step->rule->origin);
    } else {
        emit_null(emitter, "rule");
    }
    emit_object_end(emitter);
}

void
format_emit_packet(struct emitter *emitter, const struct header *header)
{
    size_t start = emit_formatted_begin(emitter, "packet");

    header_format_for_trace(emitter->out, header);
    emit_formatted_end(emitter, start);
}

void
format_emit_example(struct emitter *emitter, struct diagram_store *store,
                    const struct network_host *host, const struct point *packet)
{
    struct buffer oddity = {0};
    struct header header;

    point_to_header(packet, &header);
    emit_object_begin(emitter, "example");
    emit_string(emitter, "host", host->name);
    format_emit_ingress(emitter, host->port);
    format_emit_packet(emitter, &header);
    if (ordinary_describe_oddity(&oddity, store, host, packet)) {
        emit_string(emitter, "unusual", buffer_string(&oddity));
    }
    buffer_destroy(&oddity);
    emit_object_end(emitter);
}

bool
format_emit_headers(struct emitter *emitter, struct diagram_store *store,
                    diagram set, const struct port_names *names, size_t limit)
{
    struct arena arena = {0};
    match_list matches = {0};
    bool complete = cover_set(store, set, limit, &arena, &matches);

    emit_list_begin(emitter, "headers");
    for (size_t i = 0; i < matches.count; i++) {
        size_t start = emit_formatted_begin(emitter, NULL);

        match_format(emitter->out, &matches.items[i], names);
        emit_formatted_end(emitter, start);
    }
    emit_list_end(emitter);
    free(matches.items);
    arena_destroy(&arena);
    return complete;
}

void
format_emit_affected(struct emitter *emitter, struct diagram_store *store,
                     const struct network_host *const *sources, size_t count,
                     diagram set, const struct port_names *names, size_t limit)
{
    emit_list_begin(emitter, "sources");
    for (size_t i = 0; i < MIN(count, limit); i++) {
        emit_string(emitter, NULL, sources[i]->name);
    }
    emit_list_end(emitter);
    emit_uint(emitter, "source_count", count);

    bool complete = format_emit_headers(emitter, store, set, names, limit);
    emit_bool(emitter, "complete", complete && count <= limit);
}

void
format_emit_path(struct emitter *emitter, const step_list *path)
{
    emit_list_begin(emitter, "path");
    for (size_t i = 0; i < path->count; i++) {
        format_emit_step(emitter, NULL, &path->items[i], true);
    }
    emit_list_end(emitter);
}
