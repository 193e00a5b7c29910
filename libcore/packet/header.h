/* A packet's header fields and pipeline state, as one flat run of bytes.
 *
 * Every member is big-endian, and one that the packet lacks is zero.  As in
 * Open vSwitch, protocols that exclude each other share members.  field.h says
 * where each named field lies, and reads and writes it. */

#ifndef PACKET_HEADER_H
#define PACKET_HEADER_H

#include <stddef.h>
#include <stdint.h>

enum {
    /* The header holds the low bytes of the first few tunnel options. */
    HEADER_TUNNEL_OPTIONS = 8,
    HEADER_TUNNEL_OPTION_SIZE = 8,
};

struct header {
    /* What travels in the frame. */
    uint8_t packet_type[4]; /* Zero for Ethernet. */

    /* What the checker notes of a packet between switches; no field shows it.
     */
    uint8_t inner_vlans[1]; /* Bit N is set if it has more than N + 1 tags. */
    uint8_t unparsed[1]; /* 1 behind a patch port if tags hide its payload. */
    uint8_t low_ttl[1];  /* 1 once a rule has set a TTL that may run out. */
    uint8_t notes_unused[1];

    uint8_t eth_dst[6];
    uint8_t eth_src[6];
    uint8_t vlan_tci[2]; /* The outer tag with VLAN_PRESENT, or zero. */
    uint8_t eth_type[2]; /* After all VLAN tags. */
    uint8_t nw_proto[1]; /* Or the ARP opcode. */
    uint8_t nw_tos[1];   /* DSCP and ECN. */
    uint8_t nw_ttl[1];
    uint8_t nw_frag[1];
    uint8_t nw_src[4]; /* IPv4 or ARP. */
    uint8_t nw_dst[4];
    uint8_t ipv6_src[16];
    uint8_t ipv6_dst[16];
    uint8_t nsh_si[1]; /* Here only to fill the word. */
    uint8_t ipv6_label[3];
    uint8_t tp_src[2]; /* TCP, UDP or SCTP; or the ICMP type and code. */
    uint8_t tp_dst[2];
    uint8_t tcp_flags[2];
    uint8_t ipv6_exthdr[2];
    uint8_t arp_sha[6]; /* Or neighbor discovery's link-layer addresses. */
    uint8_t arp_tha[6];
    uint8_t nd_target[16];
    uint8_t nd_reserved[4];
    uint8_t mpls_lse[4]; /* The outer label stack entry. */
    uint8_t nd_options_type[1];
    uint8_t pbb_isid[3];
    uint8_t pbb_uca[1];
    uint8_t nsh_flags[1];
    uint8_t nsh_ttl[1];
    uint8_t nsh_mdtype[1];
    uint8_t nsh_np[1];
    uint8_t nsh_spi[3];
    uint8_t nsh_context[4][4];

    /* What lasts for one switch's pipeline. */
    uint8_t in_port[4];
    uint8_t in_phy_port[4];
    uint8_t metadata[8];
    uint8_t registers[32][4]; /* Also xreg0 to xreg15 and xxreg0 to xxreg7. */
    uint8_t conj_id[4];
    uint8_t actset_output[4];
    uint8_t pkt_mark[4];
    uint8_t skb_priority[4];
    uint8_t dp_hash[4];
    uint8_t recirc_id[4];
    uint8_t ct_state[4];
    uint8_t ct_mark[4];
    uint8_t ct_label[16];
    uint8_t ct_nw_src[4];
    uint8_t ct_nw_dst[4];
    uint8_t ct_ipv6_src[16];
    uint8_t ct_ipv6_dst[16];
    uint8_t ct_tp_src[2];
    uint8_t ct_tp_dst[2];
    uint8_t ct_zone[2];
    uint8_t ct_nw_proto[1];
    uint8_t tun_gbp_flags[1];
    uint8_t tun_id[8];
    uint8_t tun_src[4];
    uint8_t tun_dst[4];
    uint8_t tun_ipv6_src[16];
    uint8_t tun_ipv6_dst[16];
    uint8_t tun_gbp_id[2];
    uint8_t tun_flags[2];
    uint8_t tun_erspan_idx[4];
    uint8_t tun_erspan_ver[1];
    uint8_t tun_erspan_dir[1];
    uint8_t tun_erspan_hwid[1];
    uint8_t tun_gtpu_flags[1];
    uint8_t tun_gtpu_msgtype[1];
    uint8_t tun_tos[1];
    uint8_t tun_ttl[1];
    uint8_t tun_unused[1];
    uint8_t tun_metadata[HEADER_TUNNEL_OPTIONS][HEADER_TUNNEL_OPTION_SIZE];
};

enum {
    HEADER_SIZE = sizeof(struct header),
    HEADER_FRAME_SIZE = offsetof(struct header, in_port),
};

/* Values of members. */

enum {
    ETH_TYPE_LEAST = 0x0600, /* Anything less is an 802.3 length. */
    ETH_TYPE_NONE = 0x05ff,  /* An 802.3 frame with no SNAP type. */
    ETH_TYPE_IPV4 = 0x0800,
    ETH_TYPE_ARP = 0x0806,
    ETH_TYPE_RARP = 0x8035,
    ETH_TYPE_VLAN = 0x8100,
    ETH_TYPE_IPV6 = 0x86dd,
    ETH_TYPE_MPLS = 0x8847,
    ETH_TYPE_MPLS_MULTICAST = 0x8848,
    ETH_TYPE_SERVICE_VLAN = 0x88a8,
    ETH_TYPE_LLDP = 0x88cc,
    ETH_TYPE_PBB = 0x88e7,
    ETH_TYPE_NSH = 0x894f,
};

/* The upper half of a packet type whose lower half is an Ethernet type. */
enum { PACKET_TYPE_ETH_TYPE = 1 << 16 };

enum {
    VLAN_VID_MASK = 0x0fff,
    VLAN_PRESENT = 0x1000,
    VLAN_PCP_MASK = 0xe000,
    VLAN_PCP_SHIFT = 13,
};

enum {
    IP_PROTOCOL_ICMP = 1,
    IP_PROTOCOL_TCP = 6,
    IP_PROTOCOL_UDP = 17,
    IP_PROTOCOL_ICMPV6 = 58,
    IP_PROTOCOL_SCTP = 132,
};

enum { TOS_DSCP_MASK = 0xfc, TOS_ECN_MASK = 0x03 };
enum { FRAGMENT_ANY = 1 << 0, FRAGMENT_LATER = 1 << 1 };
enum { ND_SOLICIT = 135, ND_ADVERT = 136 };

enum {
    CT_STATE_NEW = 1 << 0,
    CT_STATE_ESTABLISHED = 1 << 1,
    CT_STATE_RELATED = 1 << 2,
    CT_STATE_REPLY = 1 << 3,
    CT_STATE_INVALID = 1 << 4,
    CT_STATE_TRACKED = 1 << 5,
    CT_STATE_SOURCE_NAT = 1 << 6,
    CT_STATE_DESTINATION_NAT = 1 << 7,
};

#endif
