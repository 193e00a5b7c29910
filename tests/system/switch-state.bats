#!/usr/bin/env bats
# The settings of real bridges that bear on forwarding, as "w3-check snapshot"
# reads them and as a trace shows them.

load helpers

# Two bridges that flood, joined by two cables.
start_pair() {
    start_switch
    local n
    for n in 1 2; do
        lab_bridge "s$n" "$n" 3 "${1:-}"
        ovs-ofctl add-flow "s$n" actions=flood
    done
    cat >pair.yaml <<'END'
switches: {s1: {dpid: 1}, s2: {dpid: 2}}
links: [[s1:1, s2:1], [s1:2, s2:2]]
hosts: {h1: {port: s1:3}, h2: {port: s2:3}}
END
}

snapshot() {
    w3-check snapshot --force -w taken "$@"
}

snapshot_pair() {
    snapshot --topology pair.yaml unix:s1.mgmt unix:s2.mgmt
}

# Lets ten seconds pass for the bridges, and counts their forwarding ports.
tree_has_settled() {
    ovs-appctl time/warp 10000 1000
    (($({ ovs-ofctl show s1 && ovs-ofctl show s2; } | grep -c STP_FORWARD) == 5))
}

# start_tree stp|rstp
start_tree() {
    start_pair OpenFlow10,OpenFlow13
    ovs-vsctl set bridge s1 "$1_enable=true" -- set bridge s2 "$1_enable=true"
    lab_link s1-1 s2-1
    lab_link s1-2 s2-2
    ovs-appctl time/stop
    wait_until tree_has_settled
}

assert_tree_is_read() {
    snapshot_pair
    assert_equal "$(grep -c 'blocked: \[[12]\]' taken/topology.yaml)" 1
    run -0 w3-check verify taken --check loops
}

# record_briefly VERSION BRIDGE...: one connection to each, in BRIDGE.oft.
record_briefly() {
    local bridge
    for bridge in "${@:2}"; do
        lab_spawn recorder ofrecord --listen punix:proxy \
            --to-switch "unix:$bridge.mgmt" --force -w "$bridge.oft"
        wait_until ovs-ofctl -O "$1" probe unix:proxy
        wait_until oftrace tables "$bridge.oft"
        lab_stop recorder
    done
}

@test "NO_FLOOD breaks a loop, although the bridge prefers OpenFlow 1.5" {
    start_pair
    snapshot_pair
    run -1 w3-check verify taken --check loops
    ovs-ofctl mod-port s1 2 no-flood
    ovs-ofctl mod-port s2 2 no-flood
    snapshot_pair
    run -0 w3-check verify taken --check loops
    record_briefly OpenFlow10 s1 s2
    oftrace merge s1.oft s2.oft -w both.oft
    run -0 w3-check verify both.oft --topology pair.yaml --check loops
}

@test "a port that STP blocks breaks a loop" {
    start_tree stp
    assert_tree_is_read
    record_briefly OpenFlow10 s1 s2
    oftrace merge s1.oft s2.oft -w both.oft
    run -0 w3-check history both.oft --topology pair.yaml --check loops
}

@test "a port that RSTP blocks breaks a loop" {
    start_tree rstp
    assert_tree_is_read
}

@test "a fast-failover group passes over a port whose BFD session is down" {
    start_switch
    lab_bridge s1 1
    ovs-vsctl set interface s1-2 bfd:enable=true
    ovs-ofctl -O OpenFlow13 add-group s1 \
        group_id=1,type=ff,bucket=watch_port:2,output:2,bucket=watch_port:3,output:3
    ovs-ofctl -O OpenFlow13 add-flow s1 in_port=1,actions=group:1
    takes_third() {
        ovs-appctl ofproto/trace s1 in_port=1 | grep -q output:3
    }
    wait_until takes_third
    snapshot unix:s1.mgmt
    grep -q 'not_live: \[2\]' taken/topology.yaml
    record_briefly OpenFlow13 s1
    oftrace tables s1.oft -w recorded
    grep -q 'not_live: \[2\]' recorded/topology.yaml
    run -0 w3-check trace taken --from s1-1 ip
    assert_contains "$output" s1-3
}

@test "the fragment mode is read" {
    start_switch
    lab_bridge s1 1
    ovs-ofctl add-flow s1 actions=drop
    ovs-ofctl set-frags s1 nx-match
    snapshot unix:s1.mgmt
    grep -q 'frags: nx-match' taken/topology.yaml
    record_briefly OpenFlow13 s1
    oftrace tables s1.oft -w recorded
    grep -q 'frags: nx-match' recorded/topology.yaml
}

@test "what mod-table has set is read" {
    start_switch
    lab_bridge s1 1
    ovs-ofctl -O OpenFlow11 mod-table s1 0 continue
    ovs-ofctl -O OpenFlow11 mod-table s1 1 controller
    misses() {
        snapshot unix:s1.mgmt 2>/dev/null
        grep -E '^ +[0-9]+: (continue|controller|drop)$' taken/topology.yaml | xargs
    }
    assert_equal "$(misses)" "0: continue 1: controller"
    ovs-vsctl set bridge s1 protocols=OpenFlow12,OpenFlow13
    assert_equal "$(misses)" "0: continue"
}

@test "a miss goes to a controller of OpenFlow 1.0, whatever we speak" {
    need ovs-testcontroller
    start_switch
    lab_bridge s1 1
    snapshot unix:s1.mgmt
    grep -q 'miss: drop' taken/topology.yaml

    local port
    port=$(free_port)
    lab_testcontroller controller "$port" -O OpenFlow10 --noflow
    lab_connect s1 "tcp:127.0.0.1:$port"
    has_asked() {
        ovs-appctl revalidator/purge
        lab_udp s1-1 1 2
        ovs-ofctl -O OpenFlow13 dump-flows s1 table=254 |
            grep -q 'n_packets=[1-9].*controller'
    }
    wait_until has_asked
    snapshot unix:s1.mgmt
    grep -q 'miss: controller' taken/topology.yaml
}
