/* One switch's pipeline, run on whole sets of headers as Open vSwitch would.
 *
 * The ingress port is part of the header here, so one run serves every port.
 * TTLs never run out, unless a rule of the same switch sets one to 0 or 1. */

#ifndef HEADERSPACE_TRANSFER_H
#define HEADERSPACE_TRANSFER_H

#include "headerspace/effect.h"

/* What a decrement leaves in a TTL.  If a rule then asks for a value that the
 * real one could have, the effect is unknown. */
enum { TRANSFER_SPARE_TTL = 64 };

struct transfer;

/* The switch's tables must not change while the transfer lasts. */
struct transfer *transfer_create(struct space *, const struct network_switch *);
void transfer_destroy(struct transfer *);

/* Returns the relation from the headers of 'set' to their effects.  Trails keep
 * apart what different rules do, so they suit a few headers only. */
diagram transfer_run(struct transfer *, diagram set, bool trails);

/* Hears which headers a rule takes, or with a null rule miss a table. */
typedef void transfer_visitor(void *context, const struct network_rule *,
                              uint8_t table, diagram set);

/* Visits every lookup that the headers of 'set' can come to.  Returns false if
 * the pipeline has too many paths, so that some were left out. */
bool transfer_visit_lookups(struct transfer *, diagram set, transfer_visitor *,
                            void *context);

/* By level, whether some lookup of the runs so far saw it rewritten. */
const bool *transfer_altered(const struct transfer *);

#endif
