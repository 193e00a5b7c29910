#include "verify/query/network_diff.h"
#include "verify/symbolic/format.h"

enum { MAX_SHOWN_PAIRS = 4 };

static const char *const side_names[] = {"before", "after"};

static void
write_rule(struct labelled_lines *lines, const struct change *change)
{
    violation_cite(&lines->line, &change->rule);
    format_end_line(lines, change->rule_side == CHANGE_AFTER ? "new rule"
                                                             : "old rule");
    if (change->rule_count > 1) {
        buffer_printf(&lines->line, "and %zu more with its cookie and actions",
                      change->rule_count - 1);
        format_end_line(lines, NULL);
    }
}

static void
write_other_fates(struct labelled_lines *lines, const struct change *change,
                  size_t limit)
{
    size_t shown = MIN(change->pairs.count,
                       limit == SIZE_MAX ? limit : MIN(limit, MAX_SHOWN_PAIRS));

    for (size_t i = 1; i < shown; i++) {
        char *const *fates = change->pairs.items[i]->fates;

        buffer_printf(&lines->line, "was %s, is %s", fates[CHANGE_BEFORE],
                      strcmp(fates[CHANGE_BEFORE], fates[CHANGE_AFTER])
                          ? fates[CHANGE_AFTER]
                          : "so with another header");
        format_end_line(lines, i == 1 ? "also" : NULL);
    }
    if (shown < change->pairs.count) {
        buffer_printf(&lines->line, "and %zu more; --limit 0 lists all",
                      change->pairs.count - shown);
        format_end_line(lines, shown == 1 ? "also" : NULL);
    }
}

void
change_report_text(const struct report *report, const struct change *change)
{
    struct labelled_lines lines = {.out = report->out};
    char *const *fates = change->pairs.items[0]->fates;

    buffer_printf(&lines.line, "%s: was %s, is ",
                  change->certain ? "change" : "possible change",
                  fates[CHANGE_BEFORE]);
    if (change->field) {
        buffer_printf(&lines.line, "so with another %s", change->field->name);
    } else {
        buffer_put_string(&lines.line, fates[CHANGE_AFTER]);
    }
    format_end_heading(&lines);
    write_other_fates(&lines, change, report->limit);
    if (change->rule.rule) {
        write_rule(&lines, change);
    }
    format_write_hosts(&lines, "from", change->sources.items,
                       change->sources.count, report->limit);
    format_write_headers(&lines, report->store, change->headers, NULL,
                         report->limit);
    format_write_example(&lines, report->store, change->sender,
                         &change->example);
    for (int side = 0; side < CHANGE_SIDES; side++) {
        format_write_path(&lines, side_names[side], &change->paths[side],
                          report->limit);
    }
    buffer_put_char(report->out, '\n');
    buffer_destroy(&lines.line);
}

void
change_report_json(const struct report *report, const struct change *change)
{
    struct emitter emitter = {.out = report->out, .json = true};

    emit_line_begin(&emitter);
    emit_string(&emitter, "kind", "change");
    emit_bool(&emitter, "certain", change->certain);
    if (change->field) {
        emit_string(&emitter, "field", change->field->name);
    }
    if (change->rule.rule) {
        format_emit_step(&emitter, "blame", &change->rule, true);
        emit_string(&emitter, "blame_side", side_names[change->rule_side]);
        emit_uint(&emitter, "rule_count", change->rule_count);
    }
    emit_list_begin(&emitter, "fates");
    for (size_t i = 0; i < MIN(change->pairs.count, report->limit); i++) {
        emit_object_begin(&emitter, NULL);
        for (int side = 0; side < CHANGE_SIDES; side++) {
            emit_string(&emitter, side_names[side],
                        change->pairs.items[i]->fates[side]);
        }
        emit_object_end(&emitter);
    }
    emit_list_end(&emitter);
    emit_uint(&emitter, "fate_count", change->pairs.count);
    format_emit_affected(&emitter, report->store, change->sources.items,
                         change->sources.count, change->headers, NULL,
                         report->limit);
    format_emit_example(&emitter, report->store, change->sender,
                        &change->example);
    for (int side = 0; side < CHANGE_SIDES; side++) {
        emit_object_begin(&emitter, side_names[side]);
        emit_string(&emitter, "fate", change->pairs.items[0]->fates[side]);
        format_emit_path(&emitter, &change->paths[side]);
        emit_object_end(&emitter);
    }
    emit_line_end(&emitter);
}
