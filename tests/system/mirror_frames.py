"""Makes frames for the tests of mirroring, and sends them out of an interface.

usage: mirror_frames.py INTERFACE sized COUNT LENGTH [VLAN]
       mirror_frames.py INTERFACE fragments [SENDERS]

Prints "LENGTH HEX" for each that a selection of UDP port 53 must keep.
"""

import socket
import struct
import sys
import time
from itertools import product
from typing import Iterator

ADDRESSES = bytes.fromhex("020000000002 020000000001")
IPV4 = bytes([198, 51, 100])
IPV6 = bytes.fromhex("20010db8") + bytes(11)
RECEIVER = 200
UDP, FRAGMENT, HOP_BY_HOP = 17, 44, 0
Frames = Iterator[tuple[bytes, bool]]


def ends(network: bytes, sender: int) -> bytes:
    return network + bytes([sender]) + network + bytes([RECEIVER])


def udp(source: int, port: int, size: int) -> bytes:
    return (struct.pack("!HHHH", source, port, size, 0)
            + bytes((source + i) % 251 for i in range(size - 8)))


def ipv4(payload: bytes, ident: int, offset: int = 0, more: bool = False,
         sender: int = 1) -> bytes:
    return (struct.pack("!HBxHHHBB2x", 0x0800, 0x45, 20 + len(payload), ident,
                        offset // 8 | more << 13, 64, UDP)
            + ends(IPV4, sender) + payload)


def ipv6(payload: bytes, ident: int, offset: int, more: bool,
         sender: int) -> bytes:
    payload = (struct.pack("!BB6x", FRAGMENT, 0)
               + struct.pack("!BxHI", UDP, offset | more, ident) + payload)
    return struct.pack("!HIHBB", 0x86dd, 6 << 28, len(payload), HOP_BY_HOP,
                       64) + ends(IPV6, sender) + payload


def sized(count: int, length: int, vlan: int = 0) -> Frames:
    start = ADDRESSES + (struct.pack("!HH", 0x8100, vlan) if vlan else b"")
    for i in range(count):
        datagram = udp(1024 + i, 53, length - len(start) - 22)
        yield start + ipv4(datagram, i), True


def fragments(senders: int = 1) -> Frames:
    """Datagrams to two ports, interleaved, with their parts in any order."""
    for sender, wrap in product(range(1, senders + 1), (ipv4, ipv6)):
        for turn, order in enumerate(([0, 1, 2], [2, 1, 0], [1, 0, 2])):
            for part, port in product(order, (53, 80)):
                piece = udp(1024 + turn, port, 240)[80 * part:][:80]
                yield ADDRESSES + wrap(piece, 100 * turn + port, 80 * part,
                                       part < 2, sender), port == 53


def main() -> None:
    interface, kind, *numbers = sys.argv[1:]
    arguments = map(int, numbers)
    frames = sized(*arguments) if kind == "sized" else fragments(*arguments)
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as link:
        link.bind((interface, 0))
        for frame, is_selected in frames:
            link.send(frame)
            time.sleep(0.001)  # A userspace switch has a small buffer.
            if is_selected:
                print(len(frame), frame.hex())


main()
