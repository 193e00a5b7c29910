/* One switch's pipeline, run on whole sets of headers as Open vSwitch would.
 *
 * The ingress port is part of the header here, so one run serves every port.
 * A host is taken to send a TTL that lasts for the packet's path. */

#ifndef VERIFY_SYMBOLIC_TRANSFER_H
#define VERIFY_SYMBOLIC_TRANSFER_H

#include "model/network/switch_view.h"
#include "verify/symbolic/effect.h"

/* What a decrement leaves in a TTL.  If a rule then asks for a value that the
 * real one could have, the effect is unknown. */
enum { TRANSFER_SPARE_TTL = 64 };

/* A TTL that a rule sets below this may run out.  The packet notes that in its
 * 'low_ttl', and a decrement in a later switch then has an unknown effect,
 * unless the TTL is 0 or 1.  For a host's low TTL, set TRANSFER_LOW_TTLS there,
 * and SWITCH_VIEW_LOW_TTLS in the space before any run. */
enum {
    TRANSFER_LOW_TTL = SWITCH_VIEW_LASTING_TTL,
    TRANSFER_LOW_TTLS = UINT8_MAX
};

/* An EFFECT_LOOP's detail for a limit other than a cycle or the depth.  See
 * enum pipeline_limit. */
enum {
    TRANSFER_TOO_MANY_RESUBMITS = EFFECT_IN_GROUP + 1,
    TRANSFER_TOO_MANY_LABELS,
};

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
