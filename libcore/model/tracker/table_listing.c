#include "model/tracker/table_listing.h"

#include "base/emitter.h"
#include "model/tracker/tracker_state.h"
#include "openflow/action/action_text.h"
#include "openflow/match/match_text.h"

enum { PIECE_SIZE = 1 << 16 };

struct lister {
    const struct table_listing *listing;
    const struct tracked_switch *tracked;
    struct buffer out;
    struct emitter emitter;
    struct buffer scratch;
};

static bool
is_selected(struct lister *lister, const struct entry *entry)
{
    const struct tracker *tracker = tracker_switch_of(lister->tracked)->tracker;
    struct selection *selection = lister->listing->selection;

    if (!selection || selection_is_everything(selection)) {
        return true;
    }

    struct message message = entry_to_message(entry, entry->version);
    struct error error;

    buffer_clear(&lister->scratch);
    if (!message_encode(&lister->scratch, &message, &error)) {
        return true;
    }

    struct trace_event event = {
        .kind = TRACE_MESSAGE,
        .clock = entry->clock,
        .time = tracker->trace_time - (tracker->now - entry->modified),
        .connection = {.id = 1,
                       .dpid = lister->tracked->dpid,
                       .dpid_state = TRACE_DPID_KNOWN,
                       .version = entry->version},
        .bytes = buffer_bytes(&lister->scratch),
    };
    return selection_matches(selection, &event);
}

/* Appends the entry in the syntax of ovs-ofctl. */
static void
format_entry(struct buffer *out, const struct entry *entry)
{
    if (entry->is.kind == ENTRY_FLOW) {
        rule_format(out, entry->is.rule, NULL);
    } else if (entry->is.kind == ENTRY_GROUP) {
        group_format(out, entry->is.group, entry->version, NULL);
    } else {
        meter_format(out, entry->is.meter);
    }
}

/* Text. */

static void
put_uncertainty_comment(void *context, enum uncertainty uncertainty UNUSED,
                        const char *sentence)
{
    buffer_printf(context, "# %s\n", sentence);
}

static void
put_heading(struct lister *lister)
{
    const struct tracked_switch *tracked = lister->tracked;
    size_t flows = tracked->model->store.counts[ENTRY_FLOW];
    struct buffer *out = &lister->out;

    buffer_put_string(out, "# switch ");
    tracker_format_name(out, tracked);
    buffer_printf(
        out, "%s, OpenFlow %s, %zu flow%s, %s\n",
        tracked->synthetic ? " (no handshake, so a made-up dpid)" : "",
        version_name(tracked->version), flows, flows == 1 ? "" : "s",
        uncertainties_leave_complete(tracked) ? "complete" : "partial");
    uncertainties_describe(tracked, put_uncertainty_comment, out);
}

static void
put_text_entry(struct lister *lister, const struct entry *entry)
{
    enum entry_kind wanted = lister->listing->groups ? ENTRY_GROUP : ENTRY_FLOW;
    unsigned int uncertainties = uncertainties_of_entry(lister->tracked, entry);
    const char *separator = "  # uncertain: ";
    struct buffer *out = &lister->out;

    if (entry->is.kind < ENTRY_METER || entry->is.kind > wanted) {
        return;
    }
    if (entry->is.kind != wanted) {
        buffer_put_string(out, "# ");
    }
    format_entry(out, entry);
    for (unsigned int uncertainty = 1; uncertainty <= uncertainties;
         uncertainty <<= 1) {
        if (uncertainties & uncertainty) {
            buffer_printf(out, "%s%s", separator,
                          uncertainty_name(uncertainty));
            separator = ", ";
        }
    }
    buffer_put_char(out, '\n');
}

/* JSON. */

static void
begin_line(struct lister *lister, const char *kind)
{
    struct emitter *emitter = &lister->emitter;

    emit_line_begin(emitter);
    emit_string(emitter, "kind", kind);
    emit_dpid(emitter, "dpid", lister->tracked->dpid);

    size_t start = emit_formatted_begin(emitter, "switch");
    tracker_format_name(emitter->out, lister->tracked);
    emit_formatted_end(emitter, start);
}

static void
emit_uncertainty_names(struct emitter *emitter, unsigned int uncertainties)
{
    emit_bool(emitter, "certain", !uncertainties);
    emit_list_begin(emitter, "doubts");
    for (unsigned int uncertainty = 1; uncertainty <= uncertainties;
         uncertainty <<= 1) {
        if (uncertainties & uncertainty) {
            emit_string(emitter, NULL, uncertainty_name(uncertainty));
        }
    }
    emit_list_end(emitter);
}

static void
emit_sentence(void *emitter, enum uncertainty uncertainty UNUSED,
              const char *sentence)
{
    emit_string(emitter, NULL, sentence);
}

static void
emit_switch(struct lister *lister)
{
    const struct tracked_switch *tracked = lister->tracked;
    const size_t *counts = tracked->model->store.counts;
    struct emitter *emitter = &lister->emitter;

    begin_line(lister, "switch");
    emit_bool(emitter, "synthetic", tracked->synthetic);
    emit_string(emitter, "version", version_name(tracked->version));
    emit_uint(emitter, "connections", tracked->connection_count);
    emit_uint(emitter, "flows", counts[ENTRY_FLOW]);
    emit_uint(emitter, "groups", counts[ENTRY_GROUP]);
    emit_uint(emitter, "meters", counts[ENTRY_METER]);
    emit_bool(emitter, "complete", uncertainties_leave_complete(tracked));
    emit_list_begin(emitter, "warnings");

    unsigned int uncertainties =
        uncertainties_describe(tracked, emit_sentence, emitter);
    emit_list_end(emitter);
    emit_uncertainty_names(emitter, uncertainties);
    emit_line_end(emitter);
}

static void
emit_rule(struct emitter *emitter, const struct rule *rule)
{
    emit_uint(emitter, "table", rule->table);
    emit_uint(emitter, "priority", rule->priority);
    emit_hex(emitter, "cookie", rule->cookie);
    emit_uint(emitter, "idle_timeout", rule->idle_timeout);
    emit_uint(emitter, "hard_timeout", rule->hard_timeout);

    size_t start = emit_formatted_begin(emitter, "match");
    match_format(emitter->out, &rule->match, NULL);
    emit_formatted_end(emitter, start);

    start = emit_formatted_begin(emitter, "actions");
    actions_format(emitter->out, &rule->actions, NULL);
    emit_formatted_end(emitter, start);
}

static void
emit_entry(struct lister *lister, const struct entry *entry)
{
    static const char *const kinds[ENTRY_KINDS] = {
        [ENTRY_PORT] = "port",
        [ENTRY_METER] = "meter",
        [ENTRY_GROUP] = "group",
        [ENTRY_FLOW] = "flow",
    };
    struct emitter *emitter = &lister->emitter;
    enum entry_kind kind = entry->is.kind;

    if (!kinds[kind]) {
        return;
    }
    begin_line(lister, kinds[kind]);
    if (kind == ENTRY_PORT) {
        emit_uint(emitter, "port", entry->is.port->number);
        emit_string(emitter, "name", entry->is.port->name);
        emit_bool(emitter, "live", model_port_is_up(entry->is.port));
    } else if (kind == ENTRY_FLOW) {
        emit_rule(emitter, entry->is.rule);
    } else {
        emit_uint(emitter, "id",
                  kind == ENTRY_GROUP ? entry->is.group->id
                                      : entry->is.meter->id);
    }
    if (kind != ENTRY_PORT) {
        size_t start = emit_formatted_begin(emitter, kinds[kind]);

        format_entry(emitter->out, entry);
        emit_formatted_end(emitter, start);
    }
    emit_uint(emitter, "clock", entry->clock);
    emit_uncertainty_names(emitter,
                           uncertainties_of_entry(lister->tracked, entry));
    emit_line_end(emitter);
}

/* Text and JSON alike. */

static void
list_entries(struct lister *lister, entry_list entries)
{
    for (size_t i = 0; i < entries.count; i++) {
        if (!is_selected(lister, entries.items[i])) {
            continue;
        }
        if (lister->listing->json) {
            emit_entry(lister, entries.items[i]);
        } else {
            put_text_entry(lister, entries.items[i]);
        }
        if (lister->out.size >= PIECE_SIZE) {
            lister->listing->write(&lister->out);
        }
    }
    free(entries.items);
}

static void
warn_of_uncertainty(void *context, enum uncertainty uncertainty,
                    const char *sentence)
{
    struct lister *lister = context;

    buffer_clear(&lister->scratch);
    tracker_format_name(&lister->scratch, lister->tracked);
    warnings_report(&lister->listing->warnings, "switch %s: %s%s",
                    buffer_string(&lister->scratch),
                    uncertainties_that_count(lister->tracked, uncertainty)
                        ? "inconclusive: "
                        : "",
                    sentence);
}

unsigned int
table_listing_warn(const struct table_listing *listing,
                   const struct tracked_switch *tracked)
{
    struct lister lister = {.listing = listing, .tracked = tracked};
    unsigned int uncertainties =
        uncertainties_describe(tracked, warn_of_uncertainty, &lister);

    buffer_destroy(&lister.scratch);
    return uncertainties_that_count(tracked, uncertainties);
}

unsigned int
table_listing_write(const struct table_listing *listing,
                    const struct tracked_switch *tracked)
{
    struct lister lister = {.listing = listing, .tracked = tracked};

    lister.emitter = (struct emitter){.out = &lister.out, .json = true};
    if (listing->json) {
        emit_switch(&lister);
        list_entries(&lister, model_list(tracked->model, ENTRY_PORT));
    } else {
        put_heading(&lister);
    }
    list_entries(&lister, model_list_for_install(tracked->model));
    listing->write(&lister.out);
    buffer_destroy(&lister.out);
    buffer_destroy(&lister.scratch);
    return table_listing_warn(listing, tracked);
}
