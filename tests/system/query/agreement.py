"""Holds the symbolic pipeline against the concrete one and ofproto/trace, on a
snapshot of OVN.  It loads each switch's tables into the bridge s1.

agreement.py CONTROL-SOCKET FOLLOW SNAPSHOT PACKETS
"""

import collections
import dataclasses
import pathlib
import random
import re
import subprocess
import sys

import yaml

import oracle

STATES = [["trk,new"], ["trk,est"], ["trk,est,rpl"], ["trk,rel"], ["trk,inv"],
          ["trk,rel,rpl"], ["trk,new", "trk,est"], ["trk,est", "trk,new"]]

# With no state given, a packet has too many paths to walk in a larger cloud.
MAX_HOSTS_FOR_ANY_STATE = 20

BROADCAST = "ff:ff:ff:ff:ff:ff"
STRANGER = {"mac": "02:00:00:00:99:99", "ip": "203.0.113.9"}


@dataclasses.dataclass
class Trial:
    switch: str
    packet: str
    states: list[str]  # With none, the symbolic pipeline tries them all.
    symbolic: list[str]
    cases: list[list[str]]


class Bridge(oracle.Bridge):
    def call(self, method: str, *parameters: str) -> str:
        """Open vSwitch 3.1 leaves out the datapath's clone if it comes to the
        nat by a resubmit, and so translates a flood's later copies too.  That
        is a fault which later releases have mended, and so does this."""
        return re.sub(r"ct\([^()]*nat\([^()]*\)\),recirc\(\w+\)",
                      r"clone(\g<0>)", super().call(method, *parameters))


def subnet(address: str) -> str:
    return address.rpartition(".")[0]


class Cloud:
    """A snapshot, and the addresses that its tables mention."""

    def __init__(self, path: str) -> None:
        self.path = pathlib.Path(path)
        topology = yaml.load(self.read("topology.yaml"), yaml.BaseLoader)
        self.switches = list(topology["switches"])
        self.hosts = list(topology["hosts"].values())
        links = topology.get("links", [])
        self.peers = dict(links) | {b: a for a, b in links}
        self.flows = {name: self.read(f"{name}.flows")
                      for name in self.switches}
        flows = "".join(self.flows.values())
        self.macs = dict(re.findall(
            r"arp_tpa=([\d.]+),.*set_field:([\w:]+)->eth_src", flows))
        self.services = re.findall(r"nw_dst=([\d.]+),tp_dst=(\d+) ", flows)
        self.ports = sorted({*re.findall(r"tp_dst=(\d+)[ ,]", flows), "9"})
        self.others = sorted(set(self.macs)
                             - {host.get("ip") for host in self.hosts})

    def read(self, name: str) -> str:
        path = self.path / name
        return path.read_text() if path.exists() else ""

    def pick_target(self, rng: random.Random, source: str) -> tuple[str, str]:
        """An address and a port, most often of the sender's own tenant."""
        near = [address for address in self.macs
                if subnet(subnet(address)) == subnet(subnet(source))]
        pool = rng.choice([near, near, near, self.others, [STRANGER["ip"]],
                           list(self.macs), None])
        if not pool:
            return rng.choice(self.services)
        return rng.choice(pool), rng.choice(self.ports)

    def pick_next_hop(self, rng: random.Random, source: str,
                      target: str) -> str:
        routers = [address for address in self.others
                   if subnet(address) == subnet(source)]
        if rng.random() < 0.1:
            return rng.choice([STRANGER["mac"], *self.macs.values()])
        if routers and subnet(target) != subnet(source):
            target = rng.choice(routers)
        return self.macs.get(target, STRANGER["mac"])

    def pick_packet(self, rng: random.Random, floods: bool) -> tuple[str, str]:
        outside = [host for host in self.hosts if "ip" not in host]
        host = rng.choice(outside if outside and rng.random() < 0.2
                          else self.hosts)
        switch, port = host["port"].split(":")
        sender = STRANGER | (host if rng.random() < 0.95 else {})
        source = sender["ip"]
        target, service = self.pick_target(rng, source)
        mac = self.pick_next_hop(rng, source, target)
        if floods and rng.random() < 0.1:
            mac = rng.choice([BROADCAST, "01:00:5e:00:00:fb"])
        vlans = re.findall(rf"in_port={port},dl_vlan=(\d+) ",
                           self.flows[switch])
        tag = rng.choice([f",dl_vlan={vlan}" for vlan in vlans] * 9
                         + [""] * 9 + [",dl_vlan=7"])
        ip = f"nw_src={source},nw_dst={target},nw_ttl=9"
        payload = rng.choice(
            [f"tcp,{ip},tcp_src=40000,tcp_dst={service}"] * 4
            + [f"tcp,{ip},tcp_src={service},tcp_dst=40000",
               f"udp,{ip},udp_src=68,udp_dst={service}",
               f"icmp,{ip},icmp_type={rng.choice([0, 3, 8])}",
               f"arp,arp_op={rng.choice([1, 1, 2])},arp_spa={source},"
               f"arp_tpa={target},arp_sha={sender['mac']}"])
        return switch, (f"{payload},in_port={port},dl_src={sender['mac']},"
                        f"dl_dst={mac}{tag}")


def ask(follow: subprocess.Popen, switch: str, packet: str,
        states: list[str]) -> Trial:
    print(switch, packet, file=follow.stdin, flush=True)
    lines = []
    while (line := follow.stdout.readline()) != "\n":
        assert line, f"no answer for {switch} {packet} {states}"
        lines.append(line.rstrip("\n").split("\t")[1:])
    return Trial(switch, packet, states, lines[0], lines[1:])


def make_trials(cloud: Cloud, program: str, states: list[str],
                count: int) -> list[Trial]:
    """Random packets, and some of their copies at a tunnel's other end.
    ofproto/trace deals several states out over a flood's copies, so floods get
    only one."""
    rng = random.Random(" ".join(states))
    trials = []
    with subprocess.Popen([program, cloud.path, *states], text=True,
                          stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE) as follow:
        for _ in range(count):
            trial = ask(follow, *cloud.pick_packet(rng, len(states) < 2),
                        states)
            trials.append(trial)
            for copy in sorted(set(trial.symbolic))[:2]:
                port, _, packet = copy.partition(" ")
                if peer := cloud.peers.get(f"{trial.switch}:{port}"):
                    switch, port = peer.split(":")
                    trials.append(ask(follow, switch,
                                      f"{packet},in_port={port}", states))
    assert follow.returncode == 0
    return trials


def summarize(copy: str) -> str:
    """In the words of oracle.expect()."""
    port, _, packet = copy.partition(" ")
    if not port.isdigit():
        return copy
    return oracle.describe(int(port) & 0xFFFF, oracle.read_packet(packet))


def without_ttls(copies: list[str]) -> set[str]:
    """The symbolic pipeline does not count hops."""
    return {re.sub(r"nw_ttl\D+\d+", "nw_ttl", copy) for copy in copies}


def find_fault(trial: Trial, real: list[str]) -> str | None:
    concrete = [copy for case in trial.cases for copy in case]
    if any(copy.startswith("unknown") for copy in trial.symbolic + concrete):
        return "something is not modelled"
    if not without_ttls(real) <= without_ttls(
            [summarize(copy) for copy in trial.symbolic]):
        return "Open vSwitch makes a copy that the symbolic pipeline does not"
    if not trial.states:
        return None
    if sorted(real) not in (sorted(map(summarize, case))
                            for case in trial.cases):
        return "no concrete case does as Open vSwitch"
    if without_ttls(concrete) != without_ttls(trial.symbolic):
        return "the concrete and the symbolic pipeline differ"
    return None


def load(cloud: Cloud, switch: str) -> None:
    """ofproto/trace does not follow a packet through dp_hash."""
    groups = cloud.read(f"{switch}.groups").replace("=dp_hash", "=hash")
    oracle.load(cloud.flows[switch].splitlines(), groups.splitlines())


def main() -> None:
    bridge, cloud = Bridge(sys.argv[1]), Cloud(sys.argv[3])
    rounds = STATES + [[]] * (len(cloud.hosts) <= MAX_HOSTS_FOR_ANY_STATE)
    each = int(sys.argv[4]) // len(rounds)
    trials = [trial for states in rounds
              for trial in make_trials(cloud, sys.argv[2], states, each)]
    counts = collections.Counter()
    for switch in cloud.switches:
        load(cloud, switch)
        for trial in (trial for trial in trials if trial.switch == switch):
            real, _ = oracle.expect(bridge, trial.packet,
                                    trial.states or ["trk,new"])
            counts["sent on"] += any(copy[0].isdigit() for copy in real)
            if fault := find_fault(trial, real):
                counts["faults"] += 1
                print(f"{fault}: {switch} {trial.packet} {trial.states}",
                      f"Open vSwitch: {real}",
                      f"concrete: {set(map(tuple, trial.cases))}",
                      f"symbolic: {sorted(set(trial.symbolic))}", sep="\n    ")
    print(f"{len(trials)} packets, {counts['sent on']} sent on, "
          f"{counts['faults']} faults")
    assert counts["sent on"] > len(trials) // 8, "hardly a packet got through"
    sys.exit(counts["faults"] > 0)


if __name__ == "__main__":
    main()
