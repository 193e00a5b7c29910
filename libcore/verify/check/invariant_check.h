/* The check of one invariant, as its kinds share it. */

#ifndef VERIFY_CHECK_INVARIANT_CHECK_H
#define VERIFY_CHECK_INVARIANT_CHECK_H

#include "verify/check/arrival.h"
#include "verify/check/root_cause.h"

struct trial {
    struct inquiry inquiry;
    const struct invariant *invariant;
    const struct layer *layer; /* The checker's, or that of a variant. */
    bool *from;                /* By host. */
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
trial_host(const struct trial *trial, size_t index)
{
    return trial->layer->network->hosts.items[index];
}

/* The relation from what one of the layer's hosts sends to outcomes. */
diagram trial_outcomes(const struct trial *, const struct network_host *);

/* leak.c */

/* Gives the inquiry its offences, and the means to explain them. */
void trial_find_leaks(struct trial *);

/* Whether an ordinary packet of the invariant may get to a receiver. */
bool trial_has_traffic(struct trial *);

/* reachability.c */

/* Narrows the match to ordinary packets, and the hosts to those that send and
 * receive any of them. */
void trial_prepare_losses(struct trial *);

/* Returns a set of lost packets without the conditions that only say that they
 * are ordinary. */
diagram trial_shorten_losses(const struct trial *, diagram set);

/* As trial_find_leaks(). */
void trial_find_losses(struct trial *);

#endif
