/* What a switch's own description of its ports means for forwarding. */

#ifndef NETWORK_FROM_MODEL_H
#define NETWORK_FROM_MODEL_H

#include "network/network.h"

/* Zeros in a port's state mean something only where another port shows that
 * the switch sets those bits at all. */
struct port_state_bits {
    bool tells_liveness;
    bool tells_spanning_tree;
};

struct port_state_bits port_state_bits_of(const struct switch_model *);

/* As network_port_take_state(), and sets 'blocked' and 'not_live' too. */
void port_state_take(struct network_port *, const struct port_description *,
                     struct port_state_bits);

/* Once a switch has the model's ports, and its links: adds a doubt for each
 * link that may be blocked. */
void network_doubt_port_states(struct network *, struct network_switch *,
                               const struct switch_model *);

/* Gives a switch the model's fragment mode and what a table miss does, where
 * they are not the defaults. */
void network_copy_settings(struct network *, struct network_switch *,
                           const struct switch_model *);

#endif
