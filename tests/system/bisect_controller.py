"""A controller for the traffic of trace_traffic.py, with faults to order.

usage: bisect_controller.py PORT FAULT...

A FAULT is EFFECT:HOST,HOST... and fires once packets have come from all those
hosts.  Host 2.7 sends packet 7, from 0, of switch 2.  With "EFFECT?" the fault
fires in one run of two.
"""

import os
import select
import socket
import sys
from struct import pack, unpack_from

HELLO, ERROR, ECHO_REQUEST, ECHO_REPLY = range(4)
FEATURES_REQUEST, PACKET_IN, FLOW_MOD = 5, 10, 14
NONE = 0xFFFFFFFF
FRAME = 42

seen = set()
faults = [(effect.rstrip("?"), set(hosts.split(",")))
          for effect, hosts in (word.split(":") for word in sys.argv[2:])
          if not effect.endswith("?") or os.urandom(1)[0] % 2]


def message(kind, xid, body=b""):
    return pack(">BBHI", 4, kind, 8 + len(body), xid) + body


def flow_mod(packet_in):
    macs = packet_in[FRAME:FRAME + 12]
    port = unpack_from(">I", macs, 2)[0] % 48 + 1
    return message(FLOW_MOD, 0, (
        pack(">18xHHHIII4xHH", 0, 0, 1, NONE, NONE, NONE, 1, 32)
        + packet_in[28:36]
        + pack(">I6sI6s", 0x80000606, macs[:6], 0x80000806, macs[6:])
        + pack(">HH4xHHI8x", 4, 24, 0, 16, port)))


def misbehave(effect, switch, packet_in):
    if effect == "hang":
        select.select([], [], [])
    elif effect == "disconnect":
        switch.shutdown(socket.SHUT_WR)
    elif effect == "error":
        switch.sendall(message(ERROR, 0, pack(">HH", 1, 6) + packet_in[:64]))
    elif effect == "output":
        print(f"warning: table full in process {os.getpid()}", flush=True)
    elif effect == "touch":
        open(f"broken.{sys.argv[1]}", "w").close()
    elif effect != "ignore":
        sys.exit(f"fatal: {effect}")


def answer(switch, request):
    kind, xid = unpack_from(">xBxxI", request)
    if kind == ECHO_REQUEST:
        switch.sendall(message(ECHO_REPLY, xid, request[8:]))
    elif kind == PACKET_IN:
        seen.add("%d.%d" % divmod(unpack_from(">I", request, FRAME + 8)[0],
                                  1 << 24))
        for fault in faults:
            if fault[1] <= seen:
                faults.remove(fault)
                return misbehave(fault[0], switch, request)
        switch.sendall(flow_mod(request))


def take(switch, data):
    while len(data) >= 8 and len(data) >= (size := data[2] << 8 | data[3]):
        answer(switch, data[:size])
        data = data[size:]
    return data


listener = socket.create_server(("127.0.0.1", int(sys.argv[1])))
unread = {}
while True:
    for ready in select.select([listener, *unread], [], [])[0]:
        try:
            if ready is listener:
                ready = listener.accept()[0]
                ready.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                unread[ready] = b""
                ready.sendall(message(HELLO, 1) + message(FEATURES_REQUEST, 2))
            elif more := ready.recv(1 << 16):
                unread[ready] = take(ready, unread[ready] + more)
            else:
                del unread[ready]
        except OSError:
            del unread[ready]
