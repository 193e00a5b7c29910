#!/usr/bin/python3 -B
"""The control plane of a switch without ports, with a fault.

Each request for port statistics leaves a snapshot behind, and each one for
table statistics starts a task that scans one of them for ever.  Every task
takes a share of the CPU, which the switch logs, and slows down flow-mods.
"""

import argparse
import socket
import struct
import time
from collections import Counter
from functools import partial

import openflow10 as of

DPID = 1
IDLE_PERCENT, PERCENT_PER_TASK = 5, 30
FLOW_MOD_SECONDS_PER_TASK = 0.0005

# The replies that cannot be empty lists.
REPLY_SIZES = {of.DESC_STATS: 1056, of.AGGREGATE_STATS: 24}

requests: Counter[int] = Counter()


def count_tasks() -> int:
    if of.FIXED:
        return 0
    return min(requests[of.PORT_STATS], requests[of.TABLE_STATS])


def statistics(request: of.Message) -> of.Message:
    kind, = struct.unpack_from("!H", request.body)
    requests[kind] += 1
    of.log(f"cpu {min(100, IDLE_PERCENT + count_tasks() * PERCENT_PER_TASK)}%")
    return of.Message(of.STATS_REPLY, request.xid, struct.pack("!H2x", kind)
                      + bytes(REPLY_SIZES.get(kind, 0)))


def serve(controller: socket.socket) -> None:
    of.send(controller, of.Message(of.HELLO))
    for message in of.receive(controller):
        if message.type == of.FEATURES_REQUEST:
            of.send(controller, of.Message(of.FEATURES_REPLY, message.xid,
                                           of.FEATURES.pack(DPID, 0, 1, 0, 0)))
        elif message.type in (of.ECHO_REQUEST, of.BARRIER_REQUEST):
            of.send(controller, message._replace(type=message.type + 1))
        elif message.type == of.STATS_REQUEST:
            of.send(controller, statistics(message))
        elif message.type == of.FLOW_MOD:
            time.sleep(count_tasks() * FLOW_MOD_SECONDS_PER_TASK)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("port", type=int, help="to listen on, for controllers")
    for peer in of.accept(parser.parse_args().port):
        of.in_background(partial(serve, peer), peer)
