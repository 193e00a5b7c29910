/* Finds out what a table miss does in a live Open vSwitch bridge. */

#ifndef MODEL_NETWORK_MISS_PROBE_H
#define MODEL_NETWORK_MISS_PROBE_H

#include "model/switch/model.h"

/* A bridge shows what "ovs-ofctl mod-table" has set only in the table
 * statistics of OpenFlow 1.1 and 1.2, which the codecs do not cover.  The
 * second function sets the model's 'misses' by one part of the reply. */
void miss_put_table_request(struct buffer *, uint8_t version, uint32_t xid);
void miss_take_table_reply(struct switch_model *, struct bytes message);

/* Otherwise a miss goes to the controllers while one is older than 1.3, and no
 * message tells their versions.  But the bridge counts its misses in flows of
 * this table. */
enum { MISS_FLOW_TABLE = MODEL_TABLES };

/* Whether, by those flows' statistics, the latest miss went to a controller. */
bool miss_went_to_controller(const struct message *reply);

#endif
