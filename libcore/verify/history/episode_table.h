/* A monitor's episodes, and which violations of later checks are the same ones.
 *
 * An open episode has the headers that suffer from it.  A check of some headers
 * replaces that part of each set, and an episode heals when none is left. */

#ifndef VERIFY_HISTORY_EPISODE_TABLE_H
#define VERIFY_HISTORY_EPISODE_TABLE_H

#include "verify/history/incremental_check.h"

struct case_file {
    struct episode episode;

    /* While it is open. */
    size_t place; /* In 'open'. */
    bool listed;  /* As news. */
    bool checked; /* It comes from verify(), and has the members below. */
    struct hash_node by_id;
    struct hash_node by_blame;
    diagram headers;
    uint64_t round; /* The last in which it was found. */
};

typedef VECTOR(struct case_file *) case_list;

/* Which of the episodes that a verdict lacks never were, and so do not heal. */
enum retraction { RETRACT_NONE, RETRACT_UNCERTAIN, RETRACT_ALL };

/* Set 'options' and 'store'; the rest starts as zeros. */
struct casebook {
    const struct monitor_options *options;
    struct diagram_store *store;

    case_list open;
    struct hash_table by_id;
    struct hash_table by_blame;
    diagram troubled; /* The headers of all that are open. */
    uint64_t round;
    enum retraction retraction;

    case_list healed;
    uint64_t healed_count;
    enum judgement healed_judgement;
    enum judgement breach_judgement; /* Of isolation alone. */
};

void casebook_destroy(struct casebook *);
void casebook_mark(const struct casebook *);

/* Takes its sets along to another store. */
void casebook_move(struct casebook *, struct diagram_store *);

/* Whether the violation has an episode that is known to be certain. */
bool casebook_is_certain(const struct casebook *, const struct violation *);

/* Takes the verdict on some headers. */
void casebook_enter(struct casebook *, diagram headers, const struct verdict *,
                    const struct trace_event *trigger);

/* Takes the verdict on all headers at the end.  A check of them all may group
 * them otherwise than the checks of a few did. */
void casebook_settle(struct casebook *, const struct verdict *,
                     const struct trace_event *last);

/* For an episode that no verdict is about. */
struct case_file *casebook_begin(struct casebook *, const struct violation *,
                                 const struct trace_event *trigger);
void casebook_heal(struct casebook *, struct case_file *,
                   const struct trace_event *cure);

/* Sorts the healed episodes, and drops those past the limit. */
void casebook_trim(struct casebook *);

/* In the order of episode_compare(). */
episode_list casebook_list(const case_list *);

enum judgement casebook_judge(const struct casebook *, bool strict);

#endif
