/* Random networks, in which each packet's symbolic outcome must be what the
 * switch model's concrete pipeline makes of it, hop by hop. */

#include "verify/symbolic/propagation.h"

#include <stdio.h>

#include "base/random.h"
#include "model/network/link.h"
#include "model/network/normal.h"
#include "openflow/match/match_text.h"
#include "openflow/match/version.h"
#include "unit/model/network/sketch.h"
#include "unit/openflow/message/samples.h"
#include "unit/unit.h"
#include "verify/check/verify.h"
#include "verify/symbolic/rewrite.h"

enum {
    NETWORKS = 40,
    PACKETS = 24,
    SWITCHES = 3,
    PORTS = 4, /* Two hosts and two links.  Port 5 does not exist. */
    TABLES = 3,
    MAX_ARRIVALS = 100,
    MAX_CHOICES = 4,
};

/* Each switch has one of these.  Ports 3 and 4 lead to the other switches. */
static const char *const port_settings[] = {
    "",
    "tag: {1: 1, 2: 2}, trunks: {3: [1-2], 4: [0, 2]}",
    "tag: {1: 1, 3: 2, 4: 1}, vlan_mode: {3: native-untagged, 4: "
    "native-tagged}",
    "bonds: {both: [3, 4]}, tag: {2: 1}",
};

static const char *const link_kinds[] = {"", ", wire", ", patch", ", tunnel"};

static void
put_ring(struct buffer *files, struct random *random)
{
    buffer_put_string(files, "hosts: {a: {port: s0:1}, b: {port: s0:2},\n"
                             "        c: {port: s1:1}, d: {port: s1:2},\n"
                             "        e: {port: s2:1}, f: {port: s2:2}}\n"
                             "switches:\n");
    for (unsigned int i = 0; i < SWITCHES; i++) {
        buffer_printf(files, "  s%u: {%s}\n", i, PICK(random, port_settings));
    }
    buffer_put_string(files, "links:\n");
    for (unsigned int i = 0; i < SWITCHES; i++) {
        buffer_printf(files, "  - [s%u:3, s%u:4%s]\n", i, (i + 1) % SWITCHES,
                      PICK(random, link_kinds));
    }
}

static const char *const conditions[] = {
    "",
    "",
    "in_port=1",
    "in_port=3",
    "in_port=4",
    "dl_dst=00:00:00:00:00:40",
    "dl_dst=00:00:00:00:00:80/00:00:00:00:00:80",
    "dl_src=00:00:00:00:00:40",
    "vlan_tci=0/0x1000",
    "dl_vlan=1",
    "dl_vlan=2",
    "ip",
    "ip,nw_dst=0.0.0.2/31",
    "udp,tp_dst=1",
    "mpls",
    "mpls,mpls_label=1",
    "mpls,mpls_bos=1",
    "reg0=1",
    "reg0=2/2",
    "metadata=1",
    "pkt_mark=1",
    "tun_id=1",
};

static const char *const edits[] = {
    "mod_dl_dst:00:00:00:00:00:40",
    "mod_dl_dst:00:00:00:00:00:80",
    "load:1->eth_dst[7]",
    "move:eth_src[]->eth_dst[]",
    "move:eth_dst[6..7]->reg0[0..1]",
    "move:reg0[0..1]->eth_src[6..7]",
    "move:NXM_OF_IN_PORT[]->reg0[0..15]",
    "push:eth_dst[],push:eth_src[],pop:eth_dst[],pop:eth_src[]",
    "push:NXM_OF_IN_PORT[],load:0->in_port,FLOOD,pop:NXM_OF_IN_PORT[]",
    "push:NXM_OF_IN_PORT[],pop:reg0[0..15]",
    "ct(commit,nat(dst=0.0.0.3))",
    "load:1->reg0[]",
    "set_field:1->pkt_mark",
    "set_field:1->tun_id",
    "load:3->reg0[]",
    "load:0->NXM_OF_IN_PORT[]",
    "mod_nw_dst:0.0.0.3",
    "mod_tp_dst:1",
    "mod_vlan_vid:1",
    "push_vlan:0x8100,set_field:0x1002->vlan_vid",
    "strip_vlan",
    "push_mpls:0x8847,set_mpls_label:1",
    "pop_mpls:0x0800",
};

static const char *const outputs[] = {
    "output:1", "output:2", "output:3",
    "output:3", "output:4", "output:4",
    "output:5", "IN_PORT",  "CONTROLLER",
    "FLOOD",    "ALL",      "NORMAL",
    "NORMAL",   "group:1",  "group:2",
    "group:3",  "group:4",  "output:reg0[0..1]",
};

static void
put_actions(struct buffer *out, struct random *random, unsigned int table)
{
    for (uint64_t count = 1 + random_below(random, 3); count; count--) {
        uint64_t kind = random_below(random, 24);

        if (kind < 8) {
            buffer_printf(out, "%s,", PICK(random, edits));
        } else if (kind < 18) {
            buffer_printf(out, "%s,", PICK(random, outputs));
        } else if (kind < 20) {
            buffer_printf(out, "clone(%s,", PICK(random, edits));
            buffer_printf(out, "%s),", PICK(random, outputs));
        } else if (kind < 23) {
            buffer_printf(out, "resubmit(%s,%u),", kind == 20 ? "3" : "",
                          random_below(random, 12) ? table + 1 : 0);
        } else {
            buffer_put_string(out, "exit,");
        }
    }
    if (!random_below(random, 5)) {
        buffer_put_string(out, random_below(random, 3) ? "" : "clear_actions,");
        buffer_printf(out, "write_actions(%s),",
                      outputs[random_below(random, ARRAY_SIZE(outputs) - 1)]);
    }
    if (!random_below(random, 4)) {
        buffer_printf(out, "write_metadata:1,goto_table:%u,", table + 1);
    }
    out->size--;
}

/* Appends a line to a snapshot's file, and carries it out in the model. */
static void
add_line(struct buffer *files, struct switch_model *model, struct buffer *line)
{
    const char *text = buffer_string(line);
    struct arena arena = {0};
    struct group_mod group;
    struct flow_mod flow;
    struct error error;

    if (*text == 'g') {
        assert_ok(group_mod_parse(text, NULL, &arena, &group, &error), error);
        ck_assert(!model_group_mod(model, &group, OPENFLOW_1_3));
    } else {
        flow = sample_flow_mod(text, &arena);
        ck_assert(!model_flow_mod(model, &flow, OPENFLOW_1_3));
    }
    buffer_printf(files, "%s\n", text);
    buffer_clear(line);
    arena_destroy(&arena);
}

static struct switch_model *
random_switch(struct buffer *files, struct random *random, unsigned int index)
{
    static const char *const types[] = {"all", "select", "indirect", "ff"};
    struct switch_model *model = model_create(index);
    struct buffer line = {0};

    model->lenient = true;
    for (uint32_t port = 1; port <= PORTS; port++) {
        model_set_port(model, &(struct port_description){.number = port});
    }
    buffer_printf(files, "== s%u.groups\n", index);
    for (unsigned int i = 0; i < ARRAY_SIZE(types); i++) {
        buffer_printf(&line, "group_id=%u,type=%s", i + 1, types[i]);
        for (unsigned int bucket = 0; bucket < (i == 2 ? 1 : 2); bucket++) {
            unsigned int port =
                1 + (unsigned int) random_below(random, PORTS + 1);

            buffer_printf(&line,
                          i == 3 ? ",bucket=watch_port:%u," : ",bucket=", port);
            buffer_printf(&line, "actions=%s,output:%u",
                          edits[random_below(random, 3)], port);
        }
        add_line(files, model, &line);
    }
    buffer_printf(files, "== s%u.flows\n", index);
    for (unsigned int priority = 1; priority <= 4 * TABLES; priority++) {
        unsigned int table = priority % TABLES;

        buffer_printf(
            &line, "table=%u,priority=%u,%s actions=", table, priority,
            priority == TABLES && index ? "" : PICK(random, conditions));
        put_actions(&line, random, table);
        add_line(files, model, &line);
    }
    buffer_destroy(&line);
    return model;
}

static struct header
random_header(struct random *random)
{
    static const char *const payloads[] = {
        "arp", "ip,nw_dst=0.0.0.2,nw_ttl=64", "udp,tp_dst=1,nw_ttl=64",
        "udp,nw_ttl=64", "mpls,mpls_label=1,mpls_bos=1,mpls_ttl=64"};
    static const uint16_t tags[] = {0,      0,      0,      0x1000,
                                    0x3000, 0x1001, 0x1002, 0x3002};
    struct header header;
    struct error error;

    assert_ok(header_parse(PICK(random, payloads), NULL, &header, &error),
              error);
    header_set(&header, FIELD_ETH_DST,
               random_below(random, 4) << 6
                   | (random_below(random, 4) ? 0 : NORMAL_GROUP_BIT));
    header_set(&header, FIELD_ETH_SRC, random_below(random, 4) << 6);
    header_set(&header, FIELD_VLAN_TCI, PICK(random, tags));
    return header;
}

/* What the two ways of computing an outcome are compared by. */
struct summary {
    uint64_t ends; /* A hash of each end, as one of 64 bits. */
    bool delivered;
    bool lost;
    bool selected; /* A select group took part. */
    bool unknown;  /* It is beyond the limits of one of them. */
    bool loops;
};

static void
note_end(struct summary *summary, struct end end, const struct header *header)
{
    uint64_t hash = hash_uint(end.kind, end.place);

    if (end.kind == END_DELIVERED) {
        hash = hash_bytes(header->eth_dst,
                          offsetof(struct header, nw_proto)
                              - offsetof(struct header, eth_dst),
                          end.detail);
        hash = field_is_present(field_get(FIELD_MPLS_LABEL), header)
                   ? hash_uint(header_get(header, FIELD_MPLS_LABEL), hash)
                   : hash;
    }
    summary->delivered |= end.kind == END_DELIVERED;
    summary->lost |= end.kind >= END_DEAD_PORT && end.kind != END_REFUSED;
    summary->unknown |= end.kind == END_UNKNOWN;
    summary->loops |= end.kind == END_LOOP;
    if (end.kind != END_DROPPED && end.kind != END_REFUSED) {
        summary->ends |= UINT64_C(1) << hash % 64;
    }
}

struct arrival {
    const struct network_port *port;
    struct pipeline_packet packet;
    bool on_path;
};

struct reference_walk {
    struct switch_model **models;
    struct arrival arrivals[MAX_ARRIVALS];
    size_t count;
    struct summary summary;
    struct arena arena;
};

/* Makes the choices that the bits of a number say. */
struct chooser {
    unsigned int bits;
    unsigned int used;
};

static size_t
choose(void *context, const struct action *action UNUSED, size_t count)
{
    struct chooser *chooser = context;

    return count > 1 && chooser->used++ < MAX_CHOICES
               ? chooser->bits >> (chooser->used - 1) & 1
               : 0;
}

static bool
ask(void *context, enum pipeline_question question UNUSED)
{
    return choose(context, NULL, 2);
}

static void walk(struct reference_walk *, const struct network_port *,
                 const struct pipeline_packet *);

static void walk_copy(struct reference_walk *, const struct network_port *,
                      const struct pipeline_copy *);

struct switching {
    struct reference_walk *work;
    const struct network_port *ingress;
};

static void
walk_normal_output(void *context, const struct normal_output *output)
{
    const struct switching *switching = context;

    switching->work->summary.selected |= output->member_count > 1;
    walk_copy(switching->work, switching->ingress,
              &(struct pipeline_copy){.outcome = PIPELINE_OUTPUT,
                                      .port = output->port->number,
                                      .packet = output->packet});
}

static void
walk_copy(struct reference_walk *work, const struct network_port *ingress,
          const struct pipeline_copy *copy)
{
    static const enum end_kind kinds[] = {
        [PIPELINE_OUTPUT] = END_DELIVERED,
        [PIPELINE_CONTROLLER] = END_CONTROLLER,
        [PIPELINE_NORMAL] = END_DROPPED,
        [PIPELINE_DROPPED] = END_DROPPED,
        [PIPELINE_MISSED] = END_MISS,
        [PIPELINE_DEAD_PORT] = END_DEAD_PORT,
        [PIPELINE_OWN_PORT] = END_OWN_INGRESS,
        [PIPELINE_LOOP] = END_PIPELINE_LOOP,
        [PIPELINE_UNKNOWN] = END_UNKNOWN,
    };
    struct end end = {kinds[copy->outcome], (uint32_t) ingress->owner->index, 0,
                      0};

    if (copy->outcome == PIPELINE_NORMAL) {
        normal_forward(ingress->owner, &copy->packet, walk_normal_output,
                       &(struct switching){work, ingress});
    } else if (copy->outcome == PIPELINE_OUTPUT) {
        const struct network_port *port =
            network_find_port(ingress->owner, copy->port);

        if (port->peer) {
            struct pipeline_packet sent = copy->packet;

            link_carry(port, port->peer, &sent.header);
            walk(work, port->peer, &sent);
            return;
        }
        end.detail = (uint32_t) port->host->index;
    }
    if (ingress->host
        && (end.kind == END_MISS || end.kind == END_OWN_INGRESS)) {
        end.kind = END_REFUSED;
    }
    note_end(&work->summary, end, &copy->packet.header);
}

/* Searches depth first, so a cycle shows as an arrival that is on the path. */
static void
walk(struct reference_walk *work, const struct network_port *port,
     const struct pipeline_packet *sent)
{
    struct pipeline_packet packet = {.vlan_count = sent->vlan_count,
                                     .label_count = sent->label_count};

    memcpy(&packet.header, &sent->header, HEADER_FRAME_SIZE);
    header_set(&packet.header, FIELD_PKT_MARK,
               header_get(&sent->header, FIELD_PKT_MARK));
    header_set(&packet.header, FIELD_TUN_ID,
               header_get(&sent->header, FIELD_TUN_ID));
    memcpy(packet.vlans, sent->vlans, sent->vlan_count * sizeof *sent->vlans);
    memcpy(packet.labels, sent->labels,
           sent->label_count * sizeof *sent->labels);
    header_set(&packet.header, FIELD_IN_PORT, port->number);
    for (size_t i = 0; i < work->count; i++) {
        const struct arrival *old = &work->arrivals[i];

        if (old->port == port
            && !memcmp(&old->packet, &packet,
                       offsetof(struct pipeline_packet, label_count) + 1)) {
            if (old->on_path) {
                note_end(&work->summary, (struct end){.kind = END_LOOP}, NULL);
            }
            return;
        }
    }
    if (work->count == MAX_ARRIVALS || packet.vlan_count > INNER_TAGS
        || packet.label_count > INNER_TAGS) {
        work->summary.unknown = true;
        return;
    }

    struct arrival *arrival = &work->arrivals[work->count++];
    *arrival = (struct arrival){port, packet, true};
    for (unsigned int bits = 0, most = 0; bits < 1U << most; bits++) {
        struct chooser chooser = {.bits = bits};
        struct pipeline_choices choices = {
            .choose = choose, .ask = ask, .context = &chooser};
        pipeline_copies copies = pipeline_run(work->models[port->owner->index],
                                              &packet, &choices, &work->arena);

        if (chooser.used > MAX_CHOICES) {
            work->summary.unknown = true;
            break;
        }
        most = MAX(most, chooser.used);
        work->summary.selected |= most > 0;

        bool aborted = copies.items[copies.count - 1].outcome == PIPELINE_LOOP;
        work->summary.unknown |= aborted && most;
        for (size_t i = 0; i < copies.count; i++) {
            walk_copy(work, port, &copies.items[i]);
        }
    }
    arrival->on_path = false;
}

static struct summary
summarize(struct space *space, diagram outcomes, const struct point *sent,
          bool *stranded)
{
    const struct outcome *outcome =
        outcome_get(space, diagram_follow(space->store, outcomes, sent->bytes,
                                          LEVEL_COUNT));
    struct summary summary = {0};

    *stranded = false;
    for (uint32_t i = 0; i < outcome->count; i++) {
        const struct end *end = end_get(space, outcome->fates[i].end);
        struct point point = *sent;
        struct header header;

        rewrite_point(space, end->rewrite, &point);
        point_to_header(&point, &header);
        note_end(&summary, *end, &header);
        *stranded |= outcome->fates[i].flags & FATE_STRANDED;
    }
    return summary;
}

struct trial {
    struct buffer files;
    struct switch_model *models[SWITCHES];
    struct space *space;
    struct propagation *propagations[2]; /* In full, and brief. */
    size_t compared;
    size_t looping;
    size_t stranded;
};

static void
compare_packet(struct trial *trial, const struct network_port *port,
               const struct header *header)
{
    struct reference_walk *work = xcalloc(1, sizeof *work);
    struct summary got[2];
    bool stranded[2];
    struct point point;

    work->models = trial->models;
    walk(work, port, &(struct pipeline_packet){.header = *header});
    point_from_header(&point, header);
    for (int brief = 0; brief < 2; brief++) {
        diagram outcomes = propagation_outcomes(trial->propagations[brief],
                                                port, DIAGRAM_FULL);

        got[brief] =
            summarize(trial->space, outcomes, &point, &stranded[brief]);
    }

    /* Screening must let through every packet that comes to harm. */
    ck_assert(diagram_follow(trial->space->store,
                             propagation_screen(trial->propagations[1], port),
                             point.bytes, LEVEL_COUNT)
              || !(got[1].loops || stranded[1]));

    struct summary want = work->summary;
    bool hole = want.lost && !want.delivered;
    if (!want.unknown && !got[0].unknown) {
        if (got[0].ends != want.ends || got[0].loops != want.loops
            || got[1].loops != want.loops || stranded[0] != stranded[1]
            || (stranded[0] != hole && (hole || !want.selected))) {
            buffer_printf(&trial->files, "== from %s: ", port->host->name);
            header_format(&trial->files, header, NULL);
            fprintf(stderr, "%s\n", buffer_string(&trial->files));
            ck_abort_msg("the pipelines disagree");
        }
        trial->compared++;
        trial->looping += want.loops;
        trial->stranded += hole;
    }
    arena_destroy(&work->arena);
    free(work);
}

static void
assert_findings_have_paths(struct space *space, const struct network *network)
{
    struct verdict verdict =
        verify_network(space, network, &(struct verify_request){0});

    for (size_t i = 0; i < verdict.violations.count; i++) {
        const struct violation *violation = verdict.violations.items[i];

        ck_assert(violation->path.count && violation->headers);
        ck_assert_ptr_eq(violation->path.items[0].ingress,
                         violation->sender->port);
    }
    for (size_t i = 0; i < verdict.uncertainties.count; i++) {
        assert_contains(verdict.uncertainties.items[i], "not modelled");
    }
    verdict_destroy(&verdict);
}

static void
compare_network(struct trial *trial, struct random *random)
{
    buffer_clear(&trial->files);
    put_ring(&trial->files, random);
    for (unsigned int i = 0; i < SWITCHES; i++) {
        trial->models[i] = random_switch(&trial->files, random, i);
    }

    struct network *network = sketch_load(buffer_string(&trial->files));
    trial->space = space_create(SIZE_MAX);
    if (random_below(random, 2)) {
        trial->space->rules_to_split = 0;
    }
    for (int brief = 0; brief < 2; brief++) {
        trial->propagations[brief] =
            propagation_create(trial->space, network, brief);
    }
    for (size_t i = 0; i < PACKETS; i++) {
        struct header header = random_header(random);

        compare_packet(trial,
                       network->hosts.items[i % network->hosts.count]->port,
                       &header);
        if (i == 2) {
            propagation_mark(trial->propagations[0]);
            propagation_mark(trial->propagations[1]);
            diagram_sweep(trial->space->store);
        }
    }
    propagation_destroy(trial->propagations[0]);
    propagation_destroy(trial->propagations[1]);
    assert_findings_have_paths(trial->space, network);
    space_destroy(trial->space);
    network_destroy(network);
    for (unsigned int i = 0; i < SWITCHES; i++) {
        model_destroy(trial->models[i]);
    }
}

TEST(outcomes_agree_with_the_concrete_pipeline_in_random_networks)
{
    struct trial trial = {0};

    for (uint64_t seed = 0; seed < NETWORKS; seed++) {
        compare_network(&trial, &(struct random){.seed = seed});
    }
    ck_assert_uint_gt(trial.compared, NETWORKS * PACKETS * 3 / 4);
    ck_assert_uint_gt(trial.looping, NETWORKS / 2);
    ck_assert_uint_gt(trial.stranded, NETWORKS / 2);
    buffer_destroy(&trial.files);
}
