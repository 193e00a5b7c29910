/* Moves frames through switches and along links. */

#include "model/network/link.h"
#include "model/network/normal.h"
#include "openflow/match/version.h"
#include "packet/flow_hash.h"
#include "sim/sim_frames.h"
#include "sim/sim_private.h"

/* A real loop would never end.  This one ends when a frame has come to a port
 * so often since the last event, or has come so far. */
enum { MAX_SIGHTINGS = 4, MAX_HOPS = 255 };

/* The members of a header that cross a link beside the frame. */
enum { TUNNEL_OFFSET = offsetof(struct header, tun_id) };
struct link_metadata {
    uint8_t mark[sizeof((struct header *) NULL)->pkt_mark];
    uint8_t tunnel[HEADER_SIZE - TUNNEL_OFFSET];
};

/* One frame in one switch. */
struct datapath_passage {
    struct sim *sim;
    struct sim_switch *device;
    const struct queued_event *queued;
    struct pipeline_packet packet;
    struct arena arena;
};

static void deliver_frame(struct sim *, const struct queued_event *);
static void deliver_to_host(struct sim *, const struct queued_event *);

void
datapath_forget_frames(struct sim *sim)
{
    map_destroy(&sim->sightings);
}

static bool
is_circling(struct sim *sim, const struct network_port *port,
            const struct queued_event *queued)
{
    uint64_t hash =
        hash_bytes(queued->content.data, queued->content.size, port->index);
    unsigned int *count =
        map_insert(&sim->sightings, hash, sizeof *count, NULL);

    return ++*count > MAX_SIGHTINGS || queued->hops > MAX_HOPS;
}

/* An impairment of either end holds, since a tunnel port with several peers is
 * impaired apart from them.  'peer' is NULL for a host. */
static void
post(struct sim *sim, const struct network_port *port,
     const struct network_port *peer, bool direction,
     const struct queued_event *queued)
{
    struct medium *medium = sim->port_states.items[port->index].medium;

    if (!medium && peer) {
        medium = sim->port_states.items[peer->index].medium;
    }
    sim->counts.lost +=
        !event_queue_post(&sim->queue, sim->now, queued, medium, direction);
}

/* Leaving a switch. */

static void
transmit(const struct datapath_passage *passage, struct network_port *port,
         struct header header, struct bytes frame)
{
    struct sim *sim = passage->sim;

    if (!network_port_forwards(port) || !frame.size) {
        return;
    }

    const struct network_port *peer = link_find_peer(port, &header);
    struct link_metadata metadata;
    struct queued_event queued = {
        .deliver = deliver_to_host,
        .target = port,
        .hops = passage->queued->hops + 1,
        .content = frame,
        .stamp = log_stamp(sim, log_node_of_sim_switch(sim, passage->device)),
    };
    if (peer) {
        link_carry(port, peer, &header);
        memcpy(metadata.mark, header.pkt_mark, sizeof metadata.mark);
        memcpy(metadata.tunnel, (uint8_t *) &header + TUNNEL_OFFSET,
               sizeof metadata.tunnel);
        queued.metadata =
            (struct bytes){(uint8_t *) &metadata, sizeof metadata};
        queued.deliver = deliver_frame;
        queued.target = network_find_port(peer->owner, peer->number);
    }
    if (peer || port->host) {
        post(sim, port, peer, peer && port->index < peer->index, &queued);
    }
}

static void
send_packet_in(const struct datapath_passage *passage,
               const struct pipeline_copy *copy, struct bytes frame)
{
    const struct rule *rule = copy->path ? copy->path->rule : NULL;
    uint32_t in_port = header_get(&passage->packet.header, FIELD_IN_PORT);
    const struct port_description *port =
        model_find_port(passage->device->model, in_port);
    bool is_miss = copy->path
                   && (!rule
                       || (!rule->priority && !rule->match.word_count
                           && passage->sim->scenario->version != OPENFLOW_1_0));
    struct message message = {
        .type = MESSAGE_PACKET_IN,
        .packet_in = {.buffer_id = BUFFER_ID_NONE,
                      .total_length = frame.size,
                      .in_port = in_port,
                      .reason = is_miss ? PACKET_IN_NO_MATCH : PACKET_IN_ACTION,
                      .table = copy->path ? copy->path->table : 0,
                      .cookie = rule ? rule->cookie : COOKIE_NONE,
                      .frame = frame},
    };

    if (!(is_miss && port && port->config & PORT_CONFIG_NO_PACKET_IN)) {
        sim_switch_announce(passage->sim, passage->device, &message,
                            ASYNC_PACKET_IN_SLAVE, message.packet_in.reason);
    }
}

static void
send_normal_output(void *context, const struct normal_output *output)
{
    const struct datapath_passage *passage = context;
    struct buffer frame = {0};

    /* NORMAL has learnt nothing here, and a bond is active-backup. */
    if (output->use == NORMAL_FLOODS && !output->member) {
        frames_rewrite(&frame, passage->queued->content, &passage->packet,
                       &output->packet);
        transmit(passage,
                 network_find_port(output->port->owner, output->port->number),
                 output->packet.header, buffer_bytes(&frame));
    }
    buffer_destroy(&frame);
}

static void
count_use(struct datapath_passage *passage, pipeline_copies copies)
{
    entry_list flows = {0};

    for (size_t i = 0; i < copies.count; i++) {
        for (const struct pipeline_step *step = copies.items[i].path; step;
             step = step->previous) {
            struct entry *flow =
                step->rule ? entry_store_find(&passage->device->model->store,
                                              ENTRY_OF(ENTRY_FLOW, step->rule))
                           : NULL;
            size_t seen = 0;

            while (seen < flows.count && flows.items[seen] != flow) {
                seen++;
            }
            if (flow && seen == flows.count) {
                VECTOR_PUSH(&flows, flow);
                flow->used = passage->sim->now;
                flow->packets++;
                flow->bytes += passage->queued->content.size;
            }
        }
    }
    free(flows.items);
}

static size_t
choose_by_hash(void *context, const struct action *action UNUSED, size_t count)
{
    const struct datapath_passage *passage = context;

    return hash_uint(passage->device->node->dpid,
                     flow_hash(&passage->packet.header))
           % count;
}

/* With no actions, the frame goes through the tables. */
static void
forward(struct sim *sim, struct sim_switch *device, uint32_t in_port,
        const struct queued_event *queued, const struct actions *actions)
{
    struct datapath_passage passage = {
        .sim = sim, .device = device, .queued = queued};
    struct pipeline_choices choices = {.choose = choose_by_hash,
                                       .context = &passage,
                                       .vlan_limit = device->node->vlan_limit};
    struct buffer frame = {0};

    frames_parse(queued->content, in_port, &passage.packet);
    if (queued->metadata.size) {
        const struct link_metadata *metadata =
            (const void *) queued->metadata.data;
        struct header *header = &passage.packet.header;

        memcpy(header->pkt_mark, metadata->mark, sizeof metadata->mark);
        memcpy((uint8_t *) header + TUNNEL_OFFSET, metadata->tunnel,
               sizeof metadata->tunnel);
    }

    pipeline_copies copies =
        actions ? pipeline_run_actions(device->model, &passage.packet, actions,
                                       &choices, &passage.arena)
                : pipeline_run(device->model, &passage.packet, &choices,
                               &passage.arena);
    count_use(&passage, copies);
    for (size_t i = 0; i < copies.count; i++) {
        const struct pipeline_copy *copy = &copies.items[i];

        buffer_clear(&frame);
        frames_rewrite(&frame, queued->content, &passage.packet, &copy->packet);
        if (copy->outcome == PIPELINE_OUTPUT) {
            transmit(&passage, network_find_port(device->node, copy->port),
                     copy->packet.header, buffer_bytes(&frame));
        } else if (copy->outcome == PIPELINE_CONTROLLER) {
            send_packet_in(&passage, copy, buffer_bytes(&frame));
        } else if (copy->outcome == PIPELINE_NORMAL) {
            normal_forward(device->node, &copy->packet, send_normal_output,
                           &passage);
        }
    }
    buffer_destroy(&frame);
    arena_destroy(&passage.arena);
}

/* Arriving. */

static void
deliver_frame(struct sim *sim, const struct queued_event *queued)
{
    const struct network_port *port = queued->target;
    struct sim_switch *device = sim_switch_of(sim, port);

    if (port->down) {
        return;
    }
    if (is_circling(sim, port, queued)) {
        sim->counts.circled++;
        return;
    }
    sim_switch_advance(sim, device);
    if (queued->hops) {
        log_learn(sim, log_node_of_sim_switch(sim, device), queued->stamp);
    } else {
        log_event(sim,
                  &(struct trace_event){
                      .kind = TRACE_PACKET,
                      .connection = {.dpid = device->node->dpid,
                                     .dpid_state = TRACE_DPID_KNOWN},
                      .bytes = queued->content,
                      .packet = {queued->content.size, TRACE_LINK_ETHERNET,
                                 .in_port = port->number}},
                  log_node_of_sim_switch(sim, device), queued->stamp);
    }
    forward(sim, device, port->number, queued, NULL);
}

static void
deliver_to_host(struct sim *sim, const struct queued_event *queued)
{
    const struct network_port *port = queued->target;

    if (port->host && !port->down && !sim->is_replaying) {
        sim_host_receive(sim, port->host, queued->content);
    }
}

void
datapath_inject(struct sim *sim, const struct network_host *host,
                struct bytes frame)
{
    sim->counts.frames++;
    post(sim, host->port, NULL, true,
         &(struct queued_event){
             .deliver = deliver_frame, .target = host->port, .content = frame});
}

void
datapath_packet_out(void *context, const struct packet_out *packet)
{
    const struct sim_connection *connection = context;

    forward(connection->sim, connection->device, packet->in_port,
            &(struct queued_event){.content = packet->frame}, &packet->actions);
}
