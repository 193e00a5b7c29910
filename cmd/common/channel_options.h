/* Options for connections: addresses, and the files that TLS needs. */

#ifndef COMMON_CHANNEL_OPTIONS_H
#define COMMON_CHANNEL_OPTIONS_H

#include "channel/channel_address.h"
#include "channel/tls.h"
#include "common/cli.h"

/* --private-key, --certificate and --ca-cert, for a struct tls_files.  Pass
 * that to tls_create() if an address's transport is CHANNEL_TLS. */
extern const struct cli_option tls_options[];

/* Sets a struct channel_address that may be given once. */
cli_setter cli_set_listen_address;

#endif
