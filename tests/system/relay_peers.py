"""Plays a switch and a controller on either side of ofrecord.

usage: relay_peers.py SCENARIO RECORDER-PORT CONTROLLER-PORT

A scenario asserts what each side sees.  The calling test checks the trace.
"""

import concurrent.futures
import random
import socket
import struct
import sys
import threading

HELLO, ERROR, ECHO_REQUEST, ECHO_REPLY = 0, 1, 2, 3
FEATURES_REQUEST, FEATURES_REPLY, PACKET_IN, FLOW_MOD = 5, 6, 10, 14
MULTIPART_REQUEST, MULTIPART_REPLY = 18, 19
BARRIER_REQUEST, BARRIER_REPLY = 20, 21
FLOW_STATS, MORE = 1, 1

Meeting = tuple[socket.socket, socket.socket, list[bytes]]


def message(kind, xid=0, body=b"", version=4):
    return struct.pack("!BBHI", version, kind, 8 + len(body), xid) + body


def features(xid, dpid):
    return message(FEATURES_REPLY, xid, struct.pack("!QIB11x", dpid, 0, 254))


def flow_stats(xid, flags, body=b""):
    header = struct.pack("!HH4x", FLOW_STATS, flags)
    return message(MULTIPART_REPLY, xid, header + body)


def receive_bytes(peer, size):
    data = bytearray()
    while len(data) < size:
        part = peer.recv(size - len(data))
        assert part, "the connection ended early"
        data += part
    return bytes(data)


def receive(peer):
    header = receive_bytes(peer, 8)
    return header + receive_bytes(peer, int.from_bytes(header[2:4], "big") - 8)


def xid_of(data):
    return int.from_bytes(data[4:8], "big")


def relay(sender, receiver, data):
    thread = threading.Thread(target=sender.sendall, args=(data,))
    thread.start()
    assert receive_bytes(receiver, len(data)) == data
    thread.join()


def ending(peer):
    try:
        return "closed" if peer.recv(1) == b"" else "data"
    except ConnectionResetError:
        return "reset"


def reset(peer):
    at_once = struct.pack("ii", 1, 0)
    peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, at_once)
    peer.close()


def dial():
    return socket.create_connection(("127.0.0.1", int(sys.argv[2])))


def connect():
    switch = dial()
    return switch, listener.accept()[0]


def greet():
    switch, controller = connect()
    relay(switch, controller, message(HELLO))
    relay(controller, switch, message(HELLO))
    return switch, controller


def shake_hands(dpid):
    switch, controller = greet()
    relay(controller, switch, message(FEATURES_REQUEST, 1))
    relay(switch, controller, features(1, dpid))
    return switch, controller


def echo(switch, controller):
    relay(switch, controller, message(ECHO_REQUEST, 7, b"ping"))
    relay(controller, switch, message(ECHO_REPLY, 7, b"ping"))


# Scenarios


def anything_passes():
    """Sends 206 messages, of which few decode."""
    chance = random.Random(1)
    switch, controller = connect()
    bitmap = struct.pack("!HHI", 1, 8, 1 << 4 | 1 << 9)
    relay(switch, controller, message(HELLO, 1, bitmap + b"tail", version=9))
    relay(controller, switch, message(HELLO, 1))
    relay(controller, switch, message(FLOW_MOD, 2, b"short"))
    for flags in MORE, MORE, 0:
        relay(switch, controller, flow_stats(3, flags, bytes(65535 - 16)))

    stream = b"".join(
        message(chance.randrange(256), n, chance.randbytes(n % 99))
        for n in range(200)
    )
    switch.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for start in range(0, len(stream), 7):
        switch.sendall(stream[start:start + 7])
    assert receive_bytes(controller, len(stream)) == stream


def garbage():
    bystander = shake_hands(1)
    for _ in range(20):
        switch, controller = shake_hands(2)
        switch.sendall(message(ECHO_REQUEST) + b"\x04\x0a\x00\x03junk")
        assert receive(controller) == message(ECHO_REQUEST)
        assert ending(controller) == "closed"
        assert ending(switch) != "data"

    browser, controller = connect()
    browser.sendall(b"GET / HTTP/1.0\r\n\r\n")
    assert ending(controller) == "closed"
    echo(*bystander)


def endings():
    switch, controller = shake_hands(1)
    switch.sendall(message(ECHO_REQUEST, 9))
    switch.shutdown(socket.SHUT_WR)
    assert receive(controller) == message(ECHO_REQUEST, 9)
    assert ending(controller) == "closed"
    relay(controller, switch, message(ECHO_REPLY, 9))
    controller.close()
    assert ending(switch) == "closed"

    switch, controller = shake_hands(2)
    reset(controller)
    assert ending(switch) == "reset"

    switch, controller = shake_hands(3)
    reset(switch)
    assert ending(controller) == "reset"

    switch, controller = shake_hands(4)
    torn = message(ECHO_REQUEST, 1, bytes(20))[:12]
    controller.sendall(torn)
    controller.close()
    assert receive_bytes(switch, len(torn)) == torn
    assert ending(switch) == "closed"


def twins():
    """Two switches with one dpid send their messages in pieces, in turn."""
    pairs = [shake_hands(5), shake_hands(5)]
    echoes = [message(ECHO_REQUEST, 100 + n, bytes([n]) * 30) for n in (0, 1)]
    for piece in slice(0, 11), slice(11, None):
        for (switch, _), data in zip(pairs, echoes):
            switch.sendall(data[piece])
    assert [receive(controller) for _, controller in pairs] == echoes


def slow_peer():
    """Floods a controller that does not read, until the switch has to wait."""
    switch, controller = shake_hands(1)
    bystander = shake_hands(2)
    block = message(ECHO_REQUEST, 1, bytes(65000))
    sent = 0
    switch.settimeout(0.5)
    try:
        while True:
            sent += switch.send(block[sent % len(block):])
            assert sent < 64 << 20, "the recorder takes without bound"
    except TimeoutError:
        pass
    echo(*bystander)
    relay(controller, switch, message(BARRIER_REQUEST))

    switch.shutdown(socket.SHUT_WR)
    whole, rest = divmod(sent, len(block))
    assert receive_bytes(controller, sent) == block * whole + block[:rest]
    assert ending(controller) == "closed"


def refused():
    listener.close()
    for _ in range(20):
        try:
            assert ending(dial()) == "reset"
        except ConnectionResetError:
            pass


def healthy():
    echo(*shake_hands(1))


def crowd():
    """More switches than the recorder has descriptors for."""
    switches = [dial() for _ in range(40)]
    for switch in switches:
        controller = listener.accept()[0]
        relay(switch, controller, message(HELLO))
        switch.close()
        controller.close()


def collision():
    """The controller uses the recorder's own xids."""
    switch, controller = connect()
    relay(controller, switch, message(HELLO))
    relay(controller, switch, message(BARRIER_REQUEST, 1))
    relay(switch, controller, message(HELLO))
    injected = [xid_of(receive(switch)) for _ in range(5)]
    features_xid, _, ports, groups, flows = injected

    controller.sendall(message(BARRIER_REQUEST, flows))
    barrier = receive(switch)
    bad = message(FLOW_MOD, groups, b"not a flow")
    controller.sendall(bad)
    seen = receive(switch)
    assert len({*injected, xid_of(barrier), xid_of(seen)}) == 7

    refusal = struct.pack("!HH", 1, 6)
    switch.sendall(
        features(features_xid, 1)
        + message(ERROR, ports, refusal)
        + flow_stats(flows, MORE)
        + message(BARRIER_REPLY, xid_of(barrier))
        + message(ERROR, xid_of(seen), refusal + seen)
        + flow_stats(flows, 0)
        + message(ERROR, groups, refusal)
    )
    assert receive(controller) == message(BARRIER_REPLY, flows)
    assert receive(controller) == message(ERROR, groups, refusal + bad)
    echo(switch, controller)


def meet(dpid: int, greeting: bool) -> Meeting:
    """Connects a switch, and returns what the recorder asks it."""
    switch, controller = greet()
    controller.sendall(message(FEATURES_REQUEST, 1))
    asked = []
    while xid_of(request := receive(switch)) != 1:
        asked.append(request)
    if greeting:
        relay(switch, controller, features(1, dpid))
        controller.sendall(message(BARRIER_REQUEST, 2))
        while xid_of(request := receive(switch)) != 2:
            asked.append(request)
    return switch, controller, asked


def dump_ignored() -> None:
    switch, controller, asked = meet(1, True)
    assert len(asked) == 5
    for xid in range(0x6F660100, 0x6F660200):
        relay(controller, switch, message(BARRIER_REQUEST, xid))
        relay(switch, controller, message(BARRIER_REPLY, xid))
    switch.close()
    assert ending(controller) == "closed"


def dump_refused() -> None:
    """Every other error has the request's xid only in its quotation."""
    switch, controller, asked = meet(1, True)
    assert len(asked) == 5
    for n, request in enumerate(asked):
        refusal = struct.pack("!HH", 1, 2) + request
        switch.sendall(message(ERROR, xid_of(request) * (n % 2), refusal))
    echo(switch, controller)


def dump_fatal() -> None:
    """Switch 1 closes on the request: before it tells its dpid, and after."""
    for greeting in False, True:
        switch, controller, asked = meet(1, greeting)
        assert asked
        switch.close()
        assert ending(controller) == "closed"
    for _ in range(3):
        switch, controller, asked = meet(1, True)
        assert not asked
        echo(switch, controller)
    assert len(meet(2, True)[2]) == 5


def dump_crowd() -> None:
    """Twenty switches at once answer with 6 MB that do not compress."""
    part = random.Random(1).randbytes(65000 * 100)

    def answer(meeting: Meeting) -> None:
        switch, controller, asked = meeting
        for start in range(0, len(part), 65000):
            body = part[start:start + 65000]
            switch.sendall(flow_stats(xid_of(asked[-1]), MORE, body))
        switch.sendall(flow_stats(xid_of(asked[-1]), 0))
        echo(switch, controller)

    peers = [meet(dpid, True) for dpid in range(1, 21)]
    with concurrent.futures.ThreadPoolExecutor(len(peers)) as pool:
        list(pool.map(answer, peers))


if __name__ == "__main__":
    socket.setdefaulttimeout(60)
    listener = socket.create_server(("127.0.0.1", int(sys.argv[3])))
    globals()[sys.argv[1]]()
