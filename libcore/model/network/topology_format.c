#include <inttypes.h>

#include "model/network/topology.h"
#include "openflow/message/body.h"

void
topology_format_end(struct buffer *out, const char *owner, uint32_t number)
{
    struct buffer text = {0};

    buffer_printf(&text, "%s:", owner);
    port_format(&text, number, NULL);
    document_format_text(out, buffer_string(&text));
    buffer_destroy(&text);
}

static void
put_port(struct buffer *out, const struct network_port *port)
{
    topology_format_end(out, port->owner->name, port->number);
}

static void
put_uncertainties(struct buffer *out, const char *indent,
                  const network_uncertainties *uncertainties)
{
    if (uncertainties->count) {
        buffer_printf(out, "%sdoubts:\n", indent);
    }
    for (size_t i = 0; i < uncertainties->count; i++) {
        buffer_printf(out, "%s  - ", indent);
        document_format_text(out, uncertainties->items[i]);
        buffer_put_char(out, '\n');
    }
}

static void
put_port_names(struct buffer *out, const struct network_switch *owner)
{
    const char *heading = "    ports:\n";

    for (size_t i = 0; i < owner->ports.count; i++) {
        const struct network_port *port = owner->ports.items[i];

        if (port->name || !(port->peer || port->host)) {
            buffer_printf(out, "%s      ", heading);
            port_format(out, port->number, NULL);
            buffer_put_string(out, ": ");
            document_format_text(out, port->name ? port->name : "");
            buffer_put_char(out, '\n');
            heading = "";
        }
    }
}

static void
put_unconfirmed(struct buffer *out, const struct network_switch *owner)
{
    const char *heading = "    unconfirmed:\n";
    struct buffer text = {0};

    for (size_t i = 0; i < owner->rules.count; i++) {
        const struct network_rule *rule = &owner->rules.items[i];

        if (rule->uncertain) {
            buffer_clear(&text);
            buffer_printf(&text, "table=%u,", rule->rule.table);
            rule_format_match(&text, &rule->rule, NULL);
            buffer_printf(out, "%s      - ", heading);
            document_format_text(out, buffer_string(&text));
            buffer_put_char(out, '\n');
            heading = "";
        }
    }
    buffer_destroy(&text);
}

static void
put_miss(struct buffer *out, const struct network_switch *owner)
{
    if (!owner->misses) {
        buffer_printf(out, "    miss: %s\n",
                      topology_miss_names[network_miss(owner, 0)]);
        return;
    }
    buffer_put_string(out, "    miss:\n");
    for (unsigned int table = 0; table < NETWORK_TABLES; table++) {
        if (!table || owner->misses[table] != TABLE_MISS_DROP) {
            buffer_printf(out, "      %u: %s\n", table,
                          topology_miss_names[owner->misses[table]]);
        }
    }
}

static void
put_switch(struct buffer *out, const struct network_switch *owner)
{
    buffer_put_string(out, "  ");
    document_format_text(out, owner->name);
    buffer_put_string(out, ":\n");
    if (owner->has_dpid) {
        buffer_printf(out, "    dpid: \"%016" PRIx64 "\"\n", owner->dpid);
    }
    put_miss(out, owner);
    put_port_names(out, owner);
    if (owner->more_ports) {
        buffer_put_string(out, "    more_ports: true\n");
    }
    if (owner->fragments != FRAGMENTS_NORMAL) {
        buffer_printf(out, "    frags: %s\n",
                      topology_fragment_names[owner->fragments]);
    }
    if (owner->vlan_limit > 1) {
        buffer_printf(out, "    vlan_limit: %u\n", owner->vlan_limit);
    }
    topology_format_port_settings(out, owner);
    put_uncertainties(out, "    ", &owner->uncertainties);
    if (owner->rules_are_sure) {
        buffer_put_string(out, "    rules_are_sure: true\n");
    }
    put_unconfirmed(out, owner);
}

static void
put_links(struct buffer *out, const struct network_switch *owner)
{
    for (size_t i = 0; i < owner->ports.count; i++) {
        const struct network_port *port = owner->ports.items[i];
        const struct network_port *peer;

        for (size_t j = 0; (peer = network_port_peer(port, j)); j++) {
            if (port->index < peer->index) {
                buffer_put_string(out, "  - [");
                put_port(out, port);
                buffer_put_string(out, ", ");
                put_port(out, peer);
                buffer_printf(out, "%s%s]\n", port->link ? ", " : "",
                              topology_link_names[port->link]);
            }
        }
    }
}

void
topology_format_ip(struct buffer *out, const uint8_t *address, uint8_t size)
{
    buffer_put_char(out, '"');
    (size == IPV4_ADDRESS_SIZE ? ipv4_format : ipv6_format)(out, address);
    buffer_put_char(out, '"');
}

static void
put_host(struct buffer *out, const struct network_host *host)
{
    buffer_put_string(out, "  ");
    document_format_text(out, host->name);
    buffer_put_string(out, ": {port: ");
    put_port(out, host->port);
    if (host->has_mac) {
        buffer_put_string(out, ", mac: \"");
        ethernet_format(out, host->mac);
        buffer_put_char(out, '"');
    }
    if (host->ip_size) {
        buffer_put_string(out, ", ip: ");
        topology_format_ip(out, host->ip, host->ip_size);
    }
    buffer_put_string(out, host->tunnel ? ", tunnel: true}\n" : "}\n");
}

void
topology_format(struct buffer *out, const struct network *network)
{
    buffer_put_string(out, "switches:\n");
    for (size_t i = 0; i < network->switches.count; i++) {
        put_switch(out, network->switches.items[i]);
    }
    buffer_put_string(out, "links:\n");
    for (size_t i = 0; i < network->switches.count; i++) {
        put_links(out, network->switches.items[i]);
    }
    buffer_put_string(out, "hosts:\n");
    for (size_t i = 0; i < network->hosts.count; i++) {
        put_host(out, network->hosts.items[i]);
    }
    put_uncertainties(out, "", &network->uncertainties);
}
