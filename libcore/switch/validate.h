/* The faults for which a switch refuses a flow or a group, whatever else it
 * holds under that key.  Private to libcore/switch. */

#ifndef SWITCH_VALIDATE_H
#define SWITCH_VALIDATE_H

#include "switch/model.h"

enum protocol_error validate_rule(const struct switch_model *,
                                  const struct rule *, uint8_t version);
enum protocol_error validate_group(const struct group *);

#endif
