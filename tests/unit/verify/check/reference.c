/* Random networks, in which each check must find exactly what comes of sending
 * every kind of packet through the switch model's concrete pipeline. */

#include <stdio.h>

#include "base/random.h"
#include "model/switch/pipeline.h"
#include "openflow/match/version.h"
#include "unit/model/network/sketch.h"
#include "unit/unit.h"
#include "verify/check/verify.h"

enum {
    NETWORKS = 60,
    SWITCHES = 3,
    HOSTS = 4,

    /* A packet is a destination, which may be no host's; one of two sources,
     * between which rules rewrite; and one of three protocols. */
    PROTOCOLS = 3,
    EACH_DESTINATION = 2 * PROTOCOLS,
    PACKETS = (HOSTS + 1) * EACH_DESTINATION,
    MARKED_SOURCE = 0x40,
    MAX_CHOICES = 2,
};

static const char triangle[] =
    "switches: {s0: , s1: , s2: }\n"
    "links: [[s0:3, s1:4], [s1:3, s2:4], [s2:3, s0:4]]\n"
    "hosts: {h0: {port: s0:1, mac: '02:00:00:00:00:00'},\n"
    "        h1: {port: s1:1, mac: '02:00:00:00:00:01'},\n"
    "        h2: {port: s2:1, mac: '02:00:00:00:00:02'},\n"
    "        h3: {port: s0:2, mac: '02:00:00:00:00:03'}}\n";

#define PICK(RANDOM, ARRAY) (ARRAY)[random_below(RANDOM, ARRAY_SIZE(ARRAY))]
#define MARK "mod_dl_src:00:00:00:00:00:40,"

static const char *const conditions[] = {
    "ip",
    "arp,dl_dst=02:00:00:00:00:01",
    "dl_dst=02:00:00:00:00:00",
    "dl_dst=02:00:00:00:00:02",
    "dl_src=00:00:00:00:00:40,dl_dst=02:00:00:00:00:03",
};

static void
put_switch(struct buffer *files, struct random *random, unsigned int index)
{
    static const char *const faults[] = {
        "drop",       "output:1", "output:3", "output:4",      "output:5",
        "output:3,1", "group:1",  "group:2",  MARK "output:1", MARK "output:3",
    };

    buffer_printf(files,
                  "== s%u.groups\n"
                  "group_id=1,type=select,bucket=output:3,bucket=output:4\n"
                  "group_id=2,type=ff,bucket=watch_port:3,output:3,"
                  "bucket=watch_port:4,output:4\n"
                  "== s%u.flows\n",
                  index, index);
    for (unsigned int host = 0; host < HOSTS; host++) {
        unsigned int away = (host + SWITCHES - index) % SWITCHES;
        const char *const routes[] = {host == 3 ? "output:2" : "output:1",
                                      "group:2", "output:4"};

        buffer_printf(files,
                      "priority=1,dl_dst=02:00:00:00:00:%02u actions=%s\n",
                      host, routes[away]);
    }
    for (uint64_t count = random_below(random, 5) / 2; count; count--) {
        buffer_printf(files, "priority=%u,%s", (unsigned int) count + 1,
                      PICK(random, conditions));
        buffer_printf(files, " actions=%s\n", PICK(random, faults));
    }
}

static void
put_policy(struct buffer *files, struct random *random)
{
    static const char *const exceptions[] = {"drop", "output:h1",
                                             MARK "output:h2", "h0,h1"};

    buffer_put_string(files, "== policy.flows\n");
    for (unsigned int host = 0; host < HOSTS; host++) {
        buffer_printf(
            files, "priority=1,dl_dst=02:00:00:00:00:%02u actions=output:h%u\n",
            host, host);
    }
    if (!random_below(random, 3)) {
        buffer_printf(files, "priority=2,%s", PICK(random, conditions));
        buffer_printf(files, " actions=%s\n", PICK(random, exceptions));
    }
}

static struct header
make_packet(unsigned int number)
{
    static const uint16_t types[PROTOCOLS] = {ETH_TYPE_IPV4, ETH_TYPE_ARP,
                                              ETH_TYPE_LLDP};
    struct header header = {0};

    header_set(&header, FIELD_ETH_DST,
               UINT64_C(0x020000000000) + number / EACH_DESTINATION);
    header_set(&header, FIELD_ETH_SRC,
               number / PROTOCOLS % 2 ? MARKED_SOURCE : 0);
    header_set(&header, FIELD_ETH_TYPE, types[number % PROTOCOLS]);
    return header;
}

/* The same packet as a healthy host would send it. */
static struct header
make_ordinary_packet(size_t host, unsigned int number)
{
    struct header header = make_packet(number);

    header_set(&header, FIELD_ETH_SRC, UINT64_C(0x020000000000) + host);
    header_set(&header, FIELD_ARP_SHA, UINT64_C(0x020000000000) + host);
    header_set(&header, FIELD_NW_TTL, 64);
    return header;
}

/* The reference. */

struct world {
    const struct network *network;
    struct switch_model *models[SWITCHES];
    const struct network_switch *closed; /* Drops everything, or NULL. */
    struct arena arena;
};

/* A bit for each host. */
struct arrivals {
    unsigned int always;
    unsigned int ever[2]; /* By whether the source is then the marked one. */
};

static unsigned int
ever(struct arrivals arrivals)
{
    return arrivals.ever[0] | arrivals.ever[1];
}

/* 'cut' is one end of a link that is down, or NULL. */
static void
world_open(struct world *world, const struct network *network,
           const struct network_port *cut)
{
    *world = (struct world){.network = network};
    for (size_t i = 0; i < network->switches.count; i++) {
        const struct network_switch *owner = network->switches.items[i];
        struct switch_model *model = world->models[i] = model_create(i);

        model->lenient = true;
        for (size_t j = 0; j < owner->ports.count; j++) {
            const struct network_port *port = owner->ports.items[j];

            if (!cut || (port != cut && port != cut->peer)) {
                model_set_port(
                    model, &(struct port_description){.number = port->number});
            }
        }
        for (size_t j = 0; j < owner->groups.count; j++) {
            struct group_mod mod = {GROUP_ADD, BUCKET_ALL,
                                    owner->groups.items[j]};

            ck_assert(!model_group_mod(model, &mod, OPENFLOW_1_3));
        }
        for (size_t j = 0; j < owner->rules.count; j++) {
            struct flow_mod mod = {.rule = owner->rules.items[j].rule,
                                   .buffer_id = BUFFER_ID_NONE};

            ck_assert(!model_flow_mod(model, &mod, OPENFLOW_1_3));
        }
    }
}

static void
world_close(struct world *world)
{
    for (size_t i = 0; i < world->network->switches.count; i++) {
        model_destroy(world->models[i]);
    }
    arena_destroy(&world->arena);
}

static size_t
choose(void *context, const struct action *action UNUSED, size_t count)
{
    return *(const size_t *) context % count;
}

/* 'visited' has a bit for each port and source on the way here. */
static struct arrivals
walk(struct world *world, const struct network_port *port, struct header header,
     uint64_t visited)
{
    bool marked = header_get(&header, FIELD_ETH_SRC) == MARKED_SOURCE;
    uint64_t place = UINT64_C(1) << (2 * port->index + marked);
    struct arrivals all = {.always = UINT32_MAX};

    if (visited & place || port->owner == world->closed) {
        return (struct arrivals){0};
    }
    header_set(&header, FIELD_IN_PORT, port->number);
    for (size_t choice = 0; choice < MAX_CHOICES; choice++) {
        pipeline_copies copies = pipeline_run(
            world->models[port->owner->index],
            &(struct pipeline_packet){.header = header},
            &(struct pipeline_choices){.choose = choose, .context = &choice},
            &world->arena);
        unsigned int always = 0;

        for (size_t i = 0; i < copies.count; i++) {
            const struct header *sent = &copies.items[i].packet.header;
            const struct network_port *out =
                network_find_port(port->owner, copies.items[i].port);
            struct arrivals more = {0};

            if (copies.items[i].outcome == PIPELINE_OUTPUT && out->peer) {
                more = walk(world, out->peer, *sent, visited | place);
            } else if (copies.items[i].outcome == PIPELINE_OUTPUT) {
                more.always = 1U << out->host->index;
                more.ever[header_get(sent, FIELD_ETH_SRC) == MARKED_SOURCE] =
                    more.always;
            }
            always |= more.always;
            all.ever[0] |= more.ever[0];
            all.ever[1] |= more.ever[1];
        }
        all.always &= always;
    }
    return all;
}

static struct arrivals
send_packet(struct world *world, size_t host, unsigned int packet)
{
    return walk(world, world->network->hosts.items[host]->port,
                make_packet(packet), 0);
}

/* The comparison. */

struct experiment {
    struct buffer files;
    struct network *network;
    struct space *space;
    struct verdict verdict;
    struct world real;
    size_t found[VIOLATION_KIND_COUNT];
    size_t skipped;
};

/* For each host, a bit for each packet that offends. */
struct expectation {
    enum violation_kind kind;
    const struct network_port *failed_link;
    uint32_t packets[HOSTS];
};

/* A bit for each packet of a host that the violation lists. */
static uint32_t
list_packets(const struct experiment *experiment,
             const struct violation *violation, size_t host)
{
    uint32_t packets = 0;

    for (unsigned int packet = 0; packet < PACKETS; packet++) {
        struct header header = violation->kind == VIOLATION_FAILURE
                                   ? make_ordinary_packet(host, packet)
                                   : make_packet(packet);
        struct point point;

        point_from_header(&point, &header);
        packets |= diagram_follow(experiment->space->store, violation->headers,
                                  point.bytes, LEVEL_COUNT)
                   << packet;
    }
    return packets;
}

static void
assert_found(struct experiment *experiment, const struct expectation *expected)
{
    uint32_t found[HOSTS] = {0};
    uint32_t any_found = 0;
    uint32_t any_expected = 0;
    bool agrees = true;

    for (size_t i = 0; i < experiment->verdict.violations.count; i++) {
        const struct violation *violation =
            experiment->verdict.violations.items[i];

        if (violation->kind != expected->kind || violation->failed_switch
            || violation->failed_link != expected->failed_link) {
            continue;
        }
        agrees &= violation->path.count && !violation->uncertainty;
        for (size_t j = 0; j < violation->sources.count; j++) {
            size_t host = violation->sources.items[j]->index;

            found[host] |= list_packets(experiment, violation, host);
            any_found |= found[host];
        }
    }

    /* A violation does not say which of its sources sends which header. */
    for (size_t i = 0; i < HOSTS; i++) {
        agrees &= !(expected->packets[i] & ~found[i])
                  && !expected->packets[i] == !found[i];
        any_expected |= expected->packets[i];
    }
    if (!agrees || any_found != any_expected) {
        fprintf(stderr, "%s", buffer_string(&experiment->files));
        ck_abort_msg("%s: expected packets %x, found %x",
                     violation_kind_name(expected->kind), any_expected,
                     any_found);
    }
    experiment->found[expected->kind] += any_found != 0;
}

static void
assert_mismatches(struct experiment *experiment, const struct network *policy)
{
    struct network *bound = policy_bind(policy, experiment->network, NULL);
    struct expectation expected = {.kind = VIOLATION_MISMATCH};
    struct world ideal;

    world_open(&ideal, bound, NULL);
    for (size_t host = 0; host < HOSTS; host++) {
        for (unsigned int packet = 0; packet < PACKETS; packet++) {
            struct arrivals a = send_packet(&ideal, host, packet);
            struct arrivals b = send_packet(&experiment->real, host, packet);

            expected.packets[host] |= (memcmp(&a, &b, sizeof a) != 0) << packet;
        }
    }
    assert_found(experiment, &expected);
    world_close(&ideal);
    network_destroy(bound);
}

static const char invariants[] =
    "== invariants.yaml\n"
    "invariants:\n"
    "- isolated: {from: [h0, h2], to: [h1, h2], match: "
    "'dl_dst=02:00:00:00:00:03'}\n"
    "- waypoint: {from: 'h[01]', to: h2, via: s1, match: arp}\n";

static void
assert_leaks(struct experiment *experiment)
{
    struct expectation isolation = {.kind = VIOLATION_ISOLATION};
    struct expectation waypoint = {.kind = VIOLATION_WAYPOINT};
    struct world *world = &experiment->real;

    for (unsigned int packet = 0; packet < PACKETS; packet++) {
        bool is_for_h3 = packet / EACH_DESTINATION == 3;
        bool is_arp = packet % PROTOCOLS == 1;

        isolation.packets[0] |=
            (is_for_h3 && ever(send_packet(world, 0, packet)) & 6) << packet;
        isolation.packets[2] |=
            (is_for_h3 && ever(send_packet(world, 2, packet)) & 2) << packet;
        world->closed = world->network->switches.items[1];
        waypoint.packets[0] |=
            (is_arp && ever(send_packet(world, 0, packet)) & 4) << packet;
        world->closed = NULL;
    }
    assert_found(experiment, &isolation);
    assert_found(experiment, &waypoint);
}

static void
assert_failure(struct experiment *experiment, const struct network_port *link)
{
    struct expectation expected = {VIOLATION_FAILURE, link, {0}};
    struct world broken;

    world_open(&broken, experiment->network, link);
    for (size_t host = 0; host < HOSTS; host++) {
        for (unsigned int packet = 0; packet < PACKETS; packet++) {
            const struct network_port *port =
                experiment->network->hosts.items[host]->port;
            struct header header = make_ordinary_packet(host, packet);
            struct arrivals a = walk(&experiment->real, port, header, 0);
            struct arrivals b = walk(&broken, port, header, 0);
            unsigned int lost = (a.always & ~b.always) | (ever(a) & ~ever(b));
            unsigned int receiver = packet / EACH_DESTINATION;

            expected.packets[host] |= (receiver != host && lost >> receiver & 1)
                                      << packet;
        }
    }
    assert_found(experiment, &expected);
    world_close(&broken);
}

static void
assert_failures(struct experiment *experiment)
{
    struct network_switch **switches = experiment->network->switches.items;

    assert_failure(experiment, network_find_port(switches[0], 3));
    assert_failure(experiment, network_find_port(switches[0], 4));
    assert_failure(experiment, network_find_port(switches[1], 3));
}

/* Reachability is about packets with their sender's own address, which the
 * rules treat like the unmarked one. */
static void
assert_reachability(struct experiment *experiment)
{
    struct verify_request request = {.checks = VERIFY_INVARIANTS};
    unsigned int expected = 0;
    unsigned int found = 0;
    struct error error;

    request.invariants = invariants_read(
        unit_write_text(
            "reach.yaml",
            "invariants: [reachable: {from: '*', to: '*', match: ip}]"),
        experiment->network, &error);
    assert_ok(request.invariants, error);

    struct verdict verdict =
        verify_network(experiment->space, experiment->network, &request);
    for (size_t i = 0; i < verdict.violations.count; i++) {
        const struct violation *violation = verdict.violations.items[i];

        ck_assert(violation->path.count);
        for (size_t j = 0; j < violation->sources.count; j++) {
            found |= 1U << violation->sources.items[j]->index;
        }
    }
    for (unsigned int from = 0; from < HOSTS; from++) {
        for (unsigned int to = 0; to < HOSTS; to++) {
            unsigned int always =
                send_packet(&experiment->real, from, to * EACH_DESTINATION)
                    .always;

            expected |= (from != to && !(always >> to & 1)) << from;
        }
    }
    ck_assert_msg(verdict.uncertainties.count || found == expected, "%s",
                  buffer_string(&experiment->files));
    experiment->found[VIOLATION_UNREACHABLE] += found != 0;
    verdict_destroy(&verdict);
    request_destroy(&request);
}

/* A fault may leave the waypoint without traffic, which hides no finding. */
static bool
is_undecided(const struct verdict *verdict)
{
    for (size_t i = 0; i < verdict->uncertainties.count; i++) {
        if (!strstr(verdict->uncertainties.items[i], "put to no test")) {
            return true;
        }
    }
    return false;
}

static void
run_experiment(struct experiment *experiment, struct random *random)
{
    struct verify_request request = {
        .checks = VERIFY_CORRESPONDENCE | VERIFY_INVARIANTS | VERIFY_FAILURES};
    struct buffer *files = &experiment->files;
    struct error error;

    buffer_clear(files);
    buffer_put_string(files, triangle);
    for (unsigned int i = 0; i < SWITCHES; i++) {
        put_switch(files, random, i);
    }
    put_policy(files, random);
    buffer_put_string(files, invariants);

    struct network *network = sketch_load(buffer_string(files));
    char *policy =
        xasprintf("%s/policy.flows", sketch_write(buffer_string(files)));
    char *stated =
        xasprintf("%s/invariants.yaml", sketch_write(buffer_string(files)));
    assert_ok(request.policy = policy_read(policy, network, NULL, &error),
              error);
    assert_ok(request.invariants = invariants_read(stated, network, &error),
              error);
    free(policy);
    free(stated);

    experiment->network = network;
    experiment->space = space_create(SIZE_MAX);
    diagram_set_sweep_bytes(experiment->space->store, 0);

    /* About half of the networks are run in stages. */
    if (network->switches.items[0]->rules.count % 2) {
        experiment->space->rules_to_split = 0;
    }
    experiment->verdict = verify_network(experiment->space, network, &request);
    world_open(&experiment->real, network, NULL);
    if (is_undecided(&experiment->verdict)) {
        experiment->skipped++;
    } else {
        assert_mismatches(experiment, request.policy);
        assert_leaks(experiment);
        assert_failures(experiment);
        assert_reachability(experiment);
    }
    world_close(&experiment->real);
    verdict_destroy(&experiment->verdict);
    space_destroy(experiment->space);
    request_destroy(&request);
    network_destroy(network);
}

TEST(the_checks_agree_with_the_concrete_pipeline_in_random_networks)
{
    static const enum violation_kind kinds[] = {
        VIOLATION_MISMATCH, VIOLATION_UNREACHABLE, VIOLATION_ISOLATION,
        VIOLATION_WAYPOINT, VIOLATION_FAILURE};
    const char *wanted = getenv("OFREWIND_RANDOM_NETWORKS");
    uint64_t count = wanted ? strtoull(wanted, NULL, 10) : NETWORKS;
    struct experiment experiment = {0};

    for (uint64_t seed = 0; seed < count; seed++) {
        run_experiment(&experiment, &(struct random){.seed = seed});
    }
    ck_assert_uint_lt(experiment.skipped, count / 10);
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
        ck_assert_msg(experiment.found[kinds[i]], "no network had any %s",
                      violation_kind_name(kinds[i]));
    }
    ck_assert_uint_lt(experiment.found[VIOLATION_MISMATCH],
                      count - experiment.skipped);
    buffer_destroy(&experiment.files);
}
