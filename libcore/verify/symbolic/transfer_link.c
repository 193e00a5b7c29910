/* Sending and receiving by a port: model/network/link.h, for sets of headers.
 */

#include "verify/symbolic/transfer_port.h"

/* Only the tunnel's levels and the frame's reach another switch.  A patch link
 * has no use for the former, so pkt_mark travels in them. */
enum { LEVEL_PATCH_MARK = LEVEL_TUNNEL, MARK_SIZE = 4 };

static diagram
arriving_at(struct symbolic_run *run, const struct network_port *port)
{
    return headers_with_field(run->space->store, FIELD_IN_PORT, port->number,
                              UINT32_MAX);
}

void
symbolic_receive(struct symbolic_run *run, struct branch branch, branches *out)
{
    struct diagram_store *store = run->space->store;
    diagram refused = DIAGRAM_EMPTY;
    diagram patched = DIAGRAM_EMPTY;

    for (size_t i = 0; i < run->owner->ports.count; i++) {
        const struct network_port *port = run->owner->ports.items[i];

        if (port->no_receive || port->blocked) {
            refused = diagram_or(store, refused, arriving_at(run, port));
        } else if (port->link == LINK_PATCH) {
            patched = diagram_or(store, patched, arriving_at(run, port));
        }
    }

    struct branch part = symbolic_separate(run, &branch, refused);
    symbolic_emit(run, &part, PIPELINE_DROPPED, 0);
    part = symbolic_separate(run, &branch, patched);
    if (part.set) {
        struct rewrite_builder builder;

        rewrite_begin(&builder, run->space, part.rewrite);
        rewrite_copy_bytes(&builder, LEVEL_OF(pkt_mark), LEVEL_PATCH_MARK,
                           MARK_SIZE);
        rewrite_set_number(&builder, LEVEL_PATCH_MARK, MARK_SIZE, 0);
        part.rewrite = rewrite_finish(&builder);
        VECTOR_PUSH(out, part);
    }
    VECTOR_PUSH(out, branch);
}

static unsigned int
destination_level(const struct network_port *peer)
{
    return peer->tunnel_ip_size == IPV6_ADDRESS_SIZE ? LEVEL_OF(tun_ipv6_dst)
                                                     : LEVEL_OF(tun_dst);
}

static void
set_tunnel_ip(struct rewrite_builder *builder, unsigned int level,
              const struct network_port *port)
{
    for (unsigned int i = 0; i < port->tunnel_ip_size; i++) {
        rewrite_set_byte(builder, level + i, port->tunnel_ip[i], UINT8_MAX);
    }
}

/* 'peer' is NULL if a tunnel has none at the packet's destination. */
static uint32_t
carry(struct space *space, uint32_t rewrite, const struct network_port *port,
      const struct network_port *peer)
{
    struct rewrite_builder builder;

    rewrite_begin(&builder, space, rewrite);
    if (port->link == LINK_TUNNEL && peer) {
        set_tunnel_ip(&builder, destination_level(peer), peer);
        set_tunnel_ip(&builder,
                      port->tunnel_ip_size == IPV6_ADDRESS_SIZE
                          ? LEVEL_OF(tun_ipv6_src)
                          : LEVEL_OF(tun_src),
                      port);
    } else {
        rewrite_set_number(&builder, LEVEL_TUNNEL, LEVEL_FRAME - LEVEL_TUNNEL,
                           0);
    }
    if (port->link == LINK_PATCH) {
        rewrite_copy_bytes(&builder, LEVEL_PATCH_MARK, LEVEL_OF(pkt_mark),
                           MARK_SIZE);
    }
    return rewrite_finish(&builder);
}

void
symbolic_emit_to_port(struct symbolic_run *run, struct branch *branch,
                      enum pipeline_outcome kind, uint32_t number)
{
    const struct network_port *port = network_find_port(run->owner, number);

    if (!port || port->link == LINK_UNSTATED || !branch->set) {
        symbolic_emit(run, branch, kind, number);
        return;
    }

    struct branch rest = *branch;
    symbolic_note_reads(
        run, branch,
        port->link == LINK_PATCH ? state_word_at(LEVEL_OF(pkt_mark)) : 0);
    const struct network_port *peer = port->peer;
    for (size_t i = 0;
         port->more_peers.count && (peer = network_port_peer(port, i)); i++) {
        struct branch part = symbolic_split(
            run, &rest,
            headers_with_bytes(run->space->store, destination_level(peer),
                               peer->tunnel_ip, peer->tunnel_ip_size));

        if (part.set) {
            part.rewrite = carry(run->space, part.rewrite, port, peer);
            symbolic_emit(run, &part, kind, number);
        }
    }
    rest.rewrite = carry(run->space, rest.rewrite, port, peer);
    symbolic_emit(run, &rest, kind, number);
    branch->sent = true;
}

void
symbolic_send(struct symbolic_run *run, struct branch *branch, uint32_t port,
              enum pipeline_outcome kind)
{
    if (symbolic_keeps_ingress(run, branch)) {
        symbolic_emit_to_port(run, branch, kind, port);
        return;
    }

    struct branch other = *branch;
    struct branch own = symbolic_split(
        run, &other,
        headers_with_field(run->space->store, FIELD_IN_PORT, port, UINT32_MAX));
    symbolic_emit(run, &own,
                  kind == PIPELINE_OUTPUT ? PIPELINE_OWN_PORT
                                          : PIPELINE_DROPPED,
                  kind == PIPELINE_OUTPUT ? port : 0);
    symbolic_emit_to_port(run, &other, PIPELINE_SEND, port);
    branch->sent = true;
}
