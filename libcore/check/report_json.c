#include "base/emitter.h"
#include "check/report.h"
#include "flow/match_text.h"
#include "headerspace/cover.h"

enum { ID_DIGITS = 16 };

static void
emit_ingress(struct emitter *emitter, const struct network_port *port)
{
    emit_string(emitter, "switch", port->owner->name);
    if (port->unnumbered) {
        emit_string(emitter, "in_port", port->name);
    } else {
        emit_uint(emitter, "in_port", port->number);
    }
}

static void
emit_step(struct emitter *emitter, const char *key, const struct step *step)
{
    const struct network_switch *owner = step->ingress->owner;
    struct port_names names = network_port_names(owner);

    emit_object_begin(emitter, key);
    emit_ingress(emitter, step->ingress);
    emit_uint(emitter, "table", step->table);
    if (step->rule) {
        size_t start = emit_formatted_begin(emitter, "rule");

        rule_format(emitter->out, &step->rule->rule, &names);
        emit_formatted_end(emitter, start);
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

/* Returns false if the limit cut the list. */
static bool
emit_headers(struct emitter *emitter, const struct report *report, diagram set)
{
    struct arena arena = {0};
    match_list matches = {0};
    bool complete =
        cover_set(report->store, set, report->limit, &arena, &matches);

    emit_list_begin(emitter, "headers");
    for (size_t i = 0; i < matches.count; i++) {
        size_t start = emit_formatted_begin(emitter, NULL);

        match_format(emitter->out, &matches.items[i], NULL);
        emit_formatted_end(emitter, start);
    }
    emit_list_end(emitter);
    free(matches.items);
    arena_destroy(&arena);
    return complete;
}

static void
emit_example(struct emitter *emitter, const struct violation *violation)
{
    struct header header;

    point_to_header(&violation->example, &header);
    emit_object_begin(emitter, "example");
    emit_string(emitter, "host", violation->sender->name);
    emit_ingress(emitter, violation->sender->port);

    size_t start = emit_formatted_begin(emitter, "packet");
    header_format(emitter->out, &header, NULL);
    emit_formatted_end(emitter, start);
    emit_object_end(emitter);
}

void
report_violation_members(const struct report *report, struct emitter *emitter,
                         const struct violation *violation)
{
    size_t sources = violation->sources.count;

    emit_string(emitter, "kind", violation_kind_name(violation->kind));

    size_t start = emit_formatted_begin(emitter, "id");
    buffer_put_hex(emitter->out, violation->id, ID_DIGITS);
    emit_formatted_end(emitter, start);

    emit_bool(emitter, "certain", !violation->uncertainty);
    if (violation->uncertainty) {
        emit_string(emitter, "uncertainty", violation->uncertainty);
    }
    emit_string(emitter, "cause", violation->cause);
    if (violation->blamed != SIZE_MAX) {
        emit_step(emitter, "blame", &violation->path.items[violation->blamed]);
    }
    emit_list_begin(emitter, "sources");
    for (size_t i = 0; i < MIN(sources, report->limit); i++) {
        emit_string(emitter, NULL, violation->sources.items[i]->name);
    }
    emit_list_end(emitter);
    emit_uint(emitter, "source_count", sources);

    bool complete = emit_headers(emitter, report, violation->headers);
    emit_bool(emitter, "complete", complete && sources <= report->limit);
    if (violation->sender) {
        emit_example(emitter, violation);
    } else {
        emit_null(emitter, "example");
    }
    emit_list_begin(emitter, "path");
    for (size_t i = 0; i < violation->path.count; i++) {
        emit_step(emitter, NULL, &violation->path.items[i]);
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
    emit_sentences(&emitter, "inconclusive", &verdict->doubts);
    emit_sentences(&emitter, "notes", &verdict->notes);
    emit_line_end(&emitter);
}
