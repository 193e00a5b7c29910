#include <inttypes.h>

#include "base/escape.h"
#include "verify/history/incremental_check.h"

static void
put_sentences(struct buffer *out, const char *word, const sentences *list,
              size_t limit)
{
    for (size_t i = 0; i < MIN(list->count, limit); i++) {
        buffer_printf(out, "%s: ", word);
        escape_for_terminal(out, list->items[i], strlen(list->items[i]));
        buffer_put_char(out, '\n');
    }
    if (limit < list->count) {
        buffer_printf(out, "%s: %zu more; --limit 0 lists all\n", word,
                      list->count - limit);
    }
}

void
incremental_check_report_text(struct buffer *out,
                              const struct incremental_check_summary *summary,
                              size_t limit)
{
    size_t switches = summary->network ? summary->network->switches.count : 0;

    put_sentences(out, "note", summary->notes, limit);
    put_sentences(out, "inconclusive", summary->uncertainties, limit);
    buffer_printf(
        out,
        "%" PRIu64 " lasting and %" PRIu64 " healed violation%s%s in "
        "%" PRIu64 " check%s of %zu switch%s; ",
        summary->open, summary->healed, summary->healed == 1 ? "" : "s",
        summary->uncertainties->count ? " found so far" : "", summary->checks,
        summary->checks == 1 ? "" : "s", switches, switches == 1 ? "" : "es");
    check_set_put(out, summary->checks_run);
    buffer_put_char(out, '\n');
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
incremental_check_report_members(
    struct emitter *emitter, const struct incremental_check_summary *summary)
{
    const struct network *network = summary->network;

    emit_string(emitter, "kind", "summary");
    emit_uint(emitter, "violations", summary->open + summary->healed);
    emit_uint(emitter, "lasting", summary->open);
    emit_uint(emitter, "transient", summary->healed);
    emit_uint(emitter, "checks", summary->checks);
    check_set_emit(emitter, "check_names", summary->checks_run);
    emit_uint(emitter, "switches", network ? network->switches.count : 0);
    emit_uint(emitter, "rules", network ? network_rule_count(network) : 0);
    emit_uint(emitter, "hosts", network ? network->hosts.count : 0);
    emit_sentences(emitter, "inconclusive", summary->uncertainties);
    emit_sentences(emitter, "notes", summary->notes);
}
