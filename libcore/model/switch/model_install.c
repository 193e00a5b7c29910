/* The order in which to give a model's entries to another switch. */

#include "model/switch/model.h"

enum progress { UNSEEN, OPENED, LISTED };

/* A depth-first search with a stack of its own, since a chain of groups may be
 * of any length. */
struct group_search {
    entry_list groups; /* By id. */
    uint8_t *progress;
    VECTOR(size_t) stack;
};

static int
compare_id(const void *id, const void *item)
{
    uint32_t wanted = *(const uint32_t *) id;
    uint32_t found = (*(struct entry *const *) item)->is.group->id;

    return (wanted > found) - (wanted < found);
}

static void
push_group(void *context, struct reference reference)
{
    struct group_search *search = context;

    if (reference.kind != REFERENCE_GROUP) {
        return;
    }

    struct entry **item =
        bsearch(&reference.id, search->groups.items, search->groups.count,
                sizeof *item, compare_id);
    if (item && search->progress[item - search->groups.items] == UNSEEN) {
        VECTOR_PUSH(&search->stack, (size_t) (item - search->groups.items));
    }
}

static void
search_from(struct group_search *search, size_t root, entry_list *list)
{
    VECTOR_PUSH(&search->stack, root);
    while (search->stack.count) {
        size_t top = search->stack.items[search->stack.count - 1];
        const struct group *group = search->groups.items[top]->is.group;

        if (search->progress[top] == UNSEEN) {
            search->progress[top] = OPENED;
            for (size_t i = 0; i < group->bucket_count; i++) {
                const struct bucket *bucket = &group->buckets[i];

                references_visit(&bucket->actions, push_group, search);
                push_group(search, (struct reference){REFERENCE_GROUP,
                                                      bucket->watch_group});
            }
            continue;
        }
        if (search->progress[top] == OPENED) {
            search->progress[top] = LISTED;
            VECTOR_PUSH(list, search->groups.items[top]);
        }
        search->stack.count--;
    }
}

static void
append_groups(const struct switch_model *model, entry_list *list)
{
    struct group_search search = {.groups = model_list(model, ENTRY_GROUP)};

    search.progress = xcalloc(search.groups.count + 1, 1);
    for (size_t i = 0; i < search.groups.count; i++) {
        search_from(&search, i, list);
    }
    free(search.groups.items);
    free(search.progress);
    free(search.stack.items);
}

static void
append_kind(const struct switch_model *model, enum entry_kind kind,
            entry_list *list)
{
    entry_list entries = model_list(model, kind);

    for (size_t i = 0; i < entries.count; i++) {
        VECTOR_PUSH(list, entries.items[i]);
    }
    free(entries.items);
}

entry_list
model_list_for_install(const struct switch_model *model)
{
    entry_list list = {0};

    append_kind(model, ENTRY_MAPPING, &list);
    append_kind(model, ENTRY_METER, &list);
    append_groups(model, &list);
    append_kind(model, ENTRY_FLOW, &list);
    return list;
}
