#include "model/switch/bundle.h"

void
bundles_destroy(bundle_set *set)
{
    for (size_t i = 0; i < set->count; i++) {
        buffer_destroy(&set->items[i].messages);
    }
    free(set->items);
    *set = (bundle_set){0};
}

struct open_bundle *
bundles_find(const bundle_set *set, uint32_t id)
{
    for (size_t i = 0; i < set->count; i++) {
        if (set->items[i].id == id) {
            return &set->items[i];
        }
    }
    return NULL;
}

struct open_bundle *
bundles_open(bundle_set *set, uint32_t id, uint16_t flags)
{
    if (set->count == BUNDLES_MAX_OPEN) {
        return NULL;
    }
    VECTOR_PUSH(set, (struct open_bundle){.id = id, .flags = flags});
    return &set->items[set->count - 1];
}

bool
bundles_add(bundle_set *set, struct open_bundle *bundle, struct bytes message)
{
    size_t total = message.size;

    for (size_t i = 0; i < set->count; i++) {
        total += set->items[i].messages.size;
    }
    if (total > BUNDLES_MAX_BYTES) {
        return false;
    }
    buffer_put(&bundle->messages, message.data, message.size);
    return true;
}

void
bundle_cut(struct buffer *messages, struct bytes message)
{
    size_t start = (size_t) (message.data - messages->data);

    messages->size -= message.size;
    memmove(messages->data + start, message.data + message.size,
            messages->size - start);
}

void
bundles_discard(bundle_set *set, struct open_bundle *bundle)
{
    if (bundle) {
        buffer_destroy(&bundle->messages);
        *bundle = set->items[--set->count];
    }
}
