"""Writes a pcap to stdout in which a network grows, host by host.

usage: growth.py SWITCHES PORTS

The switches form a tree in which each has four children.  They connect one at
a time, and each then gains PORTS hosts.  A new host is heard, and gets a flow
at its switch and one at the switch above.
"""

import sys
from pathlib import Path
from struct import pack

sys.path.insert(0, str(Path(__file__).parent.parent / "system"))

from trace_traffic import (  # noqa: E402
    ETH_DST, FLOW_MOD, IN_PORT, NONE, PACKET_IN, Capture, message, shake_hands)

PORT_STATUS, PACKET_OUT, MULTIPART_REQUEST, MULTIPART_REPLY = 12, 13, 18, 19
ADD, DELETE, PORT_DESC = 0, 3, 13
CONTROLLER = 0xFFFFFFFD
CHILDREN = 4
UPLINK = CHILDREN + 1


def output(port: int) -> bytes:
    return pack(">HHIH6x", 0, 16, port, 0xFFFF)


def match(fields: bytes) -> bytes:
    size = 4 + len(fields)
    return pack(">HH", 1, size) + fields + bytes(-size % 8)


def flow_mod(command: int, fields: bytes = b"", port: int = 0) -> bytes:
    table = 0xFF if command == DELETE else 0
    actions = pack(">HH4x", 4, 24) + output(port) if port else b""
    return message(FLOW_MOD, 0, pack(">16xBB4xHIII4x", table, command,
                                     len(fields), NONE, NONE, NONE)
                   + match(fields) + actions)


def packet_in(port: int, frame: bytes) -> bytes:
    return message(PACKET_IN, 0, pack(">IH10x", NONE, len(frame))
                   + match(pack(">II", IN_PORT, port)) + bytes(2) + frame)


def describe(port: int) -> bytes:
    return pack(">I60x", port)


def connect(capture: Capture, dpid: int) -> None:
    shake_hands(capture, dpid)
    header = pack(">H6x", PORT_DESC)
    ports = b"".join(describe(port) for port in range(1, UPLINK + 1))
    capture.send(dpid, False, message(MULTIPART_REQUEST, 3, header))
    capture.send(dpid, True, message(MULTIPART_REPLY, 3, header + ports))
    capture.send(dpid, False, flow_mod(DELETE))
    capture.send(dpid, False, flow_mod(ADD, port=CONTROLLER))


def main(switches: int, ports: int) -> None:
    capture = Capture()
    for dpid in range(1, switches + 1):
        parent, downlink = (dpid + 2) // CHILDREN, (dpid + 2) % CHILDREN + 1
        connect(capture, dpid)
        if parent:
            probe = bytes(12) + pack(">HI", 0x88B5, dpid)
            capture.send(dpid, False, message(
                PACKET_OUT, 0,
                pack(">IIH6x", NONE, CONTROLLER, 16) + output(UPLINK) + probe))
            capture.send(parent, True, packet_in(downlink, probe))
        for port in range(UPLINK + 1, UPLINK + 1 + ports):
            mac = pack(">HHH", 0x0200, dpid, port)
            to_host = pack(">I6s", ETH_DST, mac)
            capture.send(dpid, True,
                         message(PORT_STATUS, 0, bytes(8) + describe(port))
                         + packet_in(port, b"\xff" * 6 + mac + b"\x08\x06"))
            capture.send(dpid, False, flow_mod(ADD, to_host, port))
            if parent:
                capture.send(parent, False, flow_mod(ADD, to_host, downlink))


main(*map(int, sys.argv[1:]))
