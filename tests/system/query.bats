#!/usr/bin/env bats
# w3-check trace, reach, diff and snapshot, with Open vSwitch as the judge.

# shellcheck disable=SC2154 # Bats's run sets $stderr.
load helpers

# oracle PORTS ARGUMENT...
oracle() {
    start_switch
    lab_bridge s1 1 "$1"
    ovs-vsctl set open_vswitch . other_config:vlan-limit=2
    /usr/bin/python3 -B "$SOURCE/tests/system/query/oracle.py" \
        "$LAB/ovs-vswitchd.$(lab_pid ovs-vswitchd).ctl" "${@:2}"
}

@test "trace agrees with ofproto/trace on random pipelines" {
    oracle 4 random "${OFREWIND_SEEDS:-20}" 50
}

@test "trace agrees with ofproto/trace on real dumps" {
    need_corpus
    oracle 10 dumps "${OFREWIND_PACKETS:-125}" "$CORPUS"/flows/*
}
