"""Holds the switch model against a real bridge, on seeded random input.

oracle.py PROBE requests SOCKET VERSION SEEDS
oracle.py PROBE packets SOCKET CONTROL-SOCKET SEEDS
"""

import difflib
import json
import random
import re
import socket
import struct
import subprocess
import sys
import tempfile

PROBE = sys.argv[1]
ALL = 0xFFFFFFFF
LAST_XID = 0xFFFFF
FLOW_MOD, CHECK_OVERLAP, GROUP_DELETE = 14, 2, 2
NICIRA, ONF = 0x2320, 0x4F4E4600


def probe(*arguments, data):
    return subprocess.run([PROBE, *map(str, arguments)], input=data,
                          stdout=subprocess.PIPE, check=True).stdout


def message(version, kind, body=b"", xid=0):
    return struct.pack("!BBHI", version, kind, 8 + len(body), xid) + body


def split(data):
    while len(data) >= 8 and len(data) >= int.from_bytes(data[2:4], "big"):
        length = int.from_bytes(data[2:4], "big")
        yield data[:length]
        data = data[length:]


def with_xid(wire, xid):
    return wire[:4] + struct.pack("!I", xid) + wire[8:]


def encode(version, lines):
    return list(split(probe("encode", version,
                            data="\n".join(lines).encode())))


def converse(path, version, requests):
    """Sends everything at once, so that errors come after later requests."""
    with socket.socket(socket.AF_UNIX) as peer:
        peer.settimeout(60)
        peer.connect(path)
        peer.sendall(message(version, 0) + message(version, 5, xid=LAST_XID)
                     + requests + message(version, 2, xid=LAST_XID))
        data = b""
        while not data.endswith(message(version, 3, xid=LAST_XID)):
            piece = peer.recv(1 << 20)
            assert piece, "the bridge hung up"
            data += piece
    return b"".join(reply for reply in split(data) if reply[1] not in (0, 2)
                    and reply[4:8] != struct.pack("!I", LAST_XID))


def require_equal(expected, actual, context):
    if expected != actual:
        sys.exit("\n".join([*context, *difflib.unified_diff(
            expected, actual, "Open vSwitch", "model", lineterm="")]))


# Requests

def random_flow(rng, version):
    command = rng.choice(["add"] * 8 + ["modify", "modify_strict"] * 2
                         + ["delete", "delete_strict", "delete_strict"])
    kind = "nicira" if version == 1 and rng.random() < 0.5 else "flow"
    match = rng.choice(["ip", "tcp", "arp", "tcp,tp_dst=80", "in_port=1",
                        "in_port=1,ip", "ip,nw_dst=198.51.100.0/24",
                        "ip,nw_dst=198.51.100.7", "dl_vlan=5", ""])
    parts = [f"priority={rng.randrange(3)}", match]
    if command == "add" or rng.random() < 0.8:
        parts.append(f"table={rng.choice([0, 0, 1, 2])}")
    cookies = ["", ""] + ["cookie=1", "cookie=2"] * ("delete" not in command)
    if command != "add" and (version > 1 or kind == "nicira"):
        cookies += ["cookie=1/-1", "cookie=2/2"]
    parts.append(rng.choice(cookies))
    if command.startswith("delete"):
        parts.append(rng.choice(["", "", "out_port=2"]
                                + ["out_group=1"] * (version > 1)))
        return f"{kind} {command} {','.join(parts)}"
    parts.append(rng.choice(["", "", "check_overlap", "idle_timeout=999",
                             "hard_timeout=999"]))
    actions = ["1", "2", "1,2", "drop", "controller", "resubmit(,2)",
               "mod_nw_src:198.51.100.9,3", "strip_vlan,2", "dec_ttl,1",
               "clone(2)", "group:1", "group:2"]
    if version > 1:
        actions += ["goto_table:3", "write_actions(2)", "meter:1,2",
                    "write_actions(group:1)", "meter:2,goto_table:4",
                    "push_vlan:0x8100,set_field:4101->vlan_vid,2",
                    "set_field:4101->vlan_vid,2"]
    return f"{kind} {command} {','.join(parts)},actions={rng.choice(actions)}"


def random_group(rng, version):
    group = f"group_id={rng.randrange(1, 4)}"
    bodies = ["type=all,bucket=1,bucket=2", "type=indirect,bucket=3",
              "type=select,bucket=weight:5,1,bucket=2", "type=all",
              "type=ff,bucket=watch_port:1,1", "type=all,bucket=group:3"]
    choices = [f"{command} {group},{rng.choice(bodies)}"
               for command in ("add", "add", "add", "modify", "add_or_mod")]
    choices += [f"delete {group}", rng.choice([f"delete {group}", "delete"])]
    if version == 6:
        place = f"command_bucket_id={rng.choice(['first', 'last', 0, 1, 5])}"
        choices += [f"remove_bucket {group},{place}",
                    f"insert_bucket {group},{place},"
                    f"bucket=bucket_id:{rng.choice([1, 5, 6])},3"]
    return "group " + rng.choice(choices)


def meter_mod(version, command, meter):
    band = struct.pack("!HHII4x", 1, 16, 100 + command, 0) * (command < 2)
    return message(version, 29, struct.pack("!HHI", command, 1, meter) + band)


def bundled(version, command, xid, inner=b""):
    body = struct.pack("!IHH", 1, command, 3) + inner
    if version == 4:
        return message(4, 4, struct.pack("!II", ONF, 2300 + bool(inner))
                       + body, xid)
    return message(version, 33 + bool(inner), body, xid)


def is_safe_in_bundle(wire):
    """Open vSwitch 3.1 can miss an overlap between two flows of one bundle,
    and can abort when it takes back the deletion of a group."""
    if wire[1] == FLOW_MOD:
        return not wire[45] & CHECK_OVERLAP
    return wire[9] != GROUP_DELETE


def preamble(version):
    wires = encode(version, ["flow delete", "group delete"])
    if version == 1:
        return [message(1, 4, struct.pack("!IIB7x", NICIRA, 15, 1))] + wires
    return wires + [meter_mod(version, 2, ALL)]


def dump_requests(version):
    if version == 1:
        return [message(1, 16, struct.pack("!HHII4xHHB3x", 0xFFFF, 0, NICIRA,
                                           0, 0xFFFF, 0, 0xFF))]
    flows = struct.pack("!B3xII4xQQHH4x", 0xFF, ALL, ALL, 0, 0, 1, 4)
    groups = struct.pack("!I4x", 0xFFFFFFFC) * (version == 6)
    return [message(version, 18, struct.pack("!HH4x", kind, 0) + body)
            for kind, body in [(1, flows), (7, groups),
                               (10, struct.pack("!I4x", ALL))]]


def random_requests(rng, version):
    lines = [random_group(rng, version) if rng.random() < 0.15
             else random_flow(rng, version) for _ in range(150)]
    wires, left = preamble(version), 0
    for wire in encode(version, lines):
        if not left and version > 1 and rng.random() < 0.1:
            wires.append(bundled(version, 0, 0))
            left = rng.randrange(1, 5)
        if not left and version > 1 and rng.random() < 0.1:
            wires.append(meter_mod(version, rng.choice([0, 0, 1, 2]),
                                   rng.randrange(1, 3)))
        if left and is_safe_in_bundle(wire):
            wire = bundled(version, 0, 0, with_xid(wire, len(wires)))
        wires.append(wire)
        if left == 1:
            wires.append(bundled(version, rng.choice([4, 4, 4, 6]), 0))
        left -= left > 0
    return wires


def as_text(data):
    with tempfile.NamedTemporaryFile() as file:
        file.write(data)
        file.flush()
        return subprocess.check_output(
            ["ovs-ofctl", "-voff", "ofp-parse", file.name],
            text=True).splitlines()


def essence(replies):
    """Errors, bundle replies and listed entries, with no timers or quotes."""
    lines = [re.sub(r" (duration|idle_age|hard_age)=[\d.s]+,| reset_counts"
                    r"| check_overlap|weight:1,", "", line)
             for line in as_text(replies)]
    kept = r"OFPT_ERROR| cookie=| group_id=|meter=|type=| bundle_id.*REPLY"
    return sorted(line for line in lines if re.match(kept, line))


def check_requests(path, version, seed):
    wires = random_requests(random.Random(seed), version)
    # The tracker must do without the dump at the last seed, the one it shows.
    wires += dump_requests(version) * (seed > 0)
    requests = b"".join(with_xid(wire, i) for i, wire in enumerate(wires))
    expected = essence(converse(path, version, requests))
    assert any("ERROR" in line for line in expected), "nothing was refused"
    actual = essence(probe("answer", data=requests))
    if expected != actual:
        require_equal(expected, actual, [*as_text(requests), f"seed {seed}"])


# Packets

PORTS = 4


def random_action(rng, table):
    later = rng.randrange(table + 1, 6)
    return rng.choice([
        "1", "2", "3", "4", "in_port", "output:NXM_NX_REG0[0..2]",
        f"resubmit(,{later})", f"resubmit(2,{later})",
        f"group:{rng.randrange(1, 5) if table < 4 else 4}",
        f"load:{rng.randrange(4)}->reg0", "move:reg0[0..1]->eth_dst[0..1]",
        f"mod_dl_dst:02:00:00:00:00:0{rng.randrange(4)}",
        f"set_field:{rng.randrange(1, 4)}->udp_dst", "dec_ttl",
        "push_vlan:0x8100,set_field:4098->vlan_vid,2,pop_vlan",
        "load:0x1003->vlan_tci", "load:0->vlan_tci", "load:3->in_port",
        "push:udp_dst", "pop:reg0[0..7]", "push:reg0,pop:udp_dst",
        f"clone(load:1->reg0,resubmit(,{later}))", "clone(dec_ttl,3)",
        f"clone(push_mpls:0x8847,{rng.randrange(1, 5)})",
        rng.choice(["exit", "flood", "note:01", f"ct(table={later})",
                    rng.choice(["resubmit(,0)", "9"])]),
    ])


def random_rule(rng, table, priority):
    match = rng.choice(["", "", "in_port=1", "in_port=2", "reg0=1", "reg0=0",
                        "udp_dst=1", "udp_dst=2", "nw_ttl=2", "metadata=1",
                        "dl_dst=02:00:00:00:00:01", "conj_id=1",
                        "actset_output=2", "ct_state=+trk",
                        "vlan_tci=0x1000/0x1000"])
    actions = [random_action(rng, table) for _ in range(rng.randrange(4))]
    if rng.random() < 0.1:
        actions.append("clear_actions")
    if rng.random() < 0.3:
        actions.append("write_actions(%s)" % ",".join(rng.sample(
            ["2", "3", "group:4", "dec_ttl", "set_field:3->udp_dst",
             "mod_dl_dst:02:00:00:00:00:07"], 2)))
    if rng.random() < 0.2:
        actions.append("write_metadata:1/1")
    if rng.random() < 0.6:
        actions.append(f"goto_table:{rng.randrange(table + 1, 6)}")
    return (f"flow table={table},priority={priority},udp,{match},"
            f"actions={','.join(actions)}")


def random_pipeline(rng):
    lines = ["group group_id=4,type=all,bucket=2,dec_ttl,bucket=in_port",
             "group group_id=3,type=indirect,bucket=resubmit(,4),load:2->reg0",
             "group group_id=2,type=ff,bucket=watch_port:9,1,"
             "bucket=watch_group:4,set_field:2->udp_dst,3",
             "group group_id=1,type=select,selection_method=hash,"
             "bucket=group:4,4"]
    for table in range(5):
        lines += [random_rule(rng, table, priority) for priority in range(6)]
        # In Open vSwitch a clause can hide a rule with the very same match.
        lines += [f"flow table={table},priority=9,udp,nw_ecn=0,{match},"
                  f"actions=conjunction(1,{clause}/2)" for match, clause in
                  [("udp_dst=1", 1), ("udp_dst=3", 1), ("in_port=1", 2)]]
    return lines


def run_datapath(actions, packet, forks):
    """Yields each copy in the probe's form, and notes the recirculations."""
    packet = dict(packet)
    while actions:
        end = depth = 0
        while end < len(actions) and (depth or actions[end] != ","):
            depth += {"(": 1, ")": -1}.get(actions[end], 0)
            end += 1
        action, actions = actions[:end], actions[end + 1:]
        name, _, rest = action[:-1].partition("(")
        values = dict(re.findall(r"(\w+)=([\w:]+)", rest))
        if action.isdigit():
            tags = packet["tags"]
            if packet["ports"][action] <= PORTS:
                yield (f"{packet['ports'][action]}/"
                       f"{packet['eth']}/{packet['ipv4']}/"
                       f"{packet['udp']}/{tags[-1] if tags else 0}/"
                       f"{len(tags[1:])}/{packet['mpls']}")
        elif name == "clone":
            yield from run_datapath(rest, packet, forks)
        elif name == "recirc":
            forks[rest] = dict(packet)
        elif name == "push_vlan":
            packet["tags"] += (0x1000 | int(values["vid"]),)
        elif action == "pop_vlan":
            packet["tags"] = packet["tags"][:-1]
        elif name in ("push_mpls", "pop_mpls"):
            packet["mpls"] = int(values.get("ttl", 0))
        elif name == "set":
            layer = rest.partition("(")[0]
            value = values.get("ttl") or values["dst"]
            packet[layer] = (int(value[-2:], 16) if layer == "eth"
                             else int(value))


def call(control, method, *parameters):
    control.sendall(json.dumps({"id": 0, "method": method,
                                "params": parameters}).encode())
    data = b""
    while not data.endswith(b"}") or b'"id"' not in data:
        data += control.recv(1 << 20)
    return json.loads(data)["result"]


def trace(control, text, packet):
    report = call(control, "ofproto/trace", "s1", text)
    if re.search("Recursion too deep|Too many resubmits", report):
        return ["loop"], report
    copies, forks = [], {}
    for fork, actions in re.findall(
            r"(?:^recirc\((\w+)\) - resume.*?)?^Datapath actions: ([^\n]*)",
            report, re.M | re.S):
        copies += run_datapath(actions, forks.get(fork, packet), forks)
    return sorted(copies), report


def check_packets(path, control, seed):
    rng = random.Random(seed)
    lines = random_pipeline(rng)
    requests = b"".join(preamble(6) + encode(6, lines))
    require_equal([], essence(converse(path, 6, requests)), lines)
    ports = {inner: int(outer) for outer, inner in
             re.findall(r" (\d+)/(\d+):", call(control, "dpif/show"))}
    packets = [{"eth": rng.randrange(2), "ipv4": rng.choice([1, 2, 3, 64]),
                "udp": rng.randrange(1, 4), "mpls": 0, "ports": ports,
                "tags": rng.choice([(), (0x1005,)])} for _ in range(12)]
    texts = [f"in_port={rng.randrange(1, 4)},udp,udp_dst={packet['udp']},"
             f"dl_dst=02:00:00:00:00:0{packet['eth']},nw_ttl={packet['ipv4']},"
             f"vlan_tci={sum(packet['tags'])}" for packet in packets]
    fates = probe("send", PORTS, *texts, data=requests).decode().splitlines()
    copies = 0
    for text, packet, fate in zip(texts, packets, fates, strict=True):
        expected, report = trace(control, text, packet)
        actual = ["loop"] if "loop" in fate else sorted(fate.split())
        require_equal(expected, actual, [*lines, report, f"seed {seed}"])
        copies += len(expected)
    return copies


def main():
    mode, path, argument, seeds = sys.argv[2:]
    if mode == "requests":
        for seed in reversed(range(int(seeds))):
            check_requests(path, int(argument), seed)
        return
    with socket.socket(socket.AF_UNIX) as control:
        control.connect(argument)
        copies = sum(check_packets(path, control, seed)
                     for seed in range(int(seeds)))
    assert copies > int(seeds), "hardly a packet got through"
    print(f"{copies} copies agree")


main()
