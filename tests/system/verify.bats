#!/usr/bin/env bats
# w3-check verify, on the corpus and against Open vSwitch.

load helpers

# query EXPRESSION: prints a Python expression of "lines", the JSON in $output.
query() {
    /usr/bin/python3 -c "import json, sys
lines = [json.loads(line) for line in sys.stdin]
print($1)" <<<"$output"
}

# assert_loops NAME: the corpus snapshot loops for exactly the listed addresses.
assert_loops() {
    need_corpus
    run -1 w3-check verify --check loops --limit 0 --json "$CORPUS/snapshots/$1"
    query '"\n".join(h for line in lines[:-1] for h in line["headers"])' >found
    /usr/bin/python3 - found "$CORPUS/snapshots/$1.loops.txt" <<'END'
import ipaddress, sys
found, expected = (
    list(ipaddress.collapse_addresses(
        ipaddress.ip_network(line.strip().removeprefix("ip,nw_dst="))
        for line in open(name) if line[0] != "#"))
    for name in sys.argv[1:])
assert found == expected and found, (found, expected)
END
}

@test "the Stanford backbone loops for exactly the known addresses" {
    assert_loops stanford
}

@test "so does the Stanford backbone with flooding hubs" {
    assert_loops stanford-flood
}

@test "real dumps of one switch have no violation and nothing unknown" {
    need_corpus
    for dump in "$CORPUS"/flows/{neutron,ovn}*; do
        run -0 w3-check verify "$dump"
    done
    run -3 w3-check verify "$CORPUS/flows/onos_mininet_dpctl.txt"
    assert_contains "$output" "--topology"
}

@test "the bundled snapshots show their bugs" {
    run -1 w3-check verify "$SOURCE/traces/flooding-ring"
    assert_contains "$output" "headers  dl_dst=ff:ff:ff:ff:ff:ff"
    assert_contains "$output" "1 violation in 3 switches"
    run -0 w3-check verify --check blackholes "$SOURCE/traces/flooding-ring"

    run -1 w3-check verify --json "$SOURCE/traces/stale-route"
    assert_equal "$(query '[(v["kind"], v["sources"], v["headers"])
        for v in lines[:-1]]')" \
        "[('blackhole', ['h1'], ['ip,nw_dst=198.51.100.129'])]"
}

@test "a host that moved is found at its new port, whose switch is blamed" {
    run -1 w3-check verify --json "$SOURCE/traces/moved-host.oft"
    assert_equal "$(query 'len(lines), lines[0]["blame"]["switch"]')" \
        "2 0000000000000001"
    run -1 w3-check verify "$SOURCE/traces/moved-host.oft" \
        --topology "$SOURCE/traces/moved-host.yaml"
    assert_contains "$output" "their destination, h3, is on port 4 of s1"
}

@test "--limit cuts the lists and says so" {
    run -1 w3-check verify --json --limit 2 "$SOURCE/traces/flooding-ring"
    assert_equal "$(query '[lines[0][key] for key in
        ("sources", "source_count", "complete")]')" "[['h1', 'h2'], 3, False]"
}

@test "Open vSwitch also gives up on each example of a loop in one switch" {
    start_switch
    lab_bridge s1 1
    local match
    for match in arp,arp_op=2 tcp6,tp_dst=22 mpls,mpls_label=7 dl_vlan=9 \
        icmp,icmp_type=3 udp,nw_src=198.51.100.0/24,nw_frag=first; do
        echo "in_port=2,$match actions=resubmit(,0)" >s1.flows
        ovs-ofctl replace-flows s1 s1.flows
        run -1 w3-check verify --json s1.flows
        run -0 ovs-appctl ofproto/trace s1 \
            "$(query '"in_port={in_port},{packet}".format(**lines[0]["example"])')"
        assert_contains "$output" "Recursion too deep"
    done
}

@test "a recorded ring's links come from its probes, and its snapshot agrees" {
    start_ring "$BATS_TEST_DIRNAME/verify_controller.py" 3
    for n in 1 2 3; do wait_until has_flow "s$n" FLOOD; done
    lab_stop recorder
    run -1 w3-check verify --json ring.oft
    local from_trace first_flood
    local summary='[(v["id"], v["certain"], v["headers"], v["source_count"])
        for v in lines[:-1]], lines[-1]'
    from_trace=$(query "$summary")
    assert_contains "$from_trace" "True, ['dl_dst=ff:ff:ff:ff:ff:ff'], 3)] {"
    first_flood=$(query 'min(step["clock"] for step in lines[0]["path"])')

    oftrace tables ring.oft -w snapshot
    run -1 w3-check verify --json snapshot
    assert_equal "$(query "$summary")" "$from_trace"

    run -0 w3-check verify ring.oft --at "$first_flood"

    # Without the probes, only a topology can tell.
    oftrace cut ring.oft --exclude-type packet_in,packet_out -w blind.oft
    run -3 w3-check verify blind.oft
    assert_contains "$output" "inconclusive: no LLDP traffic"
    run -1 w3-check verify blind.oft \
        --topology "$SOURCE/traces/flooding-ring/topology.yaml"
    assert_contains "$output" "from     h1, h2, h3"
}

@test "bad input gets one message" {
    printf 'actions=drop\nip,nw_dst=1.2.3 actions=output:1\n' >bad.flows
    mkdir empty
    assert_refused "bad.flows:2: " w3-check verify bad.flows
    assert_refused "topology.yaml" w3-check verify empty
    assert_refused "missing" w3-check verify missing
    assert_refused "not a trace" w3-check verify --at 5 "$SOURCE/traces/stale-route"
    run -2 w3-check verify --check loop bad.flows
    assert_contains "$output" "unknown check 'loop'"
}
