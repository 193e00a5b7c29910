#include "model/tracker/notify.h"

static void
announce(const struct tracker_switch *owner, const struct entry *before,
         const struct entry *after, enum tracker_cause cause)
{
    const struct tracker_observer *observer = &owner->tracker->observer;

    observer->changed(observer->context, &owner->public, before, after, cause);
}

void
notify_each(const struct tracker_switch *owner, const model_journal *changes,
            enum tracker_cause cause)
{
    for (size_t i = 0; owner->tracker->observer.changed && i < changes->count;
         i++) {
        announce(owner, changes->items[i].before, changes->items[i].after,
                 cause);
    }
}

static void
sort_out(struct entry *entry, entry_list *list)
{
    if (entry && !entry->marked) {
        entry->marked = true;
        VECTOR_PUSH(list, entry);
    }
}

/* An entry was there at the start if its first change removes it. */
void
notify_net(const struct tracker_switch *owner, const model_journal *changes,
           enum tracker_cause cause)
{
    const struct entry_store *store = &owner->public.model->store;
    entry_list old = {0};
    entry_list new = {0};

    for (size_t i = 0; i < changes->count; i++) {
        sort_out(changes->items[i].before, &old);
        sort_out(changes->items[i].after, &new);
    }
    for (size_t i = 0; i < old.count; i++) {
        struct entry *before = old.items[i];
        struct entry *after = entry_store_find(store, before->is);

        before->marked = false;
        if (after) {
            after->marked = false;
        }
        if (!after || !entry_same_effect(before->is, after->is)) {
            announce(owner, before, after, cause);
        }
    }
    for (size_t i = 0; i < new.count; i++) {
        struct entry *after = new.items[i];

        if (after->marked && entry_store_find(store, after->is) == after) {
            announce(owner, NULL, after, cause);
        }
        after->marked = false;
    }
    free(old.items);
    free(new.items);
}
