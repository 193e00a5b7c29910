#include "ofreplay/data_settings.h"

#include "base/inputs.h"
#include "base/parse.h"
#include "common/output.h"
#include "common/signals.h"

#define LONGEST_SETTLE (60 * SECOND)

enum { LEAST_MTU = 68 };

static bool
set_settle(void *data_, const char *value, struct error *error)
{
    struct data_settings *data = data_;

    data->has_settle = true;
    return parse_duration(value, SECOND, &data->options.settle, error)
           && (data->options.settle <= LONGEST_SETTLE
               || error_set(error, "must be a minute at most"));
}

static bool
set_mtu(void *field, const char *value, struct error *error)
{
    uint64_t mtu;

    if (!parse_uint(value, UINT16_MAX, &mtu, error)) {
        return false;
    }
    *(size_t *) field = mtu;
    return mtu >= LEAST_MTU
           || error_set(error, "must be %d or more", LEAST_MTU);
}

static bool
add_live_host(void *hosts, const char *value, struct error *error)
{
    return live_hosts_add(hosts, value, error);
}

#define FIELD(MEMBER) offsetof(struct data_settings, MEMBER)

const struct cli_option data_settings_options[] = {
    {"config", 0, "FILE", "where the DataStores and their agents are",
     cli_set_string, FIELD(config_path)},
    {"live-host", 0, "IP", "leave this host's part to it; shift TCP to fit",
     add_live_host, FIELD(options.live_hosts)},
    {"settle", 0, "TIME", "let a change of rules take effect (20ms)",
     set_settle, 0},
    {"mtu", 0, "BYTES", "split longer TCP segments in packet-outs", set_mtu,
     FIELD(options.mtu)},
    {0},
};

static void
fall_back(const char **flag, const char *configured)
{
    *flag = *flag ? *flag : configured;
    inputs_add(configured);
}

bool
data_settings_load(struct data_settings *data, struct settings *settings,
                   struct error *error)
{
    const struct dataplay_config *config = &data->config;
    struct tls_files *tls = &settings->tls_files;

    if (data->config_path
        && !dataplay_config_load(&data->config, data->config_path, error)) {
        return false;
    }
    if (!settings->listen && !settings->targets.count) {
        settings->listen = config->listen;
        for (size_t i = 0; i < config->targets.count; i++) {
            VECTOR_PUSH(&settings->targets, config->targets.items[i]);
        }
    }
    fall_back(&tls->private_key, config->tls_files.private_key);
    fall_back(&tls->certificate, config->tls_files.certificate);
    fall_back(&tls->ca_cert, config->tls_files.ca_cert);

    for (size_t i = 0; i < config->stores.count; i++) {
        if (config->stores.items[i].agent.transport == CHANNEL_TLS) {
            data->options.tls = tls_create(tls, error);
            return data->options.tls;
        }
    }
    return true;
}

static void
interrupt(void *dataplay)
{
    dataplay_interrupt(dataplay);
}

static void
report(void *dataplay UNUSED)
{
    output_note("gathering the data packets");
}

const char *
data_settings_prepare(struct data_settings *data, struct settings *settings,
                      const char *path, struct error *error)
{
    struct dataplay_options *options = &data->options;

    options->config = &data->config;
    options->selection = &settings->selection;
    options->warnings = output_warnings;
    options->settle =
        data->has_settle ? options->settle : DATAPLAY_DEFAULT_SETTLE;
    data->dataplay = dataplay_create(options);
    settings->options.part = dataplay_part(data->dataplay);

    struct signal_loop *loop = signal_loop_create(
        &(struct signal_actions){interrupt, report, .context = data->dataplay});
    path =
        dataplay_prepare(data->dataplay, path, signal_loop_base(loop), error);
    signal_loop_destroy(loop);
    return path;
}

void
data_settings_destroy(struct data_settings *data)
{
    dataplay_destroy(data->dataplay);
    dataplay_config_destroy(&data->config);
    tls_destroy(data->options.tls);
    free(data->options.live_hosts.items);
}
