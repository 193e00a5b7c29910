#include "replay/mapping.h"

#include "base/parse.h"
#include "openflow/message/frame_walk.h"
#include "openflow/message/message_peek.h"

void
mapping_destroy(struct mapping *mapping)
{
    free(mapping->switches.items);
    free(mapping->ports.items);
    free(mapping->hosts.items);
    *mapping = (struct mapping){0};
}

/* Reading the flags. */

typedef bool pair_adder(struct mapping *, char *from, const char *to,
                        struct error *);

static bool
add_pairs(struct mapping *mapping, const char *text, pair_adder *add,
          struct error *error)
{
    char *copy = xstrdup(text);
    char *rest = copy;
    bool ok = true;

    while (ok && rest) {
        char *from = strsep(&rest, ",");
        char *equals = strchr(from, '=');

        if (equals) {
            *equals = '\0';
            ok = add(mapping, from, equals + 1, error);
        } else {
            ok = error_set(error, "'%.80s' is not of the form RECORDED=LIVE",
                           from);
        }
    }
    free(copy);
    return ok;
}

static bool
refuse_repeat(const char *from, struct error *error)
{
    return error_set(error, "%s is mapped twice", from);
}

static const struct switch_mapping *
find_switch(const struct mapping *mapping, bool is_default, uint64_t dpid)
{
    for (size_t i = 0; i < mapping->switches.count; i++) {
        const struct switch_mapping *item = &mapping->switches.items[i];

        if (item->is_default == is_default
            && (is_default || item->from == dpid)) {
            return item;
        }
    }
    return NULL;
}

static bool
add_switch(struct mapping *mapping, char *from, const char *to,
           struct error *error)
{
    struct switch_mapping item = {.is_default = !strcasecmp(from, "all")};

    if ((!item.is_default && !parse_dpid(from, &item.from, error))
        || !parse_dpid(to, &item.to, error)) {
        return false;
    }
    if (find_switch(mapping, item.is_default, item.from)) {
        return refuse_repeat(from, error);
    }
    VECTOR_PUSH(&mapping->switches, item);
    return true;
}

static const struct port_mapping *
find_port(const struct mapping *mapping, bool on_one_switch, uint64_t dpid,
          uint32_t port)
{
    for (size_t i = 0; i < mapping->ports.count; i++) {
        const struct port_mapping *item = &mapping->ports.items[i];

        if (item->from == port && item->on_one_switch == on_one_switch
            && (!on_one_switch || item->dpid == dpid)) {
            return item;
        }
    }
    return NULL;
}

static bool
add_port(struct mapping *mapping, char *from, const char *to,
         struct error *error)
{
    char *colon = strrchr(from, ':');
    struct port_mapping item = {.on_one_switch = colon != NULL};

    if (colon) {
        *colon = '\0';
        if (!parse_dpid(from, &item.dpid, error)) {
            return false;
        }
        from = colon + 1;
    }
    if (!port_parse(from, NULL, &item.from, error)
        || !port_parse(to, NULL, &item.to, error)) {
        return false;
    }
    if (item.from == PORT_ANY) {
        return error_set(error, "ANY is no port, so it cannot be mapped");
    }
    if (find_port(mapping, item.on_one_switch, item.dpid, item.from)) {
        return refuse_repeat(from, error);
    }
    VECTOR_PUSH(&mapping->ports, item);
    return true;
}

static const struct host_mapping *
find_host(const struct mapping *mapping, const uint8_t *address, size_t size)
{
    for (size_t i = 0; i < mapping->hosts.count; i++) {
        const struct host_mapping *item = &mapping->hosts.items[i];

        if (item->size == size && !memcmp(item->from, address, size)) {
            return item;
        }
    }
    return NULL;
}

/* Returns the size of the address, or 0. */
static size_t
parse_host(const char *text, uint8_t *address, struct error *error)
{
    size_t size = ethernet_parse(text, address) ? ETHERNET_ADDRESS_SIZE
                  : ipv4_parse(text, address)   ? IPV4_ADDRESS_SIZE
                  : ipv6_parse(text, address)   ? IPV6_ADDRESS_SIZE
                                                : 0;

    if (!size) {
        error_format(error, 0, "'%.80s' is not a MAC or IP address", text);
    }
    return size;
}

static bool
add_host(struct mapping *mapping, char *from, const char *to,
         struct error *error)
{
    struct host_mapping item = {0};

    item.size = parse_host(from, item.from, error);

    size_t to_size = item.size ? parse_host(to, item.to, error) : 0;
    if (!to_size) {
        return false;
    }
    if (to_size != item.size) {
        return error_set(error, "%s and %s are different kinds of address",
                         from, to);
    }
    if (find_host(mapping, item.from, item.size)) {
        return refuse_repeat(from, error);
    }
    VECTOR_PUSH(&mapping->hosts, item);
    return true;
}

bool
mapping_add_switch(struct mapping *mapping, const char *text,
                   struct error *error)
{
    return add_pairs(mapping, text, add_switch, error);
}

bool
mapping_add_port(struct mapping *mapping, const char *text, struct error *error)
{
    return add_pairs(mapping, text, add_port, error);
}

bool
mapping_add_host(struct mapping *mapping, const char *text, struct error *error)
{
    return add_pairs(mapping, text, add_host, error);
}

/* Renaming. */

static const struct switch_mapping *
switch_in_force(const struct mapping *mapping, uint64_t dpid)
{
    const struct switch_mapping *item = find_switch(mapping, false, dpid);

    return item ? item : find_switch(mapping, true, 0);
}

uint64_t
mapping_switch(const struct mapping *mapping, uint64_t dpid)
{
    const struct switch_mapping *item = switch_in_force(mapping, dpid);

    return item ? item->to : dpid;
}

bool
mapping_names_switch(const struct mapping *mapping, uint64_t dpid)
{
    return switch_in_force(mapping, dpid) != NULL;
}

struct renaming {
    const struct mapping *mapping;
    uint64_t dpid;
    bool changed;
};

uint32_t
mapping_port(const struct mapping *mapping, uint64_t dpid, uint32_t port)
{
    const struct port_mapping *item = find_port(mapping, true, dpid, port);

    item = item ? item : find_port(mapping, false, 0, port);
    return item ? item->to : port;
}

static void
rename_port(void *context, uint32_t *port)
{
    struct renaming *renaming = context;
    uint32_t renamed = mapping_port(renaming->mapping, renaming->dpid, *port);

    renaming->changed |= renamed != *port;
    *port = renamed;
}

/* A masked address stands for many hosts, so it stays. */
static void
rename_address(void *context, uint8_t *address, const uint8_t *mask,
               size_t size)
{
    struct renaming *renaming = context;
    const struct host_mapping *item =
        mask ? NULL : find_host(renaming->mapping, address, size);

    if (item) {
        memcpy(address, item->to, size);
        renaming->changed = true;
    }
}

static void
rename_in_frame(void *context, uint8_t *frame, size_t size, uint16_t eth_type)
{
    struct message_visitor visitor = {.context = context,
                                      .address = rename_address};

    frame_walk(frame, size, eth_type, &visitor);
}

void
mapping_rename_frame(const struct mapping *mapping, uint8_t *frame, size_t size)
{
    if (mapping->hosts.count) {
        rename_in_frame(&(struct renaming){.mapping = mapping}, frame, size, 0);
    }
}

enum mapping_result
mapping_apply(const struct mapping *mapping, uint64_t dpid, struct bytes wire,
              struct arena *arena, struct buffer *out)
{
    bool has_features = message_classify(wire).type == MESSAGE_FEATURES_REPLY;
    struct message message;
    struct error error;

    if (!has_features && !mapping->ports.count && !mapping->hosts.count) {
        return MAPPING_UNCHANGED;
    }
    if (!message_peek_decode(wire, arena, &message)) {
        return MAPPING_UNDECODED;
    }

    struct renaming renaming = {mapping, dpid, false};
    struct message_visitor visitor = {
        .context = &renaming,
        .port = rename_port,
        .address = rename_address,
        .frame = mapping->hosts.count ? rename_in_frame : NULL,
    };
    message_walk(&message, &visitor, arena);
    if (has_features && mapping_names_switch(mapping, dpid)) {
        message.features.dpid = mapping_switch(mapping, dpid);
        renaming.changed = true;
    }

    if (!renaming.changed) {
        return MAPPING_UNCHANGED;
    }
    return message_encode(out, &message, &error) ? MAPPING_CHANGED
                                                 : MAPPING_UNENCODABLE;
}
