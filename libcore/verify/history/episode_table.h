/* The episodes of an incremental check, and which violations of later checks
 * belong to them.
 *
 * An open episode has the headers that suffer from it.  A check of some headers
 * replaces that part of each set, and an episode heals when none is left. */

#ifndef VERIFY_HISTORY_EPISODE_TABLE_H
#define VERIFY_HISTORY_EPISODE_TABLE_H

#include "verify/history/incremental_check.h"

struct episode_entry {
    struct episode episode;

    /* While it is open. */
    size_t place; /* In 'open'. */
    bool listed;  /* As news. */
    bool checked; /* It comes from verify_network(), and has the members below.
                   */
    struct hash_node by_id;
    struct hash_node by_blame;
    diagram headers;
    uint64_t round; /* The last in which it was found. */
};

typedef VECTOR(struct episode_entry *) episode_entries;

/* Which of the episodes that a verdict lacks never were, and so do not heal. */
enum retraction { RETRACT_NONE, RETRACT_UNCERTAIN, RETRACT_ALL };

/* Set 'options' and 'store'; the rest starts as zeros. */
struct episode_table {
    const struct incremental_check_options *options;
    struct diagram_store *store;

    episode_entries open;
    struct hash_table by_id;
    struct hash_table by_blame;
    diagram troubled; /* The headers of all that are open. */
    uint64_t round;
    enum retraction retraction;

    episode_entries healed;
    uint64_t healed_count;
    enum judgement healed_judgement;
    enum judgement breach_judgement; /* Of isolation alone. */
};

void episode_table_destroy(struct episode_table *);
void episode_table_mark(const struct episode_table *);

/* Takes its sets along to another store. */
void episode_table_move(struct episode_table *, struct diagram_store *);

/* Whether the violation has an episode that is known to be certain. */
bool episode_table_is_certain(const struct episode_table *,
                              const struct violation *);

/* Takes the verdict on some headers. */
void episode_table_enter(struct episode_table *, diagram headers,
                         const struct verdict *,
                         const struct trace_event *trigger);

/* Takes the verdict on all headers at the end.  A check of them all may group
 * them otherwise than the checks of a few did. */
void episode_table_settle(struct episode_table *, const struct verdict *,
                          const struct trace_event *last);

/* For an episode that no verdict is about. */
struct episode_entry *episode_table_begin(struct episode_table *,
                                          const struct violation *,
                                          const struct trace_event *trigger);
void episode_table_heal(struct episode_table *, struct episode_entry *,
                        const struct trace_event *cure);

/* Sorts the healed episodes, and drops those past the limit. */
void episode_table_trim(struct episode_table *);

/* In the order of episode_compare(). */
episode_list episode_table_list(const episode_entries *);

enum judgement episode_table_judge(const struct episode_table *, bool strict);

#endif
