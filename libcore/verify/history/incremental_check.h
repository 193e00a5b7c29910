/* Checks a network again as it changes, and keeps each violation's life.
 *
 * The caller says what has changed, and then asks for a check, naming the event
 * that is to blame for the difference.  Only the headers that the changes touch
 * are looked at.  timeline.h drives it from the events of a trace. */

#ifndef VERIFY_HISTORY_INCREMENTAL_CHECK_H
#define VERIFY_HISTORY_INCREMENTAL_CHECK_H

#include "model/switch/model.h"
#include "verify/history/episode.h"

struct incremental_check_options {
    size_t max_bytes;
    struct conntrack_states connection_states;
    struct episode_style style;

    /* The rest is optional. */

    /* Table changes with less time than this between them are one update, in
     * which each packet should meet the old tables alone or the new. */
    int64_t update_gap;

    /* Otherwise the updates of a switch with stages and many rules, which cost
     * several whole checks for each step, get only a note. */
    bool judges_every_update;

    /* Only so many healed episodes are kept, those that matter most.  Each of
     * the others goes to 'dropped', if that is set, and is then freed. */
    size_t max_healed;
    void (*dropped)(void *context, const struct episode *);
    void *context;
};

/* Supplies the uncertainties that are worth working out only when a check needs
 * them. */
struct uncertainty_source {
    /* Whether a flow may have left its switch unannounced. */
    bool (*flow_is_uncertain)(void *context, const struct network_switch *,
                              const struct entry *flow);

    /* Brings those of the network as a whole up to date. */
    void (*update_network)(void *context);
    void *context;
};

struct incremental_check;

/* It checks loops and black holes until it is given a request. */
struct incremental_check *
incremental_check_create(const struct incremental_check_options *);
void incremental_check_destroy(struct incremental_check *);
void incremental_check_set_uncertainty_source(struct incremental_check *,
                                              struct uncertainty_source);

/* Changes. */

/* Borrows a network, and gives its switches the flows and groups of 'models',
 * which go by switch index and may each be NULL.  Call it again, with the same
 * network or a new one, after a change that has no function below.  The last
 * one may already be gone by then. */
void incremental_check_set_network(struct incremental_check *, struct network *,
                                   const struct switch_model *const *models);

/* Copies the request, and borrows its policy, view and invariants.  Call it
 * again after any of them changes.  The last ones may already be gone. */
void incremental_check_set_request(struct incremental_check *,
                                   const struct verify_request *);

/* A flow or group was added ('before' is NULL), removed ('after' is) or
 * replaced.  Entries of other kinds are ignored. */
void incremental_check_change(struct incremental_check *,
                              const struct network_switch *,
                              const struct entry *before,
                              const struct entry *after);

/* A switch's settings or any of its ports have changed, or it is the network's
 * newest.  A new one gets the flows and groups of the model. */
void incremental_check_change_switch(struct incremental_check *,
                                     struct network_switch *,
                                     const struct switch_model *);

/* A port was added or removed, or its flags, its peer or its host changed. */
void incremental_check_change_port(struct incremental_check *,
                                   const struct network_port *);

/* A host was added or removed, or its addresses changed.  'has_address' is
 * whether it has one now, or had one. */
void incremental_check_change_host(struct incremental_check *,
                                   bool has_address);

/* Checks. */

/* Lets time pass.  Call it before the changes that happen at that time. */
void incremental_check_advance(struct incremental_check *, int64_t time);

/* Judges the update under way.  Call it before changing the topology. */
void incremental_check_end_update(struct incremental_check *);

/* Finds what began and what healed with the changes since the last check.
 * Returns false, from then on, if memory ran out; an uncertainty says what
 * grew. */
bool incremental_check_check(struct incremental_check *,
                             const struct trace_event *trigger);

/* After the last check: makes the open episodes persistent, and those that
 * "w3-check verify" would give now. */
void incremental_check_finish(struct incremental_check *);

/* Results. */

/* The caller frees 'items'.  The episodes last until the next call that is not
 * a question. */
typedef VECTOR(const struct episode *) episode_list;

/* Each is in the order of episode_compare(). */
episode_list incremental_check_list_open(const struct incremental_check *);
episode_list incremental_check_list_healed(const struct incremental_check *);

/* Lists the open episodes that this has not listed before. */
episode_list incremental_check_list_news(struct incremental_check *);

struct incremental_check_summary {
    uint64_t checks;
    unsigned int checks_run; /* VERIFY_ flags. */
    uint64_t open;
    uint64_t healed; /* Kept or not. */
    int64_t now;
    bool is_exhausted; /* Memory ran out. */

    const struct network *network; /* Or NULL. */
    const sentences
        *uncertainties; /* Complete after incremental_check_finish(). */
    const sentences *notes;
};

struct incremental_check_summary
incremental_check_summarize(const struct incremental_check *);

/* Adds checks that the caller runs itself to those that the summary names. */
void incremental_check_note_checks(struct incremental_check *,
                                   unsigned int checks);

/* Adds a reason why there may have been more violations. */
void incremental_check_uncertainty(struct incremental_check *,
                                   const char *format, ...) PRINTF_FORMAT(2, 3);

enum judgement { JUDGED_CLEAN, JUDGED_INCONCLUSIVE, JUDGED_FAULTY };

/* What healed counts only if it broke isolation, or if 'strict'. */
enum judgement incremental_check_judge(const struct incremental_check *,
                                       bool strict);

/* The summary as lines of text, or as the keys of a JSON line that the caller
 * begins and ends. */
void incremental_check_report_text(struct buffer *,
                                   const struct incremental_check_summary *,
                                   size_t limit);
void incremental_check_report_members(struct emitter *,
                                      const struct incremental_check_summary *);

/* For the checks of this folder that keep episodes of their own. */
struct episode_table *
incremental_check_episode_table(struct incremental_check *);

#endif
