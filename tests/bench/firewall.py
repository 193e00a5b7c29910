"""Writes the flows of a random firewall to stdout.

usage: firewall.py RULES WILDCARDS SEED

WILDCARDS is the share of rules, from 0 to 1, that leave out an address.  A
rule with a range of ports takes several flows.
"""

import ipaddress
import random
import sys

SERVICES = [22, 25, 53, 80, 123, 443, 993, 3306, 5432, 8080]


def prefix(sites: list[int]) -> str:
    address = random.choice(sites) | random.getrandbits(14)
    length = random.choice([20, 24, 26, 29, 32, 32, 32])
    return str(ipaddress.ip_network((address, length), strict=False))


def port_masks(first: int, last: int) -> list[str]:
    masks = []
    while first <= last:
        size = first & -first or 0x10000
        while first + size - 1 > last:
            size //= 2
        masks.append(f"{first:#x}/{0x10000 - size:#x}")
        first += size
    return masks


def ports(field: str, share: float) -> list[str]:
    if random.random() > share:
        return [""]
    first = random.choice(SERVICES + [random.randrange(1024, 60000)] * 10)
    last = random.choice([first] * 8 + [first + 20, 65535])
    return [f",{field}={mask}" for mask in port_masks(first, last)]


def main(rules: int, wildcards: float, seed: int) -> None:
    random.seed(seed)
    sites = [random.getrandbits(18) << 14 for _ in range(10 + rules // 50)]
    for index in range(rules):
        fields = ["nw_src", "nw_dst"]
        if random.random() < wildcards:
            fields.remove(random.choice(fields))
        match = f"priority={60000 - index * 60000 // rules},"
        match += random.choice(["tcp", "tcp", "udp"])
        match += "".join(f",{field}={prefix(sites)}" for field in fields)
        action = random.choice(["drop", "output:2", "output:2", "output:3"])
        destinations = ports("tp_dst", 0.7)
        for source in ports("tp_src", 0.1):
            for destination in destinations:
                print(f"{match}{source}{destination} actions={action}")
    print("priority=0 actions=drop")


main(int(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3]))
