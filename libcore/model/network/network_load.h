/* Reads a NETWORK as a user names it: a trace, a snapshot or a flow dump. */

#ifndef MODEL_NETWORK_NETWORK_LOAD_H
#define MODEL_NETWORK_NETWORK_LOAD_H

#include "model/network/network.h"
#include "trace/selection.h"

struct load_options {
    const char *topology;     /* A file that gives links and hosts, or NULL. */
    struct trace_position at; /* The last event of a trace that counts. */
    struct warnings warnings;
    bool assume_empty; /* No switch held more than a trace shows. */
};

struct network *load_network(const char *path, const struct load_options *,
                             struct error *);

#endif
