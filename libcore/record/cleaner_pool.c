#include "record/cleaner_pool.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/escape.h"
#include "record/cleaner.h"

#define DEFAULT_OVS_RUNDIR "/var/run/openvswitch"

static bool
needs_restoring(const struct cleaner_pool *pool,
                const struct mirrored_switch *datapath)
{
    return mirrored_switch_is_altered(datapath)
           && !mirror_wants_copies(pool->context->mirror, datapath);
}

/* Finds where a bridge would be managed if it ran on this host.  Its name comes
 * from the network, so it may not lead out of the folder. */
static bool
find_management_socket(const struct mirrored_switch *datapath,
                       struct channel_address *address)
{
    const char *name = datapath->local_port.name;
    const char *folder = getenv("OVS_RUNDIR");
    struct error error;

    if (!datapath->is_open_vswitch || !*name) {
        return false;
    }
    for (const char *next = name; *next; next++) {
        if (*next == '/' || *next <= ' ' || *next > '~') {
            return false;
        }
    }

    char *text =
        xasprintf("unix:%s/%s.mgmt",
                  folder && *folder ? folder : DEFAULT_OVS_RUNDIR, name);
    bool ok = channel_address_parse(text, CHANNEL_DIAL, address, &error);
    free(text);
    return ok;
}

static void
dial(struct cleaner_pool *pool, const struct channel_address *address,
     const struct mirrored_switch *only)
{
    struct record_source_context *context = pool->context;

    VECTOR_PUSH(&pool->cleaners,
                cleaner_start(context->base, context->mirror,
                              &(struct cleaner_options){.address = *address,
                                                        .use = CHANNEL_DIAL,
                                                        .tls = context->tls,
                                                        .only = only}));
}

/* Whether every route is --to-switch, so that each switch has a known address.
 */
static bool
dials_all_switches(const struct record_config *config)
{
    for (size_t i = 0; i < config->routes.count; i++) {
        if (!config->routes.items[i].to_switch) {
            return false;
        }
    }
    return true;
}

void
cleaner_pool_start(struct cleaner_pool *pool, bool also_unknown)
{
    const struct record_config *config = pool->context->config;
    const struct mirror *mirror = pool->context->mirror;
    bool dials_targets = also_unknown;

    for (size_t i = 0; i < mirror->switches.count; i++) {
        const struct mirrored_switch *datapath = mirror->switches.items[i];
        struct channel_address address;

        if (needs_restoring(pool, datapath)) {
            dials_targets = true;
            if (!dials_all_switches(config)
                && find_management_socket(datapath, &address)) {
                dial(pool, &address, datapath);
            }
        }
    }
    for (size_t i = 0; dials_targets && i < config->routes.count; i++) {
        if (config->routes.items[i].to_switch) {
            dial(pool, &config->routes.items[i].target, NULL);
        }
    }
}

bool
cleaner_pool_is_done(const struct cleaner_pool *pool)
{
    for (size_t i = 0; i < pool->cleaners.count; i++) {
        if (!cleaner_is_done(pool->cleaners.items[i])) {
            return false;
        }
    }
    return true;
}

static void
put_remedy(struct buffer *out, const struct record_config *config,
           const struct mirrored_switch *datapath)
{
    const struct channel_address *target = &config->routes.items[0].target;
    struct channel_address socket;

    if (config->routes.count == 1 && dials_all_switches(config)
        && target->transport != CHANNEL_TLS) {
        buffer_put_string(out, "run: ofrecord --clean ");
        escape_for_shell(out, target->name);
    } else if (find_management_socket(datapath, &socket)) {
        buffer_put_string(out, "on its host, run: ofrecord --clean ");
        escape_for_shell(out, socket.name);
    } else {
        buffer_put_string(out, "make a spare port its controller, and run: "
                               "ofrecord --clean ptcp:PORT");
    }
}

size_t
cleaner_pool_finish(struct cleaner_pool *pool)
{
    const struct record_source_context *context = pool->context;
    const struct mirror *mirror = context->mirror;
    struct buffer remedy = {0};
    size_t left = 0;

    for (size_t i = 0; i < pool->cleaners.count; i++) {
        struct error ignored; /* Each address was only a guess. */

        cleaner_finish(pool->cleaners.items[i], &ignored);
    }
    free(pool->cleaners.items);
    *pool = (struct cleaner_pool){.context = pool->context};

    for (size_t i = 0; i < mirror->switches.count; i++) {
        const struct mirrored_switch *datapath = mirror->switches.items[i];

        if (needs_restoring(pool, datapath)) {
            buffer_clear(&remedy);
            put_remedy(&remedy, context->config, datapath);
            warnings_report(&context->warnings,
                            "switch %016" PRIx64 " may still copy packets to "
                            "a DataStore's port; %s",
                            datapath->dpid, buffer_string(&remedy));
            left++;
        }
    }
    buffer_destroy(&remedy);
    return left;
}
