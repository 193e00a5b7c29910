#include "verify/history/table_sync.h"

bool
table_sync_take(const struct entry *entry)
{
    return entry->is.kind == ENTRY_GROUP
           || (entry->is.kind == ENTRY_FLOW
               && !(entry->is.rule->flags & RULE_EMERGENCY));
}

static void
load(struct table_sync *tables, const struct switch_model *model,
     enum entry_kind kind)
{
    entry_list entries = model_list(model, kind);

    for (size_t i = 0; i < entries.count; i++) {
        if (table_sync_take(entries.items[i])) {
            table_sync_exchange(tables, entries.items[i]->is, entries.items[i]);
        }
    }
    free(entries.items);
}

void
table_sync_init(struct table_sync *tables, struct network_switch *owner,
                const struct switch_model *model)
{
    *tables = (struct table_sync){.owner = owner};
    owner->rules.count = owner->groups.count = 0;
    if (model) {
        load(tables, model, ENTRY_FLOW);
        load(tables, model, ENTRY_GROUP);
    }
}

static void
release_all(entry_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        entry_release(list->items[i]);
    }
    free(list->items);
}

void
table_sync_destroy(struct table_sync *tables)
{
    release_all(&tables->flows);
    release_all(&tables->groups);
}

/* Returns the index of the first entry with this key or a later one. */
static size_t
search(const entry_list *list, struct entry_content key)
{
    size_t low = 0;

    for (size_t high = list->count; low < high;) {
        size_t middle = (low + high) / 2;

        if (entry_key_compare(list->items[middle]->is, key) < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* Puts an item, or with NULL none, in place of 'old_count' items at 'index'. */
#define SPLICE(LIST, INDEX, OLD_COUNT, ITEM)                              \
    do {                                                                  \
        size_t new_count_ = (ITEM) != NULL;                               \
        size_t tail_ = (LIST)->count - (INDEX) - (OLD_COUNT);             \
                                                                          \
        if ((LIST)->count == (LIST)->capacity) {                          \
            (LIST)->items = vector_grow((LIST)->items, &(LIST)->capacity, \
                                        sizeof *(LIST)->items);           \
        }                                                                 \
        replace_items((LIST)->items + (INDEX), sizeof *(LIST)->items,     \
                      OLD_COUNT, tail_, ITEM);                            \
        (LIST)->count = (INDEX) + new_count_ + tail_;                     \
    } while (0)

static void
replace_items(void *place, size_t size, size_t old_count, size_t tail,
              const void *item)
{
    uint8_t *bytes = place;

    if (old_count != (item != NULL)) {
        memmove(bytes + (item ? size : 0), bytes + old_count * size,
                tail * size);
    }
    if (item) {
        memcpy(bytes, item, size);
    }
}

static void
splice_rule(struct network_switch *owner, size_t index, size_t old_count,
            const struct entry *flow)
{
    const struct network_rule *rule =
        flow ? &(struct network_rule){.rule = *flow->is.rule,
                                      .origin = flow->clock}
             : NULL;

    SPLICE(&owner->rules, index, old_count, rule);
}

static void
splice_group(struct network_switch *owner, size_t index, size_t old_count,
             const struct entry *entry)
{
    const struct group *group = entry ? entry->is.group : NULL;

    SPLICE(&owner->groups, index, old_count, group);
}

struct entry *
table_sync_exchange(struct table_sync *tables, struct entry_content key,
                    struct entry *entry)
{
    bool is_flow = key.kind == ENTRY_FLOW;
    entry_list *list = is_flow ? &tables->flows : &tables->groups;
    size_t index = search(list, key);
    bool found =
        index < list->count && !entry_key_compare(list->items[index]->is, key);
    struct entry *old = found ? list->items[index] : NULL;
    struct entry **item = entry_retain(entry) ? &entry : NULL;

    SPLICE(list, index, found, item);
    (is_flow ? splice_rule : splice_group)(tables->owner, index, found, entry);
    return old;
}
