/* One end of a TCP connection. */

#ifndef TRACE_CAPTURE_TCP_ENDPOINT_H
#define TRACE_CAPTURE_TCP_ENDPOINT_H

#include "base/buffer.h"

#define ENDPOINT_IPV4_SIZE 4
#define ENDPOINT_IPV6_SIZE 16

#define ENDPOINT_OPENFLOW_PORT 6653
#define ENDPOINT_OLD_OPENFLOW_PORT 6633

/* Has no padding, so it may be hashed and compared as bytes. */
struct endpoint {
    uint8_t address[ENDPOINT_IPV6_SIZE]; /* Zeros follow an IPv4 address. */
    uint16_t address_size;
    uint16_t port;
};

/* Appends "tcp:198.51.100.1:6653" or "tcp:[2001:db8::1]:6653". */
void endpoint_format(struct buffer *, const struct endpoint *);

/* Reads the same, with any scheme or none. */
bool endpoint_parse(const char *text, struct endpoint *);

/* Whether the port is one that OpenFlow is known by. */
bool endpoint_has_openflow_port(const struct endpoint *);

#endif
