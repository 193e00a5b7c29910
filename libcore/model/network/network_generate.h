/* Makes networks of well-known shapes, with tables that deliver each packet to
 * the host that has its Ethernet destination.  w3-check-generate(1) gives the
 * names, ports and addresses. */

#ifndef MODEL_NETWORK_NETWORK_GENERATE_H
#define MODEL_NETWORK_NETWORK_GENERATE_H

#include "model/network/network.h"

enum shape { SHAPE_FAT_TREE, SHAPE_RING, SHAPE_MESH };

struct blueprint {
    enum shape shape;
    uint64_t size; /* A fat tree's pods; otherwise switches. */
    bool ecmp;     /* A fat tree spreads packets over all uplinks. */
    bool failover; /* A mesh goes round a link that is down. */
    bool bare;     /* The tables stay empty, for a controller to fill. */
};

/* Reads "fattree", "ring" or "mesh". */
bool generate_parse_shape(const char *name, enum shape *, struct error *);
const char *generate_shape_name(enum shape);

struct network *generate_network(const struct blueprint *, struct error *);

/* Appends the text of the policy that a generated network follows. */
void generate_policy(struct buffer *, const struct network *);

/* As snapshot_write(), with that policy beside it as policy.flows. */
bool generate_write(const struct network *, const char *folder, bool force,
                    struct error *);

#endif
