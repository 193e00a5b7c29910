/* The check of one invariant, as its kinds share it. */

#ifndef CHECK_TRIAL_H
#define CHECK_TRIAL_H

#include "check/inquiry.h"

struct trial {
    struct inquiry inquiry;
    const struct invariant *invariant;
    const struct layer *layer;
    bool *from; /* By host. */
    bool *to;

    struct diagram_operation operation;
    diagram match;
    diagram addressees; /* From headers to the hosts that they are for. */
    struct diagram_keeper keeper;
};

static inline const struct network_host *
trial_host(const struct trial *trial, size_t index)
{
    return trial->layer->network->hosts.items[index];
}

/* Each gives the inquiry its offences, and the means to explain them. */
void trial_find_leaks(struct trial *);  /* leak.c */
void trial_find_losses(struct trial *); /* reachability.c */

#endif
