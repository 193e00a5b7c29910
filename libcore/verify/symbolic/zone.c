#include "verify/symbolic/zone.h"

#include "packet/value.h"

void
zones_destroy(struct zones *zones)
{
    HASH_TABLE_FOR_EACH (struct zone, zone, by_number, &zones->by_number) {
        free(zone->translations.items);
        free(zone);
    }
    hash_table_destroy(&zones->by_number);
    free(zones->all.translations.items);
}

static void
visit_zone(struct zone *zone, void (*visit)(void *context, diagram *),
           void *context)
{
    for (size_t i = 0; i < zone->translations.count; i++) {
        visit(context, &zone->translations.items[i].tuples);
    }
}

void
zones_visit(struct zones *zones, void (*visit)(void *context, diagram *),
            void *context)
{
    HASH_TABLE_FOR_EACH (struct zone, zone, by_number, &zones->by_number) {
        visit_zone(zone, visit, context);
    }
    visit_zone(&zones->all, visit, context);
}

static const struct action_nat *
find_translation(const struct action_ct *ct)
{
    const struct action_nat *nat = ct_find_nat(ct);

    return nat && nat_has_range(nat) ? nat : NULL;
}

bool
zones_would_keep(const struct action_ct *ct)
{
    struct conntrack_marks marks = {0};

    conntrack_marks_add_ct(&marks, ct);
    return ct->flags & CT_COMMIT
           && (find_translation(ct)
               || !value_is_all(marks.bytes, sizeof marks, 0));
}

static bool
is_same_nat(const struct action_nat *a, const struct action_nat *b)
{
    return nat_state(a) == nat_state(b) && a->address_size == b->address_size
           && !memcmp(a->addresses, b->addresses, sizeof a->addresses)
           && !memcmp(a->ports, b->ports, sizeof a->ports);
}

/* Returns whether the zone changed. */
static bool
add_translation(struct zone *zone, struct diagram_store *store,
                const struct action_nat *nat, diagram tuples)
{
    for (size_t i = 0; i < zone->translations.count; i++) {
        struct zone_translation *known = &zone->translations.items[i];
        diagram before = known->tuples;

        if (is_same_nat(&known->nat, nat)) {
            known->tuples = diagram_or(store, before, tuples);
            return known->tuples != before;
        }
    }
    VECTOR_PUSH(&zone->translations, (struct zone_translation){*nat, tuples});
    return true;
}

static bool
add_commit(struct zone *zone, struct diagram_store *store,
           const struct action_ct *ct, diagram tuples)
{
    const struct action_nat *nat = find_translation(ct);
    struct conntrack_marks before = zone->marks;

    conntrack_marks_add_ct(&zone->marks, ct);
    return (nat && add_translation(zone, store, nat, tuples))
           || memcmp(&before, &zone->marks, sizeof before) != 0;
}

/* The hash is one to one. */
static struct zone *
find_zone(const struct zones *zones, uint32_t number)
{
    return hash_node_owner(
        hash_table_find(&zones->by_number, hash_uint(number, 0)),
        offsetof(struct zone, by_number));
}

void
zones_commit(struct zones *zones, struct diagram_store *store, uint32_t number,
             const struct action_ct *ct, diagram tuples)
{
    struct zone *zone = find_zone(zones, number);

    if (!zone) {
        zone = xcalloc(1, sizeof *zone);
        hash_table_insert(&zones->by_number, &zone->by_number,
                          hash_uint(number, 0));
    }
    if (add_commit(zone, store, ct, tuples)) {
        add_commit(&zones->all, store, ct, tuples);
        zones->version++;
    }
}

size_t
zones_find(const struct zones *zones, uint32_t number,
           const struct zone *parts[ZONE_MAX_PARTS])
{
    if (number == ZONE_ANY) {
        parts[0] = &zones->all;
        return 1;
    }
    parts[0] = find_zone(zones, number);

    size_t count = parts[0] != NULL;
    parts[count] = find_zone(zones, ZONE_ANY);
    return count + (parts[count] != NULL);
}
