/* Where two rewrites of one packet give different packets, TTLs aside.
 *
 * Unequal rewrites may well agree: setting a field changes nothing for a packet
 * that has that value already, or lacks the field. */

#ifndef VERIFY_CHECK_REWRITE_COMPARE_H
#define VERIFY_CHECK_REWRITE_COMPARE_H

#include "verify/symbolic/sender.h"

struct difference {
    const struct sender *sender;
    const struct header *ignored; /* Bits not to compare, or NULL. */
    bool tunnel;                  /* Whether to compare tunnel metadata. */
    const struct point *point;    /* Or NULL. */

    /* Results, which a search sets but never clears. */
    const struct field *field; /* One that differs for 'point'. */
    bool partial; /* Some differing headers were left out, since a set cannot
                   * hold the condition that two wide fields are unequal. */
};

/* Returns a set of headers as they arrive from a host. */
diagram difference_find(struct difference *, uint32_t first, uint32_t second);

#endif
