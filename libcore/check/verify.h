/* Runs the checks of "w3-check verify" on a network. */

#ifndef CHECK_VERIFY_H
#define CHECK_VERIFY_H

#include "check/violation.h"

enum {
    VERIFY_LOOPS = 1 << 0,
    VERIFY_BLACKHOLES = 1 << 1,
};

/* Reads a list of names with commas, and adds their bits to 'checks'. */
bool verify_parse_checks(const char *list, unsigned int *checks,
                         struct error *);

typedef VECTOR(char *) sentences;

struct verdict {
    VECTOR(struct violation *) violations; /* The certain ones first. */
    sentences doubts; /* Why there may be more; empty if there cannot be. */
    sentences notes; /* Where packets are handed to logic outside the tables. */
};

/* The verdict points into the network, and its sets last until the space is
 * next swept.  This sweeps it, so any other diagrams of the space are lost. */
struct verdict verify(struct space *, const struct network *,
                      unsigned int checks);
void verdict_destroy(struct verdict *);

bool verdict_has_certain(const struct verdict *);

#endif
