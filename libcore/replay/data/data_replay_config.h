/* replay.yaml, which says where the DataStores are: see ofreplay-data(1). */

#ifndef REPLAY_DATA_DATA_REPLAY_CONFIG_H
#define REPLAY_DATA_DATA_REPLAY_CONFIG_H

#include "base/option.h"
#include "channel/channel_address.h"
#include "channel/tls.h"
#include "model/network/network.h"

enum { DATA_REPLAY_MAX_STORES = 1000 };

struct data_replay_store {
    const char *name;
    struct channel_address agent; /* Its name is "" if there is none. */

    /* In the agent's store, or without an agent a path.  May be NULL. */
    const char *trace;

    bool has_dpid;
    uint64_t dpid;
    uint32_t port;    /* That the agent's interface is cabled to, or 0. */
    uint32_t in_port; /* For frames that reveal none, or 0. */
};

/* All zeros has no DataStores.  Strings live in the arena. */
struct data_replay_config {
    VECTOR(struct data_replay_store) stores;
    struct network *topology; /* Or NULL. */

    /* These stand in for flags that were not given. */
    const char *listen;
    option_strings targets;
    struct tls_files tls_files;

    struct arena arena;
};

/* After a failure the configuration must still be destroyed. */
bool data_replay_config_load(struct data_replay_config *, const char *path,
                             struct error *);
void data_replay_config_destroy(struct data_replay_config *);

#endif
