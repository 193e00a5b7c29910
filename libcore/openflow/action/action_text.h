/* Actions and instructions in the syntax of ovs-ofctl: what follows
 * "actions=".  'ports' may be NULL. */

#ifndef OPENFLOW_ACTION_ACTION_TEXT_H
#define OPENFLOW_ACTION_ACTION_TEXT_H

#include "openflow/action/action.h"
#include "openflow/match/port.h"

/* An empty list is "drop". */
void actions_format(struct buffer *, const struct actions *,
                    const struct port_names *ports);
void action_format(struct buffer *, const struct action *,
                   const struct port_names *ports);

bool actions_parse(const char *text, const struct port_names *ports,
                   struct arena *, struct actions *, struct error *);

#endif
