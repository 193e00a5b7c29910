"""Lets the bridge s1 learn from random packets.  Whatever it then does with a
packet, the symbolic pipeline must allow for the tables as they were before.

learning.py CONTROL-SOCKET FOLLOW PIPELINES
"""

import pathlib
import random
import subprocess
import sys

import agreement
import oracle

PACKETS = 30
CONDITIONS = ["", "nw_src=198.51.100.1", "nw_dst=198.51.100.2/31", "tp_dst=2",
              "in_port=1", "reg1=1"]
EDITS = ["", "", "load:2->reg1[],", "mod_nw_src:198.51.100.3,",
         "mod_tp_dst:1,"]
MATCH_SPECS = ["ip_dst=ip_src", "ip_src", "ip_dst=198.51.100.1", "tcp_dst=1",
               "tcp_src=tcp_dst", "in_port", "reg1", "reg1=1", "reg2=0x2",
               "reg2[0..1]=ip_src[0..1]"]
ACTION_SPECS = ["load:1->reg0[0]", "load:1->reg0[1]", "load:3->reg0[]",
                "load:0x1234->tcp_dst[]", "load:5->ip_dst[8..10]",
                "load:ip_src[0..1]->reg0[0..1]", "load:ip_src->reg3",
                "output:in_port"]


def random_learner(rng: random.Random) -> str:
    specs = rng.sample(MATCH_SPECS, rng.randrange(3))
    specs += rng.sample(ACTION_SPECS, rng.randrange(3))
    return (f"tcp,{rng.choice(CONDITIONS)} actions={rng.choice(EDITS)}"
            f"learn(table=2,priority={rng.randrange(1, 4)},eth_type=0x800,"
            f"nw_proto=6,{','.join(specs)})")


def random_flows(rng: random.Random) -> list[str]:
    return [
        "tcp actions=move:ip_dst[0..1]->reg1[0..1],"
        "move:ip_src[0..1]->reg2[0..1],"
        f"clone(resubmit({rng.choice(['', '1'])},1)),"
        "resubmit(,2),resubmit(,3)",
        *(f"table=1,priority={i},{random_learner(rng)}" for i in range(3)),
        f"table=2,priority=2,tcp,{rng.choice(CONDITIONS[1:])} "
        "actions=load:2->reg0[]",
        "table=3,priority=9,tcp,tp_src=3 actions=drop",
        *(f"table=3,priority=1,reg0={i} actions={i + 1}" for i in range(4))]


def random_packet(rng: random.Random) -> str:
    return ("tcp,in_port={},nw_src=198.51.100.{},nw_dst=198.51.100.{},"
            "tcp_src={},tcp_dst={}".format(*rng.choices([1, 2, 3], k=5)))


def check_pipeline(bridge: oracle.Bridge, program: str, seed: int) -> int:
    """Returns how many packets a learnt rule changed, as was foreseen."""
    rng = random.Random(seed)
    flows = random_flows(rng)
    packets = [random_packet(rng) for _ in range(PACKETS)]
    pathlib.Path("s1.flows").write_text("\n".join(flows) + "\n")
    oracle.load(flows)
    before = [oracle.expect(bridge, packet, [])[0] for packet in packets]
    for packet in packets:
        bridge.call("ofproto/trace", "s1", packet, "--generate")

    foreseen = 0
    with subprocess.Popen([program, "s1.flows"], text=True,
                          stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE) as follow:
        for packet, old in zip(packets, before):
            allowed = agreement.ask(follow, "s1", packet, []).symbolic
            new, report = oracle.expect(bridge, packet, [])
            if "learnt" not in allowed:
                copies = set(map(agreement.summarize, allowed))
                assert set(old + new) <= copies, \
                    "\n".join([*flows, packet, report, *allowed])
                foreseen += new != old
    return foreseen


def main() -> None:
    bridge, count = oracle.Bridge(sys.argv[1]), int(sys.argv[3])
    foreseen = sum(check_pipeline(bridge, sys.argv[2], seed)
                   for seed in range(count))
    assert foreseen > count, "hardly a learnt rule was followed"
    print(f"{foreseen} changes by learnt rules were foreseen")


main()
