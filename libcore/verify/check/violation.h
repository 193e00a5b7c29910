/* One cause of trouble, with all that it affects and one packet that shows it.
 *
 * A violation points into its network, and its set lives in its space. */

#ifndef VERIFY_CHECK_VIOLATION_H
#define VERIFY_CHECK_VIOLATION_H

#include "verify/check/check_table.h"
#include "verify/symbolic/path.h"

struct invariant;

struct violation {
    enum violation_kind kind;
    uint64_t id; /* Made from names, so the same in every run. */
    char *cause; /* A clause. */

    /* Why it may not happen in the real network, or NULL if it is certain. */
    const char *uncertainty;

    VECTOR(const struct network_host *) sources; /* In the network's order. */
    diagram headers;                             /* As they are sent. */

    const struct network_host *sender; /* Of the example; NULL if none. */
    struct point example;
    step_list path;
    size_t blamed; /* An index in 'path', or SIZE_MAX if no rule is to blame. */

    /* Of a mismatch, whose path lies in the second layer. */
    const char *layers[2];
    char *expected;    /* The first layer's rule and its place, or NULL. */
    unsigned int also; /* A bit for each kind of violation that it explains. */

    const struct invariant *invariant; /* That fails, or NULL. */

    /* Of a failure.  One is NULL. */
    const struct network_port *failed_link;
    const struct network_switch *failed_switch;
};

struct violation *violation_create(enum violation_kind);
void violation_destroy(struct violation *);

/* Appends "s1.flows:7: " or "s1, clock 7: ", and the rule. */
void violation_cite(struct buffer *, const struct step *);

void violation_expect(struct violation *, const struct step *);

/* For its headers.  Only those of a finding about rules alone name a port. */
struct port_names violation_port_names(const struct violation *);

/* Hashes a rule by its switch, table, priority and match. */
uint64_t violation_identify_rule(const struct step *);

/* Adds headers that a host sends.  A host may be added again. */
void violation_affect(struct violation *, struct diagram_store *,
                      const struct network_host *, diagram headers);

/* Returns more than 0 if the first step's rule is the likelier to be wrong,
 * less if the second's is, and 0 if there is no telling. */
int violation_compare_suspects(const struct step *, const struct step *);

bool violation_same_blame(const struct violation *, const struct violation *);

/* Takes over all that 'other' affects, and its example if that is the surer,
 * and destroys it. */
void violation_absorb(struct violation *, struct diagram_store *,
                      struct violation *other);

/* Puts the sources in order, without repeats. */
void violation_sort_sources(struct violation *);

#endif
