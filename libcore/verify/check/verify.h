/* Runs the checks of "w3-check verify" on a network. */

#ifndef VERIFY_CHECK_VERIFY_H
#define VERIFY_CHECK_VERIFY_H

#include "verify/check/verify_request.h"
#include "verify/check/violation.h"

typedef VECTOR(char *) sentences;

struct verdict {
    unsigned int checks;                   /* That ran. */
    VECTOR(struct violation *) violations; /* The certain ones first. */
    sentences
        uncertainties; /* Why there may be more; empty if there cannot be. */
    sentences notes; /* Where packets are handed to logic outside the tables. */
};

/* The verdict points into the network and the request, and its sets last until
 * the space is next swept.  This sweeps it, so any other diagrams of the space
 * are lost. */
struct verdict verify_network(struct space *, const struct network *,
                              const struct verify_request *);
void verdict_destroy(struct verdict *);

bool verdict_has_certain(const struct verdict *);

#endif
