#!/usr/bin/python3 -B
"""Gives an Open vSwitch bridge a fault, by standing in front of it.

Like a switch made of two chips, it floods only within ports 1 to 24, or within
25 to 48.  Unicast crosses between them.
"""

import argparse
import socket

import openflow10 as of

GROUP_SIZE = 24


def group_of(port: int) -> int:
    return (port - 1) // GROUP_SIZE


def flooded_ports(ports: list[int], in_port: int) -> list[int]:
    return [port for port in ports
            if of.FIXED or group_of(port) == group_of(in_port)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("port", type=int, help="to listen on, for controllers")
    parser.add_argument("bridge", help="the path of its .mgmt socket")
    options = parser.parse_args()
    for controller in of.accept(options.port):
        bridge = socket.socket(socket.AF_UNIX)
        bridge.connect(options.bridge)
        of.relay_floods(bridge, controller, flooded_ports)
