"""An OpenFlow 1.3 peer that shakes hands, answers echoes and ignores the rest.

usage: mute_peer.py switch|controller SOCKET

It prints the type of each message that it gets.
"""

import socket
import struct
import sys

HELLO, ECHO_REQUEST, ECHO_REPLY = 0, 2, 3
FEATURES_REQUEST, FEATURES_REPLY = 5, 6


def message(kind: int, xid: int, body: bytes = b"") -> bytes:
    return struct.pack("!BBHI", 4, kind, 8 + len(body), xid) + body


def serve(peer: socket.socket, is_controller: bool) -> None:
    peer.sendall(message(HELLO, 1))
    if is_controller:
        peer.sendall(message(FEATURES_REQUEST, 2))
    stream = peer.makefile("rb")
    while header := stream.read(8):
        _, kind, length, xid = struct.unpack("!BBHI", header)
        body = stream.read(length - 8)
        print(kind, flush=True)
        if kind == ECHO_REQUEST:
            peer.sendall(message(ECHO_REPLY, xid, body))
        elif kind == FEATURES_REQUEST:
            peer.sendall(message(FEATURES_REPLY, xid, struct.pack("!Q16x", 1)))


def main() -> None:
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(sys.argv[2])
    listener.listen()
    while True:
        with listener.accept()[0] as peer:
            serve(peer, sys.argv[1] == "controller")


if __name__ == "__main__":
    main()
