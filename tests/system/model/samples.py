"""Sample actions for each row of the action table, by the row's name."""

import random
from typing import NamedTuple


class Sample(NamedTuple):
    """In 'text', NEXT is a later table and CASE a number of its own."""

    text: str
    needs: str = ""  # The match that OpenFlow 1.1 and later demand for it.
    traits: str = ""


# A sample's traits.
IN_SET = "s"  # An action set, and so a bucket, can hold it.
OLD = "o"  # OpenFlow 1.0 takes it without what it needs.
LAST = "l"  # It has an instruction, and so is a whole rule's list.
FOREIGN = "f"  # Open vSwitch does not have it.
TRACKS = "t"  # Connection tracking decides what it does.

# Two faults of Open vSwitch 3.1 keep these apart.  It aborts if it
# recirculates a packet that has an action set, and drops one that has exited
# from a bucket.
RECIRCULATES = "r"
SPOILS_RECIRCULATION = "w"

TAGGED = "vlan_tci=0x1000/0x1000"
NSH = "dl_type=0x894f"
WHOLE = "udp,nw_frag=no"

# What a field needs, by the start of its name.  The first that fits counts.
FIELD_NEEDS = {
    "eth_": "", "vlan_tci": "", "dl_vlan": None, "vlan_": TAGGED,
    "mpls_": "mpls", "ip_": "ip", "nw_": "ip", "ipv6_": "ipv6", "arp_": "arp",
    "tcp_": "tcp", "udp_": "udp", "sctp_": "sctp", "icmp_": "icmp",
    "icmpv6_": "icmp6", "nd_tll": "icmp6,icmp_type=136",
    "nd_target": "icmp6,icmp_type=135", "nd_sll": "icmp6,icmp_type=135",
    "nsh_": NSH,

    # Other names for the same bits, or beyond what the dummy datapath does.
    "tp_": None, "pbb_": None, "nd_": None,
}

# Values that are not just any bits, or that change what the frame is.
FIELD_VALUES = {
    "nw_tos": [0, 0xFC], "vlan_vid": [0x1000, 0x1FFF], "arp_op": [2, 254],
    "vlan_tci": [0, 0x1000, 0x1002, 0xFFFF], "nw_ttl": [0, 1, 2, 3, 40, 255],
    "mpls_ttl": [0, 1, 2, 3, 40, 255], "nsh_ttl": [0, 1, 2, 63],
    "mpls_label": [0, 0xFFFFF], "nsh_flags": [0, 3],
    "icmpv6_type": [0, 255],
}


def field_samples(rng: random.Random, name: str, bits: int) -> list[Sample]:
    needs = next(needs for start, needs in FIELD_NEEDS.items()
                 if name.startswith(start))
    if needs is None:
        return []
    edges = [0, (1 << bits) - 1, rng.getrandbits(bits)]
    samples = [Sample(f"load:{value:#x}->{name}[]" if bits > 16
                      else f"set_field:{value}->{name}", needs, IN_SET)
               for value in FIELD_VALUES.get(name, edges)]
    if name not in FIELD_VALUES:
        samples += [
            Sample(f"move:eth_src[8]->{name}[0]", needs, IN_SET),
            Sample(f"push:eth_src[8..9],pop:{name}[0..1]",
                   WHOLE if needs == "udp" else needs)]
    if name != "nw_tos":
        samples += [Sample(f"move:{name}[0..1]->reg0[0..1]", needs, IN_SET),
                    Sample(f"push:{name}[0..1],pop:reg0[0..1]", needs)]
    return samples


def each(texts: str, needs: str = "", traits: str = "") -> list[Sample]:
    return [Sample(text, needs, traits) for text in texts.split()]


ROWS = {
    "output": [
        *each("output:1 output:3 output:5 output:9 in_port flood all", "",
              "s"),
        *each("output:reg0[0..1] output:in_port[] output:eth_src[8..10] "
              "load:0xfff8->reg1,output:reg1 load:0x10003->reg1,output:reg1 "
              "load:0xffff->reg1,output:reg1 output(port=3,max_len=1000) "
              "output(port=1,max_len=1000)")],
    "enqueue": each("enqueue:3:1 enqueue:1:1 enqueue:in_port:1", "", "o"),
    "controller": each("controller(id=1)")
    + each("controller(pause)", "", "r"),
    "group": each(" ".join(f"group:{n}" for n in (*range(1, 10), 11)),
                  "", "s")
    + each("group:10", "", "sw")
    + each("group:12", "", "sr")
    + each("clone(group:12,output:2) group:12,dec_ttl", "ip", "r"),
    "bundle": each("bundle(eth_src,0,active_backup,ofport,members:9,6,3,4) "
                   "bundle(eth_src,0,hrw,ofport,members:1,3,6) "
                   "bundle(eth_src,0,hrw,ofport,members:6) "
                   "bundle_load(eth_src,0,hrw,ofport,reg0[0..15],members:9)"),
    "set_queue": each("set_queue:1", "", "s"),
    "pop_queue": each("pop_queue"),
    "set_field": [
        *each("load:1->reg0 load:3->reg0 set_tunnel:9 set_field:1->pkt_mark "
              "load:3->in_port load:0->in_port load:0xffff->in_port "
              "load:1->in_port[1]", "", "s"),
        *each("mod_vlan_vid:2 mod_vlan_pcp:7 mod_nw_dst:198.51.100.9 "
              "mod_nw_tos:8 mod_tp_src:3 mod_tp_dst:22 "
              "set_mpls_label:9 set_mpls_ttl:1", "", "o")],
    "move": each("move:in_port[0..1]->reg0[0..1] "
                 "move:eth_type[0..3]->reg0[0..3] "
                 "move:reg0[0..3]->reg0[1..4] move:reg0[0..15]->in_port[]",
                 "", "s"),
    "push": each("push:eth_src[8..15] push:in_port[] push:reg0"),
    "pop": each("pop:reg0 pop:reg0[0] "
                "push:eth_src[8..15],clone(pop:reg0,resubmit(,NEXT)) "
                "push:in_port[],load:0->in_port,output:1,pop:in_port[]"),
    "delete_field": each("delete_field:tun_metadata0", "", "f"),
    "multipath": each("multipath(eth_src,0,modulo_n,3,0,reg0[0..1]) "
                      "multipath(eth_src,0,hrw,1,0,reg0[0..1])"),
    "dec_ttl": each("dec_ttl", "ip", "so") + each("dec_ttl", "ipv6", "so")
    + each("mod_nw_ttl:2,dec_ttl,output:3,dec_ttl", "ip"),
    "dec_mpls_ttl": each("dec_mpls_ttl", "mpls", "so"),
    "dec_nsh_ttl": each("dec_nsh_ttl", NSH, "s"),
    "copy_ttl_out": each("copy_ttl_out", "mpls", "sf"),
    "copy_ttl_in": each("copy_ttl_in,pop_mpls:0x8847", "mpls,mpls_bos=0", "f")
    + each("copy_ttl_in,pop_mpls:0x800", "mpls,mpls_bos=1", "sf"),
    "push_vlan": each("push_vlan:0x8100 "
                      "push_vlan:0x8100,set_field:4098->vlan_vid", "", "s")
    + each("push_vlan:0x8100,set_field:4098->vlan_vid,push_vlan:0x8100"),
    "pop_vlan": each("pop_vlan", TAGGED, "s")
    + each("push_vlan:0x8100,pop_vlan"),
    "strip_vlan": each("strip_vlan strip_vlan,strip_vlan", "", "o"),
    "push_mpls": each("push_mpls:0x8847 push_mpls:0x8848", "", "s")
    + each("push_mpls:0x8847,push_mpls:0x8847"),
    "pop_mpls": each("pop_mpls:0x800", "mpls,mpls_bos=1,mpls_label=5", "r")
    + each("clone(pop_mpls:0x800,resubmit(,9))", "mpls,mpls_bos=0", "r")
    + each("pop_mpls:0x8847", "mpls,mpls_bos=0")
    + each("push_mpls:0x8847,output:3,pop_mpls:0x800", "ip", "r"),
    "push_pbb": each("push_pbb:0x88e7", "", "sf"),
    "pop_pbb": each("pop_pbb", "", "sf"),
    "encap": each("encap(nsh)", "", "sf"),
    "decap": each("decap()", "", "sf"),
    "resubmit": each("resubmit(,NEXT) resubmit(3,NEXT) resubmit(,99)", "", "s")
    + each("resubmit(,20) resubmit(,21)")
    + each("resubmit(,NEXT,ct)", "ip,ct_state=+trk-inv", "t")
    + each("group:13"),
    "clone": each("clone() clone(load:2->reg0,resubmit(,NEXT)) clone(exit)")
    + each("write_actions(output:4),goto_table:26", "", "lw"),
    "exit": each("exit"),
    "conjunction": [],  # actions.py has a conjunction in its last table.
    "ct": each("ct(zone=CASE,table=NEXT) ct(commit,zone=CASE) "
               "ct(commit,zone=CASE,table=NEXT,exec(load:1->ct_mark)) "
               "ct(commit,zone=CASE,exec(move:eth_src[8]->ct_label[0])),"
               "ct(zone=CASE,table=NEXT)", "ip", "tr"),
    "nat": each("ct(commit,zone=CASE,table=NEXT,nat(dst=198.51.100.9:23)) "
                "ct(commit,zone=CASE,table=NEXT,nat(dst=198.51.100.9),"
                "exec(move:nw_dst[1]->ct_mark[0]))", WHOLE, "tr"),
    "ct_clear": each("ct_clear", "", "s"),
    "learn": each("learn(table=30,eth_src) "
                  "learn(table=30,eth_src,limit=1,result_dst=reg0[0])"),
    "fin_timeout": each("fin_timeout(idle_timeout=999)", "tcp"),
    "check_pkt_larger": each("check_pkt_larger(20)->reg0[0] "
                             "check_pkt_larger(999)->reg0[0] "
                             "check_pkt_larger(999)->reg0[1],resubmit(,22) "
                             "check_pkt_larger(20)->reg0[0],load:1->reg0[1]"),
    "sample": each("sample(probability=65535,collector_set_id=1)"),
    "note": each("note:01"),
    "unknown_action": each("frobnicate(1)", "", "sf"),
    "meter": each("meter:1,resubmit(,NEXT)", "", "l"),
    "clear_actions": each("clear_actions", "", "l"),
    "write_actions": each("write_actions(output:4) write_actions(group:1) "
                          "write_actions(load:2->reg0,resubmit(,NEXT))",
                          "", "lw"),
    "write_metadata": each("write_metadata:1/1", "", "l"),
    "goto_table": each("goto_table:NEXT goto_table:99", "", "l"),
    "unknown_instruction": each(
        "unknown_instruction(type=9,version=4,bytes=0009000801020304)",
        "", "lf"),
}

# Port 6 is down, and 9 does not exist.
GROUPS = [
    "type=all,bucket=3,bucket=load:1->reg0,resubmit(,9),bucket=in_port",
    "type=all",
    "type=indirect,bucket=load:1->reg0",
    "type=ff,bucket=watch_port:9,1,bucket=watch_port:6,2,"
    "bucket=watch_port:3,3",
    "type=ff,bucket=watch_port:6,3",
    "type=select,selection_method=hash,fields=eth_src,"
    "bucket=weight:0,3,bucket=weight:0,4",
    "type=select,selection_method=hash,fields=eth_src,"
    "bucket=weight:0,2,bucket=3,bucket=group:1",
    "type=select,selection_method=hash,fields=eth_src,"
    "bucket=weight:0,3,bucket=watch_port:6,4",
    "type=ff,bucket=watch_group:6,3,bucket=watch_group:7,4",
    "type=all,bucket=resubmit(,23),bucket=output:4",
    "type=indirect,bucket=resubmit(,24)",
    "type=select,bucket=3,bucket=4",
    "type=indirect,bucket=resubmit(,9,ct)",
]

# What the samples' fixed tables do.
HELPERS = [
    "table=20,actions=resubmit(,20)",
    "table=21,actions=" + ",".join(["resubmit(,25)"] * 70),
    "table=25,actions=" + ",".join(["resubmit(,99)"] * 70),
    "table=22,reg0=2/2,actions=exit",
    "table=23,actions=exit",
    "table=26,actions=clone(load:1->eth_src[0]),resubmit(,9)",
    "table=24,actions=push:eth_src[8..15]",
]
