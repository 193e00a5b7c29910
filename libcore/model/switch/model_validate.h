/* The faults for which a switch refuses a flow or a group.
 * Private to libcore/model/switch. */

#ifndef MODEL_SWITCH_MODEL_VALIDATE_H
#define MODEL_SWITCH_MODEL_VALIDATE_H

#include "model/switch/model.h"

enum protocol_error validate_flow_mod(const struct flow_mod *, uint8_t version);
enum protocol_error validate_group(const struct group *);

/* After 1.0, only a flow-mod that deletes may name all tables. */
bool validate_names_table(const struct message *);

/* Whether the groups and meters that the actions name exist. */
enum protocol_error validate_references(const struct switch_model *,
                                        const struct actions *);

#endif
