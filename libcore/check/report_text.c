#include <inttypes.h>

#include "base/escape.h"
#include "check/report.h"
#include "flow/match_text.h"
#include "headerspace/cover.h"

/* A long path shows this many steps at each end. */
enum { STEPS_AT_EACH_END = 20 };

struct writer {
    const struct report *report;
    struct buffer line;
    const char *label; /* For the next line only. */
};

/* Names and rules come from files and from the network. */
static void
end_line(struct writer *writer)
{
    struct buffer *out = writer->report->out;

    if (writer->label) {
        buffer_printf(out, "  %-9s", writer->label);
        writer->label = "";
    }
    escape_for_terminal(out, buffer_string(&writer->line), writer->line.size);
    buffer_put_char(out, '\n');
    buffer_clear(&writer->line);
}

/* 'in_full' is for a line that does not name the switch already. */
static void
put_origin(struct buffer *line, const struct step *step, bool in_full)
{
    const struct network_switch *owner = step->ingress->owner;

    if (in_full) {
        buffer_printf(line, owner->flow_file ? "%s:" : "%s, clock ",
                      owner->flow_file ? owner->flow_file : owner->name);
    } else {
        buffer_put_string(line, owner->flow_file ? "line " : "clock ");
    }
    buffer_printf(line, "%" PRIu64 ": ", step->rule->origin);
}

static void
put_rule(struct buffer *line, const struct step *step)
{
    struct port_names names = network_port_names(step->ingress->owner);

    if (step->rule) {
        rule_format(line, &step->rule->rule, &names);
    } else {
        buffer_printf(line, "no rule in table %u", step->table);
    }
}

static void
put_port(struct buffer *line, const struct network_port *port)
{
    struct port_names names = network_port_names(port->owner);

    port_format(line, port->number, &names);
}

static void
write_sources(struct writer *writer, const struct violation *violation)
{
    size_t count = violation->sources.count;
    size_t shown = MIN(count, writer->report->limit);

    for (size_t i = 0; i < shown; i++) {
        buffer_printf(&writer->line, "%s%s", i ? ", " : "",
                      violation->sources.items[i]->name);
    }
    if (shown < count) {
        buffer_printf(&writer->line, " and %zu more", count - shown);
    }
    writer->label = "from";
    end_line(writer);
}

static void
write_matches(struct writer *writer, const char *label, const match_list *list)
{
    writer->label = label;
    for (size_t i = 0; i < list->count; i++) {
        match_format(&writer->line, &list->items[i], NULL);
        if (!writer->line.size) {
            buffer_put_string(&writer->line, "any");
        }
        end_line(writer);
    }
}

/* "All but LLDP" takes two lines with an exception, and sixteen without. */
static void
write_headers(struct writer *writer, diagram set)
{
    struct diagram_store *store = writer->report->store;
    diagram hull = cover_hull(store, set);
    struct arena arena = {0};
    match_list plain = {0};
    match_list whole = {0};
    match_list exceptions = {0};
    bool complete =
        cover_set(store, set, writer->report->limit, &arena, &plain);

    if (plain.count > 2 && cover_set(store, hull, 1, &arena, &whole)
        && cover_set(store, diagram_minus(store, hull, set), plain.count - 2,
                     &arena, &exceptions)) {
        write_matches(writer, "headers", &whole);
        write_matches(writer, "except", &exceptions);
    } else {
        write_matches(writer, "headers", &plain);
        if (!complete) {
            buffer_put_string(&writer->line, "and more; --limit 0 lists all");
            end_line(writer);
        }
    }
    free(plain.items);
    free(whole.items);
    free(exceptions.items);
    arena_destroy(&arena);
}

static void
write_example(struct writer *writer, const struct violation *violation)
{
    const struct network_port *port = violation->sender->port;
    struct header header;

    point_to_header(&violation->example, &header);
    buffer_printf(&writer->line, "%s in_port=", port->owner->name);
    put_port(&writer->line, port);
    buffer_put_char(&writer->line, ',');
    header_format(&writer->line, &header, NULL);
    writer->label = "example";
    end_line(writer);
}

static void
write_path(struct writer *writer, const step_list *path)
{
    writer->label = "path";
    for (size_t i = 0; i < path->count; i++) {
        const struct step *step = &path->items[i];
        size_t left = path->count - i;

        if (i == STEPS_AT_EACH_END && left > STEPS_AT_EACH_END + 1
            && writer->report->limit != SIZE_MAX) {
            buffer_printf(&writer->line, "%zu more steps; --limit 0 lists all",
                          left - STEPS_AT_EACH_END);
            i += left - STEPS_AT_EACH_END - 1;
        } else {
            buffer_printf(&writer->line, "%s:", step->ingress->owner->name);
            put_port(&writer->line, step->ingress);
            buffer_put_string(&writer->line, "  ");
            if (step->rule) {
                put_origin(&writer->line, step, false);
            }
            put_rule(&writer->line, step);
        }
        end_line(writer);
    }
}

void
report_violation_text(const struct report *report,
                      const struct violation *violation)
{
    struct writer writer = {.report = report};

    buffer_printf(&writer.line, "%s%s: %s",
                  violation->uncertainty ? "possible " : "",
                  violation_kind_name(violation->kind), violation->cause);
    end_line(&writer);
    if (violation->uncertainty) {
        buffer_put_string(&writer.line, violation->uncertainty);
        writer.label = "unsure";
        end_line(&writer);
    }
    if (violation->blamed != SIZE_MAX) {
        const struct step *step = &violation->path.items[violation->blamed];

        put_origin(&writer.line, step, true);
        put_rule(&writer.line, step);
        writer.label = "rule";
        end_line(&writer);
    }
    if (violation->sender) {
        write_sources(&writer, violation);
        write_headers(&writer, violation->headers);
        write_example(&writer, violation);
        write_path(&writer, &violation->path);
    }
    buffer_put_char(report->out, '\n');
    buffer_destroy(&writer.line);
}

static void
write_sentences(struct writer *writer, const char *word, const sentences *list)
{
    size_t shown = MIN(list->count, writer->report->limit);

    for (size_t i = 0; i < shown; i++) {
        buffer_printf(&writer->line, "%s: %s", word, list->items[i]);
        end_line(writer);
    }
    if (shown < list->count) {
        buffer_printf(&writer->line, "%s: %zu more; --limit 0 lists all", word,
                      list->count - shown);
        end_line(writer);
    }
}

static void
put_count(struct buffer *line, size_t count, const char *one, const char *many)
{
    buffer_printf(line, "%zu %s", count, count == 1 ? one : many);
}

void
report_summary_text(const struct report *report, const struct verdict *verdict,
                    const struct network *network)
{
    struct writer writer = {.report = report};
    struct buffer *line = &writer.line;

    write_sentences(&writer, "note", &verdict->notes);
    write_sentences(&writer, "inconclusive", &verdict->doubts);
    put_count(line, verdict->violations.count, "violation", "violations");
    buffer_put_string(line,
                      verdict->doubts.count ? " found so far in " : " in ");
    put_count(line, network->switches.count, "switch", "switches");
    buffer_put_string(line, " with ");
    put_count(line, network_rule_count(network), "rule", "rules");
    buffer_put_string(line, " and ");
    put_count(line, network->hosts.count, "host", "hosts");
    end_line(&writer);
    buffer_destroy(line);
}
