#!/usr/bin/env bats
# The dump of a switch's tables that ofrecord asks for on each connection.
# shellcheck disable=SC2034,SC2154 # Shared with record.bash.

load helpers
load record

@test "a switch that ignores or refuses the dump is relayed as ever" {
    start_relay -w t.oft
    play dump_refused
    play dump_ignored
    stop_recorder
}

@test "a switch that closes on the dump is not asked again, but others are" {
    start_relay --dump-tables -w t.oft
    play dump_fatal
    stop_recorder
    assert_one_warning "relayed without that request"
}

@test "dumps of five times the writer's queue are all stored" {
    start_relay -w t.oft
    play dump_crowd
    stop_recorder
    has_count t.oft gaps 0
}

@test "either key of the configuration turns the dump off" {
    for setting in 'dump-tables: false' 'no-dump-tables: true'; do
        echo "$setting" >record.yaml
        start_relay --config record.yaml --force -w t.oft
        play healthy
        stop_recorder
        has_count t.oft messages 6
    done
}

@test "a brief connection gives flows, groups, ports and configuration" {
    start_switch
    lab_bridge br0 1
    ovs-ofctl -O OpenFlow13 add-group br0 group_id=5,type=all,bucket=output:1
    seq 20000 | sed 's/.*/table=1,reg1=&,actions=group:5/' |
        ovs-ofctl -O OpenFlow13 add-flows br0 -
    ovs-ofctl set-frags br0 drop
    for version in OpenFlow10 OpenFlow13; do
        start_recorder --listen punix:proxy --to-switch unix:br0.mgmt \
            --force -w t.oft
        ovs-ofctl -O "$version" probe unix:proxy
        wait_until assert_same_flows t.oft br0
        stop_recorder
        grep -q group_id=5 tables/0000000000000001.groups
        grep -q br0-1 tables/*
        oftrace dump t.oft | grep -q 'GET_CONFIG_REPLY.*drop'
    done
}

@test "a loop from before the recorder was put in is found" {
    start_switch
    controller=$(free_port)
    lab_testcontroller controller "$controller" --noflow
    for version in OpenFlow10 OpenFlow13; do
        start_relay --force -w t.oft
        lab_bridge br0 1 2 "$version"
        lab_connect br0 "tcp:127.0.0.1:$controller"
        ovs-ofctl -O "$version" add-flow br0 'priority=9,ip,actions=resubmit(,0)'
        ovs-vsctl set-controller br0 "tcp:127.0.0.1:$port"
        wait_until assert_same_flows t.oft br0 "$version"
        stop_recorder
        run -1 w3-check verify t.oft
        assert_contains "$output" "loop: "
        ovs-vsctl del-br br0
    done
}
