"""Writes a pcap to stdout in which a controller installs a snapshot's rules,
one flow-mod each, and then deletes them.

usage: history_traffic.py SNAPSHOT CYCLES|keep

With "keep" it installs them once and leaves them.  The rules may match only
in_port and an IPv4 destination, and may only output.
"""

import ipaddress
import re
import sys
from pathlib import Path
from struct import pack

from trace_traffic import (FLOW_MOD, IN_PORT, NONE, Capture, message,
                           shake_hands)

ADD, DELETE_STRICT = 0, 4
ETH_TYPE, IPV4_DST_MASKED = 0x80000A02, 0x80001908


def flow_mod(command, line):
    fields = dict(re.findall(r"(\w+)=([\d./]+)", line))
    match = b""
    if "in_port" in fields:
        match += pack(">II", IN_PORT, int(fields["in_port"]))
    if re.search(r"\bip\b", line):
        match += pack(">IH", ETH_TYPE, 0x0800)
    if "nw_dst" in fields:
        prefix = ipaddress.ip_network(fields["nw_dst"], strict=False)
        match += pack(">III", IPV4_DST_MASKED, int(prefix.network_address),
                      int(prefix.netmask))
    match = pack(">HH", 1, 4 + len(match)) + match
    outputs = b"".join(pack(">HHI8x", 0, 16, int(port))
                       for port in re.findall(r"output:(\d+)", line))
    actions = pack(">HH4x", 4, 8 + len(outputs)) + outputs
    return (pack(">17xB4xHIII4x", command, int(fields["priority"]), NONE, NONE,
                 NONE) + match + bytes(-len(match) % 8)
            + (actions if command == ADD else b""))


def main(snapshot, cycles):
    capture = Capture()
    rules = []
    topology = Path(snapshot, "topology.yaml").read_text()
    for name, dpid in re.findall(r"(\w+): \{dpid: (\d+)", topology):
        shake_hands(capture, int(dpid))
        lines = Path(snapshot, name + ".flows").read_text().splitlines()
        rules += [(int(dpid), line) for line in lines if "priority" in line]
    commands = [ADD] if cycles == "keep" else [ADD, DELETE_STRICT]
    cycle = [(dpid, flow_mod(command, line))
             for command in commands for dpid, line in rules]
    for xid, (dpid, body) in enumerate(
            cycle if cycles == "keep" else cycle * int(cycles)):
        capture.send(dpid, False, message(FLOW_MOD, xid, body))


main(*sys.argv[1:])
