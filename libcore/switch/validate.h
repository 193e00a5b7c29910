/* The faults for which a switch refuses a flow or a group.
 * Private to libcore/switch. */

#ifndef SWITCH_VALIDATE_H
#define SWITCH_VALIDATE_H

#include "switch/model.h"

enum protocol_error validate_flow_mod(const struct flow_mod *, uint8_t version);
enum protocol_error validate_group(const struct group *);

/* Whether the groups and meters that the actions name exist. */
enum protocol_error validate_references(const struct switch_model *,
                                        const struct actions *);

#endif
