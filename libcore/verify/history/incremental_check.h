/* Checks a network again as it changes, and keeps each violation's life.
 *
 * The caller says what has changed, and then asks for a check, naming the event
 * that is to blame for the difference.  Only the headers that the changes touch
 * are looked at.  timeline.h drives a monitor from the events of a trace. */

#ifndef VERIFY_HISTORY_INCREMENTAL_CHECK_H
#define VERIFY_HISTORY_INCREMENTAL_CHECK_H

#include "model/switch/model.h"
#include "verify/history/episode.h"

struct monitor_options {
    size_t most_bytes;
    struct connection_states connection_states;
    struct episode_style style;

    /* The rest is optional. */

    /* Table changes with less time than this between them are one update, in
     * which each packet should meet the old tables alone or the new. */
    int64_t update_gap;

    /* Only so many healed episodes are kept, those that matter most.  Each of
     * the others goes to 'dropped', if that is set, and is then freed. */
    size_t most_healed;
    void (*dropped)(void *context, const struct episode *);
    void *context;
};

/* Says which rules may have left their switch unannounced. */
struct monitor_doubter {
    bool (*doubts)(void *context, const struct network_switch *,
                   const struct entry *flow);
    void *context;
};

struct monitor;

/* It checks loops and black holes until it is given a request. */
struct monitor *monitor_create(const struct monitor_options *);
void monitor_destroy(struct monitor *);
void monitor_set_doubter(struct monitor *, struct monitor_doubter);

/* Changes. */

/* Borrows a network, and gives its switches the flows and groups of 'models',
 * which go by switch index and may each be NULL.  Call it again, with the same
 * network or a new one, after a change that has no function below.  The last
 * one may already be gone by then. */
void monitor_set_network(struct monitor *, struct network *,
                         const struct switch_model *const *models);

/* Copies the request, and borrows its policy, view and invariants.  Call it
 * again after any of them changes.  The last ones may already be gone. */
void monitor_set_request(struct monitor *, const struct verify_request *);

/* A flow or group was added ('before' is NULL), removed ('after' is) or
 * replaced.  Entries of other kinds are ignored. */
void monitor_change(struct monitor *, const struct network_switch *,
                    const struct entry *before, const struct entry *after);

/* The caller has changed a port's 'down' or its other flags. */
void monitor_change_port(struct monitor *, const struct network_port *);

/* Checks. */

/* Lets time pass.  Call it before the changes that happen at that time. */
void monitor_advance(struct monitor *, int64_t time);

/* Judges the update under way.  Call it before changing the topology. */
void monitor_end_update(struct monitor *);

/* Finds what began and what healed with the changes since the last check.
 * Returns false, from then on, if memory ran out; a doubt says what grew. */
bool monitor_check(struct monitor *, const struct trace_event *trigger);

/* After the last check: makes the open episodes persistent, and those that
 * "w3-check verify" would give now. */
void monitor_finish(struct monitor *);

/* Results. */

/* The caller frees 'items'.  The episodes last until the next call that is not
 * a question. */
typedef VECTOR(const struct episode *) episode_list;

/* Each is in the order of episode_compare(). */
episode_list monitor_list_open(const struct monitor *);
episode_list monitor_list_healed(const struct monitor *);

/* Lists the open episodes that this has not listed before. */
episode_list monitor_list_news(struct monitor *);

struct monitor_summary {
    uint64_t checks;
    unsigned int checks_run; /* VERIFY_ flags. */
    uint64_t open;
    uint64_t healed; /* Kept or not. */
    int64_t now;
    bool is_exhausted; /* Memory ran out. */

    const struct network *network; /* Or NULL. */
    const sentences *doubts;       /* Complete after monitor_finish(). */
    const sentences *notes;
};

struct monitor_summary monitor_summarize(const struct monitor *);

/* Adds checks that the caller runs itself to those that the summary names. */
void monitor_note_checks(struct monitor *, unsigned int checks);

/* Adds a reason why there may have been more violations. */
void monitor_doubt(struct monitor *, const char *format, ...)
    PRINTF_FORMAT(2, 3);

enum judgement { JUDGED_CLEAN, JUDGED_INCONCLUSIVE, JUDGED_FAULTY };

/* What healed counts only if it broke isolation, or if 'strict'. */
enum judgement monitor_judge(const struct monitor *, bool strict);

/* The summary as lines of text, or as the keys of a JSON line that the caller
 * begins and ends. */
void monitor_report_text(struct buffer *, const struct monitor_summary *,
                         size_t limit);
void monitor_report_members(struct emitter *, const struct monitor_summary *);

/* For the checks of this folder that keep episodes of their own. */
struct casebook *monitor_casebook(struct monitor *);

#endif
