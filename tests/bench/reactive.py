"""One UDP packet for each flow, and a controller that gives each its own rule.

usage: reactive.py frames COUNT >PCAP
       reactive.py controller PORT
"""

import socket
import sys
from struct import pack, unpack_from

HELLO, ECHO, ECHO_REPLY, FEATURES = 0, 2, 3, 5
PACKET_IN, PACKET_OUT, FLOW_MOD = 10, 13, 14
NONE, CONTROLLER = 0xFFFFFFFF, 0xFFFFFFFD
FRAME_SIZE, SOURCE_PORT = 64, 34
UDP_FROM = pack(">IHIBI", 0x80000A02, 0x0800, 0x80001401, 17, 0x80001E02)


def frames(count):
    write = sys.stdout.buffer.write
    write(pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1))
    for flow in range(1, count + 1):
        write(pack("<IIII", 1, flow, FRAME_SIZE, FRAME_SIZE))
        write(bytes.fromhex("020000000002 020000000001 0800 45000032 00000000"
                            "40112651 c6336401 c6336402"))
        write(pack(">HHH24x", flow, 9, 30))


def message(kind, body=b"", xid=0):
    return pack(">BBHI", 4, kind, 8 + len(body), xid) + body


def output(port):
    return pack(">HHIH6x", 0, 16, port, 0xFFFF)


def flow_mod(priority, fields, port):
    match = pack(">HH", 1, 4 + len(fields)) + fields
    return message(FLOW_MOD, pack(">22xHIII4x", priority, NONE, NONE, NONE)
                   + match + bytes(-len(match) % 8)
                   + pack(">HH4x", 4, 24) + output(port))


def controller(port):
    switch, _ = socket.create_server(("127.0.0.1", port)).accept()
    switch.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    switch.sendall(message(HELLO) + message(FEATURES)
                   + flow_mod(0, b"", CONTROLLER))
    stream = switch.makefile("rb")
    while header := stream.read(8):
        _, kind, length, xid = unpack_from(">BBHI", header)
        body = stream.read(length - 8)
        if kind == ECHO:
            switch.sendall(message(ECHO_REPLY, body, xid))
        elif kind == PACKET_IN:
            frame = body[-FRAME_SIZE:]
            switch.sendall(
                flow_mod(1, UDP_FROM + frame[SOURCE_PORT:][:2], 2)
                + message(PACKET_OUT,
                          pack(">IIH6x", NONE, 1, 16) + output(2) + frame))


globals()[sys.argv[1]](int(sys.argv[2]))
