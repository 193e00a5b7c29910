"""As much of OpenFlow 1.0 as the faulty peers in this folder need."""

import os
import socket
import struct
import sys
import threading
from contextlib import suppress
from typing import Callable, Iterator, NamedTuple

# Set FIXED=1 in the environment for a peer without its fault.
FIXED = os.environ.get("FIXED") == "1"

HELLO, ECHO_REQUEST, ECHO_REPLY = 0, 2, 3
FEATURES_REQUEST, FEATURES_REPLY = 5, 6
PACKET_IN, PACKET_OUT, FLOW_MOD = 10, 13, 14
STATS_REQUEST, STATS_REPLY, BARRIER_REQUEST = 16, 17, 18

DESC_STATS, FLOW_STATS, AGGREGATE_STATS, TABLE_STATS, PORT_STATS = range(5)
PORT_MAX, PORT_FLOOD, PORT_NONE = 0xff00, 0xfffb, 0xffff
NO_BUFFER = 0xffffffff

HEADER = struct.Struct("!BBHI")
FEATURES = struct.Struct("!QIB3xII")  # The ports follow.
PORT = struct.Struct("!H46x")
PACKET_IN_START = struct.Struct("!IHHBx")  # buffer, length, in_port, reason
PACKET_OUT_START = struct.Struct("!IHH")  # buffer, in_port, actions' length
MATCH = struct.Struct("!IH6s6s22x")  # wildcards, in_port, source, destination
FLOW_MOD_REST = struct.Struct("!QHHHHIHH")  # The actions follow.
MATCH_NOTHING = (1 << 22) - 1
MATCH_PORT_AND_ADDRESSES = MATCH_NOTHING & ~0b1101


class Message(NamedTuple):
    type: int
    xid: int = 0
    body: bytes = b""


def send(peer: socket.socket, message: Message) -> None:
    size = HEADER.size + len(message.body)
    peer.sendall(HEADER.pack(1, message.type, size, message.xid)
                 + message.body)


def receive(peer: socket.socket) -> Iterator[Message]:
    with peer.makefile("rb") as stream:
        while len(header := stream.read(HEADER.size)) == HEADER.size:
            _, kind, size, xid = HEADER.unpack(header)
            yield Message(kind, xid, stream.read(size - HEADER.size))


def log(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def output(port: int) -> bytes:
    return struct.pack("!HHHH", 0, 8, port, 0)


def ports_of(features: Message) -> list[int]:
    return [port for port, in PORT.iter_unpack(features.body[FEATURES.size:])
            if port < PORT_MAX]


def expand_flood(message: Message,
                 targets: Callable[[int], list[int]]) -> Message:
    """Replaces a lone FLOOD with an output to each of targets(in_port)."""
    if message.type == PACKET_OUT:
        buffer, in_port, size = PACKET_OUT_START.unpack_from(message.body)
        start = PACKET_OUT_START.size
    elif message.type == FLOW_MOD:
        in_port = MATCH.unpack_from(message.body)[1]
        start = MATCH.size + FLOW_MOD_REST.size
        size = len(message.body) - start
    else:
        return message
    if message.body[start:start + size] != output(PORT_FLOOD):
        return message

    actions = b"".join(output(port) for port in targets(in_port)
                       if port != in_port)
    head = (PACKET_OUT_START.pack(buffer, in_port, len(actions))
            if message.type == PACKET_OUT else message.body[:start])
    return message._replace(body=head + actions + message.body[start + size:])


def in_background(work: Callable[[], None], *peers: socket.socket) -> None:
    """Runs work() in a thread, and then hangs up on the peers."""
    def run() -> None:
        try:
            with suppress(ConnectionError):
                work()
        finally:
            for peer in peers:
                with suppress(OSError):
                    peer.shutdown(socket.SHUT_RDWR)

    threading.Thread(target=run, daemon=True).start()


def relay_floods(switch: socket.socket, controller: socket.socket,
                 targets: Callable[[list[int], int], list[int]]) -> None:
    """Relays both ways, and floods to targets(the switch's ports, in_port)."""
    ports: list[int] = []

    def upward() -> None:
        for message in receive(switch):
            if message.type == FEATURES_REPLY:
                ports[:] = sorted(ports_of(message))
            send(controller, message)

    def downward() -> None:
        for message in receive(controller):
            send(switch, expand_flood(message, lambda at: targets(ports, at)))

    in_background(upward, switch, controller)
    in_background(downward, switch, controller)


def accept(port: int) -> Iterator[socket.socket]:
    """Listens on the loopback address, and yields each connection."""
    with socket.create_server(("127.0.0.1", port)) as listener:
        log(f"listening on ptcp:{listener.getsockname()[1]}:127.0.0.1")
        while True:
            peer = listener.accept()[0]
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            yield peer
