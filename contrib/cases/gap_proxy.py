#!/usr/bin/python3 -B
"""A slicing proxy with a correct learning switch behind it, and a fault.

It spells FLOOD out as the ports of the slice, and takes those to be every
number from the switch's lowest to its highest.  A switch with the ports 1, 3
and 5 is thus told to use 2 and 4.
"""

import argparse
import socket
from functools import partial

import openflow10 as of
from colon_controller import control


def slice_ports(ports: list[int], in_port: int) -> list[int]:
    if of.FIXED or not ports:
        return ports
    return list(range(ports[0], ports[-1] + 1))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("port", type=int, help="to listen on, for switches")
    for switch in of.accept(parser.parse_args().port):
        near, far = socket.socketpair()
        of.in_background(partial(control, far, fixed=True), far)
        of.relay_floods(switch, near, slice_ports)
