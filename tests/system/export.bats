#!/usr/bin/env bats
# An export keeps which connections are one switch's.

load helpers
load ovn

# Prints the connections of each switch, one switch a line.
groups_of() {
    oftrace dump --json "$1" 2>/dev/null | jq -cs 'map(select(.kind == "message")) |
        group_by(.dpid) | map([.[0].dpid, (map(.connection) | unique | length)]) | .[]'
}

assert_round_trip() {
    oftrace export "$1" -w net.pcapng
    oftrace import net.pcapng -w again.oft
    assert_equal "$(groups_of again.oft)" "$(groups_of "$1")"
    oftrace tables "$1" >before || (($? == 3))
    oftrace tables again.oft >after || (($? == 3))
    grep -q actions= before
    diff before after
}

@test "OVN's bridge comes back as one switch, apart from its neighbour" {
    need ovn-controller
    start_switch
    mkdir relay
    lab_bridge br-ex 2 2
    lab_spawn first ofrecord --listen punix:relay/br-int.mgmt --to-switch unix:br-int.mgmt -w int.oft
    lab_spawn second ofrecord --listen punix:relay/br-ex.mgmt --to-switch unix:br-ex.mgmt -w ex.oft
    wait_until test -S relay/br-int.mgmt -a -S relay/br-ex.mgmt
    start_ovn "$LAB/relay"
    add_subnet 1 1
    await_ovn
    for bridge in br-int br-ex br-int br-ex; do
        ovs-ofctl show "unix:relay/$bridge.mgmt" >/dev/null
        ovs-ofctl --no-names add-flow "unix:relay/$bridge.mgmt" table=200,actions=drop
    done
    lab_stop controller || true
    lab_stop first
    lab_stop second
    oftrace merge int.oft ex.oft -w net.oft

    assert_equal "$(groups_of net.oft | wc -l)" 2
    assert_round_trip net.oft
}

@test "so does a switch that listens on TCP" {
    start_switch
    local port
    port=$(free_port)
    lab_bridge s1 1 2
    ovs-vsctl set-controller s1 "ptcp:$port:127.0.0.1"
    wait_until port_is_listening "$port"
    lab_spawn recorder ofrecord --listen ptcp:0:127.0.0.1 --to-switch "tcp:127.0.0.1:$port" \
        --no-dump-tables -w net.oft
    ovs-ofctl show "$(relay_address)" >/dev/null
    for n in 1 2; do ovs-ofctl --no-names add-flow "$(relay_address)" "in_port=$n,actions=drop"; done
    lab_stop recorder

    assert_equal "$(groups_of net.oft | wc -l)" 1
    assert_round_trip net.oft
}

@test "a selection that matches nothing is inconclusive, and exports nothing" {
    local net=$SOURCE/traces/moved-host.oft
    run -3 oftrace export "$net" --switch 99 -w net.pcapng
    [[ ! -e net.pcapng ]]
    run -3 oftrace flows "$net" --switch 99
    run -3 oftrace dump "$net" --switch 99
    run -0 oftrace dump "$net" --switch 1 --type gap
}

@test "changes that are left out come back as a gap" {
    local net=$SOURCE/traces/moved-host.oft
    oftrace export "$net" -w whole.pcapng
    run -0 oftrace tables --assume-empty whole.pcapng

    oftrace export "$net" --exclude-type flow_mod -w selected.pcapng
    oftrace cut "$net" --exclude-type flow_mod -w - | oftrace export - -w cut.pcapng
    for part in selected cut; do
        run -0 --separate-stderr oftrace dump --json --type gap "$part.pcapng"
        assert_equal "$(json 'map(.dpid) | unique | length')" 3
    done
}
