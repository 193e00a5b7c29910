#!/usr/bin/env bats
# w3-check history, on a ring of real bridges whose controller ignores ports.

load helpers

start_faulty_ring() {
    start_ring "$SOURCE/contrib/controllers/faulty_ring.py" 1
    local n
    wait_until grep 'links found: 3' controller.log
    for n in 1 2 3; do
        lab_arp "s$n-3" "$n" 9
        wait_until has_flow s3 "$(host_mac "$n")"
    done
}

# set_link up|down: of s1 to s2.
set_link() {
    ovs-appctl netdev-dummy/set-admin-state s1-2 "$1"
}

failure_clock() {
    oftrace dump ring.oft --type port_status |
        awk '/_down/ && !found++ { print $1 } END { exit !found }'
}

@test "history names the port-status that began a black hole" {
    start_faulty_ring
    set_link down
    wait_until failure_clock
    lab_stop recorder
    local clock
    clock=$(failure_clock)

    run -1 w3-check history ring.oft --json
    assert_equal "$(json 'map(select(.persistent)) | map([.kind, .certain,
        .onset, .healed, .trigger.type, .trigger.dpid])')" \
        "[[\"blackhole\",true,$clock,null,\"PORT_STATUS\",\"0000000000000001\"]]"
    run -0 w3-check verify ring.oft --at $((clock - 1))
}

@test "a live monitor reports a black hole, and then its healing" {
    start_faulty_ring
    lab_spawn monitor w3-check history --follow --json ring.oft
    set_link down
    wait_until grep -q '"healed":null.*PORT_STATUS' monitor.out
    set_link up
    wait_until grep -q '"cure":{[^}]*PORT_STATUS' monitor.out
    lab_stop recorder
    lab_wait monitor
    run -1 w3-check history ring.oft --strict
}

@test "installing the Stanford rules one by one ends with verify's loops" {
    need_corpus
    local snapshot=$CORPUS/snapshots/stanford
    /usr/bin/python3 -B "$BATS_TEST_DIRNAME/history_traffic.py" "$snapshot" keep \
        >rules.pcap
    loops() {
        w3-check "$@" --check loops --json --limit 0 | jq -r \
            'select(.kind == "loop" and .persistent != false).headers[]' | sort -u
    }
    loops verify rules.pcap --topology "$snapshot/topology.yaml" >expected
    [[ -s expected ]]
    loops history rules.pcap --topology "$snapshot/topology.yaml" | diff expected -
}
