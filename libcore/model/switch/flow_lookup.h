/* Which rule of a table a packet gets.  Private to libcore/model/switch. */

#ifndef MODEL_SWITCH_FLOW_LOOKUP_H
#define MODEL_SWITCH_FLOW_LOOKUP_H

#include "model/switch/view.h"

struct flow_lookup {
    const struct rule *rule; /* NULL for a miss. */

    /* A rule of the same priority would do something else, or a learn action
     * may have added a better one. */
    bool uncertain;

    /* A rule whose match is not modelled and may decide, or NULL. */
    const struct rule *opaque;
};

struct flow_lookup flow_lookup(const struct switch_view *, uint8_t table,
                               const struct header *);

#endif
