#!/usr/bin/env bats
# w3-check trace, reach, diff and snapshot, with Open vSwitch as the judge.

# shellcheck disable=SC2154 # Bats's run sets $stderr.
load helpers

# oracle PORTS ARGUMENT...
oracle() {
    start_switch
    lab_bridge s1 1 "$1"
    ovs-vsctl set open_vswitch . other_config:vlan-limit=2
    PYTHONPATH=$SOURCE/tests/system /usr/bin/python3 -B \
        "$SOURCE/tests/system/query/oracle.py" \
        "$LAB/ovs-vswitchd.$(lab_pid ovs-vswitchd).ctl" "${@:2}"
}

@test "trace agrees with ofproto/trace on random pipelines" {
    oracle 4 random "${OFREWIND_SEEDS:-20}" 50
}

@test "trace agrees with ofproto/trace on real dumps" {
    need_corpus
    oracle 10 dumps "${OFREWIND_PACKETS:-125}" "$CORPUS"/flows/*
}

@test "reach gives the known number of addresses for each Stanford pair" {
    need_corpus
    w3-check reach --json --limit 0 "$CORPUS/snapshots/stanford" >found
    /usr/bin/python3 - "$CORPUS/snapshots/stanford.reach.txt" <<'END'
import json, sys
from socket import inet_aton

def ranges(value, mask):
    size = mask & -mask or 1 << 32
    holes = ~mask & 0xffffffff & -size
    if not holes:
        return [(value, value + size)]
    bit = holes & -holes
    return ranges(value, mask | bit) + ranges(value | bit, mask | bit)

def parse(header):
    text = header.partition("nw_dst=")[2] or "0.0.0.0/0"
    address, _, mask = text.partition("/")
    return ranges(int.from_bytes(inet_aton(address)),
                  int.from_bytes(inet_aton(mask)) if "." in mask
                  else -1 << 32 - int(mask or 32) & 0xffffffff)

found = {}
for pair in map(json.loads, open("found")):
    count = covered = 0
    for start, end in sorted(r for h in pair["headers"] for r in parse(h)):
        count += max(end - max(start, covered), 0)
        covered = max(covered, end)
    found[pair["from"], pair["to"]] = count
rows = [line.split() for line in open(sys.argv[1]) if line[0] != "#"]
expected = {(a, b): int(count) for a, b, count in rows}
assert found == expected and found, set(found.items()) ^ set(expected.items())
END
}

@test "trace crosses switches, and shows each rule with its cookie" {
    w3-check generate ring 4 -w net
    sed -i 's/^/cookie=0xabc,/' net/s2.flows
    run -0 w3-check trace net --json --from h1 dl_dst=02:00:00:00:00:03
    assert_equal "$(json 'map([.outcome, .host, [.path[].switch]])')" \
        '[["delivered","h3",["s1","s2","s3"]]]'
    assert_contains "$(json '.[0].path[1].rule')" cookie=0xabc
}

@test "diff lists new fates and new headers, but not a new route" {
    w3-check generate ring 4 -w old
    cp -r old new
    echo 'priority=99,dl_dst=02:00:00:00:00:03 actions=3' |
        tee -a new/s1.flows >>new/s4.flows
    run -0 w3-check diff old new

    echo 'priority=100,in_port=1,tcp actions=drop' >>new/s1.flows
    echo 'priority=99,in_port=1,udp,dl_dst=02:00:00:00:00:04 actions=mod_tp_dst:7,2' \
        >>new/s3.flows
    run -1 w3-check diff old new --json
    assert_equal "$(json '.[:-1] | map([.sources[], .before.fate, .after.fate,
        .field] | join(";")) | sort | .[]')" '"h1;delivered to h2;dropped;"
"h3;delivered to h4;delivered to h4;tp_dst"'
    assert_equal "$(json 'map(select(.before.fate == "delivered to h2"))[0]
        | [.headers, .fate_count, .blame_side]')" '[["tcp"],4,"after"]'
}

@test "diff compares two moments of a trace" {
    local trace=$SOURCE/traces/moved-host.oft
    run -1 --separate-stderr w3-check history "$trace" --json
    local onset
    onset=$(json 'map(select(.kind == "loop"))[0].onset')
    run -1 --separate-stderr w3-check diff "$trace" --json --assume-empty \
        --since $((onset - 1)) --until "$onset"
    assert_equal "$(json '.[:-1] | map(.after.fate) | unique')" '["looping"]'
    run -0 w3-check diff "$trace" --since "$onset" --assume-empty
    assert_refused "--since" w3-check diff "$trace"
}

@test "diff is inconclusive where connection state decides" {
    echo 'ip actions=2' >old.flows
    printf '%s\n' 'ip actions=ct(table=1)' 'table=1,ct_state=+est actions=2' \
        'table=1,priority=0 actions=drop' >new.flows
    printf 'switches: {s: {}}\nhosts: {a: {port: s:1}, b: {port: s:2}}\n' >t.yaml
    for side in old new; do
        mkdir $side && mv $side.flows $side/s.flows && cp t.yaml $side/topology.yaml
    done
    run -3 w3-check diff old new
    assert_contains "$output" "possible change: was delivered to b"
}

@test "the guide: a live bridge's snapshot has its tables, and shows a change" {
    start_switch
    lab_bridge br-int 1 3
    ovs-ofctl -O OpenFlow15 add-group br-int group_id=1,type=all,bucket=2
    ovs-ofctl -O OpenFlow15 add-flows br-int - <<'END'
in_port=1,ip actions=load:5->NXM_NX_REG0[],resubmit(,1)
table=1,reg0=5 actions=group:1
END
    guide docs/checking.md "Take a snapshot"
    ovs-ofctl -O OpenFlow15 diff-flows br-int before/br-int.flows
    run -0 guide docs/checking.md Ask
    assert_contains "$output" "delivered: "

    ovs-ofctl add-flow br-int 'priority=40000,tcp,tp_dst=22 actions=drop'
    run -1 guide docs/checking.md "See what a change did"
    [[ $output == *"was delivered to "*", is dropped"*tcp,tp_dst=22* ]]
}
