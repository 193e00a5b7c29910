/* Options for connections: addresses, and the files that TLS needs. */

#ifndef CHANNEL_CHANNEL_OPTIONS_H
#define CHANNEL_CHANNEL_OPTIONS_H

#include "base/option.h"
#include "channel/channel_address.h"
#include "channel/tls.h"

/* --private-key, --certificate and --ca-cert, for a struct tls_files.  Pass
 * that to tls_create() if an address's transport is CHANNEL_TLS. */
extern const struct option_spec tls_options[];

/* Sets a struct channel_address that may be given once. */
option_setter option_set_listen_address;

#endif
