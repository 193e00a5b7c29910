#include "model/network/topology.h"

#include <strings.h>

#include "base/map.h"
#include "base/parse.h"
#include "openflow/message/body.h"

bool
topology_parse_port(const struct network_switch *owner, const char *text,
                    uint32_t *number, struct error *error)
{
    static const char mininet[] = "-eth";
    size_t length = strlen(owner->name);
    const char *digits = text;
    bool is_number = !text[strspn(text, "0123456789")];
    uint64_t value;

    if (!strncmp(text, owner->name, length)
        && !strncmp(text + length, mininet, strlen(mininet))) {
        digits = text + length + strlen(mininet);
    }
    for (size_t i = 0; !is_number && i < owner->ports.count; i++) {
        const struct network_port *port = owner->ports.items[i];

        if (port->name && !strcmp(port->name, text)) {
            *number = port->number;
            return true;
        }
    }
    if (!strcasecmp(text, "LOCAL")) {
        *number = PORT_LOCAL;
        return true;
    }
    if (*digits < '0' || *digits > '9') {
        return error_set(error,
                         "switch %s has no port called '%s'; name it under the "
                         "switch's 'ports' in the topology, or use its number",
                         owner->name, text);
    }
    if (!parse_uint(digits, PORT_MAX - 1, &value, error)) {
        return error_prefix(error, "port of %s", owner->name);
    }
    *number = value == (uint16_t) PORT_LOCAL ? PORT_LOCAL : (uint32_t) value;
    return true;
}

struct network_port *
topology_read_port(struct network *network, struct network_switch *owner,
                   const struct document_node *node, const char *text,
                   struct error *error)
{
    uint32_t number;

    if (!topology_parse_port(owner, text, &number, error)) {
        (void) document_locate(node, error);
        return NULL;
    }
    return network_add_port(network, owner, number);
}

static bool
read_port_names(struct network *network, struct network_switch *owner,
                const struct document_node *map, struct error *error)
{
    if (map && !document_expect(map, DOCUMENT_MAP, error)) {
        return false;
    }
    for (size_t i = 0; map && i < map->child_count; i++) {
        const struct document_node *entry = &map->children[i];

        /* The number may be the key or the value. */
        bool name_first = entry->key[strspn(entry->key, "0123456789")]
                          && strcasecmp(entry->key, "LOCAL") != 0;
        const char *name = name_first ? entry->key : entry->text;
        struct network_port *port =
            topology_read_port(network, owner, entry,
                               name_first ? entry->text : entry->key, error);
        if (!port
            || (entry->type != DOCUMENT_EMPTY
                && !document_expect(entry, DOCUMENT_SCALAR, error))) {
            return false;
        }
        port->name = *name ? arena_string(&network->arena, name) : NULL;
    }
    return true;
}

bool
topology_expect_scalars(const struct document_node *list, struct error *error)
{
    if (list && !document_expect(list, DOCUMENT_LIST, error)) {
        return false;
    }
    for (size_t i = 0; list && i < list->child_count; i++) {
        if (!document_expect(&list->children[i], DOCUMENT_SCALAR, error)) {
            return false;
        }
    }
    return true;
}

static bool
read_uncertainties(struct network *network,
                   network_uncertainties *uncertainties,
                   const struct document_node *list, struct error *error)
{
    if (!topology_expect_scalars(list, error)) {
        return false;
    }
    for (size_t i = 0; list && i < list->child_count; i++) {
        network_add_uncertainty(network, uncertainties, "%s",
                                list->children[i].text);
    }
    return true;
}

static bool
read_optional_bool(const struct document_node *map, const char *key,
                   bool *value, struct error *error)
{
    const struct document_node *node = document_get(map, key);

    return !node || document_bool(node, value, error);
}

const char *const topology_miss_names[] = {
    [TABLE_MISS_CONTROLLER] = "controller",
    [TABLE_MISS_CONTINUE] = "continue",
    [TABLE_MISS_DROP] = "drop",
    NULL,
};

const char *const topology_fragment_names[] = {
    [FRAGMENTS_NORMAL] = "normal",
    [FRAGMENTS_DROP] = "drop",
    [FRAGMENTS_REASSEMBLE] = "reassemble",
    [FRAGMENTS_NX_MATCH] = "nx-match",
    NULL,
};

const char *const topology_link_names[] = {
    [LINK_UNSTATED] = "",
    [LINK_WIRE] = "wire",
    [LINK_PATCH] = "patch",
    [LINK_TUNNEL] = "tunnel",
    NULL,
};

bool
topology_read_word(const struct document_node *node, const char *what,
                   const char *const words[], uint8_t *index,
                   struct error *error)
{
    struct buffer choices = {0};

    for (*index = 0; words[*index]; ++*index) {
        if (*node->text && !strcasecmp(node->text, words[*index])) {
            buffer_destroy(&choices);
            return true;
        }
        buffer_printf(&choices, "%s%s",
                      !choices.size       ? ""
                      : words[*index + 1] ? ", "
                                          : " or ",
                      words[*index]);
    }
    (void) document_error(node, error, "%s must be %s, not '%s'", what,
                          buffer_string(&choices), node->text);
    buffer_destroy(&choices);
    return false;
}

static bool
read_miss_word(const struct document_node *node, uint8_t *miss,
               struct error *error)
{
    return topology_read_word(node, "'miss'", topology_miss_names, miss, error);
}

/* Reads one word for all tables, or a map from tables to words. */
static bool
read_miss(struct network *network, struct network_switch *owner,
          const struct document_node *node, struct error *error)
{
    uint8_t misses[NETWORK_TABLES];
    uint8_t usual = TABLE_MISS_DROP;

    if (!node) {
        return true;
    }
    if (node->type != DOCUMENT_MAP && !read_miss_word(node, &usual, error)) {
        return false;
    }
    owner->miss_to_controller = usual == TABLE_MISS_CONTROLLER;
    memset(misses, usual, sizeof misses);
    for (size_t i = 0; i < node->child_count; i++) {
        const struct document_node *entry = &node->children[i];
        uint64_t table;

        if (!parse_uint(entry->key, NETWORK_TABLES - 1, &table, error)) {
            return document_locate(entry, error);
        }
        if (!read_miss_word(entry, &misses[table], error)) {
            return false;
        }
    }
    if (node->child_count || usual == TABLE_MISS_CONTINUE) {
        owner->misses = arena_copy(&network->arena, misses, sizeof misses);
    }
    return true;
}

/* Reads how the switch parses fragments and VLAN tags. */
static bool
read_parsing(struct network_switch *owner, const struct document_node *node,
             struct error *error)
{
    static const char *const limits[] = {"", "1", "2", NULL};
    const struct document_node *frags = document_get(node, "frags");
    const struct document_node *limit = document_get(node, "vlan_limit");

    return (!frags
            || topology_read_word(frags, "'frags'", topology_fragment_names,
                                  &owner->fragments, error))
           && (!limit
               || topology_read_word(limit, "'vlan_limit'", limits,
                                     &owner->vlan_limit, error));
}

static bool
read_dpid(struct network_switch *owner, const struct document_node *node,
          struct map *by_dpid, struct error *error)
{
    if (!node) {
        return true;
    }
    if (!parse_dpid(node->text, &owner->dpid, error)) {
        return document_locate(node, error);
    }

    const struct network_switch *other = map_get_pointer(by_dpid, owner->dpid);
    if (other) {
        return document_error(node, error,
                              "switches %s and %s have the same dpid, %s",
                              other->name, owner->name, node->text);
    }
    map_put_pointer(by_dpid, owner->dpid, owner);
    owner->has_dpid = true;
    return true;
}

static bool
read_switch(struct network *network, struct network_switch *owner,
            const struct document_node *node, struct error *error)
{
    static const char *const keys[] = {
        "dpid",       "miss",       "frags",          "vlan_limit",
        "ports",      "more_ports", "down",           "no_flood",
        "no_forward", "no_receive", "blocked",        "not_live",
        "bonds",      "tag",        "vlan_mode",      "trunks",
        "tunnel_ip",  "doubts",     "rules_are_sure", "unconfirmed",
        NULL,
    };

    if (!*owner->name || strchr(owner->name, '/')) {
        return document_error(node, error,
                              "'%s' cannot name a switch, since it cannot name "
                              "a file",
                              owner->name);
    }
    return document_expect_keys(node, keys, error)
           && read_miss(network, owner, document_get(node, "miss"), error)
           && read_port_names(network, owner, document_get(node, "ports"),
                              error)
           && read_optional_bool(node, "more_ports", &owner->more_ports, error)
           && read_optional_bool(node, "rules_are_sure", &owner->rules_are_sure,
                                 error)
           && read_parsing(owner, node, error)
           && topology_read_port_settings(network, owner, node, error)
           && read_uncertainties(network, &owner->uncertainties,
                                 document_get(node, "doubts"), error)
           && topology_expect_scalars(document_get(node, "unconfirmed"), error);
}

static bool
read_switches(struct network *network, const struct document_node *map,
              struct error *error)
{
    struct map by_dpid = {0};
    bool ok = document_expect(map, DOCUMENT_MAP, error);

    for (size_t i = 0; ok && i < map->child_count; i++) {
        const struct document_node *node = &map->children[i];
        struct network_switch *owner = network_add_switch(network, node->key);

        ok = read_switch(network, owner, node, error)
             && read_dpid(owner, document_get(node, "dpid"), &by_dpid, error);
    }
    map_destroy(&by_dpid);
    return ok;
}

static bool
find_switch(const struct network *network, const char *name,
            struct network_switch **found, struct error *error)
{
    *found = network_find_switch(network, name);
    if (*found) {
        return true;
    }

    struct spelling spelling = {.word = name};
    for (size_t i = 0; i < network->switches.count; i++) {
        spelling_consider(&spelling, network->switches.items[i]->name);
    }
    return spelling.best
               ? error_set(error, "unknown switch '%s'; did you mean '%s'?",
                           name, spelling.best)
               : error_set(error,
                           "unknown switch '%s'; list it under 'switches'",
                           name);
}

bool
topology_read_end(const struct network *network,
                  const struct document_node *node,
                  struct network_switch **owner, uint32_t *number,
                  struct error *error)
{
    const char *colon = strrchr(node->text, ':');

    if (!colon) {
        return document_error(node, error,
                              "expected SWITCH:PORT, such as s1:2");
    }

    char *name = xmemdup(node->text, colon + 1 - node->text);
    name[colon - node->text] = '\0';

    bool found = find_switch(network, name, owner, error)
                 && topology_parse_port(*owner, colon + 1, number, error);
    free(name);
    return found || document_locate(node, error);
}

/* Reads "SWITCH:PORT", which must have nothing attached yet, unless 'kind' adds
 * a peer to a tunnel. */
static bool
read_free_port(struct network *network, const struct document_node *node,
               enum link_kind kind, struct network_port **port,
               struct error *error)
{
    struct network_switch *owner;
    uint32_t number;

    if (!topology_read_end(network, node, &owner, &number, error)) {
        return false;
    }
    *port = network_add_port(network, owner, number);
    if ((*port)->host) {
        return document_error(node, error,
                              "port %s is used twice: host %s is already there",
                              node->text, (*port)->host->name);
    }
    if ((*port)->peer && (kind != LINK_TUNNEL || (*port)->link != kind)) {
        return document_error(node, error,
                              "port %s is used twice: it already leads to %s",
                              node->text, (*port)->peer->owner->name);
    }
    return true;
}

/* The tunnel destination picks among several peers, so each needs its own. */
static bool
check_peers(const struct network_port *port, const struct document_node *node,
            struct error *error)
{
    size_t count = port->more_peers.count;
    const struct network_port *added = network_port_peer(port, count);

    for (size_t i = 0; i < count; i++) {
        const struct network_port *peer = network_port_peer(port, i);

        if (!peer->tunnel_ip_size || !added->tunnel_ip_size
            || !memcmp(peer->tunnel_ip, added->tunnel_ip,
                       sizeof peer->tunnel_ip)) {
            return document_error(node, error,
                                  "tunnel port %s has peers on %s and %s, so "
                                  "each needs a 'tunnel_ip' of its own",
                                  node->text, peer->owner->name,
                                  added->owner->name);
        }
    }
    return true;
}

static bool
read_link(struct network *network, const struct document_node *link,
          struct error *error)
{
    struct network_port *ends[2];
    uint8_t kind = LINK_UNSTATED;

    if (link->type != DOCUMENT_LIST || link->child_count < 2
        || link->child_count > 3) {
        return document_error(link, error,
                              "a link is two ports and perhaps a kind, such as "
                              "[s1:2, s2:2] or [s1:2, s2:2, patch]");
    }
    if ((link->child_count == 3
         && !topology_read_word(&link->children[2], "a link's kind",
                                topology_link_names, &kind, error))
        || !read_free_port(network, &link->children[0], kind, &ends[0], error)
        || !read_free_port(network, &link->children[1], kind, &ends[1],
                           error)) {
        return false;
    }
    if (ends[0] == ends[1]) {
        return document_error(link, error,
                              "port %s is used twice: a link needs two ends",
                              link->children[0].text);
    }
    for (size_t i = 0; i < ARRAY_SIZE(ends); i++) {
        if (ends[i]->tunnel_ip_size && kind != LINK_TUNNEL) {
            return document_error(link, error,
                                  "port %s has a 'tunnel_ip', so its link's "
                                  "kind must be tunnel",
                                  link->children[i].text);
        }
        ends[i]->link = kind;
        network_port_add_peer(network, ends[i], ends[!i]);
        if (!check_peers(ends[i], &link->children[i], error)) {
            return false;
        }
    }
    return true;
}

bool
topology_read_ip(const struct document_node *node, uint8_t *address,
                 uint8_t *size, struct error *error)
{
    *size = ipv4_parse(node->text, address)   ? IPV4_ADDRESS_SIZE
            : ipv6_parse(node->text, address) ? IPV6_ADDRESS_SIZE
                                              : 0;
    return *size
           || document_error(node, error,
                             "'%s' is not an IP address, such as 198.51.100.1",
                             node->text);
}

static bool
read_addresses(struct network_host *host, const struct document_node *node,
               struct error *error)
{
    const struct document_node *mac = document_get(node, "mac");
    const struct document_node *ip = document_get(node, "ip");

    host->has_mac = mac && mac->type != DOCUMENT_EMPTY;
    if (host->has_mac && !ethernet_parse(mac->text, host->mac)) {
        return document_error(mac, error,
                              "'%s' is not an Ethernet address, such as "
                              "02:00:00:00:00:01",
                              mac->text);
    }
    return !ip || ip->type == DOCUMENT_EMPTY
           || topology_read_ip(ip, host->ip, &host->ip_size, error);
}

static bool
read_host(struct network *network, const struct document_node *node,
          struct error *error)
{
    static const char *const keys[] = {"port", "mac", "ip", "tunnel", NULL};
    struct network_port *port;

    if (!document_expect_keys(node, keys, error)) {
        return false;
    }
    if (!document_get(node, "port")) {
        return document_error(node, error,
                              "host %s needs a port, such as {port: s1:1}",
                              node->key);
    }
    if (!read_free_port(network, document_get(node, "port"), LINK_UNSTATED,
                        &port, error)) {
        return false;
    }

    struct network_host *host = network_add_host(network, node->key, port);
    return read_addresses(host, node, error)
           && read_optional_bool(node, "tunnel", &host->tunnel, error);
}

static bool
read_each(struct network *network, const struct document_node *parent,
          enum document_type type,
          bool (*read)(struct network *, const struct document_node *,
                       struct error *),
          struct error *error)
{
    if (parent && !document_expect(parent, type, error)) {
        return false;
    }
    for (size_t i = 0; parent && i < parent->child_count; i++) {
        if (!read(network, &parent->children[i], error)) {
            return false;
        }
    }
    return true;
}

bool
topology_read(struct network *network, const struct document_node *root,
              struct error *error)
{
    static const char *const keys[] = {"switches", "links", "hosts", "doubts",
                                       NULL};

    if (!document_expect_keys(root, keys, error)) {
        return false;
    }
    if (!document_get(root, "switches")) {
        return document_error(root, error,
                              "a topology needs 'switches'; see "
                              "ofrewind-snapshot(5)");
    }
    return read_switches(network, document_get(root, "switches"), error)
           && read_each(network, document_get(root, "links"), DOCUMENT_LIST,
                        read_link, error)
           && read_each(network, document_get(root, "hosts"), DOCUMENT_MAP,
                        read_host, error)
           && read_uncertainties(network, &network->uncertainties,
                                 document_get(root, "doubts"), error);
}

static uint64_t
hash_rule(const struct rule *rule)
{
    return match_hash(&rule->match, hash_uint(rule->priority, rule->table));
}

/* A flow that is no longer there needs no mark, and so is no error. */
static bool
mark_rules(struct network_switch *owner, const struct document_node *list,
           struct error *error)
{
    struct map listed = {0};
    struct arena arena = {0};
    bool ok = true;

    for (size_t i = 0; ok && i < list->child_count; i++) {
        char *text = xasprintf("%s actions=drop", list->children[i].text);
        struct flow_mod flow;

        arena_reset(&arena);
        ok = flow_mod_parse(text, NULL, NULL, &arena, &flow, error)
             || document_locate(&list->children[i], error);
        if (ok) {
            map_add(&listed, hash_rule(&flow.rule));
        }
        free(text);
    }
    for (size_t i = 0; i < owner->rules.count; i++) {
        struct network_rule *rule = &owner->rules.items[i];

        rule->uncertain |= map_find(&listed, hash_rule(&rule->rule)) != NULL;
    }
    arena_destroy(&arena);
    map_destroy(&listed);
    return ok;
}

bool
topology_mark_rules(struct network *network, const struct document_node *root,
                    struct error *error)
{
    const struct document_node *switches = document_get(root, "switches");

    for (size_t i = 0; i < switches->child_count; i++) {
        const struct document_node *list =
            document_get(&switches->children[i], "unconfirmed");

        if (list && !mark_rules(network->switches.items[i], list, error)) {
            return false;
        }
    }
    return true;
}
