/* Takes every sign of mirroring out of what a switch says: the DataStores'
 * ports, the actions that copy, and the recorder's table. */

#ifndef RECORD_MIRROR_CONCEAL_H
#define RECORD_MIRROR_CONCEAL_H

#include "openflow/message/message.h"
#include "record/mirror/copier.h"

enum conceal_result {
    CONCEAL_UNCHANGED,
    CONCEAL_CHANGED,
    CONCEAL_WITHHELD, /* All of it is about mirroring. */
};

/* Whether conceal_message() may change a message of this type. */
bool conceal_applies_to(enum message_type);
enum conceal_result conceal_message(const struct copier *, struct message *,
                                    struct arena *);

/* Whether a message lists rules that some recorder has added or rewritten. */
bool conceal_finds_leftovers(struct bytes answer);

/* Takes what the recorder's table contributed out of an aggregate. */
void conceal_aggregate(struct flow_counts *, const struct flow_counts *ours);

/* Makes a request that names a DataStore's port name one that does not exist,
 * as the controller believes it to be.  Returns whether it did. */
bool conceal_redirect(const struct copier *, struct message *request);

#endif
