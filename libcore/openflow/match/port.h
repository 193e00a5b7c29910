/* Port numbers, always 32 bits with OpenFlow 1.3's reserved values, and their
 * names in flow text. */

#ifndef OPENFLOW_MATCH_PORT_H
#define OPENFLOW_MATCH_PORT_H

#include "base/buffer.h"
#include "base/error.h"

#define PORT_MAX UINT32_C(0xffffff00) /* Real ports are below this. */
#define PORT_UNSET UINT32_C(0xfffffff7)
#define PORT_IN_PORT UINT32_C(0xfffffff8)
#define PORT_TABLE UINT32_C(0xfffffff9)
#define PORT_NORMAL UINT32_C(0xfffffffa)
#define PORT_FLOOD UINT32_C(0xfffffffb)
#define PORT_ALL UINT32_C(0xfffffffc)
#define PORT_CONTROLLER UINT32_C(0xfffffffd)
#define PORT_LOCAL UINT32_C(0xfffffffe)
#define PORT_ANY UINT32_C(0xffffffff) /* NONE in OpenFlow 1.0. */

/* OpenFlow 1.0 and Nicira's extensions have 16-bit ports. */

static inline uint32_t
port_from_16(uint16_t port)
{
    return port < (uint16_t) PORT_MAX ? port : port | PORT_MAX;
}

static inline bool
port_fits_16(uint32_t port)
{
    return port_from_16((uint16_t) port) == port;
}

/* A caller's names for ports.  Any pointer, also one to this struct, may be
 * null. */
struct port_names {
    /* Returns false, with the error set, if no port has the name. */
    bool (*to_number)(void *context, const char *name, uint32_t *port,
                      struct error *);

    /* Returns NULL if the port has no name. */
    const char *(*to_name)(void *context, uint32_t port);
    void *context;

    /* Whether a port has the name already, if 'to_number' makes up ports. */
    bool (*is_known)(void *context, const char *name);
};

/* Reads a number, a reserved port in any letter case, or a name, perhaps in
 * double quotes. */
bool port_parse(const char *text, const struct port_names *, uint32_t *port,
                struct error *);
bool port_name_is_known(const struct port_names *, const char *name);
void port_format(struct buffer *, uint32_t port, const struct port_names *);

#endif
