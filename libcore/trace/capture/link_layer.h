/* Captured frames, and the link layers that they start with. */

#ifndef TRACE_CAPTURE_LINK_LAYER_H
#define TRACE_CAPTURE_LINK_LAYER_H

#include "base/buffer.h"

/* The LINKTYPE_ numbers of capture files, which are the same on every system,
 * unlike libpcap's DLT_ numbers.  A frame may carry any other number too. */
enum link_layer_type {
    LINK_LAYER_NULL = 0,
    LINK_LAYER_ETHERNET = 1,
    LINK_LAYER_RAW = 101,
    LINK_LAYER_LOOP = 108,
    LINK_LAYER_COOKED = 113,
    LINK_LAYER_IPV4 = 228,
    LINK_LAYER_IPV6 = 229,
    LINK_LAYER_COOKED_V2 = 276,
};

/* The longest frame that libpcap and Wireshark take. */
#define CAPTURE_FRAME_MAX 262144

struct capture_frame {
    int64_t time;
    uint16_t link_type;
    uint32_t length;    /* On the wire, and never less than bytes.size. */
    struct bytes bytes; /* What was captured. */

    /* The file says that this is data-plane traffic, as "oftrace export" does
     * of a trace's packets.  It is then no part of a control channel. */
    bool is_data;
};

uint16_t link_layer_type_from_dlt(int dlt);
bool link_layer_type_is_known(uint16_t link_type);

/* Returns a name for messages, such as "Linux cooked v1". */
const char *link_layer_type_name(uint16_t link_type);

/* Moves past the link header and any VLAN tags, and returns the Ethertype of
 * what follows, or 0 if that cannot be told. */
uint16_t link_layer_skip_header(struct cursor *, uint16_t link_type);

/* Returns an Ethernet address for an IP address: the standard one for a group
 * (RFC 1112, RFC 2464), broadcast for no bytes, or else a locally administered
 * one that ends as the IP address does. */
uint64_t link_layer_address(struct bytes ip_address);

/* Turns a frame of another link type into an Ethernet frame, whose bytes are
 * then in 'storage'.  Addresses that the capture lacks are made up from the IP
 * addresses.  Returns false, and leaves the frame alone, if it cannot. */
bool link_layer_to_ethernet(struct capture_frame *, struct buffer *storage);

#endif
