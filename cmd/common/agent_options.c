#include "common/agent_options.h"

const struct option_spec agent_listen_options[] = {
    {"listen", 0, "ADDRESS", "be an agent: punix:, pssl:, or ptcp: on loopback",
     option_set_listen_address, offsetof(struct agent_options, address)},
    {"store", 0, "FOLDER", "the agent's traces (" AGENT_STORE_DEFAULT_PATH ")",
     option_set_string, offsetof(struct agent_options, store.path)},
    {0},
};

bool
agent_options_listen(const struct cli_command *command,
                     const struct agent_options *options)
{
    const struct tls_files *tls = &options->tls_files;
    bool listens = *options->address.name;

    if (!listens
        && (options->store.path || tls->private_key || tls->certificate
            || tls->ca_cert)) {
        cli_usage_error(command, "--store and the TLS options are for an "
                                 "agent; add --listen ADDRESS");
    }
    return listens;
}
