#!/usr/bin/env bats
# A live bridge and controller, through the recorder and back again.

load helpers

start_controller() {
    if [[ $1 == os-ken ]]; then
        need osken-manager
        lab_osken "$2" "$3" "$SOURCE/contrib/controllers/learning_switch.py"
    else
        need ovs-testcontroller
        lab_testcontroller "$2" "$3" --max-idle=permanent
    fi
}

# Neither controller says when it is ready, so the hosts keep trying.
hosts_talk() {
    lab_arp "live-$1" "$1" "$2"
    lab_udp "live-$2" "$2" "$1"
    has_flow live "dl_dst=$(host_mac "$1")"
}

# The flow-mods of a trace, without what may differ between two runs.
flow_mods() {
    oftrace dump --json --type flow_mod "$1" |
        jq -c 'del(.clock, .time, .xid, .connection)'
}

# record_and_replay CONTROLLER PROTOCOL
record_and_replay() {
    start_switch
    lab_bridge live 1 3 "$2"
    lab_bridge second 2 3 "$2"
    port=$(free_port)
    start_controller "$1" controller "$port"
    start_relay "$port" -w net.oft
    lab_connect live "$(relay_address)"
    wait_until hosts_talk 1 2
    wait_until hosts_talk 2 3
    wait_until hosts_talk 3 1
    lab_stop controller || true
    lab_stop recorder

    oftrace tables net.oft >rebuilt.flows
    ovs-ofctl -O "$2" diff-flows live rebuilt.flows

    run -2 ovs-ofctl -O "$2" diff-flows live second
    ofreplay switch net.oft --topspeed --to unix:second.mgmt --map-switch 1=2
    ovs-ofctl -O "$2" diff-flows live second

    port=$(free_port)
    start_controller "$1" fresh "$port"
    ofreplay ctrl net.oft --topspeed --to "tcp:127.0.0.1:$port" -w again.oft
    (($(flow_mods net.oft | wc -l) >= 3))
    assert_equal "$(flow_mods again.oft)" "$(flow_mods net.oft)"
}

@test "OpenFlow 1.0 under ovs-testcontroller rebuilds and replays" {
    record_and_replay testcontroller OpenFlow10
}

@test "OpenFlow 1.3 under ovs-testcontroller rebuilds and replays" {
    record_and_replay testcontroller OpenFlow13
}

@test "OpenFlow 1.0 under os-ken rebuilds and replays" {
    record_and_replay os-ken OpenFlow10
}

@test "OpenFlow 1.3 under os-ken rebuilds and replays" {
    record_and_replay os-ken OpenFlow13
}
