"""Runs every row of the action table through both pipelines and a real switch.

actions.py JUDGE CONTROL-SOCKET ROUNDS

A case is a few sample actions, each nested in some way and in a table of its
own.  A round loads many cases into the bridge s1 and into a snapshot, sends
real frames, and has judge.c compare what left with what the pipelines say.
"""

import collections
import pathlib
import random
import struct
import subprocess
import sys
import time
from typing import NamedTuple

import frames
from samples import (FOREIGN, GROUPS, HELPERS, IN_SET, LAST, OLD, RECIRCULATES,
                     ROWS, SPOILS_RECIRCULATION, TRACKS, Sample, field_samples)
from unixctl import Control

JUDGE = sys.argv[1]
CASES_AT_ONCE = 24
STAGES = 3
PORTS = ["s1:1", "s1:2", "s1:3", "s1:4", "s2:2", "s2:3"]
PCAP_HEADER, PCAP_RECORD = 24, 16

# Frames come in by s1:1 as from another switch, so they may have any tags.
TOPOLOGY = """switches:
  s1: {{frags: {frags}, vlan_limit: {limit}, down: [6]}}
  s2: {{frags: {frags}, vlan_limit: {limit}}}
links: [[s1:1, s2:1], [s1:5, s2:5, patch]]
hosts: {{a: {{port: s1:2}}, b: {{port: s1:3}}, c: {{port: s1:4}},
        d: {{port: s1:6}}, e: {{port: s2:2}}, f: {{port: s2:3}}}}
"""

# What the last table may ask, so that a frame shows what the switch saw.
QUESTIONS = [
    "ip", "udp,udp_dst=22", "udp,udp_dst=0", "icmp,icmp_type=3", "mpls",
    "ip,nw_frag=yes", "ip,nw_ttl=255", "ip,nw_dst=198.51.100.9", "dl_vlan=2",
    "dl_vlan=6", "vlan_tci=0/0x1000", "dl_type=0x8100", "mpls,mpls_bos=1",
    "mpls,mpls_ttl=255", "in_port=3", "metadata=1", "pkt_mark=1", "tun_id=9",
    "ct_state=+trk", "ct_state=+trk+new,ct_mark=1", "ct_label=1", "ct_mark=1",
    "actset_output=4", "conj_id=1",
]

# What only the symbolic pipeline may leave open.
SYMBOLIC_GAPS = ["TTL", "IN_PORT after a move", "a select bucket that changes",
                 "a pop from a deep stack", "a header that connection state",
                 "a recirculation after MPLS"]


class Case(NamedTuple):
    samples: list[Sample]
    flows: list[str]
    old_flows: list[str]  # For OpenFlow 1.0.
    groups: list[str]

    def has(self, trait: str) -> bool:
        return any(trait in sample.traits for sample in self.samples)


class Trial(NamedTuple):
    case: Case
    kind: str
    frame: bytes


def run(*command: str, data: str = "") -> str:
    return subprocess.run(command, input=data, stdout=subprocess.PIPE,
                          text=True, check=True).stdout


class Bridges(Control):
    def __init__(self, path: str) -> None:
        super().__init__(path)
        self.read = dict.fromkeys(PORTS, PCAP_HEADER)

        # A cached flow can give a frame the tags and labels of an earlier one.
        self.call("upcall/disable-megaflows")

    def configure(self, frags: str, limit: int) -> None:
        run("ovs-vsctl", "set", "open_vswitch", ".",
            f"other_config:vlan-limit={limit}")
        for bridge in "s1", "s2":
            run("ovs-ofctl", "set-frags", bridge, frags)

    def load(self, flows: list[str], old_flows: list[str],
             groups: list[str]) -> None:
        self.call("revalidator/purge")
        lines = ["flow delete", "group delete",
                 *(f"group {group}" for group in groups),
                 *(f"flow {flow}" for flow in flows)]
        run("ovs-ofctl", "-O", "OpenFlow15", "bundle", "s1", "-",
            data="\n".join(lines))
        run("ovs-ofctl", "-O", "OpenFlow10", "add-flows", "s1", "-",
            data="\n".join(old_flows))
        self.call("dpctl/flush-conntrack")

    def collect(self, left: dict[int, list[str]]) -> None:
        for port, start in self.read.items():
            with open(f"{port.replace(':', '-')}.pcap", "rb") as file:
                file.seek(start)
                data = file.read()
            while len(data) >= PCAP_RECORD:
                end = PCAP_RECORD + struct.unpack_from("I", data, 8)[0]
                if len(data) < end:
                    break
                frame, data = data[PCAP_RECORD:end], data[end:]
                left[frames.serial_of(frame)].append(f"{port}={frame.hex()}")
                self.read[port] += end

    def send(self, sent: list[bytes]) -> dict[int, list[str]]:
        """Returns what left, by serial number.  Frames keep their order, so
        all are through once a last one of no case is."""
        left: dict[int, list[str]] = collections.defaultdict(list)
        for frame in [*sent, frames.compose("arp", 0, 0, 0)]:
            self.call("netdev-dummy/receive", "s1-1", frame.hex())
        deadline = time.monotonic() + 60
        while 0 not in left:
            assert time.monotonic() < deadline, "the last frame never left"
            self.call("version")
            self.collect(left)
        self.collect(left)
        return left


def add_stage(rng: random.Random, case: Case, number: int, table: int,
              sample: Sample) -> None:
    """Nests a sample.  A bucket or OpenFlow 1.0 gives it every packet."""
    is_last = table == len(case.samples)
    later = 9 if is_last or rng.random() >= 0.3 else table + 1
    text = sample.text.replace("NEXT", str(later)).replace(
        "CASE", str(number * STAGES + table))
    rule = f"table={table},reg7={number},"
    ways = ["plain", "plain", "clone"] + ["bucket"] * (IN_SET in sample.traits)
    ways += ["set"] * (IN_SET in sample.traits and not case.has(RECIRCULATES))
    way = "last" if LAST in sample.traits else rng.choice(ways)
    if OLD in sample.traits and (not sample.needs or rng.random() < 0.5):
        case.old_flows.append(f"{rule}actions={text},resubmit(,9)")
        return
    if way == "bucket":
        group = 100 + number * STAGES + table
        case.groups.append(f"group_id={group},type=all,bucket={text},"
                           "resubmit(,9),bucket=output:4")
        case.flows.append(f"{rule}actions=group:{group}")
        return
    actions = {"plain": f"{text},resubmit(,9)", "last": text,
               "clone": f"clone({text},resubmit(,9))",
               "set": f"write_actions(resubmit(,9),{text})"}[way]
    case.flows.append(f"{rule}{sample.needs},actions={actions}")


def make_case(rng: random.Random, number: int, samples: list[Sample]) -> Case:
    case = Case(samples, [], [], [])
    tables = range(1, len(samples) + 1)
    ending = rng.choice([",resubmit(,9)", ",resubmit(,9)", ",output:5", ""])
    case.flows.append(
        f"dl_dst=02:00:00:00:00:{number:02x},actions=load:{number}->reg7,"
        + ",".join(f"resubmit(,{table})" for table in tables) + ending)
    for table, sample in zip(tables, samples):
        add_stage(rng, case, number, table, sample)
    return case


def last_table(rng: random.Random) -> list[str]:
    """Sends a copy whose source address has the answer and some of reg0."""
    flows = [f"table=9,priority={i},{question},actions=push:eth_src,"
             f"load:{i}->eth_src[24..31],move:reg0[0..7]->eth_src[16..23],"
             "output:2,pop:eth_src"
             for i, question in enumerate(["", *rng.sample(QUESTIONS, 12)])]
    return flows + ["table=9,priority=99,reg0=3,actions=conjunction(1,1/2)",
                    "table=9,priority=99,tcp,actions=conjunction(1,2/2)"]


def make_trials(rng: random.Random, cases: list[Case]) -> list[Trial]:
    trials: list[Trial] = []
    for number, case in enumerate(cases, 1):
        needs = set(case.samples[0].needs.split(","))
        # The tracker would keep a lone fragment, and wait for the others.
        fitness = {kind: len(needs & set(kind.split()))
                   for kind in frames.KINDS
                   if not (case.has(TRACKS) and "fragment" in kind)}
        fitting = [kind for kind in fitness
                   if fitness[kind] == max(fitness.values())]
        tags = [rng.choice([0, 0, 1, 1, 2, 3]) for _ in range(5)]
        kinds = rng.choices(fitting, k=4) + rng.choices(list(fitness), k=2)
        for kind, count in zip(kinds, [int("vlan" in str(needs)), *tags]):
            trials.append(Trial(case, f"{kind}, {count} tags", frames.compose(
                kind, count, number, len(trials) + 1)))
    return trials


def write_snapshot(flows: list[str], groups: list[str], frags: str,
                   limit: int) -> None:
    folder = pathlib.Path("snapshot")
    folder.mkdir(exist_ok=True)
    for name, text in [
            ("topology.yaml", TOPOLOGY.format(frags=frags, limit=limit)),
            ("s1.flows", "\n".join(flows)), ("s1.groups", "\n".join(groups)),
            ("s2.flows", pathlib.Path("s2.flows").read_text())]:
        (folder / name).write_text(text + "\n")


def try_cases(rng: random.Random, bridges: Bridges,
              samples: list[list[Sample]], settings: tuple[str, int],
              tally: collections.Counter) -> None:
    cases = [make_case(rng, i, some) for i, some in enumerate(samples, 1)]
    flows = ["dl_dst=02:00:00:00:00:00,actions=output:2", *HELPERS,
             *last_table(rng), *(f for case in cases for f in case.flows)]
    old_flows = [flow for case in cases for flow in case.old_flows]
    groups = [f"group_id={i},{group}" for i, group in enumerate(GROUPS, 1)]
    groups += [group for case in cases for group in case.groups]
    trials, left = make_trials(rng, cases), {}
    is_real = not any(case.has(FOREIGN) for case in cases)
    if is_real:
        bridges.load(flows, old_flows, groups)
        left = bridges.send([trial.frame for trial in trials])
    write_snapshot(flows + old_flows, groups, *settings)
    lines = [" ".join(["-" + "r" * is_real + "s" * trial.case.has(TRACKS),
                       trial.frame.hex(), *left.get(serial, [])])
             for serial, trial in enumerate(trials, 1)]
    answers = run(JUDGE, "snapshot", data="\n".join(lines)).splitlines()
    for trial, answer in zip(trials, answers, strict=True):
        types, _, verdict = answer.partition(";")
        word = verdict.split()[0]
        tally.update([word, *map(int, types.split())])
        is_gap = any(gap in verdict for gap in SYMBOLIC_GAPS)
        if word not in ["same", "open"] + ["symbolic"] * is_gap:
            tally["differ"] += 1
            print(f"{trial.kind}, with {settings}", *trial.case.flows,
                  *trial.case.old_flows, *trial.case.groups,
                  *verdict.split("\t"), "", sep="\n  ")


def accompany(rng: random.Random, leader: Sample,
              others: list[Sample]) -> list[Sample]:
    while True:
        samples = [leader, *rng.choices(others, k=rng.randrange(STAGES))]
        traits = "".join(sample.traits for sample in samples)
        if not (RECIRCULATES in traits and SPOILS_RECIRCULATION in traits):
            return samples


def try_round(seed: int, bridges: Bridges, table: list[list[str]],
              tally: collections.Counter) -> None:
    """Each sample action leads a case, and one of each field's does."""
    rng = random.Random(seed)
    settings = [("normal", 1), ("nx-match", 2), ("normal", 2), ("nx-match", 1),
                ("drop", 1)][seed % 5]
    bridges.configure(*settings)
    names = dict.fromkeys(row[1] for row in table if row[0] == "action")
    samples = [sample for name in names for sample in ROWS[name]]
    for row in table:
        if row[0] == "field":
            some = field_samples(rng, row[1], int(row[2]))
            samples += rng.sample(some, min(len(some), 2))
    rng.shuffle(samples)
    real = [sample for sample in samples if FOREIGN not in sample.traits]
    foreign = [sample for sample in samples if FOREIGN in sample.traits]
    for leaders in [foreign] + [real[i:i + CASES_AT_ONCE]
                                for i in range(0, len(real), CASES_AT_ONCE)]:
        try_cases(rng, bridges,
                  [accompany(rng, leader, real) for leader in leaders],
                  settings, tally)


def main() -> None:
    bridges = Bridges(sys.argv[2])
    table = [line.split() for line in run(JUDGE, "table").splitlines()]
    tally: collections.Counter = collections.Counter()
    for seed in range(int(sys.argv[3])):
        try_round(seed, bridges, table, tally)
    print({word: n for word, n in tally.items() if isinstance(word, str)})
    unmet = [row[1] for type_, row in enumerate(table)
             if row[0] == "action" and not tally[type_]]
    # A clause of a conjunction is on no path.
    assert unmet == ["conjunction"], f"no packet met {unmet}"
    assert not tally["differ"], f"{tally['differ']} packets fared differently"
    assert tally["same"] > 4 * (tally["open"] + tally["symbolic"])


main()
