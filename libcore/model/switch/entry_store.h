/* The entries of one switch, and the searches over them.
 *
 * A search by key is one hash lookup.  Any other builds an index for its kind
 * of question the first time that it is asked, so a switch pays only for the
 * patterns that its controller uses.  Results are appended, in no order. */

#ifndef MODEL_SWITCH_ENTRY_STORE_H
#define MODEL_SWITCH_ENTRY_STORE_H

#include "model/switch/entry.h"
#include "openflow/action/action_reference.h"

enum { TABLE_COUNT = TABLE_NONE };

struct entry_store {
    size_t counts[ENTRY_KINDS];
    uint32_t table_counts[TABLE_COUNT]; /* Of flows. */

    /* Private. */
    uint8_t table_limit; /* No flow has been in this table or a later one. */
    TAILQ_HEAD(, entry) lists[ENTRY_KINDS];
    struct hash_table by_key;
    deadline_heap expiries;
    struct flow_index *index;
};

#define ENTRY_STORE_FOR_EACH(ENTRY, STORE, KIND)                          \
    for (struct entry *ENTRY = TAILQ_FIRST(&(STORE)->lists[KIND]); ENTRY; \
         (ENTRY) = TAILQ_NEXT(ENTRY, link))

void entry_store_init(struct entry_store *);
void entry_store_destroy(struct entry_store *);

/* The store takes and drops a reference of its own.  The key must be free. */
void entry_store_insert(struct entry_store *, struct entry *);
void entry_store_remove(struct entry_store *, struct entry *);

struct entry *entry_store_find(const struct entry_store *,
                               struct entry_content key);

/* The flows with the rule's priority and match: in its table, or in any if that
 * is TABLE_NONE. */
void entry_store_select_strict(const struct entry_store *, const struct rule *,
                               entry_list *);

/* Returns a flow whose hard timeout has run out, or NULL. */
struct entry *entry_store_find_expired(const struct entry_store *, int64_t now);

/* The flows that a request without "strict" names. */
void entry_store_select(const struct entry_store *, const struct flow_request *,
                        entry_list *);

/* Whether the rule passes a request's tests of cookie, port and group. */
bool entry_store_passes_filters(const struct flow_request *,
                                const struct rule *);

/* The flows whose actions name something.  But for a port, the id may be
 * REFERENCE_ANY. */
void entry_store_select_referring(const struct entry_store *, struct reference,
                                  entry_list *);

/* Every flow of the table whose match the header passes. */
void entry_store_select_accepting(const struct entry_store *, uint8_t table,
                                  const struct header *, entry_list *);

#endif
