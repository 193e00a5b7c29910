/* The field table.  Only field.h and field.c expand it.
 *
 * ROW(ID, NAME, ALIAS, PLACE, SIZE, BITS,
 *     FORMAT, ACCESS, PREREQUISITE, OXM, NXM)
 *
 * PLACE is IN(member of struct header) or BITS(member, shift, count).  ACCESS
 * is R, with W if actions may write the field and M if a match may mask it.
 * OXM and NXM are the standard and the extension code, as CLASS(NAME, NUMBER).
 * struct field explains the rest.  A field follows its prerequisites. */

#ifndef PACKET_FIELD_TABLE_H
#define PACKET_FIELD_TABLE_H

/* clang-format off */
#define FIELD_TABLE(ROW) \
    /* Ethernet, VLAN and MPLS. */ \
    ROW(PACKET_TYPE, "packet_type", NULL, IN(packet_type), 4, 32, \
        PACKET_TYPE, R, NONE, BASIC(PACKET_TYPE, 44), NO_CODE) \
    ROW(ETH_SRC, "eth_src", "dl_src", IN(eth_src), 6, 48, \
        ETHERNET, RWM, ETHERNET, BASIC(ETH_SRC, 4), NXM_OF(ETH_SRC, 2)) \
    ROW(ETH_DST, "eth_dst", "dl_dst", IN(eth_dst), 6, 48, \
        ETHERNET, RWM, ETHERNET, BASIC(ETH_DST, 3), NXM_OF(ETH_DST, 1)) \
    ROW(ETH_TYPE, "eth_type", "dl_type", IN(eth_type), 2, 16, \
        HEX, R, ETHERNET, BASIC(ETH_TYPE, 5), NXM_OF(ETH_TYPE, 3)) \
    ROW(VLAN_TCI, "vlan_tci", NULL, IN(vlan_tci), 2, 16, \
        HEX, RWM, ETHERNET, NO_CODE, NXM_OF(VLAN_TCI, 4)) \
    ROW(VLAN_VID, "vlan_vid", NULL, BITS(vlan_tci, 0, 13), 2, 12, \
        DECIMAL, RWM, ETHERNET, BASIC(VLAN_VID, 6), NO_CODE) \
    ROW(VLAN_PCP, "vlan_pcp", NULL, BITS(vlan_tci, 13, 3), 1, 3, \
        DECIMAL, RW, VLAN, BASIC(VLAN_PCP, 7), NO_CODE) \
    ROW(DL_VLAN, "dl_vlan", NULL, BITS(vlan_tci, 0, 12), 2, 12, \
        DECIMAL, RW, ETHERNET, NO_CODE, NO_CODE) \
    ROW(DL_VLAN_PCP, "dl_vlan_pcp", NULL, BITS(vlan_tci, 13, 3), 1, 3, \
        DECIMAL, RW, ETHERNET, NO_CODE, NO_CODE) \
    ROW(MPLS_LABEL, "mpls_label", NULL, BITS(mpls_lse, 12, 20), 4, 20, \
        DECIMAL, RW, MPLS, BASIC(MPLS_LABEL, 34), NO_CODE) \
    ROW(MPLS_TC, "mpls_tc", NULL, BITS(mpls_lse, 9, 3), 1, 3, \
        DECIMAL, RW, MPLS, BASIC(MPLS_TC, 35), NO_CODE) \
    ROW(MPLS_BOS, "mpls_bos", NULL, BITS(mpls_lse, 8, 1), 1, 1, \
        DECIMAL, R, MPLS, BASIC(MPLS_BOS, 36), NO_CODE) \
    ROW(MPLS_TTL, "mpls_ttl", NULL, BITS(mpls_lse, 0, 8), 1, 8, \
        DECIMAL, RW, MPLS, NO_CODE, NXM_NX(MPLS_TTL, 30)) \
    ROW(PBB_ISID, "pbb_isid", NULL, IN(pbb_isid), 3, 24, \
        HEX, RWM, PBB, BASIC(PBB_ISID, 37), NO_CODE) \
    ROW(PBB_UCA, "pbb_uca", NULL, BITS(pbb_uca, 0, 1), 1, 1, \
        DECIMAL, RW, PBB, BASIC(PBB_UCA, 41), NO_CODE) \
    /* IP and ARP. */ \
    ROW(IP_SRC, "ip_src", "nw_src", IN(nw_src), 4, 32, \
        IPV4, RWM, IPV4, BASIC(IPV4_SRC, 11), NXM_OF(IP_SRC, 7)) \
    ROW(IP_DST, "ip_dst", "nw_dst", IN(nw_dst), 4, 32, \
        IPV4, RWM, IPV4, BASIC(IPV4_DST, 12), NXM_OF(IP_DST, 8)) \
    ROW(IPV6_SRC, "ipv6_src", NULL, IN(ipv6_src), 16, 128, \
        IPV6, RWM, IPV6, BASIC(IPV6_SRC, 26), NXM_NX(IPV6_SRC, 19)) \
    ROW(IPV6_DST, "ipv6_dst", NULL, IN(ipv6_dst), 16, 128, \
        IPV6, RWM, IPV6, BASIC(IPV6_DST, 27), NXM_NX(IPV6_DST, 20)) \
    ROW(IPV6_LABEL, "ipv6_label", NULL, BITS(ipv6_label, 0, 20), 4, 20, \
        HEX, RWM, IPV6, BASIC(IPV6_FLABEL, 28), NXM_NX(IPV6_LABEL, 27)) \
    ROW(IPV6_EXTHDR, "ipv6_exthdr", NULL, BITS(ipv6_exthdr, 0, 9), 2, 9, \
        HEX, RM, IPV6, BASIC(IPV6_EXTHDR, 39), NO_CODE) \
    ROW(NW_PROTO, "nw_proto", "ip_proto", IN(nw_proto), 1, 8, \
        DECIMAL, R, IP, BASIC(IP_PROTO, 10), NXM_OF(IP_PROTO, 6)) \
    ROW(NW_TOS, "nw_tos", NULL, IN(nw_tos), 1, 8, \
        DECIMAL, RW, IP, NO_CODE, NXM_OF(IP_TOS, 5)) \
    ROW(IP_DSCP, "ip_dscp", NULL, BITS(nw_tos, 2, 6), 1, 6, \
        DECIMAL, RW, IP, BASIC(IP_DSCP, 8), NO_CODE) \
    ROW(NW_ECN, "nw_ecn", "ip_ecn", BITS(nw_tos, 0, 2), 1, 2, \
        DECIMAL, RW, IP, BASIC(IP_ECN, 9), NXM_NX(IP_ECN, 28)) \
    ROW(NW_TTL, "nw_ttl", NULL, IN(nw_ttl), 1, 8, \
        DECIMAL, RW, IP, NO_CODE, NXM_NX(IP_TTL, 29)) \
    ROW(IP_FRAG, "ip_frag", "nw_frag", BITS(nw_frag, 0, 2), 1, 2, \
        FRAGMENT, RM, IP, NO_CODE, NXM_NX(IP_FRAG, 26)) \
    ROW(ARP_OP, "arp_op", NULL, IN(nw_proto), 2, 16, \
        DECIMAL, RW, ARP, BASIC(ARP_OP, 21), NXM_OF(ARP_OP, 15)) \
    ROW(ARP_SPA, "arp_spa", NULL, IN(nw_src), 4, 32, \
        IPV4, RWM, ARP, BASIC(ARP_SPA, 22), NXM_OF(ARP_SPA, 16)) \
    ROW(ARP_TPA, "arp_tpa", NULL, IN(nw_dst), 4, 32, \
        IPV4, RWM, ARP, BASIC(ARP_TPA, 23), NXM_OF(ARP_TPA, 17)) \
    ROW(ARP_SHA, "arp_sha", NULL, IN(arp_sha), 6, 48, \
        ETHERNET, RWM, ARP, BASIC(ARP_SHA, 24), NXM_NX(ARP_SHA, 17)) \
    ROW(ARP_THA, "arp_tha", NULL, IN(arp_tha), 6, 48, \
        ETHERNET, RWM, ARP, BASIC(ARP_THA, 25), NXM_NX(ARP_THA, 18)) \
    /* Transport and ICMP. */ \
    ROW(TP_SRC, "tp_src", NULL, IN(tp_src), 2, 16, \
        DECIMAL, RWM, PORTS, NO_CODE, NO_CODE) \
    ROW(TP_DST, "tp_dst", NULL, IN(tp_dst), 2, 16, \
        DECIMAL, RWM, PORTS, NO_CODE, NO_CODE) \
    ROW(TCP_SRC, "tcp_src", NULL, IN(tp_src), 2, 16, \
        DECIMAL, RWM, TCP, BASIC(TCP_SRC, 13), NXM_OF(TCP_SRC, 9)) \
    ROW(TCP_DST, "tcp_dst", NULL, IN(tp_dst), 2, 16, \
        DECIMAL, RWM, TCP, BASIC(TCP_DST, 14), NXM_OF(TCP_DST, 10)) \
    ROW(UDP_SRC, "udp_src", NULL, IN(tp_src), 2, 16, \
        DECIMAL, RWM, UDP, BASIC(UDP_SRC, 15), NXM_OF(UDP_SRC, 11)) \
    ROW(UDP_DST, "udp_dst", NULL, IN(tp_dst), 2, 16, \
        DECIMAL, RWM, UDP, BASIC(UDP_DST, 16), NXM_OF(UDP_DST, 12)) \
    ROW(SCTP_SRC, "sctp_src", NULL, IN(tp_src), 2, 16, \
        DECIMAL, RWM, SCTP, BASIC(SCTP_SRC, 17), NO_CODE) \
    ROW(SCTP_DST, "sctp_dst", NULL, IN(tp_dst), 2, 16, \
        DECIMAL, RWM, SCTP, BASIC(SCTP_DST, 18), NO_CODE) \
    ROW(TCP_FLAGS, "tcp_flags", "ONFOXM_ET_TCP_FLAGS", \
        BITS(tcp_flags, 0, 12), 2, 12, \
        TCP_FLAGS, RM, TCP, BASIC(TCP_FLAGS, 42), NXM_NX(TCP_FLAGS, 34)) \
    ROW(ICMP_TYPE, "icmp_type", NULL, IN(tp_src[1]), 1, 8, \
        DECIMAL, RW, ICMPV4, BASIC(ICMPV4_TYPE, 19), NXM_OF(ICMP_TYPE, 13)) \
    ROW(ICMP_CODE, "icmp_code", NULL, IN(tp_dst[1]), 1, 8, \
        DECIMAL, RW, ICMPV4, BASIC(ICMPV4_CODE, 20), NXM_OF(ICMP_CODE, 14)) \
    ROW(ICMPV6_TYPE, "icmpv6_type", NULL, IN(tp_src[1]), 1, 8, \
        DECIMAL, RW, ICMPV6, BASIC(ICMPV6_TYPE, 29), NXM_NX(ICMPV6_TYPE, 21)) \
    ROW(ICMPV6_CODE, "icmpv6_code", NULL, IN(tp_dst[1]), 1, 8, \
        DECIMAL, RW, ICMPV6, BASIC(ICMPV6_CODE, 30), NXM_NX(ICMPV6_CODE, 22)) \
    ROW(ND_TARGET, "nd_target", NULL, IN(nd_target), 16, 128, \
        IPV6, RWM, ND, BASIC(IPV6_ND_TARGET, 31), NXM_NX(ND_TARGET, 23)) \
    ROW(ND_SLL, "nd_sll", NULL, IN(arp_sha), 6, 48, \
        ETHERNET, RWM, ND_SOLICIT, BASIC(IPV6_ND_SLL, 32), \
        NXM_NX(ND_SLL, 24)) \
    ROW(ND_TLL, "nd_tll", NULL, IN(arp_tha), 6, 48, \
        ETHERNET, RWM, ND_ADVERT, BASIC(IPV6_ND_TLL, 33), NXM_NX(ND_TLL, 25)) \
    ROW(ND_RESERVED, "nd_reserved", NULL, IN(nd_reserved), 4, 32, \
        DECIMAL, RW, ND, NO_CODE, ERICOXM(ICMPV6_ND_RESERVED, 1)) \
    ROW(ND_OPTIONS_TYPE, "nd_options_type", NULL, IN(nd_options_type), 1, 8, \
        DECIMAL, RW, ND, NO_CODE, ERICOXM(ICMPV6_ND_OPTIONS_TYPE, 2)) \
    /* Network service header. */ \
    ROW(NSH_FLAGS, "nsh_flags", NULL, IN(nsh_flags), 1, 8, \
        DECIMAL, RWM, NSH, NO_CODE, NXOXM_NSH(FLAGS, 1)) \
    ROW(NSH_TTL, "nsh_ttl", NULL, IN(nsh_ttl), 1, 8, \
        DECIMAL, RW, NSH, NO_CODE, NXOXM_NSH(TTL, 10)) \
    ROW(NSH_MDTYPE, "nsh_mdtype", NULL, IN(nsh_mdtype), 1, 8, \
        DECIMAL, R, NSH, NO_CODE, NXOXM_NSH(MDTYPE, 2)) \
    ROW(NSH_NP, "nsh_np", NULL, IN(nsh_np), 1, 8, \
        DECIMAL, R, NSH, NO_CODE, NXOXM_NSH(NP, 3)) \
    ROW(NSH_SPI, "nsh_spi", "nsp", IN(nsh_spi), 4, 24, \
        HEX, RW, NSH, NO_CODE, NXOXM_NSH(SPI, 4)) \
    ROW(NSH_SI, "nsh_si", "nsi", IN(nsh_si), 1, 8, \
        DECIMAL, RW, NSH, NO_CODE, NXOXM_NSH(SI, 5)) \
    ROW(NSH_C1, "nsh_c1", "nshc1", IN(nsh_context[0]), 4, 32, \
        HEX, RWM, NSH, NO_CODE, NXOXM_NSH(C1, 6)) \
    ROW(NSH_C2, "nsh_c2", "nshc2", IN(nsh_context[1]), 4, 32, \
        HEX, RWM, NSH, NO_CODE, NXOXM_NSH(C2, 7)) \
    ROW(NSH_C3, "nsh_c3", "nshc3", IN(nsh_context[2]), 4, 32, \
        HEX, RWM, NSH, NO_CODE, NXOXM_NSH(C3, 8)) \
    ROW(NSH_C4, "nsh_c4", "nshc4", IN(nsh_context[3]), 4, 32, \
        HEX, RWM, NSH, NO_CODE, NXOXM_NSH(C4, 9)) \
    /* Pipeline state.  in_port is the 32-bit port; NXM has a 16-bit view. */ \
    ROW(IN_PORT, "in_port_oxm", NULL, IN(in_port), 4, 32, \
        PORT, RW, NONE, BASIC(IN_PORT, 0), NO_CODE) \
    ROW(IN_PORT_16, "in_port", NULL, BITS(in_port, 0, 16), 2, 16, \
        PORT, RW, NONE, NO_CODE, NXM_OF(IN_PORT, 0)) \
    ROW(IN_PHY_PORT, "in_phy_port", NULL, IN(in_phy_port), 4, 32, \
        PORT, R, NONE, BASIC(IN_PHY_PORT, 1), NO_CODE) \
    ROW(ACTSET_OUTPUT, "actset_output", "ONFOXM_ET_ACTSET_OUTPUT", \
        IN(actset_output), 4, 32, \
        PORT, R, NONE, BASIC(ACTSET_OUTPUT, 43), NO_CODE) \
    ROW(METADATA, "metadata", NULL, IN(metadata), 8, 64, \
        HEX, RWM, NONE, BASIC(METADATA, 2), NO_CODE) \
    ROW(CONJ_ID, "conj_id", NULL, IN(conj_id), 4, 32, \
        DECIMAL, R, NONE, NO_CODE, NXM_NX(CONJ_ID, 37)) \
    ROW(PKT_MARK, "pkt_mark", NULL, IN(pkt_mark), 4, 32, \
        HEX, RWM, NONE, NO_CODE, NXM_NX(PKT_MARK, 33)) \
    ROW(SKB_PRIORITY, "skb_priority", NULL, IN(skb_priority), 4, 32, \
        HEX, R, NONE, NO_CODE, NO_CODE) \
    ROW(DP_HASH, "dp_hash", NULL, IN(dp_hash), 4, 32, \
        HEX, RM, NONE, NO_CODE, NXM_NX(DP_HASH, 35)) \
    ROW(RECIRC_ID, "recirc_id", NULL, IN(recirc_id), 4, 32, \
        DECIMAL, R, NONE, NO_CODE, NXM_NX(RECIRC_ID, 36)) \
    REG_ROW(ROW, 0) REG_ROW(ROW, 1) REG_ROW(ROW, 2) REG_ROW(ROW, 3) \
    REG_ROW(ROW, 4) REG_ROW(ROW, 5) REG_ROW(ROW, 6) REG_ROW(ROW, 7) \
    REG_ROW(ROW, 8) REG_ROW(ROW, 9) REG_ROW(ROW, 10) REG_ROW(ROW, 11) \
    REG_ROW(ROW, 12) REG_ROW(ROW, 13) REG_ROW(ROW, 14) REG_ROW(ROW, 15) \
    ET_REG_ROW(ROW, 16) ET_REG_ROW(ROW, 17) ET_REG_ROW(ROW, 18) \
    ET_REG_ROW(ROW, 19) ET_REG_ROW(ROW, 20) ET_REG_ROW(ROW, 21) \
    ET_REG_ROW(ROW, 22) ET_REG_ROW(ROW, 23) ET_REG_ROW(ROW, 24) \
    ET_REG_ROW(ROW, 25) ET_REG_ROW(ROW, 26) ET_REG_ROW(ROW, 27) \
    ET_REG_ROW(ROW, 28) ET_REG_ROW(ROW, 29) ET_REG_ROW(ROW, 30) \
    ET_REG_ROW(ROW, 31) \
    XREG_ROW(ROW, 0) XREG_ROW(ROW, 1) XREG_ROW(ROW, 2) XREG_ROW(ROW, 3) \
    XREG_ROW(ROW, 4) XREG_ROW(ROW, 5) XREG_ROW(ROW, 6) XREG_ROW(ROW, 7) \
    XREG_ROW(ROW, 8) XREG_ROW(ROW, 9) XREG_ROW(ROW, 10) XREG_ROW(ROW, 11) \
    XREG_ROW(ROW, 12) XREG_ROW(ROW, 13) XREG_ROW(ROW, 14) XREG_ROW(ROW, 15) \
    XXREG_ROW(ROW, 0) XXREG_ROW(ROW, 1) XXREG_ROW(ROW, 2) XXREG_ROW(ROW, 3) \
    ET_XXREG_ROW(ROW, 4) ET_XXREG_ROW(ROW, 5) \
    ET_XXREG_ROW(ROW, 6) ET_XXREG_ROW(ROW, 7) \
    /* Connection tracking. */ \
    ROW(CT_STATE, "ct_state", NULL, BITS(ct_state, 0, 8), 4, 32, \
        CT_STATE, RM, NONE, NO_CODE, NXM_NX(CT_STATE, 105)) \
    ROW(CT_ZONE, "ct_zone", NULL, IN(ct_zone), 2, 16, \
        HEX, R, NONE, NO_CODE, NXM_NX(CT_ZONE, 106)) \
    ROW(CT_MARK, "ct_mark", NULL, IN(ct_mark), 4, 32, \
        HEX, RWM, NONE, NO_CODE, NXM_NX(CT_MARK, 107)) \
    ROW(CT_LABEL, "ct_label", NULL, IN(ct_label), 16, 128, \
        HEX, RWM, NONE, NO_CODE, NXM_NX(CT_LABEL, 108)) \
    ROW(CT_NW_PROTO, "ct_nw_proto", NULL, IN(ct_nw_proto), 1, 8, \
        DECIMAL, R, CT, NO_CODE, NXM_NX(CT_NW_PROTO, 119)) \
    ROW(CT_NW_SRC, "ct_nw_src", NULL, IN(ct_nw_src), 4, 32, \
        IPV4, RM, CT_IPV4, NO_CODE, NXM_NX(CT_NW_SRC, 120)) \
    ROW(CT_NW_DST, "ct_nw_dst", NULL, IN(ct_nw_dst), 4, 32, \
        IPV4, RM, CT_IPV4, NO_CODE, NXM_NX(CT_NW_DST, 121)) \
    ROW(CT_IPV6_SRC, "ct_ipv6_src", NULL, IN(ct_ipv6_src), 16, 128, \
        IPV6, RM, CT_IPV6, NO_CODE, NXM_NX(CT_IPV6_SRC, 122)) \
    ROW(CT_IPV6_DST, "ct_ipv6_dst", NULL, IN(ct_ipv6_dst), 16, 128, \
        IPV6, RM, CT_IPV6, NO_CODE, NXM_NX(CT_IPV6_DST, 123)) \
    ROW(CT_TP_SRC, "ct_tp_src", NULL, IN(ct_tp_src), 2, 16, \
        DECIMAL, RM, CT, NO_CODE, NXM_NX(CT_TP_SRC, 124)) \
    ROW(CT_TP_DST, "ct_tp_dst", NULL, IN(ct_tp_dst), 2, 16, \
        DECIMAL, RM, CT, NO_CODE, NXM_NX(CT_TP_DST, 125)) \
    /* Tunnels. */ \
    ROW(TUN_ID, "tun_id", "tunnel_id", IN(tun_id), 8, 64, \
        HEX, RWM, NONE, BASIC(TUNNEL_ID, 38), NXM_NX(TUN_ID, 16)) \
    ROW(TUN_SRC, "tun_src", NULL, IN(tun_src), 4, 32, \
        IPV4, RWM, NONE, NO_CODE, NXM_NX(TUN_IPV4_SRC, 31)) \
    ROW(TUN_DST, "tun_dst", NULL, IN(tun_dst), 4, 32, \
        IPV4, RWM, NONE, NO_CODE, NXM_NX(TUN_IPV4_DST, 32)) \
    ROW(TUN_IPV6_SRC, "tun_ipv6_src", NULL, IN(tun_ipv6_src), 16, 128, \
        IPV6, RWM, NONE, NO_CODE, NXM_NX(TUN_IPV6_SRC, 109)) \
    ROW(TUN_IPV6_DST, "tun_ipv6_dst", NULL, IN(tun_ipv6_dst), 16, 128, \
        IPV6, RWM, NONE, NO_CODE, NXM_NX(TUN_IPV6_DST, 110)) \
    ROW(TUN_GBP_ID, "tun_gbp_id", NULL, IN(tun_gbp_id), 2, 16, \
        DECIMAL, RWM, NONE, NO_CODE, NXM_NX(TUN_GBP_ID, 38)) \
    ROW(TUN_GBP_FLAGS, "tun_gbp_flags", NULL, IN(tun_gbp_flags), 1, 8, \
        HEX, RWM, NONE, NO_CODE, NXM_NX(TUN_GBP_FLAGS, 39)) \
    ROW(TUN_FLAGS, "tun_flags", NULL, BITS(tun_flags, 0, 1), 2, 1, \
        TUNNEL_FLAGS, RWM, NONE, NO_CODE, NXM_NX(TUN_FLAGS, 104)) \
    ROW(TUN_TOS, "tun_tos", NULL, IN(tun_tos), 1, 8, \
        DECIMAL, R, NONE, NO_CODE, NO_CODE) \
    ROW(TUN_TTL, "tun_ttl", NULL, IN(tun_ttl), 1, 8, \
        DECIMAL, R, NONE, NO_CODE, NO_CODE) \
    ROW(TUN_ERSPAN_IDX, "tun_erspan_idx", NULL, BITS(tun_erspan_idx, 0, 20), \
        4, 20, HEX, RWM, NONE, NO_CODE, NXOXM_ET(ERSPAN_IDX, 11)) \
    ROW(TUN_ERSPAN_VER, "tun_erspan_ver", NULL, BITS(tun_erspan_ver, 0, 4), \
        1, 4, DECIMAL, RWM, NONE, NO_CODE, NXOXM_ET(ERSPAN_VER, 12)) \
    ROW(TUN_ERSPAN_DIR, "tun_erspan_dir", NULL, BITS(tun_erspan_dir, 0, 1), \
        1, 1, DECIMAL, RWM, NONE, NO_CODE, NXOXM_ET(ERSPAN_DIR, 13)) \
    ROW(TUN_ERSPAN_HWID, "tun_erspan_hwid", NULL, \
        BITS(tun_erspan_hwid, 0, 6), 1, 6, HEX, RWM, NONE, NO_CODE, \
        NXOXM_ET(ERSPAN_HWID, 14)) \
    ROW(TUN_GTPU_FLAGS, "tun_gtpu_flags", "gtpu_flags", \
        IN(tun_gtpu_flags), 1, 8, \
        HEX, RM, NONE, NO_CODE, NXOXM_ET(GTPU_FLAGS, 15)) \
    ROW(TUN_GTPU_MSGTYPE, "tun_gtpu_msgtype", NULL, IN(tun_gtpu_msgtype), 1, \
        8, DECIMAL, RM, NONE, NO_CODE, NXOXM_ET(GTPU_MSGTYPE, 16)) \
    TLV_ROW(ROW, 0) TLV_ROW(ROW, 1) TLV_ROW(ROW, 2) TLV_ROW(ROW, 3) \
    TLV_ROW(ROW, 4) TLV_ROW(ROW, 5) TLV_ROW(ROW, 6) TLV_ROW(ROW, 7) \
    TLV_ROW(ROW, 8) TLV_ROW(ROW, 9) TLV_ROW(ROW, 10) TLV_ROW(ROW, 11) \
    TLV_ROW(ROW, 12) TLV_ROW(ROW, 13) TLV_ROW(ROW, 14) TLV_ROW(ROW, 15) \
    TLV_ROW(ROW, 16) TLV_ROW(ROW, 17) TLV_ROW(ROW, 18) TLV_ROW(ROW, 19) \
    TLV_ROW(ROW, 20) TLV_ROW(ROW, 21) TLV_ROW(ROW, 22) TLV_ROW(ROW, 23) \
    TLV_ROW(ROW, 24) TLV_ROW(ROW, 25) TLV_ROW(ROW, 26) TLV_ROW(ROW, 27) \
    TLV_ROW(ROW, 28) TLV_ROW(ROW, 29) TLV_ROW(ROW, 30) TLV_ROW(ROW, 31) \
    TLV_ROW(ROW, 32) TLV_ROW(ROW, 33) TLV_ROW(ROW, 34) TLV_ROW(ROW, 35) \
    TLV_ROW(ROW, 36) TLV_ROW(ROW, 37) TLV_ROW(ROW, 38) TLV_ROW(ROW, 39) \
    TLV_ROW(ROW, 40) TLV_ROW(ROW, 41) TLV_ROW(ROW, 42) TLV_ROW(ROW, 43) \
    TLV_ROW(ROW, 44) TLV_ROW(ROW, 45) TLV_ROW(ROW, 46) TLV_ROW(ROW, 47) \
    TLV_ROW(ROW, 48) TLV_ROW(ROW, 49) TLV_ROW(ROW, 50) TLV_ROW(ROW, 51) \
    TLV_ROW(ROW, 52) TLV_ROW(ROW, 53) TLV_ROW(ROW, 54) TLV_ROW(ROW, 55) \
    TLV_ROW(ROW, 56) TLV_ROW(ROW, 57) TLV_ROW(ROW, 58) TLV_ROW(ROW, 59) \
    TLV_ROW(ROW, 60) TLV_ROW(ROW, 61) TLV_ROW(ROW, 62) TLV_ROW(ROW, 63)

#define REG_ROW(ROW, N) \
    ROW(REG##N, "reg" #N, NULL, IN(registers[N]), 4, 32, \
        HEX, RWM, NONE, NO_CODE, NXM_NX(REG##N, N))
#define ET_REG_ROW(ROW, N) \
    ROW(REG##N, "reg" #N, NULL, IN(registers[N]), 4, 32, \
        HEX, RWM, NONE, NO_CODE, NXOXM_ET(REG##N, 1 + (N)))
#define XREG_ROW(ROW, N) \
    ROW(XREG##N, "xreg" #N, NULL, SPAN(registers[2 * (N)], 8), 8, 64, \
        HEX, RWM, NONE, PACKET_REGS(PKT_REG##N, N), NO_CODE)
#define XXREG_ROW(ROW, N) \
    ROW(XXREG##N, "xxreg" #N, NULL, SPAN(registers[4 * (N)], 16), 16, 128, \
        HEX, RWM, NONE, NO_CODE, NXM_NX(XXREG##N, 111 + (N)))
#define ET_XXREG_ROW(ROW, N) \
    ROW(XXREG##N, "xxreg" #N, NULL, SPAN(registers[4 * (N)], 16), 16, 128, \
        HEX, RWM, NONE, NO_CODE, NXOXM_ET(XXREG##N, 29 + (N)))
#define TLV_ROW(ROW, N) \
    ROW(TUN_METADATA##N, "tun_metadata" #N, NULL, TUNNEL_OPTION(N), 124, 992, \
        HEX, RWM, NONE, NO_CODE, NXM_NX(TUN_METADATA##N, 40 + (N)))
/* clang-format on */

#endif
