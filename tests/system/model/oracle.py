"""Holds the switch model against a real bridge, on seeded random input.

oracle.py PROBE SOCKET VERSION SEEDS
"""

import difflib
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


def main():
    path, version, seeds = sys.argv[2:]
    for seed in reversed(range(int(seeds))):
        check_requests(path, int(version), seed)


main()
