#include "model/tracker/uncertainty.h"

#include "model/tracker/tracker_state.h"

/* A switch looks at its timers about once a second. */
#define TIMER_PERIOD SECOND

static const struct {
    enum uncertainty uncertainty;
    const char *name;
    const char *clause;
} wording[] = {
    {UNCERTAINTY_EARLIER, "earlier",
     "the switch may have had flows before the recording began"},
    {UNCERTAINTY_LEARNED, "learned",
     "a learn action adds flows without telling the controller"},
    {UNCERTAINTY_RECONNECT, "reconnect",
     "the switch was disconnected for a while, and may have restarted"},
    {UNCERTAINTY_TIMEOUT, "timeout",
     "an idle timeout may have run out, which the switch does not announce"},
    {UNCERTAINTY_MIDSTREAM, "midstream",
     "the trace starts in the middle of a connection"},
    {UNCERTAINTY_GAP, "gap", "events are missing from the trace"},
    {UNCERTAINTY_CUT_OFF, "cut_off", "a change was recorded only in part"},
    {UNCERTAINTY_UNDECODED, "undecoded", "a change could not be decoded"},
    {UNCERTAINTY_REFUSAL, "refusal",
     "an error leaves open whether the switch made a change"},
    {UNCERTAINTY_OMITTED, "omitted", "a selection left out changes"},
    {UNCERTAINTY_TRUNCATED, "truncated",
     "the trace breaks off, since it was cut short or its recorder died"},
    {UNCERTAINTY_ONE_WAY, "one_way",
     "the trace holds only one direction of the control channel"},
};

static size_t
row_of(enum uncertainty uncertainty)
{
    size_t row = 0;

    while (row < ARRAY_SIZE(wording) - 1
           && wording[row].uncertainty != uncertainty) {
        row++;
    }
    return row;
}

const char *
uncertainty_name(enum uncertainty uncertainty)
{
    return wording[row_of(uncertainty)].name;
}

const char *
uncertainty_explain(enum uncertainty uncertainty)
{
    return wording[row_of(uncertainty)].clause;
}

bool
uncertainties_is_monitored(const struct tracker_switch *owner)
{
    const struct tracker_connection *connection;

    LIST_FOREACH (connection, &owner->connections, in_switch) {
        if (connection->monitors_all) {
            return true;
        }
    }
    return !owner->public.connection_count && owner->was_monitored;
}

/* The tables that the switch has, as far as is known. */
static size_t
table_count(const struct tracked_switch *tracked)
{
    return MAX(MAX(tracked->model->features.table_count, 1),
               tracked->model->store.table_limit);
}

unsigned int
uncertainties_of_table(const struct tracked_switch *tracked, uint8_t table)
{
    const struct tracker_switch *owner = tracker_switch_of(tracked);
    unsigned int uncertainties = 0;

    if (table != TABLE_NONE) {
        uncertainties = owner->coverage.tables[table];
    }
    for (size_t i = 0; table == TABLE_NONE && i < table_count(tracked); i++) {
        uncertainties |= owner->coverage.tables[i];
    }
    if (owner->heard_switch != owner->heard_controller) {
        uncertainties |= UNCERTAINTY_ONE_WAY;
    }
    if (tracked->began_empty) {
        uncertainties &= ~UNCERTAINTY_RECONNECT;
    }
    return uncertainties_is_monitored(owner)
               ? uncertainties & ~UNCERTAINTY_LEARNED
               : uncertainties;
}

unsigned int
uncertainties_of_kind(const struct tracked_switch *tracked,
                      enum entry_kind kind)
{
    return kind == ENTRY_FLOW
               ? uncertainties_of_table(tracked, TABLE_NONE)
               : tracker_switch_of(tracked)->coverage.kinds[kind];
}

static unsigned int
assumed_away(const struct tracked_switch *tracked)
{
    return tracker_switch_of(tracked)->tracker->assumes_empty
               ? UNCERTAINTIES_UNWATCHED
               : 0;
}

bool
uncertainties_leave_complete(const struct tracked_switch *tracked)
{
    return !(uncertainties_of_table(tracked, TABLE_NONE)
             & ~assumed_away(tracked));
}

static unsigned int
uncertainties_of_used_groups(const struct tracked_switch *tracked)
{
    return tracker_switch_of(tracked)->used_unseen_group
                   && !tracked->began_empty
               ? uncertainties_of_kind(tracked, ENTRY_GROUP)
                     & ~assumed_away(tracked)
               : 0;
}

bool
uncertainties_hide_groups(const struct tracked_switch *tracked)
{
    return uncertainties_of_used_groups(tracked) & UNCERTAINTIES_UNWATCHED;
}

unsigned int
uncertainties_of_pipeline(const struct tracked_switch *tracked)
{
    const struct tracker_switch *owner = tracker_switch_of(tracked);
    unsigned int uncertainties = uncertainties_of_table(tracked, 0);

    for (size_t i = 0; i < owner->entered_count; i++) {
        uncertainties |= uncertainties_of_table(tracked, owner->entered[i]);
    }
    return (uncertainties & ~assumed_away(tracked))
           | uncertainties_of_used_groups(tracked);
}

unsigned int
uncertainties_that_count(const struct tracked_switch *tracked,
                         unsigned int uncertainties)
{
    return uncertainties & UNCERTAINTIES_INCONCLUSIVE
           & (~UNCERTAINTIES_UNWATCHED | uncertainties_of_pipeline(tracked));
}

static void
note_entered(struct tracker_switch *owner, uint8_t table)
{
    if (table && table != TABLE_NONE
        && !memchr(owner->entered, table, owner->entered_count)) {
        owner->entered[owner->entered_count++] = table;
    }
}

static void
note_actions(struct tracker_switch *owner, const struct actions *actions)
{
    ACTIONS_FOR_EACH (action, actions) {
        if (action->type == ACTION_GOTO_TABLE) {
            note_entered(owner, action->table);
        } else if (action->type == ACTION_RESUBMIT) {
            note_entered(owner, action->resubmit.table);
        } else if (action->type == ACTION_CT) {
            note_entered(owner, action->ct->table);
        } else if (action->type == ACTION_GROUP) {
            owner->used_unseen_group |=
                !model_find_group(owner->public.model, action->id);
        } else if (action_nested(action)) {
            note_actions(owner, action_nested(action));
        }
    }
}

void
uncertainties_note_entry(struct tracker_switch *owner,
                         const struct entry *entry)
{
    if (entry->is.kind == ENTRY_FLOW) {
        note_actions(owner, &entry->is.rule->actions);
    } else if (entry->is.kind == ENTRY_GROUP) {
        for (size_t i = 0; i < entry->is.group->bucket_count; i++) {
            note_actions(owner, &entry->is.group->buckets[i].actions);
        }
    }
}

/* Returns until when the flow's removal would have been heard of. */
static int64_t
watched_until(const struct tracker_switch *owner, const struct rule *rule,
              int64_t now)
{
    const struct tracker_connection *connection;
    bool announced = rule->flags & RULE_SEND_FLOW_REMOVED;

    LIST_FOREACH (connection, &owner->connections, in_switch) {
        if (connection->monitors_all
            || (announced && connection->public.role != ROLE_SLAVE)) {
            return now;
        }
    }
    return announced || owner->was_monitored ? owner->disconnected_at
                                             : TIME_NEVER;
}

/* The fewest seconds without traffic that can end the flow, or 0. */
static unsigned int
shortest_timeout(const struct rule *rule)
{
    unsigned int timeout = rule->idle_timeout ? rule->idle_timeout : UINT32_MAX;

    ACTIONS_FOR_EACH (action, &rule->actions) {
        if (action->type == ACTION_FIN_TIMEOUT && action->fin_timeout.idle) {
            timeout = MIN(timeout, action->fin_timeout.idle);
        }
        if (action->type == ACTION_FIN_TIMEOUT && action->fin_timeout.hard) {
            timeout = MIN(timeout, action->fin_timeout.hard);
        }
    }
    return timeout == UINT32_MAX ? 0 : timeout;
}

static bool
may_have_timed_out(const struct tracker_switch *owner, const struct entry *flow,
                   int64_t now)
{
    int64_t idle = shortest_timeout(flow->is.rule) * SECOND;
    int64_t hard = flow->is.rule->hard_timeout * SECOND;

    /* Only a monitored switch keeps a flow past its hard timeout. */
    return ((idle && now >= flow->used + idle)
            || (hard && now >= flow->modified + hard))
           && now > flow->confirmed + TIMER_PERIOD
           && now > watched_until(owner, flow->is.rule, now) + TIMER_PERIOD;
}

unsigned int
uncertainties_of_entry_at(const struct tracker_switch *owner,
                          const struct entry *entry, int64_t now)
{
    const struct coverage *coverage = &owner->coverage;
    bool is_flow = entry->is.kind == ENTRY_FLOW;
    unsigned int around = is_flow ? coverage->tables[entry->is.rule->table]
                                  : coverage->kinds[entry->is.kind];
    unsigned int uncertainties = entry->uncertainties;

    if (entry->confirmed < coverage->missed_at) {
        uncertainties |=
            around & UNCERTAINTIES_MISSING_EVENTS & ~UNCERTAINTY_MIDSTREAM;
    }
    if (entry->confirmed < coverage->reconnected_at) {
        uncertainties |= around & UNCERTAINTY_RECONNECT;
    }
    if (is_flow && may_have_timed_out(owner, entry, now)) {
        uncertainties |= UNCERTAINTY_TIMEOUT;
    }
    return uncertainties;
}

unsigned int
uncertainties_of_entry(const struct tracked_switch *tracked,
                       const struct entry *entry)
{
    const struct tracker_switch *owner = tracker_switch_of(tracked);

    return uncertainties_of_entry_at(owner, entry, owner->tracker->now);
}

/* Sentences. */

enum { UNCERTAINTY_COUNT = ARRAY_SIZE(wording) };

struct uncertainty_tally {
    const struct tracked_switch *tracked;
    size_t entries[UNCERTAINTY_COUNT][ENTRY_KINDS];
    unsigned int
        unseen_groups; /* Why a group that a flow names may be absent. */
};

static void
tally_reference(void *context, struct reference reference)
{
    struct uncertainty_tally *tally = context;
    const struct switch_model *model = tally->tracked->model;

    if (reference.kind == REFERENCE_GROUP
        && !model_find_group(model, reference.id)) {
        tally->unseen_groups =
            uncertainties_of_kind(tally->tracked, ENTRY_GROUP);
    }
}

static void
tally_kind(struct uncertainty_tally *tally, enum entry_kind kind)
{
    ENTRY_STORE_FOR_EACH(entry, &tally->tracked->model->store, kind)
    {
        unsigned int uncertainties =
            uncertainties_of_entry(tally->tracked, entry);

        for (size_t row = 0; uncertainties && row < UNCERTAINTY_COUNT; row++) {
            tally->entries[row][kind] +=
                !!(uncertainties & wording[row].uncertainty);
        }
        if (kind == ENTRY_FLOW) {
            references_visit(&entry->is.rule->actions, tally_reference, tally);
        }
    }
}

/* Appends "any table", "table 3" or "tables 0-2, 5", or nothing. */
static void
put_tables(struct buffer *out, const struct tracked_switch *tracked,
           enum uncertainty uncertainty)
{
    size_t count = table_count(tracked);
    struct buffer ranges = {0};
    size_t found = 0;

    for (size_t first = 0, end; first < count; first = end + 1) {
        for (end = first;
             end < count
             && uncertainties_of_table(tracked, end) & uncertainty;) {
            end++;
        }
        if (end > first) {
            buffer_printf(&ranges, "%s%zu", found ? ", " : "", first);
        }
        if (end > first + 1) {
            buffer_printf(&ranges, "-%zu", end - 1);
        }
        found += end - first;
    }
    if (found == count) {
        buffer_put_string(out, "any table");
    } else if (found) {
        buffer_printf(out, "table%s %s", found > 1 ? "s" : "",
                      buffer_string(&ranges));
    }
    buffer_destroy(&ranges);
}

static void
put_consequences(struct buffer *out, const struct uncertainty_tally *tally,
                 size_t row)
{
    static const char *const nouns[ENTRY_KINDS] = {[ENTRY_METER] = "meter",
                                                   [ENTRY_GROUP] = "group",
                                                   [ENTRY_FLOW] = "flow"};

    put_tables(out, tally->tracked, wording[row].uncertainty);
    if (out->size) {
        buffer_put_string(out, " may hold flows that are not shown");
    }
    if ((tally->unseen_groups | uncertainties_of_used_groups(tally->tracked))
        & wording[row].uncertainty) {
        buffer_printf(out, "%sflows use groups that are not shown",
                      out->size ? ", and " : "");
    }
    for (size_t kind = ENTRY_FLOW; kind >= ENTRY_METER; kind--) {
        size_t count = tally->entries[row][kind];

        if (count) {
            buffer_printf(out, "%s%zu %s%s may be out of date",
                          out->size ? ", and " : "", count, nouns[kind],
                          count > 1 ? "s" : "");
        }
    }
}

unsigned int
uncertainties_describe(const struct tracked_switch *tracked,
                       void (*report)(void *context, enum uncertainty,
                                      const char *sentence),
                       void *context)
{
    struct uncertainty_tally tally = {.tracked = tracked};
    struct buffer sentence = {0};
    unsigned int uncertainties = 0;

    for (size_t kind = ENTRY_METER; kind <= ENTRY_FLOW; kind++) {
        tally_kind(&tally, kind);
    }
    for (size_t row = 0; row < UNCERTAINTY_COUNT; row++) {
        buffer_clear(&sentence);
        put_consequences(&sentence, &tally, row);
        if (sentence.size
            && !(wording[row].uncertainty & assumed_away(tracked))) {
            buffer_printf(&sentence, ": %s", wording[row].clause);
            if (wording[row].uncertainty & UNCERTAINTIES_UNWATCHED
                & uncertainties_of_pipeline(tracked)) {
                buffer_put_string(&sentence,
                                  "; record with ofrecord's table dump, or add "
                                  "--assume-empty if it held no others");
            }
            report(context, wording[row].uncertainty, buffer_string(&sentence));
            uncertainties |= wording[row].uncertainty;
        }
    }
    buffer_destroy(&sentence);
    return uncertainties;
}
