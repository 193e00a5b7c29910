/* Sorts the packets that break one requirement into causes.
 *
 * The caller says which headers of each host offend.  The root cause then picks
 * a packet that no cause accounts for yet, and asks the caller to explain it.
 * The cause takes over all offending packets that share its culprit. */

#ifndef VERIFY_CHECK_ROOT_CAUSE_H
#define VERIFY_CHECK_ROOT_CAUSE_H

#include "verify/check/checker.h"
#include "verify/check/loss_blame.h"

struct example {
    const struct network_host *host; /* Of the checker's network. */
    struct point packet;
    bool is_sure;
};

/* What the packets of one cause have in common. */
struct culprit {
    enum {
        CULPRIT_ALL,
        CULPRIT_SENDER, /* They come from the example's host. */
        CULPRIT_END,    /* They come to 'end' in the layer. */
        CULPRIT_RULE,   /* They pass the rule of 'step' in the layer. */
    } kind;
    const struct layer *layer;
    uint32_t end;
    struct step step;
};

struct offender;

/* Set the first group of members, and call root_cause_begin(). */
struct root_cause {
    struct checker *checker;
    enum violation_kind kind;
    uint64_t basis;      /* Of ids. */
    const char *subject; /* For uncertainties: what is being checked. */

    const bool *receivers; /* By host, those for examples to go to; or NULL. */

    /* Calls root_cause_file() at least once. */
    void (*explain)(struct root_cause *, const struct example *);

    /* A packet about which the tables do not decide, if 'host' is not NULL. */
    struct example undecided;

    struct offender *offenders;                  /* By host. */
    VECTOR(const struct network_host *) senders; /* Those that offend. */
    size_t first_violation;
    struct diagram_keeper keeper;
};

void root_cause_begin(struct root_cause *);

/* Takes a relation from the headers that arrive from a host to enum offence.
 * Hosts must come in the network's order. */
void root_cause_add(struct root_cause *, const struct network_host *,
                    diagram offences);

/* The headers that offend, as the host sends them. */
diagram root_cause_offending(const struct root_cause *,
                             const struct network_host *);

/* Adds the violations to the verdict. */
void root_cause_run(struct root_cause *);
void root_cause_end(struct root_cause *);

/* The culprit of a packet's loss: the port or table at which it is lost if the
 * route blames that, and otherwise the rule. */
struct culprit root_cause_culprit(const struct layer *, const struct route *);

/* Identifies a culprit by names, for the sake of ids that last. */
uint64_t root_cause_identify(const struct culprit *);

/* Files the example under the cause with this id.  If the cause is new, returns
 * its violation for the caller to describe; otherwise NULL.  The route may be
 * NULL. */
struct violation *root_cause_file(struct root_cause *, const struct example *,
                                  const struct route *, const struct culprit *,
                                  uint64_t id);

#endif
