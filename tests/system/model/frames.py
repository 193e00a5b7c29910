"""The frames that actions.py sends, with the values at which actions turn."""

import struct

SOURCE = bytes([198, 51, 100, 1])
TARGET = bytes([198, 51, 100, 2])
SOURCE6 = bytes.fromhex("20010db8" + "00" * 11 + "01")
TARGET6 = bytes.fromhex("20010db8" + "00" * 11 + "02")
MAC = bytes.fromhex("020000000100")
MORE_FRAGMENTS = 0x2000

# Every frame has this at its end, and then its serial number.
PAYLOAD = b"." * 24


def checksum(data: bytes) -> bytes:
    total = sum(struct.unpack(f"!{len(data) // 2}H", data))
    return struct.pack("!H", 0xFFFF - total % 0xFFFF if total % 0xFFFF else 0)


def with_checksum(segment: bytes, offset: int, pseudo: bytes) -> bytes:
    return segment[:offset] + checksum(pseudo + segment) + segment[offset + 2:]


def transport(protocol: int, addresses: bytes, tail: bytes,
              icmp_type: int) -> bytes:
    header, offset = {
        1: (struct.pack("!BBHI", 8, 0, 0, 1), 2),
        6: (struct.pack("!HHIIBBHI", 5, 22, 1, 0, 0x50, 2, 512, 0), 16),
        17: (struct.pack("!HHHH", 5, 22, 8 + len(tail), 0), 6),
        58: (struct.pack("!BBHI", icmp_type, 0, 0, 0), 2),
        132: (struct.pack("!HHII", 5, 22, 1, 0), None),
    }.get(protocol, (b"", None))
    if protocol == 58 and icmp_type != 128:
        # The target, its link-layer address, and an option for the tail.
        header += (TARGET6 + bytes([icmp_type - 134, 1]) + MAC
                   + bytes([200, 4, 0, 0]))
    segment = header + tail
    pseudo = addresses + struct.pack("!HH", protocol, len(segment))
    if offset is None:
        return segment
    return with_checksum(segment, offset, pseudo * (protocol != 1))


def ipv4(tail: bytes, protocol: int, ttl: int = 64, fragment: int = 0,
         tos: int = 0) -> bytes:
    segment = transport(protocol, SOURCE + TARGET, tail, 0)
    header = struct.pack("!BBH2sHBBH", 0x45, tos, 20 + len(segment), tail[-2:],
                         fragment, ttl, protocol, 0) + SOURCE + TARGET
    return b"\x08\x00" + with_checksum(header, 10, b"") + segment


def ipv6(tail: bytes, protocol: int, ttl: int = 255,
         icmp_type: int = 128) -> bytes:
    segment = transport(protocol, SOURCE6 + TARGET6, tail, icmp_type)
    return (struct.pack("!HIHBB", 0x86DD, 6 << 28 | 0x2C << 20, len(segment),
                        protocol, ttl) + SOURCE6 + TARGET6 + segment)


def mpls(tail: bytes, labels: int, ttl: int = 64) -> bytes:
    entries = [(5 + i) << 12 | (i == 0) << 8 | ttl for i in range(labels)]
    return (struct.pack(f"!H{labels}I", 0x8847, *reversed(entries))
            + ipv4(tail, 17)[2:])


def arp(tail: bytes) -> bytes:
    return (struct.pack("!HHHBBH", 0x806, 1, 0x800, 6, 4, 1) + MAC + SOURCE
            + bytes(6) + TARGET + tail)


def nsh(tail: bytes, ttl: int) -> bytes:
    return (struct.pack("!HHBBI16x", 0x894F, ttl << 6 | 6, 1, 1, 0x1234FF)
            + ipv4(tail, 17)[2:])


def payloads(tail: bytes) -> dict[str, bytes]:
    """By the words of a match that each passes, and what sets it apart."""
    return {
        "ip tcp": ipv4(tail, 6),
        "ip udp": ipv4(tail, 17, tos=0x2D),
        "ip udp 255": ipv4(tail, 17, ttl=255),
        "ip udp 1": ipv4(tail, 17, ttl=1),
        "ip udp 0": ipv4(tail, 17, ttl=0),
        "ip udp first fragment": ipv4(tail, 17, fragment=MORE_FRAGMENTS),
        "ip udp later fragment": ipv4(tail, 17, fragment=1),
        "ip sctp": ipv4(tail, 132),
        "ip icmp": ipv4(tail, 1),
        "ip gre": ipv4(tail, 47),
        "ipv6 tcp6": ipv6(tail, 6),
        "ipv6 udp6 1": ipv6(tail, 17, ttl=1),
        "ipv6 icmp6": ipv6(tail, 58),
        "ipv6 icmp6 icmp_type=135": ipv6(tail, 58, icmp_type=135),
        "ipv6 icmp6 icmp_type=136": ipv6(tail, 58, icmp_type=136),
        "arp": arp(tail),
        "mpls mpls_bos=1": mpls(tail, 1),
        "mpls mpls_bos=1 1": mpls(tail, 1, ttl=1),
        "mpls mpls_bos=0": mpls(tail, 2),
        "dl_type=0x894f": nsh(tail, 63),
        "dl_type=0x894f 1": nsh(tail, 1),
        "lldp": b"\x88\xcc" + bytes(20) + tail,
    }


KINDS = list(payloads(PAYLOAD + bytes(4)))


def compose(kind: str, tags: int, case: int, serial: int) -> bytes:
    """The destination address names the case whose rules take the frame."""
    tail = PAYLOAD + struct.pack("!I", serial)
    vlans = b"".join(struct.pack("!HH", 0x8100, 0x2005 + i)
                     for i in range(tags))
    return (struct.pack("!HI", 0x200, case) + MAC + vlans
            + payloads(tail)[kind])


def serial_of(frame: bytes) -> int:
    return int.from_bytes(frame[-4:], "big")
