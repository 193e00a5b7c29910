#include "common/channel_options.h"

const struct cli_option tls_options[] = {
    {"private-key", 0, "FILE", "our private key, for ssl: and pssl:",
     cli_set_string, offsetof(struct tls_files, private_key)},
    {"certificate", 0, "FILE", "our certificate", cli_set_string,
     offsetof(struct tls_files, certificate)},
    {"ca-cert", 0, "FILE", "the authorities that sign peers' certificates",
     cli_set_string, offsetof(struct tls_files, ca_cert)},
    {0},
};

static bool
set_address(struct channel_address *address, const char *value,
            enum channel_use use, struct error *error)
{
    if (*address->name) {
        return error_set(error, "may be given only once");
    }
    return channel_address_parse(value, use, address, error);
}

bool
cli_set_dial_address(void *field, const char *value, struct error *error)
{
    return set_address(field, value, CHANNEL_DIAL, error);
}

bool
cli_set_listen_address(void *field, const char *value, struct error *error)
{
    return set_address(field, value, CHANNEL_LISTEN, error);
}
