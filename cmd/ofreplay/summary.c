#include "ofreplay/summary.h"

#include <inttypes.h>

#include "base/emitter.h"
#include "base/escape.h"
#include "base/timestamp.h"

enum { SHOWN_INCIDENTS = 5, SHOWN_OUTPUT_LINES = 20, MAX_CHECKS = 4 };

static double
seconds(int64_t time)
{
    return (double) time / SECOND;
}

static const char *
plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

/* A replay that ended early cannot tell what the peer would have sent. */
static bool
has_divergence(const struct replay_outcome *outcome)
{
    return outcome->divergences && !outcome->interrupted;
}

/* What can fail the replay, by its name for "bisect --fail-on". */
static size_t
list_checks(const struct replay_outcome *outcome, bool compared,
            const char *names[MAX_CHECKS])
{
    size_t count = 0;

    names[count++] = "disconnect";
    names[count++] = "hang";
    if (outcome->has_command) {
        names[count++] = "crash";
    }
    if (compared) {
        names[count++] = "diff";
    }
    return count;
}

void
summary_put_progress(struct buffer *out, const struct replay_outcome *outcome)
{
    const struct replay_counts *counts = &outcome->counts;

    buffer_printf(out,
                  "%" PRIu64 " sent, %" PRIu64 " skipped, %" PRIu64
                  " refused, %" PRIu64 " late in %.2f s",
                  counts->sent, replay_counts_skipped(counts), counts->refused,
                  counts->late, seconds(outcome->elapsed));
}

/* Text. */

static void
put_count(struct buffer *out, const char *verb, uint64_t count,
          const char *what)
{
    if (count) {
        buffer_printf(out, "  %s %" PRIu64 ": %s\n", verb, count, what);
    }
}

static void
put_counts(struct buffer *out, const struct replay_counts *counts)
{
    put_count(out, "restored", counts->restored,
              "messages that installed the checkpoint's tables");
    put_count(out, "answered", counts->answered, "the controller's requests");
    put_count(out, "reflected", counts->reflected, "its discovery probes");
    put_count(out, "mapped", counts->buffers_mapped,
              "buffer ids, to those of the live switch");
    put_count(out, "replaced", counts->buffers_replaced,
              "buffer ids, with the recorded frames");
    for (int i = 0; i < REPLAY_SKIP_REASONS; i++) {
        put_count(out, "skipped", counts->skipped[i], replay_skip_explain(i));
    }
    put_count(out, "unmapped", counts->unmapped,
              "messages that do not decode, so were sent unchanged");
    if (counts->missed.count) {
        buffer_printf(out,
                      "  missed %" PRIu64
                      ": messages of the recorded peer that the live one did "
                      "not send, so the replay went on without them\n"
                      "    first %s at clock %" PRIu64 "\n",
                      counts->missed.count,
                      message_type_name(counts->missed.type, 0),
                      counts->missed.clock);
    }
    put_count(out, "gaps", counts->gaps, "places where the trace lacks events");
    if (counts->late) {
        buffer_printf(out, "  late %" PRIu64 ": by up to %.3f s\n",
                      counts->late, seconds(counts->worst_delay));
    }
}

static void
put_detail(struct buffer *out, const char *label, const char *text)
{
    if (text) {
        buffer_printf(out, "    %s", label);
        escape_for_terminal(out, text, strlen(text));
        buffer_put_char(out, '\n');
    }
}

static void
put_error(struct buffer *out, const struct replay_error_tally *tally)
{
    buffer_printf(out, "  refused %" PRIu64 ": %s with ", tally->count,
                  message_type_name(tally->type, tally->version));
    if (tally->error) {
        buffer_put_string(out, protocol_error_name(tally->error));
    } else {
        buffer_printf(out, "error type %u, code %u", tally->code.type,
                      tally->code.code);
    }
    buffer_printf(out, ": %s\n    first", replay_error_explain(tally));
    if (tally->clock) {
        buffer_printf(out, " at clock %" PRIu64, tally->clock);
    }
    buffer_printf(out, " on switch %016" PRIx64, tally->dpid);
    if (tally->recorded) {
        buffer_printf(out, "; the recording has %" PRIu64 " such refusal%s too",
                      tally->recorded, plural(tally->recorded));
    }
    buffer_put_char(out, '\n');
    put_detail(out, "", tally->request);
}

static void
put_checks(struct buffer *out, const struct replay_outcome *outcome,
           bool compared)
{
    const char *names[MAX_CHECKS];
    size_t count = list_checks(outcome, compared, names);
    const char *separator = " of";

    for (size_t i = 0; i < count; i++) {
        buffer_printf(out, "%s %s", i ? "," : "  checked:", names[i]);
    }
    for (int type = 0; type < MESSAGE_TYPE_COUNT; type++) {
        if (outcome->compared_by_type[type]) {
            buffer_printf(out, "%s %" PRIu64 " %s", separator,
                          outcome->compared_by_type[type],
                          message_type_name(type, 0));
            separator = ",";
        }
    }
    buffer_put_char(out, '\n');
}

static void
put_comparison(struct buffer *out, const struct replay_outcome *outcome)
{
    static const char *const phrases[] = {
        [DIVERGENCE_MISSING] = "a message is missing",
        [DIVERGENCE_EXTRA] = "an extra message followed",
        [DIVERGENCE_CHANGED] = "a message has changed",
        [DIVERGENCE_REORDERED] = "two changes came in the other order",
    };
    const struct divergence *first = &outcome->divergence;

    if (has_divergence(outcome)) {
        buffer_printf(out,
                      "%" PRIu64 " divergence%s; the first at clock %" PRIu64
                      " on switch %016" PRIx64 ": %s\n",
                      outcome->divergences, plural(outcome->divergences),
                      first->clock, first->dpid, phrases[first->kind]);
        put_detail(out, "recorded: ", first->recorded);
        put_detail(out, "live:     ", first->live);
    } else if (!outcome->uncertainty && outcome->compared) {
        buffer_printf(out, "no divergence from %" PRIu64 " recorded answer%s\n",
                      outcome->compared, plural(outcome->compared));
    }
    if (outcome->uncertainty) {
        buffer_printf(out, "the comparison is inconclusive: %s\n",
                      outcome->uncertainty);
    }
}

void
summary_put_text(struct buffer *out, const struct replay_outcome *outcome,
                 bool compared)
{
    summary_put_progress(out, outcome);
    buffer_printf(out, ", over %" PRIu64 " connection%s",
                  outcome->counts.connections,
                  plural(outcome->counts.connections));
    if (outcome->interrupted) {
        buffer_printf(out, "; interrupted at clock %" PRIu64, outcome->clock);
    }
    buffer_put_char(out, '\n');
    put_counts(out, &outcome->counts);
    for (size_t i = 0; i < outcome->errors.count; i++) {
        if (outcome->errors.items[i].count) {
            put_error(out, &outcome->errors.items[i]);
        }
    }
    put_checks(out, outcome, compared);
    if (compared) {
        put_comparison(out, outcome);
    }
    if (outcome->shortfall) {
        buffer_printf(out, "inconclusive: %s\n", outcome->shortfall);
    }
}

/* JSON. */

static void
emit_optional(struct emitter *emitter, const char *key, const char *text)
{
    if (text) {
        emit_string(emitter, key, text);
    } else {
        emit_null(emitter, key);
    }
}

/* Begins a line.  A clock or dpid of 0 is not known. */
static void
emit_place(struct emitter *emitter, const char *kind, uint64_t clock,
           uint64_t dpid)
{
    emit_line_begin(emitter);
    emit_string(emitter, "kind", kind);
    if (clock) {
        emit_uint(emitter, "clock", clock);
    } else {
        emit_null(emitter, "clock");
    }
    if (dpid) {
        emit_dpid(emitter, "dpid", dpid);
    } else {
        emit_null(emitter, "dpid");
    }
}

static void
emit_incident(struct emitter *emitter, const struct replay_incident *incident)
{
    emit_place(emitter, "incident", incident->clock, incident->dpid);
    emit_string(emitter, "incident", replay_incident_name(incident->kind));
    emit_string(emitter, "message", incident->message);
    emit_bool(emitter, "was_recorded", incident->was_recorded);
    emit_line_end(emitter);
}

static void
emit_error(struct emitter *emitter, const struct replay_error_tally *tally)
{
    emit_place(emitter, "refusal", tally->clock, tally->dpid);
    emit_string(emitter, "type",
                message_type_name(tally->type, tally->version));
    emit_string(emitter, "error", protocol_error_name(tally->error));
    emit_uint(emitter, "error_type", tally->code.type);
    emit_uint(emitter, "error_code", tally->code.code);
    emit_uint(emitter, "count", tally->count);
    emit_uint(emitter, "recorded", tally->recorded);
    emit_string(emitter, "explanation", replay_error_explain(tally));
    emit_optional(emitter, "request", tally->request);
    emit_line_end(emitter);
}

static void
emit_divergence(struct emitter *emitter, const struct replay_outcome *outcome)
{
    const struct divergence *first = &outcome->divergence;

    emit_place(emitter, "divergence", first->clock, first->dpid);
    emit_string(emitter, "divergence", divergence_name(first->kind));
    emit_string(emitter, "type", message_type_name(first->type, 0));
    emit_optional(emitter, "recorded", first->recorded);
    emit_optional(emitter, "live", first->live);
    emit_bool(emitter, "certain", !outcome->uncertainty);
    emit_line_end(emitter);
}

static void
emit_counts(struct emitter *emitter, const struct replay_counts *counts)
{
    emit_uint(emitter, "sent", counts->sent);
    emit_uint(emitter, "skipped", replay_counts_skipped(counts));
    emit_uint(emitter, "refused", counts->refused);
    emit_uint(emitter, "late", counts->late);
    emit_real(emitter, "worst_delay", seconds(counts->worst_delay));
    emit_object_begin(emitter, "skipped_because");
    for (int i = 0; i < REPLAY_SKIP_REASONS; i++) {
        emit_uint(emitter, replay_skip_name(i), counts->skipped[i]);
    }
    emit_object_end(emitter);
    emit_uint(emitter, "bytes", counts->bytes);
    emit_uint(emitter, "live", counts->live);
    emit_uint(emitter, "restored", counts->restored);
    emit_uint(emitter, "unmapped", counts->unmapped);
    emit_uint(emitter, "gaps", counts->gaps);
    emit_uint(emitter, "connections", counts->connections);
    emit_uint(emitter, "received", counts->received);
    emit_uint(emitter, "missed", counts->missed.count);
    emit_uint(emitter, "answered", counts->answered);
    emit_uint(emitter, "reflected", counts->reflected);
    emit_uint(emitter, "buffers_mapped", counts->buffers_mapped);
    emit_uint(emitter, "buffers_replaced", counts->buffers_replaced);
}

static void
emit_checks(struct emitter *emitter, const struct replay_outcome *outcome,
            bool compared)
{
    const char *names[MAX_CHECKS];
    size_t count = list_checks(outcome, compared, names);

    emit_list_begin(emitter, "checks");
    for (size_t i = 0; i < count; i++) {
        emit_string(emitter, NULL, names[i]);
    }
    emit_list_end(emitter);
}

static void
emit_comparison(struct emitter *emitter, const struct replay_outcome *outcome)
{
    emit_uint(emitter, "compared", outcome->compared);
    emit_object_begin(emitter, "compared_by_type");
    for (int type = 0; type < MESSAGE_TYPE_COUNT; type++) {
        if (outcome->compared_by_type[type]) {
            emit_uint(emitter, message_type_name(type, 0),
                      outcome->compared_by_type[type]);
        }
    }
    emit_object_end(emitter);
    emit_uint(emitter, "divergences",
              has_divergence(outcome) ? outcome->divergences : 0);
}

void
summary_put_json(struct buffer *out, const struct replay_outcome *outcome,
                 bool compared)
{
    struct emitter emitter = {.out = out, .json = true};

    for (size_t i = 0; i < outcome->incidents.count; i++) {
        emit_incident(&emitter, &outcome->incidents.items[i]);
    }
    for (size_t i = 0; i < outcome->errors.count; i++) {
        if (outcome->errors.items[i].count) {
            emit_error(&emitter, &outcome->errors.items[i]);
        }
    }
    if (has_divergence(outcome)) {
        emit_divergence(&emitter, outcome);
    }

    emit_line_begin(&emitter);
    emit_string(&emitter, "kind", "summary");
    emit_counts(&emitter, &outcome->counts);
    emit_checks(&emitter, outcome, compared);
    if (compared) {
        emit_comparison(&emitter, outcome);
    }
    emit_optional(&emitter, "inconclusive",
                  outcome->uncertainty ? outcome->uncertainty
                                       : outcome->shortfall);
    emit_uint(&emitter, "clock", outcome->clock);
    emit_real(&emitter, "seconds", seconds(outcome->elapsed));
    emit_bool(&emitter, "interrupted", outcome->interrupted);
    emit_line_end(&emitter);
}

void
summary_print_incidents(const struct replay_outcome *outcome, bool with_output)
{
    for (size_t i = 0; i < outcome->incidents.count; i++) {
        const struct replay_incident *incident = &outcome->incidents.items[i];

        if (i < SHOWN_INCIDENTS || incident->kind == REPLAY_CRASH) {
            output_diagnostic("%s", incident->message);
        } else if (i == SHOWN_INCIDENTS) {
            output_diagnostic("there are more incidents; --json lists them");
        }
    }
    if (with_output && outcome->incidents.count && outcome->output.size > 1) {
        output_diagnostic("the command's last output:");
        output_last_lines(buffer_bytes(&outcome->output), "| ",
                          SHOWN_OUTPUT_LINES);
    }
}

/* A crash breaks connections, and those are then no error of their own. */
enum status
summary_status(const struct replay_outcome *outcome, bool compared)
{
    if (replay_outcome_find(outcome, REPLAY_CRASH)) {
        return STATUS_FINDING;
    }
    if (replay_outcome_failed(outcome)) {
        return STATUS_ERROR;
    }
    if ((compared && outcome->uncertainty) || outcome->shortfall) {
        return STATUS_INCONCLUSIVE;
    }
    return outcome->divergences ? STATUS_FINDING : STATUS_CLEAN;
}
