#include "record/mirror/mirror_config.h"

static bool
is_same_attachment(const struct datastore *a, const struct datastore *b)
{
    return a->dpid == b->dpid && a->port == b->port
           && !strcmp(a->agent.name, b->agent.name);
}

bool
mirror_config_is_same_setup(const struct mirror_config *a,
                            const struct mirror_config *b)
{
    bool same = a->datastores.count == b->datastores.count
                && a->table == b->table && a->tag == b->tag
                && a->extensions == b->extensions
                && a->marker_interval == b->marker_interval
                && a->flow_markers == b->flow_markers;

    for (size_t i = 0; same && i < a->datastores.count; i++) {
        same = is_same_attachment(&a->datastores.items[i],
                                  &b->datastores.items[i]);
    }
    return same;
}
