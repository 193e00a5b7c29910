/* Finds the header fields and the layers of a frame.
 *
 * Any bytes are a frame.  What is cut off or malformed stays zero in the
 * header, as a switch would see it.  IP lengths of 0 (segmentation offload)
 * and beyond the bytes given (a snap length) are accepted. */

#ifndef PACKET_FRAME_H
#define PACKET_FRAME_H

#include "base/cursor.h"
#include "packet/header.h"

enum {
    FRAME_ETHERNET_SIZE = 14,
    FRAME_TAG_SIZE = 4, /* A VLAN tag or an MPLS label. */
};

/* Offsets into the frame.  A layer that is absent or cut short has 'has_...'
 * false. */
struct frame_layout {
    size_t vlan_count;  /* The tags follow the Ethernet addresses. */
    size_t label_count; /* MPLS labels start at 'network'. */
    size_t network;     /* What follows the Ethernet type, whatever it is. */
    size_t transport;   /* After IP and its options or extension headers. */
    size_t payload;     /* After the last header that was understood. */
    size_t end;         /* Before any padding that follows an IP packet. */
    size_t missing;     /* Bytes that the IP length promises beyond 'end'. */
    bool has_network;   /* IPv4, IPv6, ARP or NSH. */
    bool has_transport; /* TCP, UDP, SCTP or ICMP. */
    bool truncated;     /* The bytes end inside a header. */
};

/* Overwrites the whole header.  'layout' may be NULL. */
void frame_parse(struct bytes frame, struct header *, struct frame_layout *);

/* The same for a packet with no Ethernet header, whose type is known. */
void frame_parse_network(struct bytes packet, uint16_t eth_type,
                         struct header *, struct frame_layout *);

/* Moves past a neighbor discovery option, and returns what follows its type
 * and length.  Gives its type if that is an Ethernet address, and else 0. */
struct bytes frame_next_nd_option(struct cursor *, uint8_t *address_type);

static inline bool
eth_type_is_mpls(uint16_t eth_type)
{
    return eth_type == ETH_TYPE_MPLS || eth_type == ETH_TYPE_MPLS_MULTICAST;
}

#endif
