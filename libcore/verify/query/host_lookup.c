#include "verify/query/host_lookup.h"

#include "base/parse.h"
#include "model/network/topology.h"
#include "openflow/match/match_text.h"

static struct network_switch *
only_switch(const struct network *network)
{
    return network->switches.count == 1 ? network->switches.items[0] : NULL;
}

static struct network_switch *
find_switch(const struct network *network, const char *name)
{
    struct network_switch *found = network_find_switch(network, name);
    struct error ignored;
    uint64_t dpid;

    if (found || !parse_dpid(name, &dpid, &ignored)) {
        return found;
    }
    for (size_t i = 0; i < network->switches.count; i++) {
        found = network->switches.items[i];
        if (found->has_dpid && found->dpid == dpid) {
            return found;
        }
    }
    return NULL;
}

static struct network_host *
find_host(const struct network *network, const char *text)
{
    struct network_host *host = network_find_host(network, text);
    uint8_t address[IPV6_ADDRESS_SIZE];
    bool is_mac = ethernet_parse(text, address);
    size_t ip_size = is_mac                      ? 0
                     : ipv4_parse(text, address) ? IPV4_ADDRESS_SIZE
                     : ipv6_parse(text, address) ? IPV6_ADDRESS_SIZE
                                                 : 0;

    for (size_t i = 0; !host && i < network->hosts.count; i++) {
        struct network_host *each = network->hosts.items[i];

        if (is_mac
                ? each->has_mac && !memcmp(each->mac, address, sizeof each->mac)
                : ip_size && each->ip_size == ip_size
                      && !memcmp(each->ip, address, ip_size)) {
            host = each;
        }
    }
    return host;
}

static struct network_port *
port_by_number(struct network *network, struct network_switch *owner,
               uint32_t number, struct error *error)
{
    struct network_port *port = network_find_port(owner, number);

    if (!port && (owner->more_ports || number == PORT_LOCAL)) {
        port = network_add_port(network, owner, number);
        network_add_unnamed_host(network, port);
    }
    if (!port) {
        error_format(error, 0, "switch %s has no port %u", owner->name,
                     (unsigned int) number);
    }
    return port;
}

static struct network_port *
port_by_text(struct network *network, struct network_switch *owner,
             const char *text, struct error *error)
{
    uint32_t number;

    return topology_parse_port(owner, text, &number, error)
               ? port_by_number(network, owner, number, error)
               : NULL;
}

/* The switch whose name comes before the last 'separator', or NULL. */
static struct network_switch *
switch_before(const struct network *network, const char *text, char separator)
{
    const char *end = strrchr(text, separator);

    if (!end) {
        return NULL;
    }

    char *name = xasprintf("%.*s", (int) (end - text), text);
    struct network_switch *owner = find_switch(network, name);
    free(name);
    return owner;
}

static void
refuse_name(const struct network *network, const char *text,
            struct error *error)
{
    struct spelling spelling = {.word = text};

    for (size_t i = 0; i < network->hosts.count; i++) {
        spelling_consider(&spelling, network->hosts.items[i]->name);
    }
    if (spelling.best) {
        error_format(error, 0, "unknown host '%s'; did you mean '%s'?", text,
                     spelling.best);
    } else {
        error_format(
            error, 0,
            "unknown host '%s'; give a name such as '%s', an address "
            "or SWITCH:PORT",
            text, network->hosts.count ? network->hosts.items[0]->name : "h1");
    }
}

struct network_port *
host_lookup_find_port(struct network *network, const char *text,
                      struct error *error)
{
    struct network_host *host = find_host(network, text);
    struct network_switch *owner = switch_before(network, text, ':');
    struct network_port *port = NULL;

    if (host) {
        return host->port;
    }
    if (owner) {
        return port_by_text(network, owner, strrchr(text, ':') + 1, error);
    }
    owner = switch_before(network, text, '-');
    if (owner) {
        port = port_by_text(network, owner, strrchr(text, '-') + 1, error);
    }
    if (!port && only_switch(network)) {
        port = port_by_text(network, only_switch(network), text, error);
    }
    if (!port) {
        refuse_name(network, text, error);
    }
    return port;
}

struct network_host *
host_lookup_find_host(struct network *network, const char *text,
                      struct error *error)
{
    struct network_port *port = host_lookup_find_port(network, text, error);

    if (port && !port->host) {
        error_format(error, 0, "there is no host at %s", text);
    }
    return port ? port->host : NULL;
}

static bool
number_port(void *owner, const char *name, uint32_t *number,
            struct error *error)
{
    return topology_parse_port(owner, name, number, error);
}

/* Reads the packet, and gives its in_port or 0. */
static bool
read_header(struct network_switch *owner, const char *packet,
            struct header *header, uint32_t *in_port, struct error *error)
{
    struct port_names names = {.to_number = number_port, .context = owner};

    if (!header_parse(packet, &names, header, error)) {
        return error_prefix(error, "the packet");
    }
    *in_port = (uint32_t) header_get(header, FIELD_IN_PORT);
    return true;
}

struct network_port *
host_lookup_read_packet(struct network *network, const char *from,
                        const char *packet, struct header *header,
                        struct error *error)
{
    struct network_switch *owner =
        from ? network_find_switch(network, from) : only_switch(network);
    struct network_port *port = NULL;
    uint32_t in_port = 0;

    if (from && (!owner || find_host(network, from))) {
        port = host_lookup_find_port(network, from, error);
        if (!port) {
            return NULL;
        }
        owner = port->owner;
    }
    if (owner && !read_header(owner, packet, header, &in_port, error)) {
        return NULL;
    }
    if (port && in_port && in_port != port->number) {
        error_format(error, 0, "the packet's in_port is not the port of %s",
                     from);
        return NULL;
    }
    if (!port && !in_port) {
        error_format(error, 0,
                     "say where the packet enters, with --from HOST or --from "
                     "SWITCH:PORT");
        return NULL;
    }
    return port ? port : port_by_number(network, owner, in_port, error);
}
