"""An OpenFlow 1.3 controller for "w3-check generate ring N" that starts fast.

usage: sim_controller.py PORT N [QUIRK]...

It routes each host's packets the way round whose links are up.  The quirks:
  forgetful   takes a switch's ports for up when it connects
  late        mends its routes only after 0.3 s
  leaky       keeps h1 from h2, but lifts that for a moment at each port change
  crash:A,B   raises once switches A and B have both had a port go down
  coin        makes that happen in one run of two
  hang        sleeps for ever at a port change
  chatter     sends a flow-mod every 5 ms
  deaf        answers no echo
  timed       gives the routes an idle timeout of 10 s, and prints removals
  backward    serves its switches in the opposite order
"""

import random
import select
import socket
import sys
import time
from struct import pack, unpack_from

HELLO, ECHO, ECHO_REPLY, FEATURES, FEATURES_REPLY = 0, 2, 3, 5, 6
FLOW_REMOVED, PORT_STATUS, FLOW_MOD, MULTIPART, PORTS = 11, 12, 14, 18, 19
ADD, DELETE_STRICT, NONE = 0, 4, 0xFFFFFFFF
HOST, NEXT, PREVIOUS = 1, 2, 3

size = int(sys.argv[2])
quirks = dict(word.partition(":")[::2] for word in sys.argv[3:])
inboxes, dpids, switches, installed = {}, {}, {}, {}
dead, troubled = set(), set()
is_lucky = "coin" in quirks and random.random() < 0.5
mend_at = None


def send(peer, kind, body=b"", xid=0):
    try:
        peer.sendall(pack(">BBHI", 4, kind, 8 + len(body), xid) + body)
    except OSError:
        pass


def flow(dpid, host, port, priority=1, command=ADD, in_port=None):
    match = pack(">IHI", 0x80000606, 0x0200, host)
    match += pack(">II", 0x80000004, in_port) if in_port else b""
    match = pack(">HH", 1, 4 + len(match)) + match
    action = pack(">HH4xHHI8x", 4, 24, 0, 16, port) if port else b""
    idle = 10 * ("timed" in quirks)
    send(switches[dpid], FLOW_MOD,
         pack(">17xBHHHIIIH2x", command, idle, 0, priority, NONE, NONE, NONE,
              1) + match + bytes(-len(match) % 8) + action)


def distance(dpid, host, port):
    for hops in range(size):
        if dpid == host:
            return hops
        far = (dpid + (0 if port == NEXT else -2)) % size + 1
        if (dpid, port) in dead or (far, NEXT + PREVIOUS - port) in dead:
            break
        dpid = far
    return size


def mend():
    for dpid in sorted(switches, reverse="backward" in quirks):
        for host in range(1, size + 1):
            hops, port = min((distance(dpid, host, way), way)
                             for way in (NEXT, PREVIOUS))
            port = HOST if not hops else port if hops < size else None
            if installed[dpid].get(host, "") != port:
                installed[dpid][host] = port
                flow(dpid, host, port)
        if "backward" in quirks:
            select.select([], [], [], 0.02)


def note_port(dpid, description):
    number, state = unpack_from(">I32xI", description)
    (dead.add if state & 1 else dead.discard)((dpid, number))


def on_port_status(dpid, body):
    global mend_at
    note_port(dpid, body[8:])
    troubled.update(owner for owner, _ in dead if owner == dpid)
    if "hang" in quirks:
        print("going to sleep", flush=True)
        time.sleep(1000)
    if "crash" in quirks and not is_lucky:
        if set(map(int, quirks["crash"].split(","))) <= troubled:
            raise KeyError("two at once")
    if "leaky" in quirks and 1 in switches:
        for command in DELETE_STRICT, ADD:
            flow(1, 2, None, 9, command, HOST)
    if "late" in quirks:
        mend_at = time.monotonic() + 0.3
    else:
        mend()


def handle(peer, kind, xid, body):
    if kind == HELLO:
        send(peer, FEATURES)
    elif kind == ECHO and "deaf" not in quirks:
        send(peer, ECHO_REPLY, body, xid)
    elif kind == FEATURES_REPLY:
        dpids[peer] = unpack_from(">Q", body)[0]
        send(peer, MULTIPART, pack(">H6x", 13))
    elif kind == PORTS:
        dpid = dpids[peer]
        switches[dpid], installed[dpid] = peer, {}
        for start in range(8, len(body), 64):
            note_port(dpid, body[start:] if "forgetful" not in quirks
                      else body[start:start + 4] + bytes(60))
        if "leaky" in quirks and dpid == 1:
            flow(1, 2, None, 9, ADD, HOST)
        mend()
    elif kind == PORT_STATUS and peer in dpids:
        on_port_status(dpids[peer], body)
    elif kind == FLOW_REMOVED:
        print("removed: reason %d after %d s and %d packets"
              % unpack_from(">10xBxI8xQ", body), flush=True)


def receive(peer):
    try:
        data = peer.recv(65536)
    except OSError:
        data = b""
    if not data:
        del inboxes[peer]
        return peer.close()
    data = inboxes[peer] + data
    while len(data) >= 8 and len(data) >= unpack_from(">H", data, 2)[0]:
        kind, length, xid = unpack_from(">xBHI", data)
        handle(peer, kind, xid, data[8:length])
        data = data[length:]
    inboxes[peer] = data


listener = socket.create_server(("127.0.0.1", int(sys.argv[1])))
print("ready", flush=True)
while True:
    pause = 0.005 if "chatter" in quirks or mend_at else None
    for ready in select.select([listener, *inboxes], [], [], pause)[0]:
        if ready is listener:
            peer = listener.accept()[0]
            inboxes[peer] = b""
            send(peer, HELLO)
        else:
            receive(ready)
    if mend_at and time.monotonic() > mend_at:
        mend_at = None
        mend()
    if "chatter" in quirks and 1 in switches:
        flow(1, 99, None)
