/* The check of one invariant, as its kinds share it. */

#ifndef VERIFY_CHECK_INVARIANT_CHECK_H
#define VERIFY_CHECK_INVARIANT_CHECK_H

#include "verify/check/arrival.h"
#include "verify/check/root_cause.h"

struct invariant_check {
    struct root_cause causes;
    const struct invariant *invariant;
    const struct layer
        *layer; /* The checker's, or that of a network overlay. */
    bool *from; /* By host. */
    bool *to;
    diagram match;
    struct diagram_keeper keeper;

    /* For leaks. */
    struct diagram_operation operation;
    bool meets_controller;

    /* For losses. */
    struct arrivals arrivals;
    bool names_other_mac; /* The match rules out that of every receiver. */
    bool names_other_ip;
    bool has_macs;      /* Each receiver is sent packets with its own. */
    diagram addressees; /* From headers to the hosts that they are for, or 0. */
    diagram by_ip;      /* The same, whatever the MAC address. */
};

static inline const struct network_host *
invariant_check_host(const struct invariant_check *check, size_t index)
{
    return check->layer->network->hosts.items[index];
}

/* The relation from what one of the layer's hosts sends to outcomes. */
diagram invariant_check_outcomes(const struct invariant_check *,
                                 const struct network_host *);

/* isolation.c */

/* Gives the root cause its offences, and the means to explain them. */
void invariant_check_find_leaks(struct invariant_check *);

/* Whether an ordinary packet of the invariant may get to a receiver. */
bool invariant_check_has_traffic(struct invariant_check *);

/* reachability.c */

/* Narrows the match to ordinary packets, and the hosts to those that send and
 * receive any of them. */
void invariant_check_prepare_losses(struct invariant_check *);

/* Returns a set of lost packets without the conditions that only say that they
 * are ordinary. */
diagram invariant_check_shorten_losses(const struct invariant_check *,
                                       diagram set);

/* As invariant_check_find_leaks(). */
void invariant_check_find_losses(struct invariant_check *);

#endif
