/* Which bits of the metadata and the registers a switch may yet read, from each
 * of its tables on.  Packets that differ only in others will fare alike. */

#ifndef VERIFY_SYMBOLIC_LIVENESS_H
#define VERIFY_SYMBOLIC_LIVENESS_H

#include "model/network/network.h"
#include "verify/symbolic/space.h"

struct liveness;

/* The caller frees it with free(). */
struct liveness *liveness_create(const struct network_switch *);

/* Whether these are bits of a register that no rule or bucket reads. */
bool liveness_is_never_read(const struct liveness *, struct subfield);

/* Returns the rewrite with zeros for the bits that a lookup in the table, and
 * all that follows from it, writes before it reads them or never reads. */
uint32_t liveness_clear_dead(const struct liveness *, struct space *,
                             uint32_t rewrite, uint8_t table);

/* The same for a list of actions. */
uint32_t liveness_clear_dead_before(const struct liveness *, struct space *,
                                    uint32_t rewrite, const struct actions *);

#endif
