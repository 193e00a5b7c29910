#!/usr/bin/env bats
# ofrecord with a real Open vSwitch.
# shellcheck disable=SC2154 # record.bash sets the ports.

load helpers
load record

setup() {
    open_lab
    start_switch
    lab_bridge br0 1
    controller=$(free_port)
}

ofctl() {
    ovs-ofctl -O OpenFlow13 "$@"
}

# teach HOST: has ovs-testcontroller install a flow toward HOST.
teach() {
    lab_udp br0-1 "$1" 99
    lab_udp br0-2 99 "$1"
    has_flow br0 "dl_dst=$(host_mac "$1")"
}

@test "the switch comes back by itself after the controller restarts" {
    lab_testcontroller first "$controller" -O OpenFlow13 --max-idle=permanent
    start_relay -w t.oft
    lab_connect br0 "tcp:127.0.0.1:$port"
    wait_until teach 1
    lab_stop first || true
    wait_until grep -q 'is unreachable' ofrecord.log
    lab_testcontroller second "$controller" -O OpenFlow13 --max-idle=permanent
    wait_until teach 2
    stop_recorder
    has_count t.oft connections 2
    assert_same_flows t.oft br0
}

@test "retargeting a bridge into the recorder and out again keeps its flows" {
    lab_testcontroller controller "$controller" -O OpenFlow13
    start_relay -w t.oft
    lab_connect br0 "tcp:127.0.0.1:$controller"
    wait_until teach 1
    ofctl add-group br0 group_id=5,type=all,bucket=output:1
    ofctl add-flow br0 table=3,ip,actions=group:5

    ovs-vsctl set-controller br0 "tcp:127.0.0.1:$port"
    wait_until assert_same_flows t.oft br0
    grep -q group_id=5 tables/0000000000000001.groups
    ovs-vsctl set-controller br0 "tcp:127.0.0.1:$controller"
    stop_recorder
    has_flow br0 group:5
}

@test "a dump of many parts stays hidden, and keeps Nicira's fields in 1.0" {
    seq 2000 | sed 's/.*/table=1,reg1=&,actions=resubmit(,2)/' |
        ovs-ofctl add-flows br0 -
    for version in OpenFlow10 OpenFlow15; do
        start_recorder --listen punix:proxy --to-switch unix:br0.mgmt \
            --force -w t.oft
        lab_spawn client ovs-ofctl -O "$version" monitor unix:proxy
        wait_until assert_same_flows t.oft br0
        assert_equal "$(cat client.out client.log)" ""
        lab_stop client || true
        stop_recorder
    done
}

@test "a bundle in OpenFlow 1.5 is recorded through --to-switch" {
    start_recorder --listen punix:proxy --to-switch unix:br0.mgmt -w t.oft
    printf '%s\n' priority=7,tcp,tp_dst=80,actions=goto_table:1 \
        table=1,actions=output:2 >flows
    ovs-ofctl --bundle -O OpenFlow15 add-flows unix:proxy flows
    stop_recorder
    assert_equal "$(query t.oft 'info["switches"]')" "['0000000000000001']"
    has_count t.oft BUNDLE_ADD_MESSAGE 2
    has_flow br0 goto_table:1
    assert_same_flows t.oft br0 OpenFlow15
}

@test "the last segment of a wrapped ring has the whole table" {
    ofctl add-flow br0 table=9,actions=drop
    start_recorder --listen punix:proxy --to-switch unix:br0.mgmt \
        -C 1k -W 2 -w ring
    add_batch() {
        batch=$((${batch:-0} + 1))
        seq 300 | sed "s/.*/cookie=$batch,priority=&,reg0=$batch,actions=1/" |
            ofctl --no-names --bundle add-flows unix:proxy -
        kill -USR2 "$(lab_pid ofrecord)"
        [[ ! -e $first ]]
    }
    first=$(find ring -name '*.oft')
    [[ -f $first ]]
    wait_until add_batch
    stop_recorder

    segments=(ring/*.oft)
    assert_equal "${#segments[@]}" 2
    assert_same_flows ring br0
    assert_same_flows "${segments[1]}" br0
}

# monitor_follows_changes VERSION
monitor_follows_changes() {
    ovs-ofctl -O "$1" add-flow br0 table=2,reg3=4,actions=output:1
    ovs-ofctl -O "$1" add-flow br0 priority=9,arp,actions=output:1
    start_recorder --monitor unix:br0.mgmt -w t.oft
    wait_until assert_same_flows t.oft br0 "$1"
    ovs-ofctl -O "$1" add-flow br0 cookie=7,table=1,udp,actions=output:3
    ovs-ofctl -O "$1" mod-flows br0 table=2,actions=output:2
    ovs-ofctl -O "$1" del-flows br0 arp
    wait_until assert_same_flows t.oft br0 "$1"
}

@test "--monitor follows flows, groups and ports that others change" {
    monitor_follows_changes OpenFlow13
    ofctl add-group br0 group_id=5,type=all,bucket=output:1
    ofctl mod-port br0 1 down
    wait_until has_some t.oft PORT_STATUS
    stop_recorder
    assert_same_flows t.oft br0
    grep -q group_id=5 tables/0000000000000001.groups
    assert_equal "$(warnings)" ""
}

@test "--monitor works in 1.0, and finds a bridge that was made anew" {
    ovs-vsctl set bridge br0 protocols=OpenFlow10
    monitor_follows_changes OpenFlow10
    ovs-vsctl del-br br0
    lab_bridge br0 1 3 OpenFlow10
    ovs-ofctl add-flow br0 ip,actions=output:1
    wait_until assert_same_flows t.oft br0 OpenFlow10
    stop_recorder
}

@test "--monitor has a gap where the switch could not report everything" {
    for version in OpenFlow10 OpenFlow13 OpenFlow15; do
        ovs-vsctl set bridge br0 "protocols=$version"
        ovs-ofctl -O "$version" del-flows br0
        ovs-ofctl -O "$version" add-flow br0 actions=drop
        start_recorder --monitor unix:br0.mgmt --force -w t.oft
        wait_until assert_same_flows t.oft br0 "$version"
        signal_recorder STOP
        seq 10000 | sed 's/.*/reg1=&,actions=1/' |
            ovs-ofctl -O "$version" add-flows br0 -
        signal_recorder CONT
        tables_are_known() {
            has_some t.oft gaps && oftrace tables t.oft
        }
        wait_until tables_are_known
        stop_recorder 3
        assert_same_flows t.oft br0 "$version"
    done
}
