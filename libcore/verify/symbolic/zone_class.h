/* Conntrack zones that are treated as one.
 *
 * A pipeline that gives each port its own zone would need stages for each port.
 * So where rules load many zones into one register for one value of the
 * metadata, one of them stands for all.  That is sound whatever the classes
 * are: a class holds all that any member does, and the register has no other
 * use. */

#ifndef VERIFY_SYMBOLIC_ZONE_CLASS_H
#define VERIFY_SYMBOLIC_ZONE_CLASS_H

#include "model/network/network.h"
#include "verify/symbolic/space.h"

struct zone_classes;

/* Returns NULL, which the others accept, if each zone stands for itself. */
struct zone_classes *zone_classes_create(const struct network_switch *);
void zone_classes_destroy(struct zone_classes *);

/* The zone that stands for this one. */
uint16_t zone_classes_leader(const struct zone_classes *, uint16_t zone);

/* Puts the leaders in the registers that hold zones. */
uint32_t zone_classes_rewrite(const struct zone_classes *, struct space *,
                              uint32_t rewrite);

#endif
