#!/usr/bin/python3 -B
"""A learning switch, with a fault.

Its address parser takes either text or six bytes, and tells them apart by a
colon.  A destination with the byte 0x3a is thus bad text, and its packet-in is
dropped.
"""

import argparse
import socket
import struct
from functools import partial

import openflow10 as of

IDLE_TIMEOUT = 60
PRIORITY = 100
POLL_EVERY = 8  # Packet-ins.

ALL_FLOWS = (of.MATCH.pack(of.MATCH_NOTHING, 0, b"", b"")
             + struct.pack("!BxH", 0xff, of.PORT_NONE))
POLLS = {
    of.DESC_STATS: b"",
    of.FLOW_STATS: ALL_FLOWS,
    of.AGGREGATE_STATS: ALL_FLOWS,
    of.TABLE_STATS: b"",
    of.PORT_STATS: struct.pack("!H6x", of.PORT_NONE),
}


def parse_address(address: bytes, fixed: bool) -> bytes:
    is_text = len(address) != 6 if fixed else b":" in address
    if is_text:
        return bytes(int(part, 16) for part in address.split(b":"))
    return address


def forward(switch: socket.socket, ports: dict[bytes, int],
            packet_in: of.Message, fixed: bool) -> None:
    buffer, _, in_port, _ = of.PACKET_IN_START.unpack_from(packet_in.body)
    frame = packet_in.body[of.PACKET_IN_START.size:]
    source = frame[6:12]
    try:
        destination = parse_address(frame[:6], fixed)
    except ValueError:
        of.log(f"dropped a packet-in: invalid address {frame[:6].hex(':')}")
        return

    ports[source] = in_port
    action = of.output(ports.get(destination, of.PORT_FLOOD))
    if destination in ports or destination[0] & 1:
        match = of.MATCH.pack(of.MATCH_PORT_AND_ADDRESSES, in_port, source,
                              destination)
        rest = of.FLOW_MOD_REST.pack(0, 0, IDLE_TIMEOUT, 0, PRIORITY,
                                     of.NO_BUFFER, of.PORT_NONE, 0)
        of.send(switch, of.Message(of.FLOW_MOD, 0, match + rest + action))
    of.send(switch, of.Message(
        of.PACKET_OUT, 0,
        of.PACKET_OUT_START.pack(buffer, in_port, len(action)) + action
        + (frame if buffer == of.NO_BUFFER else b"")))


def control(switch: socket.socket, fixed: bool, polls: bool = False) -> None:
    ports: dict[bytes, int] = {}
    count = 0

    of.send(switch, of.Message(of.HELLO))
    of.send(switch, of.Message(of.FEATURES_REQUEST, 1))
    for message in of.receive(switch):
        if message.type == of.ECHO_REQUEST:
            of.send(switch, message._replace(type=of.ECHO_REPLY))
        elif message.type == of.PACKET_IN:
            forward(switch, ports, message, fixed)
            count += 1
            if polls and count % POLL_EVERY == 0:
                for kind, body in POLLS.items():
                    of.send(switch, of.Message(
                        of.STATS_REQUEST, count + kind,
                        struct.pack("!H2x", kind) + body))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("port", type=int, help="to listen on, for switches")
    parser.add_argument("--poll", action="store_true", help="for statistics")
    options = parser.parse_args()
    for peer in of.accept(options.port):
        of.in_background(partial(control, peer, of.FIXED, options.poll), peer)
