/* Asks one live switch for its ports, flows, groups and settings.  Nothing is
 * changed. */

#ifndef MODEL_NETWORK_SWITCH_DUMP_H
#define MODEL_NETWORK_SWITCH_DUMP_H

#include "channel/channel_address.h"
#include "channel/tls.h"
#include "model/switch/model.h"

struct switch_dump_options {
    struct tls *tls; /* NULL unless an address needs it. */
    int64_t timeout; /* How long the switch may be silent. */
    struct warnings warnings;

    /* Hears the address at which the switch is awaited. */
    void (*listening)(const char *name);
};

/* Dials the address, or with CHANNEL_LISTEN waits there for one switch.
 * Returns a model whose features are the switch's own.  The process must ignore
 * SIGPIPE. */
struct switch_model *switch_dump_switch(const struct channel_address *,
                                        enum channel_use,
                                        const struct switch_dump_options *,
                                        struct error *);

#endif
