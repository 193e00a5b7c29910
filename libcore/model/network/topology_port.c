/* The settings of a switch's ports in topology.yaml, read and formatted. */

#include <strings.h>

#include "base/parse.h"
#include "model/network/topology.h"

static const struct {
    const char *key;
    size_t offset; /* Of a bool in struct network_port. */
} flags[] = {
    {"down", offsetof(struct network_port, down)},
    {"no_flood", offsetof(struct network_port, no_flood)},
    {"no_forward", offsetof(struct network_port, no_forward)},
    {"no_receive", offsetof(struct network_port, no_receive)},
    {"blocked", offsetof(struct network_port, blocked)},
    {"not_live", offsetof(struct network_port, not_live)},
};

static const char *const vlan_modes[] = {
    [VLAN_MODE_TRUNK] = "trunk",
    [VLAN_MODE_ACCESS] = "access",
    [VLAN_MODE_NATIVE_TAGGED] = "native-tagged",
    [VLAN_MODE_NATIVE_UNTAGGED] = "native-untagged",
    NULL,
};

static bool
read_flag(struct network *network, struct network_switch *owner,
          const struct document_node *list, size_t offset, struct error *error)
{
    if (!topology_expect_scalars(list, error)) {
        return false;
    }
    for (size_t i = 0; list && i < list->child_count; i++) {
        const struct document_node *item = &list->children[i];
        struct network_port *port =
            topology_read_port(network, owner, item, item->text, error);

        if (!port) {
            return false;
        }
        *(bool *) ((char *) port + offset) = true;
    }
    return true;
}

static bool
read_bond(struct network *network, struct network_switch *owner,
          const struct document_node *bond, struct error *error)
{
    const char *name = arena_string(&network->arena, bond->key);

    if (!topology_expect_scalars(bond, error)) {
        return false;
    }
    for (size_t i = 0; i < bond->child_count; i++) {
        const struct document_node *item = &bond->children[i];
        struct network_port *port =
            topology_read_port(network, owner, item, item->text, error);

        if (!port) {
            return false;
        }
        if (port->bond) {
            return document_error(item, error, "port %s is already in bond %s",
                                  item->text, port->bond);
        }
        port->bond = name;
    }
    return true;
}

static bool
read_tag(struct network *network UNUSED, struct network_port *port,
         const struct document_node *node, struct error *error)
{
    uint64_t tag;

    if (!document_uint(node, VLAN_VID_MASK, &tag, error)) {
        return false;
    }
    port->vlans.tag = (uint16_t) tag;
    port->vlans.mode = VLAN_MODE_ACCESS;
    return true;
}

static bool
read_vlan_mode(struct network *network UNUSED, struct network_port *port,
               const struct document_node *node, struct error *error)
{
    uint8_t mode;

    if (!topology_read_word(node, "'vlan_mode'", vlan_modes, &mode, error)) {
        return false;
    }
    port->vlans.mode = mode;
    return true;
}

/* Reads "10" or "10-20". */
static bool
read_range(const struct document_node *node, struct vlan_range *range,
           struct error *error)
{
    const char *dash = strchr(node->text, '-');
    char *start = xasprintf("%.*s", (int) strcspn(node->text, "-"), node->text);
    uint64_t first, last;
    bool ok =
        parse_uint(start, VLAN_VID_MASK, &first, error)
        && parse_uint(dash ? dash + 1 : start, VLAN_VID_MASK, &last, error)
        && first <= last;

    free(start);
    if (!ok) {
        return document_error(node, error,
                              "'%s' is neither a VLAN from 0 to 4095 nor a "
                              "range such as 10-20",
                              node->text);
    }
    *range = (struct vlan_range){(uint16_t) first, (uint16_t) last};
    return true;
}

static bool
read_trunks(struct network *network, struct network_port *port,
            const struct document_node *list, struct error *error)
{
    if (!topology_expect_scalars(list, error)) {
        return false;
    }
    if (port->vlans.mode == VLAN_MODE_ACCESS && list->child_count) {
        return document_error(list, error,
                              "%s is an access port, which has no trunks; give "
                              "it the 'vlan_mode' native-untagged or "
                              "native-tagged",
                              list->key);
    }
    port->vlans.trunks.count = list->child_count;
    port->vlans.trunks.items = arena_array(&network->arena, list->child_count,
                                           sizeof(struct vlan_range));
    for (size_t i = 0; i < list->child_count; i++) {
        if (!read_range(&list->children[i], &port->vlans.trunks.items[i],
                        error)) {
            return false;
        }
    }
    return true;
}

static bool
read_tunnel_ip(struct network *network UNUSED, struct network_port *port,
               const struct document_node *node, struct error *error)
{
    return topology_read_ip(node, port->tunnel_ip, &port->tunnel_ip_size,
                            error);
}

/* Each appends nothing for a port that has the default. */

static void
format_tag(struct buffer *out, const struct network_port *port)
{
    if (port->vlans.mode != VLAN_MODE_TRUNK) {
        buffer_printf(out, "%u", port->vlans.tag);
    }
}

static void
format_vlan_mode(struct buffer *out, const struct network_port *port)
{
    if (port->vlans.mode > VLAN_MODE_ACCESS) {
        buffer_put_string(out, vlan_modes[port->vlans.mode]);
    }
}

static void
format_trunks(struct buffer *out, const struct network_port *port)
{
    size_t count = port->vlans.trunks.count;

    for (size_t i = 0; i < count; i++) {
        struct vlan_range range = port->vlans.trunks.items[i];

        buffer_printf(out, i ? ", %u" : "[%u", range.first);
        if (range.last > range.first) {
            buffer_printf(out, "-%u", range.last);
        }
    }
    buffer_put_string(out, count ? "]" : "");
}

static void
format_tunnel_ip(struct buffer *out, const struct network_port *port)
{
    if (port->tunnel_ip_size) {
        topology_format_ip(out, port->tunnel_ip, port->tunnel_ip_size);
    }
}

/* The maps from ports to values, in the order in which they take effect. */
static const struct setting {
    const char *key;
    bool (*read)(struct network *, struct network_port *,
                 const struct document_node *, struct error *);
    void (*format)(struct buffer *, const struct network_port *);
} settings[] = {
    {"tag", read_tag, format_tag},
    {"vlan_mode", read_vlan_mode, format_vlan_mode},
    {"trunks", read_trunks, format_trunks},
    {"tunnel_ip", read_tunnel_ip, format_tunnel_ip},
};

static bool
is_in_bond(const struct network_port *port, const char *bond)
{
    return bond && port->bond && !strcmp(port->bond, bond);
}

/* Returns the first member of a bond, or NULL. */
static struct network_port *
find_bond(const struct network_switch *owner, const char *bond)
{
    for (size_t i = 0; i < owner->ports.count; i++) {
        if (is_in_bond(owner->ports.items[i], bond)) {
            return owner->ports.items[i];
        }
    }
    return NULL;
}

/* The key is a port or a bond.  A bond's members share their VLANs. */
static bool
read_entry(struct network *network, struct network_switch *owner,
           const struct setting *setting, const struct document_node *entry,
           struct error *error)
{
    struct network_port *port = find_bond(owner, entry->key);

    if (!port) {
        port = topology_read_port(network, owner, entry, entry->key, error);
    }
    if (!port || !setting->read(network, port, entry, error)) {
        return false;
    }
    for (size_t i = 0; port->bond && i < owner->ports.count; i++) {
        if (is_in_bond(owner->ports.items[i], port->bond)) {
            owner->ports.items[i]->vlans = port->vlans;
        }
    }
    return true;
}

static bool
expect_map(const struct document_node *map, struct error *error)
{
    return !map || document_expect(map, DOCUMENT_MAP, error);
}

bool
topology_read_port_settings(struct network *network,
                            struct network_switch *owner,
                            const struct document_node *node,
                            struct error *error)
{
    const struct document_node *map = document_get(node, "bonds");
    bool ok = expect_map(map, error);

    for (size_t i = 0; ok && map && i < map->child_count; i++) {
        ok = read_bond(network, owner, &map->children[i], error);
    }
    for (size_t i = 0; ok && i < ARRAY_SIZE(flags); i++) {
        ok = read_flag(network, owner, document_get(node, flags[i].key),
                       flags[i].offset, error);
    }
    for (size_t i = 0; ok && i < ARRAY_SIZE(settings); i++) {
        map = document_get(node, settings[i].key);
        ok = expect_map(map, error);
        for (size_t j = 0; ok && map && j < map->child_count; j++) {
            ok = read_entry(network, owner, &settings[i], &map->children[j],
                            error);
        }
    }
    return ok;
}

static void
format_flag(struct buffer *out, const struct network_switch *owner,
            const char *key, size_t offset)
{
    bool any = false;

    for (size_t i = 0; i < owner->ports.count; i++) {
        const struct network_port *port = owner->ports.items[i];

        if (*(const bool *) ((const char *) port + offset)) {
            buffer_printf(out, any ? "%.0s, " : "    %s: [", key);
            port_format(out, port->number, NULL);
            any = true;
        }
    }
    buffer_put_string(out, any ? "]\n" : "");
}

static void
format_bonds(struct buffer *out, const struct network_switch *owner)
{
    const char *heading = "    bonds:\n";

    for (size_t i = 0; i < owner->ports.count; i++) {
        const struct network_port *port = owner->ports.items[i];

        if (!port->bond || find_bond(owner, port->bond) != port) {
            continue;
        }
        buffer_printf(out, "%s      ", heading);
        document_format_text(out, port->bond);
        for (size_t j = i; j < owner->ports.count; j++) {
            if (is_in_bond(owner->ports.items[j], port->bond)) {
                buffer_put_string(out, j == i ? ": [" : ", ");
                port_format(out, owner->ports.items[j]->number, NULL);
            }
        }
        buffer_put_string(out, "]\n");
        heading = "";
    }
}

static void
format_setting(struct buffer *out, const struct network_switch *owner,
               const struct setting *setting)
{
    struct buffer value = {0};
    bool any = false;

    for (size_t i = 0; i < owner->ports.count; i++) {
        buffer_clear(&value);
        setting->format(&value, owner->ports.items[i]);
        if (value.size) {
            buffer_printf(out, any ? "%.0s      " : "    %s:\n      ",
                          setting->key);
            port_format(out, owner->ports.items[i]->number, NULL);
            buffer_printf(out, ": %s\n", buffer_string(&value));
            any = true;
        }
    }
    buffer_destroy(&value);
}

void
topology_format_port_settings(struct buffer *out,
                              const struct network_switch *owner)
{
    for (size_t i = 0; i < ARRAY_SIZE(flags); i++) {
        format_flag(out, owner, flags[i].key, flags[i].offset);
    }
    format_bonds(out, owner);
    for (size_t i = 0; i < ARRAY_SIZE(settings); i++) {
        format_setting(out, owner, &settings[i]);
    }
}
