#include "verify/check/verdict_report.h"
#include "verify/symbolic/format.h"

enum { ID_DIGITS = 16 };

static void
emit_port(struct emitter *emitter, const struct network_port *port)
{
    size_t start = emit_formatted_begin(emitter, NULL);

    buffer_printf(emitter->out, "%s:", port->owner->name);
    format_put_port(emitter->out, port);
    emit_formatted_end(emitter, start);
}

static void
emit_mismatch(struct emitter *emitter, const struct violation *violation)
{
    emit_list_begin(emitter, "layers");
    emit_string(emitter, NULL, violation->layers[0]);
    emit_string(emitter, NULL, violation->layers[1]);
    emit_list_end(emitter);
    if (violation->expected) {
        emit_string(emitter, "expected", violation->expected);
    }
    emit_list_begin(emitter, "also");
    for (unsigned int kind = 0; kind < VIOLATION_KIND_COUNT; kind++) {
        if (violation->also >> kind & 1) {
            emit_string(emitter, NULL, violation_kind_name(kind));
        }
    }
    emit_list_end(emitter);
}

/* The keys that only some kinds have. */
static void
emit_particulars(struct emitter *emitter, const struct violation *violation)
{
    if (violation->layers[0]) {
        emit_mismatch(emitter, violation);
    }
    if (violation->invariant) {
        emit_object_begin(emitter, "invariant");
        emit_string(emitter, "name", violation->invariant->name);
        emit_string(emitter, "file", violation->invariant->place->file);
        emit_uint(emitter, "line", violation->invariant->place->line);
        emit_object_end(emitter);
    }
    if (violation->failed_link) {
        emit_list_begin(emitter, "failed_link");
        emit_port(emitter, violation->failed_link);
        emit_port(emitter, violation->failed_link->peer);
        emit_list_end(emitter);
    }
    if (violation->failed_switch) {
        emit_string(emitter, "failed_switch", violation->failed_switch->name);
    }
}

void
report_violation_members(const struct report *report, struct emitter *emitter,
                         const struct violation *violation)
{
    struct port_names names = violation_port_names(violation);

    emit_string(emitter, "kind", violation_kind_name(violation->kind));

    size_t start = emit_formatted_begin(emitter, "id");
    buffer_put_hex(emitter->out, violation->id, ID_DIGITS);
    emit_formatted_end(emitter, start);

    emit_bool(emitter, "certain", !violation->uncertainty);
    if (violation->uncertainty) {
        emit_string(emitter, "uncertainty", violation->uncertainty);
    }
    emit_string(emitter, "cause", violation->cause);
    emit_particulars(emitter, violation);
    if (violation->blamed != SIZE_MAX) {
        format_emit_step(emitter, "blame",
                         &violation->path.items[violation->blamed],
                         violation->sender);
    }
    format_emit_affected(emitter, report->store, violation->sources.items,
                         violation->sources.count, violation->headers, &names,
                         report->limit);
    if (violation->sender) {
        format_emit_example(emitter, report->store, violation->sender,
                            &violation->example);
    } else {
        emit_null(emitter, "example");
    }
    emit_list_begin(emitter, "path");
    for (size_t i = 0; i < violation->path.count; i++) {
        format_emit_step(emitter, NULL, &violation->path.items[i],
                         violation->sender);
    }
    emit_list_end(emitter);
}

void
report_violation_json(const struct report *report,
                      const struct violation *violation)
{
    struct emitter emitter = {.out = report->out, .json = true};

    emit_line_begin(&emitter);
    report_violation_members(report, &emitter, violation);
    emit_line_end(&emitter);
}

static void
emit_sentences(struct emitter *emitter, const char *key, const sentences *list)
{
    emit_list_begin(emitter, key);
    for (size_t i = 0; i < list->count; i++) {
        emit_string(emitter, NULL, list->items[i]);
    }
    emit_list_end(emitter);
}

void
report_summary_json(const struct report *report, const struct verdict *verdict,
                    const struct network *network)
{
    struct emitter emitter = {.out = report->out, .json = true};

    emit_line_begin(&emitter);
    emit_string(&emitter, "kind", "summary");
    emit_uint(&emitter, "violations", verdict->violations.count);
    emit_uint(&emitter, "switches", network->switches.count);
    emit_uint(&emitter, "rules", network_rule_count(network));
    emit_uint(&emitter, "hosts", network->hosts.count);
    check_set_emit(&emitter, "checks", verdict->checks);
    emit_sentences(&emitter, "inconclusive", &verdict->uncertainties);
    emit_sentences(&emitter, "notes", &verdict->notes);
    emit_line_end(&emitter);
}
