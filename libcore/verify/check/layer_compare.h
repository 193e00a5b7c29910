/* Compares the hosts to which two layers deliver packets, and the headers that
 * the packets then have.  Dropped and lost are the same here. */

#ifndef VERIFY_CHECK_LAYER_COMPARE_H
#define VERIFY_CHECK_LAYER_COMPARE_H

#include "verify/check/layer.h"
#include "verify/check/rewrite_compare.h"

/* In rising order of how much each tells of the cause. */
enum discrepancy_kind {
    DISCREPANCY_NONE,
    DISCREPANCY_ALTERED,
    DISCREPANCY_EXTRA,   /* The lower layer delivers it more surely. */
    DISCREPANCY_MISSING, /* The upper layer does. */
};

/* How the layers differ on one packet and one host. */
struct discrepancy {
    enum discrepancy_kind kind;
    enum offence offence;
    const struct network_host *host; /* Of either layer. */
    uint32_t upper_end;              /* Each is 0 if there is no delivery. */
    uint32_t lower_end;
    const struct field *field; /* That is altered, or NULL. */
};

struct delivery;
typedef VECTOR(struct delivery) delivery_list;

/* Set the first group of members, and call comparison_begin(). */
struct comparison {
    const struct layer *upper;
    const struct layer *lower;
    struct difference difference;

    /* For two states of one network: only DISCREPANCY_MISSING counts, of
     * packets that arrived addressed to their host, and not for the hosts of
     * 'excused', which may be NULL. */
    bool losses_only;
    bool ignores_ip; /* The host's MAC address is enough. */
    const struct network_switch *excused;

    /* Both layers made some delivery depend on hidden state, which they may or
     * may not use alike. */
    bool shares_hidden_state;

    /* An end, if any, past which one layer could not be compared. */
    const struct end *unfollowed;
    const struct layer *unfollowed_in;

    struct diagram_operation operation;
    struct diagram_operation graver;
    struct diagram_operation omit_losses;
    delivery_list deliveries[2];
};

void comparison_begin(struct comparison *);
void comparison_end(struct comparison *);

/* The relation from the headers in 'set' that a host sends to enum offence. */
diagram comparison_run(struct comparison *, const struct network_host *,
                       diagram set);

/* The most telling difference for one packet. */
struct discrepancy comparison_explain(struct comparison *,
                                      const struct network_host *,
                                      const struct point *);

#endif
