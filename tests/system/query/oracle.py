"""Holds "w3-check trace" against ofproto/trace on the bridge s1.

oracle.py CONTROL-SOCKET random PIPELINES PACKETS-EACH
oracle.py CONTROL-SOCKET dumps PACKETS-EACH DUMP...
"""

import collections
import ipaddress
import json
import random
import re
import subprocess
import sys

from unixctl import Control

# Stands in for NORMAL, since a dump does not say which ports that floods.
NORMAL_PORT = 10

# ofproto/trace lets exec mark an invalid packet, which no datapath does.
VALID_STATES = ["trk,new", "trk,est", "trk,est,rpl", "trk,rel"]
STATES = [*VALID_STATES, "trk,inv"]

# What "trace" may say that it cannot follow, and what must then be in the way.
LIMITS = [("an edit of its fields", "nat(dst"),
          ("so many combinations", "Recursion too deep")]

# From the datapath's names to those of flow text.
FIELDS = {
    "eth.src": "dl_src", "eth.dst": "dl_dst", "ipv4.src": "nw_src",
    "ipv4.dst": "nw_dst", "ipv4.ttl": "nw_ttl", "ipv4.tos": "nw_tos",
    "ipv6.src": "ipv6_src", "ipv6.dst": "ipv6_dst", "ipv6.hlimit": "nw_ttl",
    "ipv6.tclass": "nw_tos", "tcp.src": "tp_src", "tcp.dst": "tp_dst",
    "udp.src": "tp_src", "udp.dst": "tp_dst", "arp.sip": "arp_spa",
    "arp.tip": "arp_tpa", "arp.op": "arp_op", "arp.sha": "arp_sha",
    "arp.tha": "arp_tha",
}


def run(*command, data=None):
    return subprocess.run(command, input=data, stdout=subprocess.PIPE,
                          text=True, check=True).stdout


def ofctl(command, data=None):
    # For a later version, ovs-ofctl turns mod_vlan_vid into a push.
    version = "OpenFlow10" if "mod_vlan_vid" in (data or "") else "OpenFlow15"
    return run("ovs-ofctl", "-O", version, command, "s1",
               *["-"] * (data is not None), data=data)


class Bridge(Control):
    def __init__(self, path):
        super().__init__(path)
        self.ports = {inner: int(outer) for outer, inner in
                      re.findall(r" (\d+)/(\d+):", self.call("dpif/show"))}


def load(flows, groups=()):
    ofctl("del-flows")
    ofctl("del-groups")
    ofctl("add-groups", "\n".join(groups))
    ofctl("add-flows", "\n".join(flows))


# Packets, as maps from the names of fields to numbers.

def number(text):
    if re.fullmatch(r"(\w\w:){5}\w\w", text):
        return int(text.replace(":", ""), 16)
    if re.search("[.:]", text):
        return int(ipaddress.ip_address(text))
    return int(text, 0)


def read_packet(text, inner_vlans=(), inner_labels=()):
    words = dict(word.split("=") for word in text.split(",") if "=" in word)
    values = {re.sub("^(tcp|udp)_", "tp_", name): value
              for name, value in words.items()}
    packet = {name: number(values.get(name, "0")) for name in FIELDS.values()}
    tci = number(values.get("vlan_tci", "0"))
    if "dl_vlan" in values:
        tci = 0x1000 | number(values["dl_vlan"])
    packet["vlans"] = (tci & 0xFFF, *inner_vlans) if tci else ()
    packet["labels"] = packet["mpls_tc"] = ()
    if re.search(r"\bmpls\b", text):
        packet["labels"] = (number(values.get("mpls_label", "0")),
                            *inner_labels)
        packet["mpls_tc"] = number(values.get("mpls_tc", "0"))
    return packet


def describe(port, packet):
    hidden = ("nw", "ip", "tp", "arp") if packet["labels"] else ()
    shown = {name: value for name, value in packet.items()
             if value and not name.startswith(hidden)}
    return f"{port} {sorted(shown.items())}"


# What Open vSwitch says.

def split_actions(text):
    depth = start = 0
    for end, letter in enumerate(text + ","):
        depth += {"(": 1, ")": -1}.get(letter, 0)
        if letter == "," and not depth:
            yield text[start:end]
            start = end + 1


def set_fields(packet, text):
    layer = text.partition("(")[0]
    for name, value, mask in re.findall(r"(\w+)=([\w:.]+)/?([\w:.]*)", text):
        field = FIELDS.get(f"{layer}.{name}")
        if field:
            bits = number(mask) if mask else -1
            packet[field] = packet[field] & ~bits | number(value) & bits
        elif (layer, name) == ("mpls", "label"):
            packet["labels"] = (number(value), *packet["labels"][1:])
        elif (layer, name) == ("mpls", "tc"):
            packet["mpls_tc"] = number(value)


def translate(packet, text):
    for side, address, port in re.findall(
            r"nat\((src|dst)=([\d.]+)[-\d.]*:?(\d*)", text):
        packet[f"nw_{side}"] = number(address)
        if port:
            packet[f"tp_{side}"] = int(port)


def run_datapath(bridge, actions, packet, forks):
    """Yields the copies, and notes the packet of each recirculation."""
    packet = dict(packet)
    for action in split_actions(actions):
        name, _, rest = action.removesuffix(")").partition("(")
        values = dict(re.findall(r"(\w+)=(\w+)", rest))
        if action.isdigit():
            yield describe(bridge.ports[action], packet)
        elif name == "userspace" and values["reason"] != "2":
            yield "controller"
        elif name == "clone":
            yield from run_datapath(bridge, rest, packet, forks)
        elif name == "ct":
            translate(packet, rest)
        elif name == "recirc":
            forks[rest].append(dict(packet))
        elif name == "push_vlan":
            packet["vlans"] = (int(values["vid"]), *packet["vlans"])
        elif name == "pop_vlan":
            packet["vlans"] = packet["vlans"][1:]
        elif name == "push_mpls":
            packet["labels"] = (int(values["label"]), *packet["labels"])
            packet["mpls_tc"] = int(values["tc"])
        elif name == "pop_mpls":
            packet["labels"], packet["mpls_tc"] = packet["labels"][1:], ()
        elif name == "set":
            set_fields(packet, rest)


def expect(bridge, text, states):
    options = [word for state in states + states[-1:] * 40
               for word in ("--ct-next", state)]
    report = bridge.call("ofproto/trace", "s1", text, *options)
    if re.search("Recursion too deep|Too many resubmits", report):
        return ["loop"], report
    copies, forks = [], collections.defaultdict(list)
    for fork, actions in re.findall(
            r"(?:^recirc\((\w+)\) - resume.*?)?^Datapath actions: ([^\n]*)",
            report, re.M | re.S):
        packet = forks[fork].pop(0) if fork else read_packet(text)
        copies += run_datapath(bridge, actions, packet, forks)
    return copies, report


# The comparison.

def summarize(copy):
    if copy["outcome"] != "delivered":
        return copy["outcome"]
    return describe(copy["port"] & 0xFFFF, read_packet(
        copy["packet"], copy.get("inner_vlans", ()),
        copy.get("inner_labels", ())))


def lookups(copy):
    for step in copy["path"]:
        priority = re.search(r"priority=(\d+)", step["rule"] or "")
        yield str(step["table"]), priority[1] if priority else ""


def compare(bridge, network, sender, text, states):
    """Each copy that no hash decides must occur, and no other but those."""
    expected, report = expect(bridge, text, states)
    result = subprocess.run(
        ["w3-check", "trace", "--json", network, "--from", sender, text,
         *[f"--ct-next={state}" for state in states]],
        capture_output=True, text=True)
    assert result.returncode in (0, 3), result.stderr
    output = result.stdout
    copies = [json.loads(line) for line in output.splitlines()]
    if any(limit in output and cause in report for limit, cause in LIMITS):
        return 0
    seen = [copy for copy in copies
            if copy["outcome"] not in ("dropped", "lost")]
    sure = [copy for copy in seen if "when" not in copy]
    least, most = (collections.Counter(map(summarize, some))
                   for some in (sure, seen))
    agrees = least <= collections.Counter(expected) <= most

    visited = set(re.findall(
        r"^ *(\d+)\. (?:.*priority (\d+)|No match)", report, re.M))
    for copy in copies:
        if "when" not in copy and copy["outcome"] != "loop":
            agrees &= set(lookups(copy)) <= visited
    if not agrees:
        sys.exit("\n".join([report, output, f"packet: {text} {states}",
                            "Open vSwitch:", *sorted(expected),
                            "trace:", *sorted(most.elements())]))
    return len(expected)


# Random pipelines.

GROUPS = [
    "group_id=5,type=all,bucket=4,bucket=mod_dl_src:02:00:00:00:00:05,2",
    "group_id=4,type=all,bucket=2,bucket=in_port,bucket=group:5",
    "group_id=3,type=indirect,bucket=resubmit(,5),load:2->reg0",
    "group_id=2,type=ff,bucket=watch_port:99,1,bucket=watch_port:3,3",
    "group_id=1,type=select,selection_method=hash,bucket=1,bucket=group:5",
]
CONDITIONS = [
    "", "", "", "in_port=1", "in_port=2", "reg0=1", "reg0=0", "reg0=2/2",
    "metadata=1", "dl_dst=02:00:00:00:00:01", "dl_vlan=5", "vlan_tci=0/0x1000",
    "ct_state=+trk+new", "ct_state=+est", "ct_state=-trk", "ct_zone=7",
    "ct_mark=1", "conj_id=1", "tun_id=9", "actset_output=2",
]
PROTOCOLS = {
    "udp": (["", "udp_dst=1", "nw_dst=198.51.100.0/31", "nw_ttl=2"],
            ["set_field:3->udp_dst", "mod_nw_dst:198.51.100.1", "dec_ttl",
             "push:udp_dst,push:udp_src,pop:udp_dst,pop:udp_src",
             "mod_nw_tos:8", "move:nw_src->nw_dst", "ct(table=LATER,zone=7)",
             "ct(commit,table=LATER,nat(dst=198.51.100.1:1))",
             "ct(commit,table=LATER,nat(src=198.51.100.8-198.51.100.9))",
             "ct(commit,nat(dst=198.51.100.1:1))",
             "ct(table=LATER,nat)", "ct(commit,zone=NXM_NX_REG0[0..15])",
             "ct(commit,table=LATER,exec(load:1->ct_mark))"]),
    "tcp6": (["", "tcp_dst=1", "ipv6_dst=2001:db8::/127"],
             ["set_field:2001:db8::1->ipv6_dst", "dec_ttl", "ct(table=LATER)",
              "load:1->tcp_dst[0]", "move:ipv6_src[0..1]->reg0[0..1]"]),
    "arp": (["", "arp_op=1", "arp_tpa=198.51.100.1"],
            ["load:2->arp_op", "move:arp_spa->arp_tpa",
             "move:eth_src->arp_sha"]),
}
ACTIONS = [
    "1", "2", "3", "4", "in_port", "output:NXM_NX_REG0[0..1]", "controller",
    "resubmit(,LATER)", "resubmit(,LATER)", "resubmit(2,LATER)", "group:4",
    "load:1->reg0", "load:3->reg0", "move:reg0[0..1]->eth_dst[0..1]",
    "mod_dl_dst:02:00:00:00:00:01", "load:0x1005->vlan_tci", "set_tunnel:9",
    "clone(push_vlan:0x8100,set_field:4098->vlan_vid,2)", "load:0->vlan_tci",
    "clone(load:1->reg0,resubmit(,LATER))", "load:3->in_port", "ct_clear",
    "clone(push_mpls:0x8847,set_mpls_label:7,set_mpls_tc:5,3)", "group:2",
    "bundle(eth_src,0,active_backup,ofport,members:99,3,4)",
]
RARE_ACTIONS = [
    "exit", "flood", "resubmit(,0)", "99", "group:1", "group:3",
    "multipath(eth_src,0,modulo_n,2,0,reg0[0..1])",
    "bundle_load(eth_src,0,hrw,ofport,reg0[0..15],members:2,3)",
]


def random_rule(rng, table, priority, tracks):
    protocol = rng.choice(list(PROTOCOLS))
    conditions, edits = PROTOCOLS[protocol]
    # Open vSwitch 3.1 can abort when ct forks a packet with an action set.
    edits = [edit for edit in edits if tracks or "table=" not in edit]
    actions = [rng.choice(rng.choice([ACTIONS] * 8 + [edits] * 4
                                     + [RARE_ACTIONS]))
               for _ in range(rng.randrange(5))]
    if not tracks and rng.random() < 0.3:
        actions.append("write_actions(%s)" % rng.choice(
            ["2", "3", "group:5", "mod_dl_dst:02:00:00:00:00:07,4"]))
    if rng.random() < 0.2:
        actions.append("write_metadata:1/1")
    if rng.random() < 0.5:
        actions.append("goto_table:LATER")
    text = (f"table={table},priority={priority},{protocol},"
            f"{rng.choice(CONDITIONS)},{rng.choice(conditions)},"
            f"actions={','.join(actions)}")
    return re.sub("LATER", lambda _: str(rng.randrange(table + 1, 6)), text)


def random_packet(rng):
    last = rng.randrange(3)
    payload = rng.choice([
        f"udp,nw_src=198.51.100.7,nw_dst=198.51.100.{last},udp_src=5,"
        f"udp_dst={rng.randrange(1, 4)},nw_ttl={rng.choice([1, 2, 64, 64])}",
        f"tcp6,ipv6_src=2001:db8::{last},ipv6_dst=2001:db8::{last},"
        f"tcp_dst={rng.randrange(3)},nw_ttl=64",
        f"arp,arp_op=1,arp_spa=198.51.100.7,arp_tpa=198.51.100.{last}"])
    return (f"dl_src=02:00:00:00:01:0{rng.randrange(8)},"
            f"dl_dst=02:00:00:00:00:0{rng.randrange(2)},"
            f"vlan_tci={rng.choice([0, 0x1005])},{payload}")


def check_pipeline(bridge, seed, count):
    """The tables reach "trace" by way of "snapshot"."""
    rng = random.Random(seed)
    flows = [random_rule(rng, table, priority, seed % 2)
             for table in range(5) for priority in range(16)]
    flows += [f"table={table},priority=99,udp,nw_ecn=0,{match},"
              f"actions=conjunction(1,{clause}/2)" for table in range(5)
              for match, clause in [("udp_dst=1", 1), ("in_port=1", 2)]]
    load(flows + ["table=5,priority=0,actions=4"], GROUPS)
    subprocess.run(["w3-check", "snapshot", "unix:s1.mgmt", "--force", "-w",
                    "random"], stderr=subprocess.DEVNULL, check=True)
    copies = 0
    for _ in range(count):
        port = rng.randrange(1, 4)
        copies += compare(bridge, "random", f"s1:{port}",
                          f"in_port={port},{random_packet(rng)}",
                          [rng.choice(VALID_STATES)])
    return copies


# Real dumps.

def read_dump(path):
    """Returns the flows of each switch, by its name."""
    name, switches = path.rpartition("/")[2].removesuffix(".txt"), {}
    for line in open(path):
        if line.startswith("*** "):
            name = line.split()[1]
        elif "actions=" in line and "table_id=254" not in line:
            line = re.sub(r"\b(duration|n_\w+|\w+_age|\w+_timeout)=[\w.]+, ",
                          "", line.strip()).replace("table_id=", "table=")
            switches.setdefault(name, []).append(line)
    return switches


def packet_for(rng, matches):
    """Takes its upper layers from one rule, and the rest from others."""
    link = ("in_port", "dl_src", "dl_dst", "dl_vlan", "tun_id")
    fields = {"in_port": str(rng.randrange(1, 10))}
    for match in rng.choices(matches, k=rng.randrange(12)):
        fields.update((name, match[name]) for name in link if name in match)
    fields.update(rng.choice(matches))
    if rng.random() < 0.5:
        fields.pop("dl_vlan", None)
    if not any(name == "dl_type" or not fields[name] for name in fields):
        fields[rng.choice(["arp", "tcp", "udp", "icmp6"])] = ""
    prefix = "udp_" if "udp" in fields or "udp6" in fields else "tcp_"
    if "icmp6" in fields and "icmp_type" in fields:
        fields["icmpv6_type"] = fields.pop("icmp_type")
    return fields["in_port"], ",".join(
        f"{name.replace('tp_', prefix)}={value}" if value else name
        for name, value in sorted(fields.items(),
                                  key=lambda f: (bool(f[1]), f[0])))


def header_conditions(flow):
    match = re.search(r"priority=\d+(.*?)[ ,]actions=", flow)[1]
    words = re.findall(r"(\w+)=?([^,/]*)[^,]*", match)
    return {name: value for name, value in words
            if not re.match("reg|ct_|conj_id|vlan_tci|metadata", name)}


def check_dump(bridge, original, count):
    path = original.rpartition("/")[2]
    with open(original) as source, open(path, "w") as copy:
        copy.write(source.read().replace("NORMAL", f"output:{NORMAL_PORT}"))
    rng, switches, copies = random.Random(0), read_dump(path), 0
    for name, flows in switches.items():
        load(flows)
        matches = [header_conditions(flow) for flow in flows]
        for _ in range(count // len(switches)):
            port, text = packet_for(rng, matches)
            copies += compare(bridge, path, f"{name}:{port}", text,
                              rng.choices(STATES, k=2))
    return copies


def main():
    bridge, mode, count = Bridge(sys.argv[1]), sys.argv[2], int(sys.argv[3])
    if mode == "random":
        each, cases = int(sys.argv[4]), range(count)
        copies = sum(check_pipeline(bridge, seed, each) for seed in cases)
    else:
        each, cases = count, sys.argv[4:]
        copies = sum(check_dump(bridge, path, each) for path in cases)
    assert copies > each * len(cases) // 4, "hardly a packet got through"
    print(f"{each * len(cases)} packets and {copies} copies agree")


if __name__ == "__main__":
    main()
