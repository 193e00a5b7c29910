/* What a change to some headers at one switch can lead to.
 *
 * Following them downstream often shows that they meet no loop and no loss, so
 * that no check is needed.  Otherwise only the hosts upstream need one.  Both
 * searches err on the side of more checking. */

#ifndef VERIFY_HISTORY_IMPACT_H
#define VERIFY_HISTORY_IMPACT_H

#include "verify/symbolic/forwarding.h"

/* Headers, with their ingress port, that a switch now treats differently. */
struct impact {
    const struct network_switch *owner;
    diagram set;
};

typedef VECTOR(struct impact) impact_list;

struct impact_search {
    struct space *space;
    const struct network *network;
    struct forwarding *forwarding;
    bool minds_losses;

    /* A packet that is no longer delivered may leave a lost copy stranded. */
    bool needs_delivery;

    /* By switch, or NULL: headers whose arrival over a link counts as harm. */
    const diagram *avoided;
};

/* Whether the headers surely meet no loop, no loss and nothing unknown. */
bool impact_is_harmless(const struct impact_search *, struct impact);

/* Adds to 'arrived', by switch, what a host's packets may be on getting there.
 * Returns false if they cannot be followed to their ends. */
bool impact_find_arrivals(const struct impact_search *,
                          const struct network_host *, diagram set,
                          diagram *arrived);

/* Their headers, as forwarding_origins() widens them. */
diagram impact_origins(const struct impact_search *, const impact_list *);

/* Flags, by index, every host whose packets within 'origins' may come to one of
 * the impacts. */
void impact_find_senders(const struct impact_search *, const impact_list *,
                         diagram origins, bool *senders);

#endif
