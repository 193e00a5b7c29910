/* What a recorder is to do, from flags and from ofrecord.yaml(5). */

#ifndef RECORD_RECORD_CONFIG_H
#define RECORD_RECORD_CONFIG_H

#include "base/arena.h"
#include "base/document.h"
#include "channel/channel_address.h"
#include "channel/inherited.h"
#include "channel/tls.h"
#include "record/mirror/mirror_config.h"
#include "record/sampling.h"
#include "trace/selection.h"
#include "trace/trace_writer.h"

/* Whoever connects to 'listen' is relayed to 'target'. */
struct record_route {
    struct channel_address listen;
    struct channel_address target;
    bool to_switch; /* The target is a switch, and controllers connect. */
};

enum record_dump {
    RECORD_DUMP_DEFAULT, /* On, and no mistake where no source can ask. */
    RECORD_DUMP_ON,
    RECORD_DUMP_OFF,
};

/* All zeros is an empty one.  Strings belong to the caller or to the arena. */
struct record_config {
    VECTOR(struct record_route) routes;
    struct inherited_sockets *sockets; /* For the routes to take, or NULL. */
    VECTOR(struct channel_address) monitors;
    const char *sniff; /* An interface. */
    const char *sniff_filter;
    struct tls_files tls;
    enum record_dump dump_tables;

    struct trace_destination destination;
    uint64_t checkpoint_flows; /* Or 0 for the default. */
    bool lossless;
    struct selection selection;
    struct sampling sampling;
    struct mirror_config mirror;

    const char *user;
    const char *metrics;
    struct arena arena;
};

void record_config_destroy(struct record_config *);

/* A switch's management socket must not be opened to the network unasked, so
 * a plain listener for one gets the loopback address unless it names another.
 */
void record_config_add_route(struct record_config *, struct record_route);

/* Adds a file's settings.  Lists grow; a single value that is set stays. */
bool record_config_load(struct record_config *, const char *path,
                        struct error *);

/* The part of that for the data plane. */
bool record_config_read_mirror(struct mirror_config *,
                               const struct document_node *root,
                               struct error *);

/* Checks that the settings are complete and make sense together. */
bool record_config_check(const struct record_config *, struct error *);

bool record_config_uses_tls(const struct record_config *);

#endif
