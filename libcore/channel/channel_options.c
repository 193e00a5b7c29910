#include "channel/channel_options.h"

const struct option_spec tls_options[] = {
    {"private-key", 0, "FILE", "our private key, for ssl: and pssl:",
     option_set_string, offsetof(struct tls_files, private_key)},
    {"certificate", 0, "FILE", "our certificate", option_set_string,
     offsetof(struct tls_files, certificate)},
    {"ca-cert", 0, "FILE", "the authorities that sign peers' certificates",
     option_set_string, offsetof(struct tls_files, ca_cert)},
    {0},
};

bool
option_set_listen_address(void *field, const char *value, struct error *error)
{
    struct channel_address *address = field;

    if (*address->name) {
        return error_set(error, "may be given only once");
    }
    return channel_address_parse(value, CHANNEL_LISTEN, address, error);
}
