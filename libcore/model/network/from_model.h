/* What a switch's own description of its ports means for forwarding. */

#ifndef MODEL_NETWORK_FROM_MODEL_H
#define MODEL_NETWORK_FROM_MODEL_H

#include "model/network/network.h"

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

/* Once the links are in place: blocks the ports that RSTP does, which only the
 * far end of the link gives away.  'models' go by switch index, and may each be
 * NULL. */
void network_settle_spanning_trees(struct network *,
                                   const struct switch_model *const *models);

/* Gives a switch the model's fragment mode and what a table miss does, where
 * they are not the defaults. */
void network_copy_settings(struct network *, struct network_switch *,
                           const struct switch_model *);

#endif
