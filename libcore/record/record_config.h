/* What a recorder is to do, from flags and from ofrecord.yaml(5). */

#ifndef RECORD_RECORD_CONFIG_H
#define RECORD_RECORD_CONFIG_H

#include "base/arena.h"
#include "base/option.h"
#include "channel/channel_options.h"
#include "channel/inherited.h"
#include "record/mirror/mirror_config.h"
#include "record/sampling.h"
#include "trace/trace_options.h"

/* Whoever connects to 'listen' is relayed to 'target'. */
struct record_route {
    struct channel_address listen;
    struct channel_address target;
    bool to_switch; /* The target is a switch, and controllers connect. */
};

enum record_dump {
    RECORD_DUMP_DEFAULT, /* On, but no error with --sniff alone. */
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

    /* The command line, and its addresses for record_config_pair_routes(). */
    option_uses flags;
    VECTOR(struct channel_address) listeners;
    VECTOR(struct record_route) targets;
};

void record_config_destroy(struct record_config *);

/* --listen, --controller and --to-switch, for a struct record_config. */
extern const struct option_spec record_route_options[];

/* Makes a route of the Nth --listen and the Nth --controller or --to-switch.
 * Several listeners may share a single target.  Without --listen, the targets
 * go with 'sockets'. */
bool record_config_pair_routes(struct record_config *, struct error *);

/* The groups of options that are both flags and keys of the file. */
extern const struct option_spec record_source_options[];
extern const struct option_spec record_reduction_options[];
extern const struct option_spec record_process_options[];

/* clang-format off */
#define RECORD_OPTION_GROUPS(CONFIG)                          \
    {"Sources", record_source_options, CONFIG},               \
    {"TLS", tls_options, &(CONFIG)->tls},                     \
    {"Output", trace_output_options, &(CONFIG)->destination}, \
    {"Ring", trace_ring_options, &(CONFIG)->destination},     \
    {"Selection", selection_options, &(CONFIG)->selection},   \
    {"Reduction", record_reduction_options, CONFIG},          \
    {"Process", record_process_options, CONFIG}
/* clang-format on */

/* Adds a file's settings.  Lists grow; a single value from a flag stays. */
bool record_config_load(struct record_config *, const char *path,
                        struct error *);

/* Reads the keys 'datastores' and 'mirror' of that file. */
bool record_config_read_mirror(struct mirror_config *,
                               const struct document_node *root,
                               struct error *);

/* For the keys that place a DataStore, here and in replay.yaml. */
option_setter datastore_set_port;  /* uint32_t */
option_setter datastore_set_agent; /* struct channel_address */

/* Checks that the settings are complete and make sense together. */
bool record_config_check(const struct record_config *, struct error *);

bool record_config_uses_tls(const struct record_config *);

#endif
