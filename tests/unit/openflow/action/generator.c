#include "unit/openflow/action/generator.h"

#include <stdlib.h>

#include "packet/address.h"
#include "packet/value.h"

/* In a pattern, "{a|b}" is one of the choices, "<a>" is there half the time,
 * "#N;" is a number of N bits, and $E, $4 and $6 are addresses. */

/* clang-format off */
/* NOLINTBEGIN(bugprone-suspicious-missing-comma) */
static const char *const plain_matches[] = {
    "<in_port={1|7|LOCAL},><dl_src=$E,><dl_dst=$E,><{dl_vlan=#12;|"
        "dl_vlan_pcp=#3;|dl_vlan=#12;,dl_vlan_pcp=#3;|dl_vlan=0xffff},>",
};

static const char *const plain_protocols[] = {
    "",
    "dl_type={0x88cc|0x05ff|0x8942}",
    "arp<,arp_op=#2;><,arp_spa=$4</16>><,nw_dst=$4>",
    "ip<,nw_proto=47><,nw_src=$4</{0|1|8|31}>><,nw_tos={0|32|252}>",
    "{tcp|udp}<,nw_dst=$4</24>><,tp_src=#16;><,tp_dst=#16;>",
    "icmp<,icmp_type=#8;><,{icmp_code|tp_dst}=#8;>",
    "tp_dst=80,nw_src=$4",
};

static const char *const plain_actions[] = {
    "output:#7;",
    "{NORMAL|flood|all|in_port|local|5}",
    "{controller|CONTROLLER:#16;}",
    "enqueue:#4;:#32;",
    "mod_dl_{src|dst}:$E",
};

static const char *const actions_10[] = {
    "mod_vlan_vid:#12;",
    "mod_vlan_pcp:#3;",
    "mod_nw_{src|dst}:$4",
    "mod_nw_tos:{0|16|252}",
    "mod_tp_{src|dst}:#16;",
};

static const char *const matches[] = {
    "<in_port={1|LOCAL|CONTROLLER},><dl_src=$E</$E>,><eth_dst=$E</$E>,>",
    "{dl_vlan=#12;|dl_vlan_pcp=#3;|vlan_tci=0x1000/0x1000|vlan_vid=0x1123|"
        "vlan_tci=0/0x1fff|vlan_tci=0x1200/0x1f00|vlan_vid=0x1005,vlan_pcp=#3;},",
    "reg{0|1|7|15}=#32;</#32;>,<xreg2=#64;</#64;>,><xxreg2=#64;/#64;,>"
        "<reg6[4..7]=#4;,>",
    "<metadata=#64;</#64;>,><pkt_mark=#32;</#32;>,><conj_id=#32;,>"
        "<recirc_id=#4;,><dp_hash=#4;/0xf,>",
    "<tun_id=#64;</#24;>,><tun_src=$4</8>,><tun_dst=$4</$4>,><tun_flags={+|"
        "-}oam,><tun_gbp_id=#16;</#16;>,><tun_gbp_flags=#8;,>",
    "<tun_ipv6_src=$6</64>,><tun_ipv6_dst=$6,>",
    "<tun_metadata0=#32;</0x7fffffff>,><tun_metadata5=#64;,><tun_metadata9{|"
        "=0x112233445566778899aa|=5/7},>",
    "<ct_state={+trk-new|-trk|+est+rpl-inv|0x21|0x21/0x3f},><ct_zone=#16;,>"
        "<ct_mark=#32;</#32;>,><ct_label=#64;</0xffff0000ffffffffffffffff>,>",
};

static const char *const protocols[] = {
    "{arp|rarp}<,arp_op=#8;><,arp_spa=$4</$4>><,arp_tpa=$4>"
        "<,arp_sha=$E</$E>><,arp_tha=$E>",
    "{ip|ipv6}<,nw_proto=47><,{ip_dscp=#6;|nw_tos=32}><,nw_ecn=#2;>"
        "<,nw_ttl=#8;><,nw_frag={no|yes|first|later|not_later}>",
    "{tcp|udp|sctp}<,nw_src=$4</$4>><,tp_src=#16;</#16;>><,tp_dst=#16;>"
        "<,nw_frag=first>",
    "{tcp6|udp6|sctp6}<,ipv6_src=$6</{0|17|128}>><,ipv6_dst=$6</ffff::f0f0>>"
        "<,ipv6_label=#20;</#20;>><,tp_dst=#16;>",
    "tcp,tcp_flags={+syn-ack|syn|#12;/#12;|#12;}",
    "icmp6,icmp_type={135|136|128}<,icmp_code={0|1}><,nd_target=$6</64>>"
        "<,nd_sll=$E>",
    "icmp6,icmpv6_type=135,icmpv6_code=0<,nd_reserved=#32;>"
        "<,nd_options_type=1>",
    "{mpls|mplsm}<,mpls_label=#20;><,mpls_tc=#3;><,mpls_bos=#1;>"
        "<,mpls_ttl=#8;>",
    "dl_type=0x894f<,nsh_flags=#2;>,nsh_mdtype=1<,nsh_np=3><,nsp=#24;>"
        "<,nsh_si=#8;><,nsh_c1=#32;</#32;>><,nsh_c4=#32;>",
    "ct_state=+trk+est,ip<,ct_nw_src=$4</8>>"
        "<,ct_nw_dst=$4>,ct_nw_proto=6<,ct_tp_src=#16;</#16;>><,ct_tp_dst=#16;>",
    "ct_state=+trk-inv,ipv6<,ct_ipv6_src=$6</64>>",
    "ipv6,nw_src=$4,tp_src=1,mpls_tc=1",
};

/* Each is valid for a tagged TCP packet. */
static const char *const actions[] = {
    "output:{reg0|NXM_NX_REG1[0..15]|in_port[]|tun_erspan_idx[0..7]}",
    "output(port=#4;,max_len=1#3;00)",
    "controller(<reason={no_match|invalid_ttl|action},><max_len=#16;,>"
        "<id=#16;,"
        "><userdata=01.ff.00,><pause,><meter_id=7>)",
    "bundle({eth_src|symmetric_l4|symmetric_l3l4+udp},#16;,{hrw|"
        "active_backup},"
        "ofport,members:<4,8,LOCAL>)",
    "bundle_load(nw_src,0,hrw,ofport,reg3[0..15],{members|slaves}:1,2)",
    "multipath({nw_dst|symmetric_l3},#16;,{modulo_n|hash_threshold|hrw|"
        "iter_hash},1#3;,#32;,reg0[0..15])",
    "{set_queue:#32;|pop_queue|group:#16;|exit|ct_clear|dec_ttl|"
        "dec_ttl(1,#16;)}",
    "set_field:{$E->eth_src|$4->nw_dst|10.#8;.0.0/24->tun_src|#16;->tcp_dst|"
        "#6;->ip_dscp|32->nw_tos|#2;->nw_ecn|#8;->nw_ttl}",
    "set_field:{#4;</0xff0f>->reg2|#64;->metadata|#64;->tun_id|#64;->xxreg1|"
        "$6->tun_ipv6_dst|LOCAL->in_port|#32;->tun_metadata1|4501->vlan_vid|"
        "#3;->vlan_pcp}",
    "load:{#32;->NXM_NX_REG0[]|#1;->reg1[31]|#48;->eth_dst|"
        "#12;->eth_src[4..15]|#64;->xxreg0[10..100]|0->in_port|"
        "#4;->OXM_OF_PKT_REG1[60..63]}",
    "move:{reg0->reg1|eth_src->eth_dst|NXM_OF_IN_PORT[]->reg5[16..31]|"
        "in_port_oxm->reg2|tun_metadata0[0..23]->tun_id[0..23]|"
        "tcp_flags->reg0[0..11]}",
    "{push|pop}:{reg0|ip_src[3..9]|xxreg3|tun_erspan_idx}",
    "delete_field:tun_metadata{0|40}",
    "set_tunnel{:#32;|:#64;|64:#8;}",
    "mod_nw_{ecn:#2;|ttl:#8;}",
    "check_pkt_larger(#16;)->reg9[#3;]",
    "resubmit{:#4;|(,#7;)|(3,4)|(LOCAL,)}",
    "note:{|00.11|00.11.22.33.44.55.66}",
    "clone(<output:1,><clone(dec_ttl),><resubmit(,5)>)",
    "ct(<commit,><table=#7;,><zone={#16;|reg0[0..15]},><nat>)",
    "ct(commit,<force,><nat({src|dst}<=10.0.0.#8;<-10.1.0.0><:1#3;<-2000>><,"
        "persistent><,{hash|random}>>),>"
        "<exec(set_field:#32;->ct_mark<,move:reg0->ct_label[32..63]>),><alg=ftp>)",
    "learn(<table=#7;,><idle_timeout=#16;,><fin_hard_timeout=#8;,>"
        "<priority=#16;,><cookie=#64;,><send_flow_rem,><delete_learned,>"
        "<limit=#32;,><result_dst=reg0[3],><NXM_OF_VLAN_TCI[0..11],>"
        "<eth_dst=eth_src,><eth_src=$E,><in_port={5|LOCAL},>"
        "<eth_type=0x800,nw_proto=6,ip_src=$4,tcp_dst=tcp_src,><reg1[3..9]=#7;,>"
        "<reg2=#32;,><load:#5;->reg0[0..4],><load:tun_id->tun_id,>"
        "<output:in_port>)",
    "fin_timeout(<idle_timeout=#16;,><hard_timeout=#16;>)",
    "sample(probability=1#3;<,collector_set_id=#32;><,obs_domain_id=#32;>"
        "<,obs_point_id=#32;><,sampling_port=3><,{ingress|egress}>)",
};

/* After these the packet may be something else. */
static const char *const endings[] = {
    "",
    "strip_vlan",
    "push_mpls:0x8847,{set_mpls_label(#20;)|set_mpls_tc(#3;)|"
        "set_mpls_ttl(#8;)|dec_mpls_ttl},pop_mpls:0x0800",
};

static const char *const modern_endings[] = {
    "push_vlan:{0x8100|0x88a8}",
    "pop_vlan",
    "encap({nsh|nsh(md_type=1)|nsh(md_type=2,tlv(0x1000,10,0x12345678))|mpls|"
        "mpls_mc})<,encap(ethernet)>",
    "decap(<packet_type(ns=1,type=0x800)>)",
    "<clear_actions,><write_actions(output:1,<group:2>),>"
        "<write_metadata:#64;</#64;>,><goto_table:1#3;>",
};
/* NOLINTEND(bugprone-suspicious-missing-comma) */
/* clang-format on */

/* Returns the first '|' or closing bracket that is not nested. */
static const char *
choice_end(const char *pattern)
{
    for (int depth = 0;; pattern++) {
        bool closes =
            *pattern == '}' || (*pattern == '>' && pattern[-1] != '-');

        if (!*pattern || (!depth && (closes || *pattern == '|'))) {
            return pattern;
        }
        depth += (*pattern == '{' || *pattern == '<') - closes;
    }
}

/* Numbers are often at their limits, where formats have special cases. */
static uint64_t
draw_number(struct random *random, unsigned int bits)
{
    uint64_t kind = random_below(random, 8);

    return (kind == 0   ? 0
            : kind == 1 ? UINT64_MAX
                        : random_next(random))
           & value_low_bits(bits);
}

static void
put_address(struct buffer *out, struct random *random, char kind)
{
    uint8_t address[IPV6_ADDRESS_SIZE];

    value_from_uint(address, 8, draw_number(random, 64));
    value_from_uint(address + 8, 8, draw_number(random, 64));
    (kind == 'E'   ? ethernet_format
     : kind == '4' ? ipv4_format
                   : ipv6_format)(out, address);
}

static void
expand(struct buffer *out, struct random *random, const char *pattern)
{
    for (const char *end = choice_end(pattern); pattern < end; pattern++) {
        if (*pattern == '{' || *pattern == '<') {
            const char *chosen = NULL;
            uint64_t count = *pattern == '<';

            do {
                chosen = random_below(random, ++count) ? chosen : pattern + 1;
                pattern = choice_end(pattern + 1);
            } while (*pattern == '|');
            expand(out, random, chosen ? chosen : "");
        } else if (*pattern == '#') {
            char *after;

            buffer_put_decimal(
                out, draw_number(random, strtoul(pattern + 1, &after, 10)));
            pattern = after;
        } else if (*pattern == '$') {
            put_address(out, random, *++pattern);
        } else {
            buffer_put_char(out, *pattern);
        }
    }
}

#define EXPAND_ONE(PATTERNS) \
    expand(out, random, (PATTERNS)[random_below(random, ARRAY_SIZE(PATTERNS))])

static void
generate_match(struct buffer *out, struct random *random,
               enum flow_dialect dialect)
{
    if (dialect == DIALECT_PLAIN_10 || !random_below(random, 4)) {
        EXPAND_ONE(plain_matches);
        EXPAND_ONE(plain_protocols);
        return;
    }
    for (size_t i = 0; i < ARRAY_SIZE(matches); i++) {
        if (!random_below(random, 3)) {
            expand(out, random, matches[i]);
        }
    }
    EXPAND_ONE(protocols);
}

void
generate_flow(struct buffer *out, struct random *random,
              enum flow_dialect dialect)
{
    bool about_actions = random_below(random, 2);

    expand(out, random, "<priority=#16;,>");
    if (about_actions) {
        buffer_put_string(out, "tcp,dl_vlan=1");
    } else {
        generate_match(out, random, dialect);
    }
    buffer_put_string(out, " actions=");
    for (uint64_t count = random_below(random, 5); count; count--) {
        uint64_t kind = about_actions ? random_below(random, 5) : 0;

        if (kind == 1 && dialect != DIALECT_MODERN) {
            EXPAND_ONE(actions_10);
        } else if (kind && dialect != DIALECT_PLAIN_10) {
            EXPAND_ONE(actions);
        } else {
            EXPAND_ONE(plain_actions);
        }
        buffer_put_char(out, ',');
    }
    if (about_actions && dialect == DIALECT_MODERN && random_below(random, 4)) {
        EXPAND_ONE(modern_endings);
    } else if (about_actions) {
        EXPAND_ONE(endings);
    }
}
