#include "model/network/network_generate.h"

#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#include "base/draft.h"
#include "model/network/snapshot.h"

enum {
    NAME_SIZE = 32,
    HOST_PORT = 1, /* In a ring or mesh. */
    NEXT_PORT = 2, /* In a ring. */
    PREVIOUS_PORT = 3,

    /* The leading bytes of an address that name each part of a fat tree. */
    ANYWHERE = 0,
    POD_BYTES = 2,
    EDGE_BYTES = 3,
    HOST_BYTES = ETHERNET_ADDRESS_SIZE,
};

struct builder {
    struct network *network;
    const struct blueprint *blueprint;
    uint32_t size;
};

static struct network_switch *
add_switch(struct builder *builder, const char *name)
{
    struct network_switch *added = network_add_switch(builder->network, name);

    added->dpid = added->index + 1;
    added->has_dpid = true;
    return added;
}

static void
add_link(struct builder *builder, struct network_switch *a, uint32_t a_port,
         struct network_switch *b, uint32_t b_port)
{
    struct network_port *near = network_add_port(builder->network, a, a_port);
    struct network_port *far = network_add_port(builder->network, b, b_port);

    near->peer = far;
    far->peer = near;
}

static struct network_host *
add_host(struct builder *builder, struct network_switch *owner, uint32_t port,
         const uint8_t *mac, const uint8_t *ip)
{
    struct network *network = builder->network;
    char name[NAME_SIZE];

    snprintf(name, sizeof name, "h%zu", network->hosts.count + 1);

    struct network_host *host =
        network_add_host(network, name, network_add_port(network, owner, port));
    host->has_mac = true;
    host->ip_size = IPV4_ADDRESS_SIZE;
    memcpy(host->mac, mac, sizeof host->mac);
    memcpy(host->ip, ip, IPV4_ADDRESS_SIZE);
    return host;
}

static struct actions
keep_action(struct builder *builder, struct action action)
{
    return (struct actions){
        arena_copy(&builder->network->arena, &action, sizeof action), 1};
}

static struct actions
output_to(struct builder *builder, uint32_t port)
{
    return keep_action(
        builder, (struct action){.type = ACTION_OUTPUT, .output.port = port});
}

static struct bucket
watched_bucket(struct builder *builder, uint32_t index, uint32_t port)
{
    return (struct bucket){.id = index,
                           .watch_port = port,
                           .watch_group = GROUP_ANY,
                           .actions = output_to(builder, port)};
}

/* Returns the actions that use the group. */
static struct actions
add_group(struct builder *builder, struct network_switch *owner,
          enum group_type type, const struct bucket *buckets, size_t count)
{
    uint32_t id = (uint32_t) owner->groups.count + 1;

    if (!builder->blueprint->bare) {
        VECTOR_PUSH(&owner->groups,
                    (struct group){
                        .id = id,
                        .type = type,
                        .buckets = arena_copy(&builder->network->arena, buckets,
                                              count * sizeof *buckets),
                        .bucket_count = count,
                    });
    }
    return keep_action(builder,
                       (struct action){.type = ACTION_GROUP, .id = id});
}

/* Matches the first 'length' bytes of the Ethernet destination.  Add the longer
 * prefixes first. */
static void
add_route(struct builder *builder, struct network_switch *owner,
          const uint8_t *mac, unsigned int length, struct actions actions)
{
    struct match_builder match = {0};

    if (builder->blueprint->bare) {
        return;
    }
    memcpy(match.value.eth_dst, mac, length);
    memset(match.mask.eth_dst, UINT8_MAX, length);

    struct network_rule rule = {
        .rule = {.match = match_build(&match, &builder->network->arena),
                 .actions = actions,
                 .priority = (uint16_t) (length * 8)},
        .origin = owner->rules.count + 1,
    };
    VECTOR_PUSH(&owner->rules, rule);
}

/* Fat trees.  The lower half of a switch's ports lead down.  As in PortLand,
 * an Ethernet address spells out its pod, edge switch and port. */

/* Drops what is left of the switch's own prefix, which would otherwise go up
 * and come back, and sends all else up. */
static void
add_uplinks(struct builder *builder, struct network_switch *owner,
            const uint8_t *mac, unsigned int length, uint32_t preferred)
{
    uint32_t half = builder->size / 2;
    struct actions up;

    if (builder->blueprint->ecmp) {
        struct bucket *buckets = xcalloc(half, sizeof *buckets);

        for (uint32_t i = 0; i < half; i++) {
            buckets[i] = watched_bucket(builder, i, half + i + 1);
            buckets[i].weight = 1;
        }
        up = add_group(builder, owner, GROUP_TYPE_SELECT, buckets, half);
        free(buckets);
    } else {
        up = output_to(builder, half + preferred + 1);
    }
    add_route(builder, owner, mac, length, (struct actions){0});
    add_route(builder, owner, mac, ANYWHERE, up);
}

static struct network_switch *
add_edge(struct builder *builder, uint8_t pod, uint8_t position)
{
    uint8_t mac[] = {2, pod, position, 0, 0, 1};
    char name[NAME_SIZE];

    snprintf(name, sizeof name, "edge%u_%u", pod, position);

    struct network_switch *edge = add_switch(builder, name);
    for (uint32_t port = 1; port <= builder->size / 2; port++) {
        mac[EDGE_BYTES] = (uint8_t) port;
        add_host(builder, edge, port, mac,
                 (uint8_t[]){10, pod, position, (uint8_t) port});
        add_route(builder, edge, mac, HOST_BYTES, output_to(builder, port));
    }
    add_uplinks(builder, edge, mac, EDGE_BYTES, position - 1U);
    return edge;
}

/* The network's first switches are the cores, and its last the pod's edges and
 * the aggregation switches before this one. */
static void
add_aggregation(struct builder *builder, uint8_t pod, uint32_t index)
{
    uint32_t half = builder->size / 2;
    uint8_t mac[] = {2, pod, 0, 0, 0, 0};
    char name[NAME_SIZE];

    snprintf(name, sizeof name, "agg%u_%" PRIu32, pod, index + 1);

    struct network_switch *owner = add_switch(builder, name);
    struct network_switch **switches = builder->network->switches.items;
    for (uint32_t i = 0; i < half; i++) {
        mac[POD_BYTES] = (uint8_t) (i + 1);
        add_link(builder, switches[owner->index - index - half + i],
                 half + index + 1, owner, i + 1);
        add_route(builder, owner, mac, EDGE_BYTES, output_to(builder, i + 1));
    }
    for (uint32_t i = 0; i < half; i++) {
        struct network_switch *core = switches[index * half + i];

        add_link(builder, owner, half + i + 1, core, pod);
        add_route(builder, core, mac, POD_BYTES, output_to(builder, pod));
    }
    add_uplinks(builder, owner, mac, POD_BYTES, (pod - 1U) % half);
}

static void
build_fat_tree(struct builder *builder)
{
    uint32_t half = builder->size / 2;
    char name[NAME_SIZE];

    for (uint32_t i = 1; i <= half * half; i++) {
        snprintf(name, sizeof name, "core%" PRIu32, i);
        add_switch(builder, name);
    }
    for (uint32_t pod = 1; pod <= builder->size; pod++) {
        for (uint32_t i = 1; i <= half; i++) {
            add_edge(builder, (uint8_t) pod, (uint8_t) i);
        }
        for (uint32_t i = 0; i < half; i++) {
            add_aggregation(builder, (uint8_t) pod, i);
        }
    }
}

/* Rings and meshes have one host on each switch, and a rule for each host. */

static struct network_switch **
add_peers(struct builder *builder)
{
    for (uint32_t i = 1; i <= builder->size; i++) {
        uint8_t high = (uint8_t) (i >> 8);
        char name[NAME_SIZE];

        snprintf(name, sizeof name, "s%" PRIu32, i);
        add_host(builder, add_switch(builder, name), HOST_PORT,
                 (uint8_t[]){2, 0, 0, 0, high, (uint8_t) i},
                 (uint8_t[]){10, 0, high, (uint8_t) i});
    }
    return builder->network->switches.items;
}

/* Sends packets out of a port, or if that is down, out of another. */
static struct actions
route_by(struct builder *builder, struct network_switch *owner, uint32_t port,
         uint32_t fallback)
{
    if (!builder->blueprint->failover) {
        return output_to(builder, port);
    }

    struct bucket buckets[] = {watched_bucket(builder, 0, port),
                               watched_bucket(builder, 1, fallback)};
    return add_group(builder, owner, GROUP_TYPE_FAST_FAILOVER, buckets,
                     ARRAY_SIZE(buckets));
}

static void
add_host_route(struct builder *builder, struct network_switch *owner,
               size_t host, struct actions actions)
{
    add_route(builder, owner, builder->network->hosts.items[host]->mac,
              HOST_BYTES,
              host == owner->index ? output_to(builder, HOST_PORT) : actions);
}

static void
build_ring(struct builder *builder)
{
    struct network_switch **switches = add_peers(builder);
    uint32_t size = builder->size;

    for (uint32_t i = 0; i < size; i++) {
        struct actions on = output_to(builder, NEXT_PORT);
        struct actions back = output_to(builder, PREVIOUS_PORT);

        add_link(builder, switches[i], NEXT_PORT, switches[(i + 1) % size],
                 PREVIOUS_PORT);
        for (uint32_t j = 0; j < size; j++) {
            add_host_route(builder, switches[i], j,
                           (j + size - i) % size <= size / 2 ? on : back);
        }
    }
}

/* The ports after the host's lead to the other switches, in order. */
static uint32_t
mesh_port(uint32_t from, uint32_t to)
{
    return HOST_PORT + to + (to < from);
}

static void
build_mesh(struct builder *builder)
{
    struct network_switch **switches = add_peers(builder);
    uint32_t size = builder->size;

    for (uint32_t i = 0; i < size; i++) {
        for (uint32_t j = 0; j < size; j++) {
            uint32_t third = (j + 1 + ((j + 1) % size == i)) % size;
            struct actions actions = {0};

            if (j > i) {
                add_link(builder, switches[i], mesh_port(i, j), switches[j],
                         mesh_port(j, i));
            }
            if (j != i) {
                actions = route_by(builder, switches[i], mesh_port(i, j),
                                   mesh_port(i, third));
            }
            add_host_route(builder, switches[i], j, actions);
        }
    }
}

static const struct {
    const char *name;
    const char *unit;
    uint32_t least;
    uint32_t most;
    void (*build)(struct builder *);
} shapes[] = {
    [SHAPE_FAT_TREE] = {"fattree", "pods", 2, 96, build_fat_tree},
    [SHAPE_RING] = {"ring", "switches", 2, 1000, build_ring},
    [SHAPE_MESH] = {"mesh", "switches", 2, 500, build_mesh},
};

bool
generate_parse_shape(const char *name, enum shape *shape, struct error *error)
{
    for (size_t i = 0; i < ARRAY_SIZE(shapes); i++) {
        if (!strcasecmp(name, shapes[i].name)) {
            *shape = (enum shape) i;
            return true;
        }
    }
    return error_set(
        error, "unknown shape '%s'; the shapes are fattree, ring and mesh",
        name);
}

const char *
generate_shape_name(enum shape shape)
{
    return shapes[shape].name;
}

static bool
check_blueprint(const struct blueprint *blueprint, struct error *error)
{
    enum shape shape = blueprint->shape;
    uint64_t size = blueprint->size;

    if (size < shapes[shape].least || size > shapes[shape].most) {
        return error_set(
            error, "a %s has from %" PRIu32 " to %" PRIu32 " %s, not %" PRIu64,
            shapes[shape].name, shapes[shape].least, shapes[shape].most,
            shapes[shape].unit, size);
    }
    if (shape == SHAPE_FAT_TREE && size % 2) {
        return error_set(
            error, "a fattree has an even number of pods, not %" PRIu64, size);
    }
    if (blueprint->ecmp && shape != SHAPE_FAT_TREE) {
        return error_set(error, "only a fattree can have ECMP");
    }
    if (blueprint->failover && (shape != SHAPE_MESH || size < 3)) {
        return error_set(
            error, "only a mesh of 3 or more switches can have fast failover");
    }
    return true;
}

struct network *
generate_network(const struct blueprint *blueprint, struct error *error)
{
    if (!check_blueprint(blueprint, error)) {
        return NULL;
    }

    struct builder builder = {network_create(), blueprint,
                              (uint32_t) blueprint->size};
    shapes[blueprint->shape].build(&builder);
    return builder.network;
}

void
generate_policy(struct buffer *out, const struct network *network)
{
    for (size_t i = 0; i < network->hosts.count; i++) {
        const struct network_host *host = network->hosts.items[i];

        buffer_put_string(out, "priority=5,dl_dst=");
        ethernet_format(out, host->mac);
        buffer_printf(out, " actions=output:%s\n", host->name);
    }
}

bool
generate_write(const struct network *network, const char *folder, bool force,
               struct error *error)
{
    struct draft_folder *draft = snapshot_draft(network, folder, force, error);
    struct buffer policy = {0};

    if (!draft) {
        return false;
    }
    generate_policy(&policy, network);
    draft_folder_add(draft, "policy.flows", buffer_bytes(&policy));
    buffer_destroy(&policy);
    return draft_folder_commit(draft, error);
}
