/* Which checks to run, and what to hold a network against. */

#ifndef VERIFY_CHECK_VERIFY_REQUEST_H
#define VERIFY_CHECK_VERIFY_REQUEST_H

#include "base/progress.h"
#include "verify/check/check_table.h"
#include "verify/check/invariant.h"
#include "verify/check/policy.h"
#include "verify/diagram/diagram.h"

/* All zeros asks for loops and black holes.  Nothing here is tied to one
 * network, so a request serves one that changes. */
struct verify_request {
    unsigned int checks; /* 0 for the default: see request_checks(). */

    /* Each may be NULL. */
    struct network *policy; /* From policy_read(). */
    struct network *view;   /* What the controller believes. */
    struct invariants *invariants;

    struct header ignored; /* The bits that correspondence does not compare. */

    /* The network is part of a larger one, so names that it lacks are no cause
     * for uncertainty. */
    bool is_excerpt;

    /* For a caller that checks again and again in one space, and marks these.
     * Unless 'headers' is 0, hosts send nothing else; that suits the checks in
     * request_divisible_checks().  '*owners' is filled in when it is 0, and
     * holds while the hosts stay the same. */
    diagram headers;
    diagram *owners; /* Or NULL. */

    /* Unless it is NULL, loops and black holes are looked for only in what
     * these hosts send.  It goes by their index. */
    const bool *senders;

    struct progress *progress; /* Or NULL. */
};

static inline bool
request_has_sender(const struct verify_request *request,
                   const struct network_host *host)
{
    return !host->port->down
           && (!request->senders || request->senders[host->index]);
}

/* Ends the policy, the view and the invariants. */
void request_destroy(struct verify_request *);

/* The checks that the request gives nothing to hold a network against. */
unsigned int request_idle_checks(const struct verify_request *);

/* Those that it names, or else the default ones that are not idle. */
unsigned int request_checks(const struct verify_request *);

/* Those of its checks that judge each header alone in this network. */
unsigned int request_divisible_checks(const struct verify_request *,
                                      const struct network *);

/* These read a list of names with commas, and add to what is there. */
bool request_parse_checks(const char *list, unsigned int *checks,
                          struct error *);
bool request_parse_fields(const char *list, struct header *ignored,
                          struct error *);

#endif
