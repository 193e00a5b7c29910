/* One switch's pipeline, run on whole sets of headers as Open vSwitch would.
 *
 * The ingress port is part of the header here, so one run serves every port.
 * A host is taken to send a TTL that lasts for the packet's path. */

#ifndef VERIFY_SYMBOLIC_TRANSFER_H
#define VERIFY_SYMBOLIC_TRANSFER_H

#include "model/network/switch_view.h"
#include "verify/symbolic/effect.h"
#include "verify/symbolic/rewrite.h"
#include "verify/symbolic/zone.h"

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

/* An PIPELINE_LOOP's detail for a limit other than a cycle or the depth.  See
 * enum pipeline_limit. */
enum {
    TRANSFER_TOO_MANY_RESUBMITS = EFFECT_IN_GROUP + 1,
    TRANSFER_TOO_MANY_LABELS,
};

#define TRANSFER_TOO_MANY_PATHS "a pipeline with too many paths"

struct transfer;

/* How a switch is run as part of a graph of stages. */
struct transfer_setting {
    struct zones *zones; /* Runs add to them, and read them. */
    uint32_t graph;      /* Keeps its sites apart from those of others. */
    bool splits;         /* A table that has a choice starts a stage. */
};

/* The switch's tables must not change while the transfer lasts.  The setting
 * may be NULL for a switch that needs no stages. */
struct transfer *transfer_create(struct space *, const struct network_switch *,
                                 const struct transfer_setting *);
void transfer_destroy(struct transfer *);
void transfer_mark(const struct transfer *);

/* Where a packet goes on in its switch, and with what.  A site is a number, the
 * same for the same members.  Site 0 is the switch's ports. */
struct transfer_site {
    const struct action_ct *ct; /* That tracks it first, or NULL. */
    const struct written *action_set;
    uint32_t graph;
    uint32_t state; /* See rewrite_state_passed(). */
    uint8_t table;
    uint8_t kind;        /* enum lookup_kind */
    uint8_t connections; /* How many of the stated ones it has used. */
    bool stacks_vlans;   /* The caller may have left it a second tag. */
    bool hides_misses;   /* Another copy may go on, so a miss loses nothing. */
    bool is_translated;  /* See symbolic_stash_translation(). */
    uint8_t unused[2];
};

uint32_t transfer_site_make(struct space *, const struct transfer_site *);

static inline const struct transfer_site *
transfer_site_get(const struct space *space, uint32_t site)
{
    return (const void *) intern_get(&space->sites, site).data;
}

/* Returns the relation from the headers of 'set' at a site to their effects.
 * Trails keep apart what different rules do, so they suit a few headers only.
 */
diagram transfer_run(struct transfer *, uint32_t site, diagram set,
                     bool trails);

struct transfer_call {
    uint32_t site;
    state_words overwritten; /* Words that the caller's own do not decide. */
};

/* What the last run depended on, and where it went on. */
struct transfer_log {
    VECTOR(struct transfer_call) calls;
    state_words reads;
    uint8_t tables[(NETWORK_TABLES + 8) / 8]; /* A bit for each. */
    bool reads_zones;
    bool passes_variables; /* So the effects still test them. */
};

const struct transfer_log *transfer_log(const struct transfer *);

/* Hears which headers a rule takes, or with a null rule miss a table. */
typedef void transfer_visitor(void *context, const struct network_rule *,
                              uint8_t table, diagram set);

/* Visits every lookup that the headers of 'set' can come to.  Returns false if
 * some could not be followed to their end. */
bool transfer_visit_lookups(struct transfer *, uint32_t site, diagram set,
                            transfer_visitor *, void *context);

/* By level, whether some lookup of the runs so far saw it rewritten. */
const bool *transfer_altered(const struct transfer *);

#endif
