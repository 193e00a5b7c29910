#include "verify/query/change.h"
#include "verify/symbolic/format.h"

static const char *const side_names[] = {"before", "after"};

void
change_report_text(const struct report *report, const struct change *change)
{
    struct labelled_lines lines = {.out = report->out};

    buffer_printf(&lines.line, "%s: was %s, is ",
                  change->certain ? "change" : "possible change",
                  change->fates[CHANGE_BEFORE]);
    if (change->field) {
        buffer_printf(&lines.line, "so with another %s", change->field->name);
    } else {
        buffer_put_string(&lines.line, change->fates[CHANGE_AFTER]);
    }
    format_end_heading(&lines);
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
    format_emit_affected(&emitter, report->store, change->sources.items,
                         change->sources.count, change->headers, NULL,
                         report->limit);
    format_emit_example(&emitter, report->store, change->sender,
                        &change->example);
    for (int side = 0; side < CHANGE_SIDES; side++) {
        emit_object_begin(&emitter, side_names[side]);
        emit_string(&emitter, "fate", change->fates[side]);
        format_emit_path(&emitter, &change->paths[side]);
        emit_object_end(&emitter);
    }
    emit_line_end(&emitter);
}
