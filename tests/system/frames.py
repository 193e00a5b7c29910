"""Writes the captures that data.bats replays, and prints those that it gets.

    frames.py KIND >FILE    KIND is one of the functions in KINDS
    frames.py show FILE     one frame a line, in hex
"""

import struct
import sys

ETHERNET, COOKED = 1, 113
ICMP, TCP, UDP, FRAGMENT, ICMPV6, SCTP = 1, 6, 17, 44, 58, 132
MACS = bytes.fromhex("020000000002 020000000001")
HOSTS = bytes([198, 51, 100, 1, 198, 51, 100, 2])
HOSTS6 = bytes.fromhex(f"20010db8{1:024x} 20010db8{2:024x}")


def checksum(data):
    total = int.from_bytes(data + b"\0" * (len(data) % 2), "big") % 0xFFFF
    return struct.pack("!H", 0xFFFF - total)


def ipv4(protocol, body, length=None, number=0, flags=0x4000):
    length = 20 + len(body) if length is None else length
    start = struct.pack("!BxHHHBB", 0x45, length, number, flags, 64, protocol)
    return b"\x08\x00" + start + checksum(start + HOSTS) + HOSTS + body


def ipv6(protocol, body, length=None):
    length = len(body) if length is None else length
    start = struct.pack("!IHBB", 6 << 28, length, protocol, 64)
    return b"\x86\xdd" + start + HOSTS6 + body


def udp(port, payload):
    start = struct.pack("!HHH", 1024, port, 8 + len(payload))
    pseudo = HOSTS + struct.pack("!HH", UDP, 8 + len(payload))
    return ipv4(UDP, start + checksum(pseudo + start + payload) + payload)


def pattern(size):
    return bytes(i % 251 for i in range(size))


def varied():
    """100 frames to ports 1000 and 1001, up to the MTU, some with a tag."""
    for i in range(100):
        tag = b"\x81\x00\x00\x05" if i % 10 == 9 else b""
        yield MACS + tag + udp(1000 + i % 2, pattern(1472 - 14 * (99 - i)))


def burst():
    """A third host's first 100 frames, which differ only in their payload."""
    for i in range(100):
        yield MACS[:-1] + b"\x03" + udp(9, b"%018d" % i)


def numbered():
    """A fourth host's first 600 frames, full-sized and numbered."""
    for i in range(600):
        body = udp(9, b"%04d" % i * 368)[22:]
        yield MACS[:-1] + b"\x04" + ipv4(UDP, body, number=i)


def unanswered():
    """Three frames to port 7, two of them equal, and one to port 8."""
    for port, text in (7, b"one"), (7, b"two"), (7, b"two"), (8, b"other"):
        yield MACS[:-1] + b"\x05" + udp(port, text.ljust(30))


def fragments():
    """A datagram of each kind in three fragments.  IPv6's are in reverse."""
    for number, protocol in enumerate((ICMP, UDP, TCP, ICMPV6, UDP, TCP)):
        hosts = HOSTS if number < 3 else HOSTS6
        size = 3001 + number
        before, after = {
            ICMP: (b"\x08\0", b"\0\1\0\1"),
            ICMPV6: (b"\x80\0", b"\0\1\0\1"),
            UDP: (struct.pack("!HHH", 1024, 9, size), b""),
            TCP: (struct.pack("!HHIIHH", 1024, 9, 1, 1, 0x5010, 512), b"\0\0"),
        }[protocol]
        after += pattern(size - len(before + after) - 2)
        pseudo = hosts + struct.pack("!HH", protocol, size)
        pseudo = b"" if protocol == ICMP else pseudo
        body = before + checksum(pseudo + before + after) + after
        for at in (0, 1480, 2960) if number < 3 else (2896, 1448, 0):
            part = body[at:at + (1480 if number < 3 else 1448)]
            more = at + len(part) < size
            if number < 3:
                yield MACS + ipv4(protocol, part, number=number,
                                  flags=more << 13 | at // 8)
            else:
                part = struct.pack("!BxHI", protocol, at | more, number) + part
                yield MACS + ipv6(FRAGMENT, part)


def sctp():
    """A DATA chunk, with no checksum."""
    start = struct.pack("!HHIIHHIII", 1024, 9, 1, 0, 3, 316, 1, 0, 0)
    yield MACS + ipv4(SCTP, start + pattern(300))


def cooked():
    header = bytes.fromhex("0004 0001 0006 0200000000aa0000")
    yield header + udp(1000, pattern(30))


def offloaded():
    """Two frames of 5,000 bytes of TCP, with no checksums or IP lengths."""
    tcp = struct.pack("!HHIIHHI", 1024, 5001, 1, 1, 0x5019, 512, 0)
    yield MACS + ipv4(TCP, tcp + pattern(5000), length=0)
    yield MACS + ipv6(TCP, tcp + pattern(5000), length=0)


def jumbo():
    for size in 30, 4000, 31:
        yield MACS + udp(1000, pattern(size))


KINDS = {kind.__name__: kind
         for kind in (varied, burst, numbered, unanswered, fragments, sctp,
                      cooked, offloaded, jumbo)}


def write(kind):
    out = sys.stdout.buffer
    link = COOKED if kind == "cooked" else ETHERNET
    out.write(struct.pack("=IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link))
    for i, frame in enumerate(KINDS[kind]()):
        out.write(struct.pack("=IIII", 1, 1000 * i, len(frame), len(frame)))
        out.write(frame)


def show(path):
    with open(path, "rb") as capture:
        capture.read(24)
        while header := capture.read(16):
            print(capture.read(struct.unpack("=IIII", header)[2]).hex())


if sys.argv[1] == "show":
    show(sys.argv[2])
else:
    write(sys.argv[1])
