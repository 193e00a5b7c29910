"""Writes a pcap of OpenFlow 1.3 switches and a reactive controller to stdout.

usage: trace_traffic.py counters|hosts|repeats EXCHANGES [IN-FLIGHT]

Each exchange is a packet-in and a flow-mod.  The packets come from ever new
sources, from random pairs of 200 hosts, or from the same few pairs in a cycle.
Switch N, from 1 to 4, has dpid N.
"""

import random
import sys
from struct import pack

SWITCHES = 4
HELLO, FEATURES_REQUEST, FEATURES_REPLY, PACKET_IN, FLOW_MOD = 0, 5, 6, 10, 14
NONE = 0xFFFFFFFF
SYN, ACK = 0x02, 0x10
IN_PORT, ETH_DST, ETH_SRC = 0x80000004, 0x80000606, 0x80000806


def ip_packet(protocol, source, destination, identity, payload):
    header = pack(">BBHHHBBH", 0x45, 0, 20 + len(payload), identity, 0, 64,
                  protocol, 0)
    return b"\x08\x00" + header + source + destination + payload


class Capture:
    def __init__(self):
        self.microseconds = 1700000000 * 10**6
        self.sent = {}
        self.write(pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262144, 1))

    write = sys.stdout.buffer.write

    def send(self, dpid, from_switch, data, flags=ACK):
        ends = [40000 + dpid, 6653][::1 if from_switch else -1]
        sequence = self.sent.get((dpid, from_switch), 0)
        self.sent[dpid, from_switch] = sequence + len(data) + bool(flags & SYN)
        tcp = pack(">HHIIBBH4x", *ends, sequence,
                   self.sent.get((dpid, not from_switch), 0), 0x50, flags, 512)
        loopback = bytes([127, 0, 0, 1])
        frame = bytes(12) + ip_packet(6, loopback, loopback, 0, tcp + data)
        self.microseconds += random.randint(5, 40)
        self.write(pack("<IIII", *divmod(self.microseconds, 10**6), len(frame),
                        len(frame)) + frame)


def message(kind, xid, body=b""):
    return pack(">BBHI", 4, kind, 8 + len(body), xid) + body


def shake_hands(capture, dpid):
    capture.send(dpid, True, b"", SYN)
    capture.send(dpid, False, b"", SYN | ACK)
    capture.send(dpid, True, message(HELLO, 1))
    capture.send(dpid, False, message(HELLO, 1) + message(FEATURES_REQUEST, 2))
    capture.send(dpid, True,
                 message(FEATURES_REPLY, 2, pack(">QIB11x", dpid, 0, 254)))


def exchange(xid, source, destination, udp):
    """Host N is on port N % 48 + 1."""
    macs = [pack(">HI", 0x0200, host) for host in (destination, source)]
    ips = [bytes([198, 51, 100, host % 256]) for host in (source, destination)]
    frame = b"".join(macs) + ip_packet(17, *ips, 0, udp)
    port = pack(">II", IN_PORT, source % 48 + 1)
    packet_in = pack(">IH10xHH", NONE, len(frame), 1, 12) + port + bytes(6)
    flow_mod = (pack(">18xHHHIII4xHH", 0, 0, 1, NONE, NONE, NONE, 1, 32) + port
                + pack(">I6sI6s", ETH_DST, macs[0], ETH_SRC, macs[1])
                + pack(">HH4xHHI8x", 4, 24, 0, 16, destination % 48 + 1))
    return (message(PACKET_IN, xid, packet_in + frame),
            message(FLOW_MOD, xid, flow_mod))


def exchanges(style, dpid):
    def udp(port, payload):
        return pack(">HHHH", port, 53, 8 + len(payload), 0) + payload

    cycle = [exchange(0, *random.sample(range(200), 2),
                      udp(1024, random.randbytes(40))) for _ in range(20)]
    for number in range(2**31):
        if style == "counters":
            yield exchange(number, dpid << 24 | number, dpid, udp(1024, b""))
        elif style == "hosts":
            yield exchange(0, *random.sample(range(200), 2),
                           udp(random.randint(32768, 60999), b""))
        else:
            yield random.choice(cycle)


def main(style, count, in_flight=1):
    random.seed(1)
    capture = Capture()
    streams = {dpid: exchanges(style, dpid) for dpid in range(1, SWITCHES + 1)}
    for dpid in streams:
        shake_hands(capture, dpid)
    for _ in range(count // in_flight):
        dpid = random.randint(1, SWITCHES)
        requests, replies = zip(*(next(streams[dpid])
                                  for _ in range(in_flight)))
        capture.send(dpid, True, b"".join(requests))
        capture.send(dpid, False, b"".join(replies))


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
