/* What the connection tracker's zones can hold: the marks, labels and
 * translations that a switch's rules can commit. */

#ifndef VERIFY_SYMBOLIC_ZONE_H
#define VERIFY_SYMBOLIC_ZONE_H

#include "verify/symbolic/space.h"

/* Stands for a zone whose number the tables do not fix. */
enum { ZONE_ANY = UINT16_MAX + 1 };

struct zone_translation {
    struct action_nat nat;
    diagram tuples; /* Of the packets that it is set up for, before it. */
};

struct zone {
    struct hash_node by_number;
    struct conntrack_marks marks; /* The bits that can be ones. */
    VECTOR(struct zone_translation) translations;
};

/* All zeros is a tracker with nothing in it. */
struct zones {
    struct hash_table by_number;
    struct zone all; /* Every zone's content. */
    size_t version;  /* Counts the changes. */
};

void zones_destroy(struct zones *);

/* Visits each place that holds a diagram. */
void zones_visit(struct zones *, void (*)(void *context, diagram *),
                 void *context);

/* Whether a ct action leaves anything for later packets to find. */
bool zones_would_keep(const struct action_ct *);

/* Adds what the action commits for the packets with these tuples. */
void zones_commit(struct zones *, struct diagram_store *, uint32_t number,
                  const struct action_ct *, diagram tuples);

/* Gives the parts whose content a lookup in the zone may find, and returns how
 * many there are. */
enum { ZONE_MAX_PARTS = 2 };
size_t zones_find(const struct zones *, uint32_t number,
                  const struct zone *parts[ZONE_MAX_PARTS]);

#endif
