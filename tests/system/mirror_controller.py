"""Talks to a bridge as a controller, and prints all that comes back.

usage: mirror_controller.py SOCKET VERSION

The output has a line of hex for each answer, so that two runs can be compared
byte for byte.  Only durations are blanked.  Port 9 is the DataStore's.
"""

import socket
import struct
import sys

VERSION = int(sys.argv[2])
OLD = VERSION == 1
ERROR, PACKET_OUT, FLOW_MOD = 1, 13, 14
STATS, BARRIER = (16, 18) if OLD else (18, 20)
NONE = 0xffffffff
FRAME = bytes.fromhex("020000000002 020000000001 88b6") + bytes(range(90))


def message(kind, body=b"", xid=7):
    return struct.pack("!BBHI", VERSION, kind, 8 + len(body), xid) + body


def output(port):
    if OLD:
        return struct.pack("!HHHH", 0, 8, port & 0xffff, 0)
    return struct.pack("!HHIH6x", 0, 16, port, 0)


def instruction(kind, actions):
    header = struct.pack("!HH4x", kind, 8 + len(actions))
    return actions if OLD else header + actions


def match(in_port=0):
    if OLD:
        return struct.pack("!IH34x", 0x3fffff - bool(in_port), in_port)
    if not in_port:
        return struct.pack("!HH4x", 1, 4)
    return struct.pack("!HHII4x", 1, 12, 0x80000004, in_port)


def flow_mod(in_port, actions, command=0, out_port=NONE, flags=0, xid=7):
    if OLD:
        return message(FLOW_MOD, match(in_port) + struct.pack(
            "!QHHHHIHH", 5, command, 0, 0, 100, NONE, out_port & 0xffff,
            flags) + actions, xid)
    return message(FLOW_MOD, struct.pack(
        "!QQBBHHHIIIH2x", 5, 0, 0xff if command == 3 else 0, command, 0, 0,
        100, NONE, out_port, NONE, flags) + match(in_port) + actions, xid)


def packet_out(actions):
    if OLD:
        head = struct.pack("!IHH", NONE, 1, len(actions))
    elif VERSION < 6:
        head = struct.pack("!IIH6x", NONE, 1, len(actions))
    else:
        head = struct.pack("!IH2x", NONE, len(actions)) + match(1)
    return message(PACKET_OUT, head + actions + FRAME)


def stats(kind, body=b""):
    return message(STATS,
                   struct.pack("!HH" if OLD else "!HH4x", kind, 0) + body)


def flow_stats(kind, out_port=NONE):
    if OLD:
        return stats(kind,
                     match() + struct.pack("!BxH", 0xff, out_port & 0xffff))
    return stats(kind,
                 struct.pack("!B3xII20x", 0xff, out_port, NONE) + match())


def port_stats(port):
    return stats(4, struct.pack("!H6x", port & 0xffff) if OLD
                 else struct.pack("!I4x", port))


def port_mod(port):
    if OLD:
        return message(15, struct.pack("!H6xIII4x", port, 1, 1, 0))
    tail = bytes(8) if VERSION == 4 else b""
    return message(16, struct.pack("!I12xII", port, 1, 1) + tail)


def bundle(*requests):
    def wrap(kind, body):
        if VERSION == 4:
            return message(4,
                           struct.pack("!II", 0x4f4e4600, 2300 + kind) + body)
        return message(33 + kind, body)

    return (wrap(0, struct.pack("!IHH", 1, 0, 3))
            + b"".join(wrap(1, struct.pack("!I2xH", 1, 3) + request)
                       for request in requests)
            + wrap(0, struct.pack("!IHH", 1, 4, 3)))


def requests():
    apply = 4
    forward = instruction(apply, output(2))
    yield message(5)
    yield flow_mod(0, b"", command=3)
    yield flow_mod(1, forward)
    yield flow_mod(2, instruction(3, output(1)))
    yield flow_mod(3, b"")
    yield flow_mod(0, forward, flags=2)  # It overlaps.
    yield flow_mod(0, forward, flags=2, xid=0x6f660000)  # The recorder's xid.
    yield flow_mod(1, instruction(apply, output(0xffffff01)))
    yield packet_out(output(0xffffff01))
    yield flow_mod(0, b"", command=3, out_port=9)
    yield port_mod(9)
    if not OLD:
        yield bundle(flow_mod(4, forward))
        yield bundle(flow_mod(5, forward), flow_mod(0, forward, flags=2))
        yield stats(13, struct.pack("!I4x", NONE) if VERSION == 6 else b"")
    yield flow_mod(3, forward, command=2)
    for kind in 1, 2:
        yield flow_stats(kind)
        yield flow_stats(kind, out_port=9)
    yield stats(3)
    yield port_stats(NONE)
    yield port_stats(9)
    yield message(BARRIER)


def entries(reply):
    """The sorted entries of a list of flows or ports, with no durations."""
    kind = struct.unpack_from("!H", reply, 8)[0]
    rest = reply[12 if OLD else 16:]
    found = []
    while rest:
        size = struct.unpack_from("!H", rest)[0]
        if kind == 1:
            clock = 44 if OLD else 4
        elif VERSION > 4:
            clock = 8
        else:
            size = clock = 104
            size += 0 if OLD else 8
        entry = bytearray(rest[:size])
        if kind == 1 and VERSION == 6:
            clock = entry.index(bytes.fromhex("80020008")) + 4
            entry[clock + 12:clock + 20] = bytes(8)  # The idle time.
        entry[clock:clock + 8] = b""
        found.append(bytes(entry))
        rest = rest[size:]
    return sorted(found)


def main():
    with socket.socket(socket.AF_UNIX) as peer:
        peer.settimeout(60)
        peer.connect(sys.argv[1])
        peer.sendall(message(0) + b"".join(requests()))
        stream = peer.makefile("rb")
        while True:
            reply = stream.read(8)
            reply += stream.read(struct.unpack("!2xH4x", reply)[0] - 8)
            if reply[1] == BARRIER + 1:
                return
            if reply[1] == STATS + 1 and reply[8:10] in (b"\0\1", b"\0\4"):
                print("list", reply[:10].hex(),
                      *(e.hex() for e in entries(reply)))
            elif reply[1]:
                print("error" if reply[1] == ERROR else "reply", reply.hex())


main()
