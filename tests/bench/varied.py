"""Writes a pcap of varied OpenFlow 1.3 messages to stdout.

usage: varied.py MESSAGES SWITCHES SEED

The controller adds and deletes rules with mixed matches, and sends barriers.
The switches send packets to it, and report ports that go down and come up.
"""

import random
import sys
from struct import pack

from trace_traffic import (ETH_DST, FLOW_MOD, IN_PORT, NONE, PACKET_IN,
                           Capture, ip_packet, message, shake_hands)

PORT_STATUS, BARRIER_REQUEST, BARRIER_REPLY = 12, 20, 21
ADD, DELETE_STRICT, PORT_MODIFIED = 0, 4, 2
ETH_TYPE, IP_PROTO = 0x80000A02, 0x80001401
IPV4_SRC, IPV4_DST_MASKED, TCP_DST = 0x80001604, 0x80001908, 0x80001C02
PORTS = 8


def padded_match(entries: bytes) -> bytes:
    match = pack(">HH", 1, 4 + len(entries)) + entries
    return match + bytes(-len(match) % 8)


def random_rule() -> tuple[int, bytes]:
    """Returns a priority and a match.  Each kind has a priority of its own."""
    ip = pack(">IH", ETH_TYPE, 0x0800)
    address = 0x0A000000 | random.getrandbits(20)
    kinds = [
        pack(">I", ETH_DST) + b"\2\0" + pack(">I", address),
        ip + pack(">III", IPV4_DST_MASKED, address & ~255, NONE & ~255),
        ip + pack(">IBIIIH", IP_PROTO, 6, IPV4_SRC, address, TCP_DST,
                  random.randrange(1, 1024)),
    ]
    kind = random.randrange(len(kinds))
    return 10 + kind, padded_match(kinds[kind])


def flow_mod(command: int, priority: int, match: bytes) -> bytes:
    output = pack(">HH4xHHI8x", 4, 24, 0, 16, random.randint(1, PORTS))
    return (pack(">17xB4xHIII4x", command, priority, NONE, NONE, NONE) + match
            + (output if command == ADD else b""))


def packet_in() -> bytes:
    udp = pack(">HHHH", random.getrandbits(16), 53, 8, 0)
    frame = (b"\2" + random.randbytes(5) + b"\2\0\0\0\0" + random.randbytes(1)
             + ip_packet(17, random.randbytes(4), random.randbytes(4), 0, udp))
    port = padded_match(pack(">II", IN_PORT, random.randint(1, PORTS)))
    return pack(">IH10x", NONE, len(frame)) + port + bytes(2) + frame


def port_status(port: int, is_down: bool) -> bytes:
    return pack(">B7xI12x16sII24x", PORT_MODIFIED, port, b"eth%d" % port, 0,
                is_down)


def main(messages: int, switches: int, seed: int) -> None:
    random.seed(seed)
    capture = Capture()
    tables: list[list[tuple[int, bytes]]] = [[] for _ in range(switches)]
    for dpid in range(1, switches + 1):
        shake_hands(capture, dpid)
    for xid in range(messages):
        dpid = random.randint(1, switches)
        table = tables[dpid - 1]
        draw = random.random()
        if draw < 0.45:
            table.append(random_rule())
            capture.send(dpid, False,
                         message(FLOW_MOD, xid, flow_mod(ADD, *table[-1])))
        elif draw < 0.65 and table:
            rule = table.pop(random.randrange(len(table)))
            body = flow_mod(DELETE_STRICT, *rule)
            capture.send(dpid, False, message(FLOW_MOD, xid, body))
        elif draw < 0.7:
            capture.send(dpid, False, message(BARRIER_REQUEST, xid))
            capture.send(dpid, True, message(BARRIER_REPLY, xid))
        elif draw < 0.71:
            port = random.randint(1, PORTS)
            for is_down in True, False:
                body = port_status(port, is_down)
                capture.send(dpid, True, message(PORT_STATUS, 0, body))
        else:
            capture.send(dpid, True, message(PACKET_IN, 0, packet_in()))


main(*map(int, sys.argv[1:]))
