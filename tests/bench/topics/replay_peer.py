"""The far end of a replay, and a schedule to replay.

schedule FILE COUNT   writes COUNT flow-mods, 100 microseconds apart, as a pcap
switch [FILE]         takes one connection on loopback, and may keep its bytes
frames COUNT          takes COUNT frames from the loopback interface

The last two print the seconds from first to last arrival, and the bytes.
"""

import socket
import struct
import sys
import time

HELLO = bytes.fromhex("0400000800000000")
BARRIER_REQUEST = bytes.fromhex("04140008")
FLOW_MOD = struct.pack("!BBHI16xBB6xIII4xHH4x", 4, 14, 56, 0, 0, 0,
                       2**32 - 1, 2**32 - 1, 2**32 - 1, 1, 4)


def schedule(path, count):
    with open(path, "wb") as out:
        out.write(struct.pack("<IHH8xII", 0xa1b2c3d4, 2, 4, 65535, 1))
        for i in range(int(count)):
            tcp = struct.pack("!HHIIBBH4x", 6653, 40000, i * len(FLOW_MOD), 1,
                              0x50, 0x18, 65535) + FLOW_MOD
            frame = (bytes.fromhex("020000000001 020000000002 0800")
                     + struct.pack("!BxH4xBB2x", 0x45, 20 + len(tcp), 64, 6)
                     + bytes([198, 51, 100, 2, 198, 51, 100, 1]) + tcp)
            out.write(struct.pack("<IIII", 1000 + i // 10000, i % 10000 * 100,
                                  len(frame), len(frame)) + frame)


def greet(peer):
    """Returns at once for a sender that does not begin with a HELLO."""
    peer.sendall(HELLO)
    while (kind := peer.recv(2, socket.MSG_PEEK)[1]) in (0, 5):
        _, length, xid = struct.unpack("!HHI", peer.recv(8))
        peer.recv(length - 8, socket.MSG_WAITALL)
        if kind == 5:
            peer.sendall(struct.pack("!BBHIQ16x", 4, 6, 32, xid, 1))
            return


def switch(path=None):
    listener = socket.create_server(("127.0.0.1", 0))
    print(f"listening on ptcp:{listener.getsockname()[1]}:127.0.0.1",
          file=sys.stderr, flush=True)
    peer = listener.accept()[0]
    greet(peer)

    kept = open(path, "wb") if path else None
    space = memoryview(bytearray(1 << 20))
    first = last = total = 0
    while size := peer.recv_into(space):
        last = time.monotonic()
        first = first or last
        total += size
        if kept:
            kept.write(space[:size])
        if space[size - 8:size - 4] == BARRIER_REQUEST:
            peer.sendall(b"\4\x15\0\x08" + space[size - 4:size])
    if kept:
        kept.close()
    print(last - first, total)


def frames(count):
    tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW,
                        socket.htons(0x0800))
    tap.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 24)
    tap.bind(("lo", 0))
    print("listening", file=sys.stderr, flush=True)
    total = len(tap.recv(2048))
    first = last = time.monotonic()
    tap.settimeout(1)
    try:
        for _ in range(int(count) - 1):
            total += len(tap.recv(2048))
            last = time.monotonic()
    except TimeoutError:
        pass
    print(last - first, total)


commands = {"schedule": schedule, "switch": switch, "frames": frames}
commands[sys.argv[1]](*sys.argv[2:])
