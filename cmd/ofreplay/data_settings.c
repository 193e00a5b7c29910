#include "ofreplay/data_settings.h"

#include "base/inputs.h"
#include "base/parse.h"
#include "common/output.h"
#include "common/signals.h"

#define MAX_SETTLE_LENGTH (60 * SECOND)

enum { MIN_MTU = 68 };

static bool
set_settle(void *data_, const char *value, struct error *error)
{
    struct data_settings *data = data_;

    data->has_settle = true;
    return parse_duration(value, SECOND, &data->options.settle, error)
           && (data->options.settle <= MAX_SETTLE_LENGTH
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
    return mtu >= MIN_MTU || error_set(error, "must be %d or more", MIN_MTU);
}

static bool
add_live_host(void *hosts, const char *value, struct error *error)
{
    return live_hosts_add(hosts, value, error);
}

#define FIELD(MEMBER) offsetof(struct data_settings, MEMBER)

const struct option_spec data_settings_options[] = {
    {"config", 0, "FILE", "where the DataStores and their agents are",
     option_set_string, FIELD(config_path)},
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
data_settings_load(struct data_settings *data, struct replay_settings *settings,
                   struct error *error)
{
    const struct data_replay_config *config = &data->config;
    struct tls_files *tls = &settings->tls_files;

    if (data->config_path
        && !data_replay_config_load(&data->config, data->config_path, error)) {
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
interrupt(void *data_replay)
{
    data_replay_interrupt(data_replay);
}

static void
report(void *data_replay UNUSED)
{
    output_note("gathering the data packets");
}

const char *
data_settings_prepare(struct data_settings *data,
                      struct replay_settings *settings, const char *path,
                      struct error *error)
{
    struct data_replay_options *options = &data->options;

    options->config = &data->config;
    options->selection = &settings->selection;
    options->warnings = output_warnings;
    options->settle =
        data->has_settle ? options->settle : DATA_REPLAY_DEFAULT_SETTLE;
    data->data_replay = data_replay_create(options);
    settings->options.role = data_replay_role(data->data_replay);

    struct signal_loop *loop = signal_loop_create(&(struct signal_actions){
        interrupt, report, .context = data->data_replay});
    path = data_replay_prepare(data->data_replay, path, signal_loop_base(loop),
                               error);
    signal_loop_destroy(loop);
    return path;
}

void
data_settings_destroy(struct data_settings *data)
{
    data_replay_destroy(data->data_replay);
    data_replay_config_destroy(&data->config);
    tls_destroy(data->options.tls);
    free(data->options.live_hosts.items);
}
