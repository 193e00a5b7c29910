#include "model/switch/entry_store.h"

#include "base/timestamp.h"
#include "model/switch/flow_index.h"

void
entry_store_init(struct entry_store *store)
{
    *store = (struct entry_store){.index = flow_index_create(store)};
    for (size_t kind = 0; kind < ENTRY_KINDS; kind++) {
        TAILQ_INIT(&store->lists[kind]);
    }
}

void
entry_store_destroy(struct entry_store *store)
{
    HASH_TABLE_FOR_EACH (struct entry, entry, node, &store->by_key) {
        entry_store_remove(store, entry);
    }
    flow_index_destroy(store->index);
    hash_table_destroy(&store->by_key);
    free(store->expiries.items);
}

void
entry_store_insert(struct entry_store *store, struct entry *entry)
{
    enum entry_kind kind = entry->is.kind;

    entry_retain(entry);
    hash_table_insert(&store->by_key, &entry->node, entry_key_hash(entry->is));
    TAILQ_INSERT_TAIL(&store->lists[kind], entry, link);
    store->counts[kind]++;
    if (kind == ENTRY_FLOW) {
        int64_t timeout = entry->is.rule->hard_timeout * SECOND;
        uint8_t table = entry->is.rule->table;

        store->table_counts[table]++;
        store->table_limit = MAX(store->table_limit, table + 1);
        flow_index_insert(store->index, entry);
        if (timeout) {
            deadline_set(&store->expiries, &entry->expiry,
                         entry->modified + timeout);
        }
    }
}

void
entry_store_remove(struct entry_store *store, struct entry *entry)
{
    enum entry_kind kind = entry->is.kind;

    hash_table_remove(&store->by_key, &entry->node);
    TAILQ_REMOVE(&store->lists[kind], entry, link);
    store->counts[kind]--;
    if (kind == ENTRY_FLOW) {
        store->table_counts[entry->is.rule->table]--;
        flow_index_remove(store->index, entry);
        deadline_set(&store->expiries, &entry->expiry, DEADLINE_NEVER);
    }
    entry_release(entry);
}

struct entry *
entry_store_find(const struct entry_store *store, struct entry_content key)
{
    HASH_TABLE_FOR_EACH_WITH_HASH (struct entry, entry, node,
                                   entry_key_hash(key), &store->by_key) {
        if (!entry_key_compare(entry->is, key)) {
            return entry;
        }
    }
    return NULL;
}

void
entry_store_select_strict(const struct entry_store *store,
                          const struct rule *rule, entry_list *found)
{
    bool all = rule->table == TABLE_NONE;
    unsigned int end = all ? store->table_limit : rule->table + 1;
    struct rule key = *rule;

    for (key.table = all ? 0 : rule->table; key.table < end; key.table++) {
        if (store->table_counts[key.table]) {
            struct entry *entry =
                entry_store_find(store, ENTRY_OF(ENTRY_FLOW, &key));

            if (entry) {
                VECTOR_PUSH(found, entry);
            }
        }
    }
}

struct entry *
entry_store_find_expired(const struct entry_store *store, int64_t now)
{
    struct deadline *due = deadline_due(&store->expiries, now);

    return due ? CONTAINER_OF(due, struct entry, expiry) : NULL;
}

bool
entry_store_passes_filters(const struct flow_request *request,
                           const struct rule *rule)
{
    return !((rule->cookie ^ request->cookie.value) & request->cookie.mask)
           && (request->out_port == PORT_ANY
               || actions_output_to_port(&rule->actions, request->out_port))
           && (request->out_group == GROUP_ANY
               || actions_output_to_group(&rule->actions, request->out_group));
}

/* Appends at least the flows that the request names. */
static void
select_candidates(const struct entry_store *store,
                  const struct flow_request *request, entry_list *found)
{
    bool narrow = request->match.word_count || request->cookie.mask;

    if (!narrow && request->out_group != GROUP_ANY) {
        entry_store_select_referring(
            store, (struct reference){REFERENCE_GROUP, request->out_group},
            found);
    } else if (!narrow && request->out_port != PORT_ANY) {
        entry_store_select_referring(
            store, (struct reference){REFERENCE_PORT, request->out_port},
            found);
    } else if ((!narrow && request->table == TABLE_NONE)
               || !flow_index_select(store->index, request, found)) {
        ENTRY_STORE_FOR_EACH(entry, store, ENTRY_FLOW)
        {
            VECTOR_PUSH(found, entry);
        }
    }
}

void
entry_store_select(const struct entry_store *store,
                   const struct flow_request *request, entry_list *found)
{
    size_t kept = found->count;

    select_candidates(store, request, found);
    for (size_t i = kept; i < found->count; i++) {
        const struct rule *rule = found->items[i]->is.rule;

        if ((request->table == TABLE_NONE || request->table == rule->table)
            && match_subsumes(&request->match, &rule->match)
            && entry_store_passes_filters(request, rule)) {
            found->items[kept++] = found->items[i];
        }
    }
    found->count = kept;
}

void
entry_store_select_referring(const struct entry_store *store,
                             struct reference reference, entry_list *found)
{
    flow_index_select_referring(store->index, reference, found);
}

void
entry_store_select_accepting(const struct entry_store *store, uint8_t table,
                             const struct header *header, entry_list *found)
{
    size_t kept = found->count;

    flow_index_select_accepting(store->index, table, header, found);
    for (size_t i = kept; i < found->count; i++) {
        const struct rule *rule = found->items[i]->is.rule;

        if (rule->table == table && match_accepts(&rule->match, header)) {
            found->items[kept++] = found->items[i];
        }
    }
    found->count = kept;
}
