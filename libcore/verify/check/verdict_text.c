#include "verify/check/verdict_report.h"
#include "verify/symbolic/format.h"

static void
write_rules(struct labelled_lines *lines, const struct violation *violation)
{
    if (violation->blamed != SIZE_MAX) {
        violation_cite(&lines->line, &violation->path.items[violation->blamed]);
        format_end_line(lines, "rule");
    }

    /* A finding about rules alone has the other rule as its second step. */
    if (!violation->sender && violation->path.count == 2) {
        violation_cite(&lines->line, &violation->path.items[1]);
        format_end_line(lines,
                        violation->kind == VIOLATION_OVERLAP ? "and" : "under");
    }
    if (violation->expected) {
        buffer_put_string(&lines->line, violation->expected);
        format_end_line(lines, violation->layers[0]);
    }
    if (violation->invariant) {
        buffer_printf(&lines->line, "%s:%zu", violation->invariant->place->file,
                      violation->invariant->place->line);
        format_end_line(lines, "stated");
    }
}

void
report_heading(struct buffer *out, const struct violation *violation)
{
    buffer_printf(out, "%s%s: %s", violation->uncertainty ? "possible " : "",
                  violation_kind_name(violation->kind), violation->cause);
}

void
report_violation_text(const struct report *report,
                      const struct violation *violation)
{
    struct labelled_lines lines = {.out = report->out};

    report_heading(&lines.line, violation);
    format_end_heading(&lines);
    if (violation->uncertainty) {
        buffer_put_string(&lines.line, violation->uncertainty);
        format_end_line(&lines, "unsure");
    }
    for (unsigned int kind = 0; kind < VIOLATION_KIND_COUNT; kind++) {
        if (violation->also >> kind & 1) {
            buffer_printf(&lines.line, "a %s", violation_kind_name(kind));
            format_end_line(&lines, "also");
        }
    }
    write_rules(&lines, violation);
    if (violation->sender) {
        format_write_hosts(&lines, "from", violation->sources.items,
                           violation->sources.count, report->limit);
    }
    if (violation->sender || violation->kind == VIOLATION_OVERLAP) {
        struct port_names names = violation_port_names(violation);

        format_write_headers(&lines, report->store, violation->headers, &names,
                             report->limit);
    }
    if (violation->sender) {
        format_write_example(&lines, report->store, violation->sender,
                             &violation->example);
        format_write_path(&lines, "path", &violation->path, report->limit);
    }
    buffer_put_char(report->out, '\n');
    buffer_destroy(&lines.line);
}

static void
write_sentences(struct labelled_lines *lines, const char *word,
                const sentences *list, size_t limit)
{
    for (size_t i = 0; i < MIN(list->count, limit); i++) {
        buffer_printf(&lines->line, "%s: %s", word, list->items[i]);
        format_end_heading(lines);
    }
    if (limit < list->count) {
        buffer_printf(&lines->line, "%s: %zu more; --limit 0 lists all", word,
                      list->count - limit);
        format_end_heading(lines);
    }
}

void
report_summary_text(const struct report *report, const struct verdict *verdict,
                    const struct network *network)
{
    struct labelled_lines lines = {.out = report->out};
    struct buffer *line = &lines.line;

    write_sentences(&lines, "note", &verdict->notes, report->limit);
    write_sentences(&lines, "inconclusive", &verdict->uncertainties,
                    report->limit);
    format_put_count(line, verdict->violations.count, "violation",
                     "violations");
    buffer_put_string(line, verdict->uncertainties.count ? " found so far in "
                                                         : " in ");
    format_put_count(line, network->switches.count, "switch", "switches");
    buffer_put_string(line, " with ");
    format_put_count(line, network_rule_count(network), "rule", "rules");
    buffer_put_string(line, " and ");
    format_put_count(line, network->hosts.count, "host", "hosts");
    buffer_put_string(line, "; ");
    check_set_put(line, verdict->checks);
    format_end_heading(&lines);
    buffer_destroy(line);
}
