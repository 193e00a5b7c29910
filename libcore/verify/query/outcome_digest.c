#include "verify/query/outcome_digest.h"

#include "verify/symbolic/rewrite.h"

enum { MAX_NAMED = 8 };

typedef VECTOR(struct digest_item) item_list;

static uint32_t
name_unlisted(struct space *space, const struct network *network,
              const struct end *end)
{
    const struct network_switch *owner = network->switches.items[end->place];
    struct port_names names = network_port_names(owner);
    struct buffer text = {0};

    buffer_printf(&text, "%s:", owner->name);
    port_format(&text, end->detail, &names);

    uint32_t name = space_intern_name(space, buffer_string(&text));
    buffer_destroy(&text);
    return name;
}

bool
digest_item_of(struct space *space, const struct network *network,
               struct fate fate, struct digest_item *item)
{
    const struct end *end = end_get(space, fate.end);

    *item = (struct digest_item){
        .kind = end->kind, .flags = fate.flags & (FATE_ALWAYS | FATE_CERTAIN)};
    switch ((enum end_kind) end->kind) {
    case END_DELIVERED:
    case END_UNLISTED:
        item->kind = END_DELIVERED;
        item->rewrite = end->rewrite;
        item->name = end->kind == END_UNLISTED
                         ? name_unlisted(space, network, end)
                         : space_intern_name(
                             space, network->hosts.items[end->detail]->name);
        break;
    case END_UNKNOWN:
        item->name = end->detail;
        break;
    case END_PIPELINE_LOOP:
        item->kind = END_LOOP;
        break;
    case END_DEAD_PORT:
    case END_MISS:
    case END_OWN_INGRESS:
    case END_REFUSED:
        item->kind = END_MISS;
        break;
    case END_CONTROLLER:
    case END_DROPPED:
    case END_LEARNED:
    case END_LOOP:
        break;
    }
    return item->kind != END_MISS && item->kind != END_DROPPED;
}

static int
compare_items(const void *left, const void *right)
{
    const struct digest_item *a = left;
    const struct digest_item *b = right;

    if (a->kind != b->kind) {
        return a->kind < b->kind ? -1 : 1;
    }
    if (a->name != b->name) {
        return a->name < b->name ? -1 : 1;
    }
    return (a->rewrite > b->rewrite) - (a->rewrite < b->rewrite);
}

/* Merges equal items, and frees the list. */
static uint32_t
intern_items(struct digests *digests, item_list *list)
{
    struct digest_item none;
    size_t count = 0;

    if (list->count) {
        qsort(list->items, list->count, sizeof *list->items, compare_items);
    }
    for (size_t i = 0; i < list->count; i++) {
        if (count && !compare_items(&list->items[count - 1], &list->items[i])) {
            list->items[count - 1].flags |= list->items[i].flags;
        } else {
            list->items[count++] = list->items[i];
        }
    }

    /* Whichever way a packet goes, it comes to its only end. */
    if (count == 1) {
        list->items[0].flags = FATE_ALWAYS | FATE_CERTAIN;
    }

    uint32_t number =
        intern_add(&digests->table, digests->space->store,
                   count ? list->items : &none, count * sizeof none);
    free(list->items);
    return number;
}

uint32_t
digest_make(struct digests *digests, const struct network *network,
            const struct outcome *outcome)
{
    struct digest_item item;
    item_list list = {0};
    bool always_told = false;

    for (uint32_t i = 0; i < outcome->count; i++) {
        if (digest_item_of(digests->space, network, outcome->fates[i], &item)) {
            always_told |= item.flags & FATE_ALWAYS;
            VECTOR_PUSH(&list, item);
        }
    }

    /* A copy that goes nowhere matters only when no other gets anywhere. */
    for (uint32_t i = 0;
         !always_told && outcome->undelivered && i < outcome->count; i++) {
        if (!digest_item_of(digests->space, network, outcome->fates[i],
                            &item)) {
            VECTOR_PUSH(&list, item);
        }
    }
    return intern_items(digests, &list);
}

struct digest
digest_get(const struct digests *digests, uint32_t number)
{
    struct bytes bytes = intern_get(&digests->table, number);

    return (struct digest){(const void *) bytes.data,
                           bytes.size / sizeof(struct digest_item)};
}

uint32_t
digest_without_rewrites(struct digests *digests, uint32_t number)
{
    struct digest digest = digest_get(digests, number);
    item_list list = {0};

    for (size_t i = 0; i < digest.count; i++) {
        VECTOR_PUSH(&list, digest.items[i]);
        list.items[i].rewrite = REWRITE_NONE;
    }
    return intern_items(digests, &list);
}

bool
digest_is_certain(struct digest digest)
{
    for (size_t i = 0; i < digest.count; i++) {
        const struct digest_item *item = &digest.items[i];

        if (!(item->flags & FATE_CERTAIN) || item->kind == END_UNKNOWN
            || item->kind == END_LEARNED) {
            return false;
        }
    }
    return true;
}

char *
digest_describe(const struct space *space, struct digest digest)
{
    static const char *const phrases[] = {
        [END_DELIVERED] = "delivered to ",
        [END_CONTROLLER] = "sent to the controller",
        [END_DROPPED] = "dropped",
        [END_LEARNED] = "taken by a learnt rule",
        [END_UNKNOWN] = "unknown after ",
        [END_LOOP] = "looping",
        [END_MISS] = "lost",
    };
    struct buffer out = {0};

    for (size_t i = 0; i < MIN(digest.count, MAX_NAMED); i++) {
        const struct digest_item *item = &digest.items[i];

        if (i) {
            bool both = (item[-1].flags | item->flags) & FATE_ALWAYS;

            buffer_put_string(&out, both ? " and " : " or ");
        }
        if (!i || item[-1].kind != item->kind) {
            buffer_put_string(&out, phrases[item->kind]);
        }
        if (item->name) {
            buffer_put_string(&out, space_name(space, item->name));
        }
    }
    if (digest.count > MAX_NAMED) {
        buffer_printf(&out, " and %zu more", digest.count - MAX_NAMED);
    }
    buffer_put_string(&out,
                      digest.count ? "" : "stopped by a port that is down");
    return buffer_string(&out);
}
