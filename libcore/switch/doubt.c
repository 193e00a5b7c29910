#include "switch/doubt.h"

#include "switch/tracker_state.h"

/* A switch looks at its timers about once a second. */
#define TIMER_PERIOD SECOND

static const struct {
    enum doubt doubt;
    const char *name;
    const char *clause;
} wording[] = {
    {DOUBT_EARLIER, "earlier",
     "the switch may have had flows before the recording began"},
    {DOUBT_LEARNED, "learned",
     "a learn action adds flows without telling the controller"},
    {DOUBT_RECONNECT, "reconnect",
     "the switch was disconnected for a while, and may have restarted"},
    {DOUBT_TIMEOUT, "timeout",
     "an idle timeout may have run out, which the switch does not announce"},
    {DOUBT_MIDSTREAM, "midstream",
     "the trace starts in the middle of a connection"},
    {DOUBT_GAP, "gap", "events are missing from the trace"},
    {DOUBT_CUT_OFF, "cut_off", "a change was recorded only in part"},
    {DOUBT_UNDECODED, "undecoded", "a change could not be decoded"},
    {DOUBT_REFUSAL, "refusal",
     "an error leaves open whether the switch made a change"},
    {DOUBT_OMITTED, "omitted", "the recorder's selection left out changes"},
};

static size_t
row_of(enum doubt doubt)
{
    size_t row = 0;

    while (row < ARRAY_SIZE(wording) - 1 && wording[row].doubt != doubt) {
        row++;
    }
    return row;
}

const char *
doubt_name(enum doubt doubt)
{
    return wording[row_of(doubt)].name;
}

const char *
doubt_explain(enum doubt doubt)
{
    return wording[row_of(doubt)].clause;
}

/* Whether a monitor is watching, or was to the last. */
static bool
is_monitored(const struct followed *followed)
{
    const struct connection *connection;

    LIST_FOREACH (connection, &followed->connections, in_switch) {
        if (connection->monitors_all) {
            return true;
        }
    }
    return !followed->public.connection_count && followed->was_monitored;
}

/* The tables that the switch has, as far as is known. */
static size_t
table_count(const struct tracked_switch *tracked)
{
    return MAX(MAX(tracked->model->features.table_count, 1),
               tracked->model->store.table_limit);
}

unsigned int
doubts_of_table(const struct tracked_switch *tracked, uint8_t table)
{
    const struct followed *followed = followed_of(tracked);
    unsigned int doubts = 0;

    if (table != TABLE_NONE) {
        doubts = followed->coverage.tables[table];
    }
    for (size_t i = 0; table == TABLE_NONE && i < table_count(tracked); i++) {
        doubts |= followed->coverage.tables[i];
    }
    return is_monitored(followed) ? doubts & ~DOUBT_LEARNED : doubts;
}

unsigned int
doubts_of_kind(const struct tracked_switch *tracked, enum entry_kind kind)
{
    return kind == ENTRY_FLOW ? doubts_of_table(tracked, TABLE_NONE)
                              : followed_of(tracked)->coverage.kinds[kind];
}

/* Returns until when the flow's removal would have been heard of. */
static int64_t
watched_until(const struct followed *followed, const struct rule *rule,
              int64_t now)
{
    const struct connection *connection;
    bool announced = rule->flags & RULE_SEND_FLOW_REMOVED;

    LIST_FOREACH (connection, &followed->connections, in_switch) {
        if (connection->monitors_all
            || (announced && connection->public.role != ROLE_SLAVE)) {
            return now;
        }
    }
    return announced || followed->was_monitored ? followed->disconnected_at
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
may_have_timed_out(const struct followed *followed, const struct entry *flow,
                   int64_t now)
{
    int64_t timeout = shortest_timeout(flow->is.rule) * SECOND;

    return timeout && now >= flow->used + timeout
           && now > flow->confirmed + TIMER_PERIOD
           && now > watched_until(followed, flow->is.rule, now) + TIMER_PERIOD;
}

unsigned int
doubts_of_entry_at(const struct followed *followed, const struct entry *entry,
                   int64_t now)
{
    const struct coverage *coverage = &followed->coverage;
    bool is_flow = entry->is.kind == ENTRY_FLOW;
    unsigned int around = is_flow ? coverage->tables[entry->is.rule->table]
                                  : coverage->kinds[entry->is.kind];
    unsigned int doubts = entry->doubts;

    if (entry->confirmed < coverage->missed_at) {
        doubts |= around & DOUBTS_MISSING_EVENTS & ~DOUBT_MIDSTREAM;
    }
    if (entry->confirmed < coverage->reconnected_at) {
        doubts |= around & DOUBT_RECONNECT;
    }
    if (is_flow && may_have_timed_out(followed, entry, now)) {
        doubts |= DOUBT_TIMEOUT;
    }
    return doubts;
}

unsigned int
doubts_of_entry(const struct tracked_switch *tracked, const struct entry *entry)
{
    const struct followed *followed = followed_of(tracked);

    return doubts_of_entry_at(followed, entry, followed->tracker->now);
}

/* Sentences. */

enum { DOUBT_COUNT = ARRAY_SIZE(wording) };

struct tally {
    const struct tracked_switch *tracked;
    size_t entries[DOUBT_COUNT][ENTRY_KINDS];
    unsigned int unseen_groups; /* Why one that a flow names is absent. */
};

static void
tally_reference(void *context, struct reference reference)
{
    struct tally *tally = context;
    const struct switch_model *model = tally->tracked->model;

    if (reference.kind == REFERENCE_GROUP
        && !model_find_group(model, reference.id)) {
        tally->unseen_groups = doubts_of_kind(tally->tracked, ENTRY_GROUP);
    }
}

static void
tally_kind(struct tally *tally, enum entry_kind kind)
{
    STORE_FOR_EACH (entry, &tally->tracked->model->store, kind) {
        unsigned int doubts = doubts_of_entry(tally->tracked, entry);

        for (size_t row = 0; doubts && row < DOUBT_COUNT; row++) {
            tally->entries[row][kind] += !!(doubts & wording[row].doubt);
        }
        if (kind == ENTRY_FLOW) {
            references_visit(&entry->is.rule->actions, tally_reference, tally);
        }
    }
}

/* Appends "any table", "table 3" or "tables 0-2, 5", or nothing. */
static void
put_tables(struct buffer *out, const struct tracked_switch *tracked,
           enum doubt doubt)
{
    size_t count = table_count(tracked);
    struct buffer ranges = {0};
    size_t found = 0;

    for (size_t first = 0, end; first < count; first = end + 1) {
        for (end = first;
             end < count && doubts_of_table(tracked, end) & doubt;) {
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
put_consequences(struct buffer *out, const struct tally *tally, size_t row)
{
    static const char *const nouns[ENTRY_KINDS] = {[ENTRY_METER] = "meter",
                                                   [ENTRY_GROUP] = "group",
                                                   [ENTRY_FLOW] = "flow"};

    put_tables(out, tally->tracked, wording[row].doubt);
    if (out->size) {
        buffer_put_string(out, " may hold flows that are not shown");
    }
    if (tally->unseen_groups & wording[row].doubt) {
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
doubts_describe(const struct tracked_switch *tracked,
                void (*report)(void *context, enum doubt, const char *sentence),
                void *context)
{
    struct tally tally = {.tracked = tracked};
    struct buffer sentence = {0};
    unsigned int doubts = 0;

    for (size_t kind = ENTRY_METER; kind <= ENTRY_FLOW; kind++) {
        tally_kind(&tally, kind);
    }
    for (size_t row = 0; row < DOUBT_COUNT; row++) {
        buffer_clear(&sentence);
        put_consequences(&sentence, &tally, row);
        if (sentence.size) {
            buffer_printf(&sentence, ": %s", wording[row].clause);
            report(context, wording[row].doubt, buffer_string(&sentence));
            doubts |= wording[row].doubt;
        }
    }
    buffer_destroy(&sentence);
    return doubts;
}
