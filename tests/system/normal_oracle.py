"""usage: normal_oracle.py SEED

Gives the ports of the bridge s random VLAN settings, and checks that
"w3-check trace" sends packets through NORMAL as "ofproto/trace" does.
"""
import itertools
import json
import random
import re
import subprocess
import sys
from pathlib import Path

PORTS = range(1, 7)
VLANS = [1, 2, 4095]
TAGS = [0, 0x1000, 0x7000, 0x1001, 0x5002, 0x1003, 0x1FFF]
ADDRESSES = ["ff:ff:ff:ff:ff:ff", "02:00:00:00:00:09", "01:80:c2:00:00:0e",
             "01:00:0c:cc:cc:cd", "01:00:5e:00:00:01"]


def run(*command):
    return subprocess.run(command, check=True, text=True,
                          stdout=subprocess.PIPE).stdout


def configure(chance):
    settings = {"tag": {}, "trunks": {}, "vlan_mode": {}}
    command = ["ovs-vsctl"]
    for port in PORTS:
        mode = chance.choice(["trunk", "access", "native-tagged",
                              "native-untagged"])
        tag = [] if mode == "trunk" else chance.choice(VLANS)
        trunks = [] if mode == "access" else chance.sample(
            [0] + VLANS, chance.randrange(3))
        command += ["--", "set", "port", f"s-{port}", f"vlan_mode={mode}",
                    f"tag={tag}", f"trunks={trunks}"]
        settings["vlan_mode"][port] = mode
        settings["trunks"][port] = trunks
        if tag:
            settings["tag"][port] = tag
    run(*command)
    Path("topology.yaml").write_text(json.dumps({
        "switches": {"s": settings},
        "hosts": {f"h{port}": {"port": f"s:{port}"} for port in PORTS}}))


def real_copies(numbers, port, packet, tci):
    text = run("ovs-appctl", "ofproto/trace", "s", f"in_port={port},{packet}")
    actions = text.rpartition("Datapath actions: ")[2]
    for action in re.findall(r"push_vlan\(.*?\)|\w+", actions):
        if action == "pop_vlan":
            tci = 0
        elif found := re.match(r"push_vlan\(vid=(\d+),pcp=(\d)", action):
            tci = 0x1000 | int(found[1]) | int(found[2]) << 13
        elif action in numbers:
            yield numbers[action], tci


def modelled_copies(port, packet):
    text = run("w3-check", "trace", ".", "--json", "--from", f"h{port}",
               packet)
    for copy in map(json.loads, text.splitlines()):
        if copy.get("outcome") == "delivered":
            tag = re.search(r"dl_vlan=(\d+),dl_vlan_pcp=(\d)", copy["packet"])
            yield copy["port"], (
                0x1000 | int(tag[1]) | int(tag[2]) << 13 if tag else 0)


def main():
    chance = random.Random(int(sys.argv[1]))
    numbers = {inner: int(number) for number, inner in re.findall(
        r"s-\d (\d)/(\d+):", run("ovs-appctl", "dpif/show"))}
    sent = 0
    Path("s.flows").write_text("actions=NORMAL\n")
    for _ in range(4):
        configure(chance)
        for port, tci in itertools.product(PORTS, TAGS):
            packet = f"vlan_tci={tci},dl_dst={chance.choice(ADDRESSES)}"
            real = sorted(real_copies(numbers, port, packet, tci))
            modelled = sorted(modelled_copies(port, packet))
            assert real == modelled, (
                Path("topology.yaml").read_text(), port, packet, real,
                modelled)
            sent += len(real)
    assert sent > 50, sent


main()
