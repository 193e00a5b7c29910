#include "verify/symbolic/cover.h"

#include <string.h>

#include "verify/diagram/diagram_store.h"

/* Up to so many values or runs are listed, where that reads better than a mask.
 */
enum { MAX_LISTED = 32 };

/* The fields in which some masks read better than others. */
static const struct span {
    unsigned int first;
    unsigned int size;
    bool is_address; /* Takes a prefix; the others take no mask at all. */
} spans[] = {
#define SPAN_OF(MEMBER) LEVEL_OF(MEMBER), sizeof((struct header *) 0)->MEMBER
    {SPAN_OF(eth_type), false}, {SPAN_OF(nw_proto), false},
    {SPAN_OF(nw_ttl), false},   {SPAN_OF(nw_src), true},
    {SPAN_OF(nw_dst), true},    {SPAN_OF(ipv6_src), true},
    {SPAN_OF(ipv6_dst), true},
#undef SPAN_OF
};

struct cover {
    struct diagram_store *store;
    size_t most;
    struct arena *arena;
    match_list *list;
    struct point value;
    struct point mask;
};

/* The values of one node's byte that lead to one child. */
struct choice {
    unsigned int level;
    diagram child;
    bool has[BYTE_VALUES];
    bool lists_values;
    bool skips_bits;
};

static bool cover_below(struct cover *, diagram set);

static bool
add_match(struct cover *cover)
{
    struct match_builder builder = {0};

    if (cover->list->count >= cover->most) {
        return false;
    }
    point_to_header(&cover->value, &builder.value);
    point_to_header(&cover->mask, &builder.mask);
    VECTOR_PUSH(cover->list, match_build(&builder, cover->arena));
    return true;
}

/* Covers the 'size' values from 'first', whose higher bits under 'mask' are
 * the ones that matter. */
static bool
cover_values(struct cover *cover, const struct choice *choice,
             unsigned int first, unsigned int size, unsigned int mask)
{
    const bool *has = &choice->has[first];
    unsigned int half = size / 2;

    if (!memchr(has, true, size)) {
        return true;
    }
    if (size == 1 || (!choice->lists_values && !memchr(has, false, size))) {
        cover->value.bytes[choice->level] = (uint8_t) first;
        cover->mask.bytes[choice->level] = (uint8_t) mask;
        return cover_below(cover, choice->child);
    }
    if (choice->skips_bits && !memcmp(has, has + half, half)) {
        return cover_values(cover, choice, first, half, mask);
    }
    return cover_values(cover, choice, first, half, mask | half)
           && cover_values(cover, choice, first + half, half, mask | half);
}

static void
make_choice(const struct diagram_store *store, const struct diagram_node *node,
            diagram child, struct choice *choice)
{
    unsigned int values = 0;
    unsigned int runs = 0;

    *choice = (struct choice){.level = node->level, .child = child};
    for (unsigned int i = 0, first = 0; i < node->count; i++) {
        unsigned int end = diagram_node_lasts(node)[i] + 1U;

        if (node->children[i] == child) {
            memset(&choice->has[first], true, end - first);
            values += end - first;
            runs++;
        }
        first = end;
    }

    choice->skips_bits = true;
    for (const struct span *span = spans; span < spans + ARRAY_SIZE(spans);
         span++) {
        unsigned int end = span->first + span->size;

        if (node->level >= span->first && node->level < end) {
            bool goes_on = diagram_level(store, child) < end;
            bool is_last = !span->is_address && node->level + 1U == end;

            choice->lists_values = values <= MAX_LISTED && (goes_on || is_last);
            choice->skips_bits = runs > MAX_LISTED;
        }
    }
}

static bool
cover_below(struct cover *cover, diagram set)
{
    if (diagram_is_value(set)) {
        return !set || add_match(cover);
    }

    struct diagram_node node = diagram_node(cover->store, set);
    for (unsigned int i = 0; i < node.count; i++) {
        unsigned int first = 0;
        struct choice choice;

        while (node.children[first] != node.children[i]) {
            first++;
        }
        if (node.children[i] && first == i) {
            make_choice(cover->store, &node, node.children[i], &choice);
            if (!cover_values(cover, &choice, 0, BYTE_VALUES, 0)) {
                return false;
            }
        }
    }
    cover->value.bytes[node.level] = cover->mask.bytes[node.level] = 0;
    return true;
}

bool
cover_set(struct diagram_store *store, diagram set, size_t most,
          struct arena *arena, match_list *list)
{
    struct cover cover = {
        .store = store, .most = most, .arena = arena, .list = list};

    /* No match can name an inner tag. */
    return cover_below(
        &cover, diagram_forget(store, NULL, set, HEADER_SIZE, LEVEL_COUNT));
}

diagram
cover_hull(struct diagram_store *store, diagram set)
{
    if (diagram_is_value(set)) {
        return set;
    }

    struct diagram_node node = diagram_node(store, set);
    diagram below = DIAGRAM_EMPTY;
    unsigned int ones = UINT8_MAX;
    unsigned int zeros = UINT8_MAX;
    for (unsigned int value = 0; value < BYTE_VALUES; value++) {
        diagram child = diagram_node_child(&node, (uint8_t) value);

        if (child) {
            below = !below || below == child ? child : DIAGRAM_FULL;
            ones &= value;
            zeros &= ~value;
        }
    }

    /* A part of a byte is worth stating only if it is the whole condition. */
    diagram exact = diagram_test(store, node.level, (uint8_t) ones,
                                 (uint8_t) (ones | zeros), below);
    return exact == set ? diagram_test(store, node.level, (uint8_t) ones,
                                       (uint8_t) (ones | zeros),
                                       cover_hull(store, below))
                        : DIAGRAM_FULL;
}
