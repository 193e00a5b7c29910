#!/usr/bin/env bats
# What ovs-ofctl and Open vSwitch really say to each other decodes.

load helpers

# converse PROTOCOL: runs many commands through a recorder, into net.oft.
converse() {
    local command
    start_switch
    lab_bridge s1 1 2 "$1"
    lab_spawn ofrecord ofrecord --listen punix:proxy \
        --to-switch "unix:$LAB/s1.mgmt" --no-dump-tables -w net.oft
    wait_until test -S proxy
    while read -r -a command; do
        ovs-ofctl -O "$1" "${command[0]}" "unix:$LAB/proxy" "${command[@]:1}" \
            >/dev/null
    done <<END
show
dump-desc
add-flow table=1,priority=5,tcp,reg0=7,tp_dst=80,actions=resubmit(,2)
dump-flows
dump-aggregate
dump-tables
dump-ports
queue-stats
queue-get-config 1
mod-port 1 down
add-group group_id=3,type=select,bucket=output:1
dump-groups
dump-group-stats
dump-group-features
add-tlv-map {class=0x102,type=0x80,len=4}->tun_metadata0
dump-tlv-map
ct-flush zone=5 ct_nw_src=198.51.100.1
packet-out in_port=1,packet=ffffffffffff02000000000188b5,actions=output:2
${2:-del-flows}
END
    lab_stop ofrecord
    oftrace dump --json net.oft >dump.json
    assert_equal "$(jq -r '.undecoded // empty' dump.json)" ""
    assert_equal "$(jq -r '.flows[]? | [.table, .match, .actions] | join(" ")' \
        dump.json)" "1 tcp,reg0=0x7,tp_dst=80 resubmit(,2)"
    assert_equal "$(jq -r '.original.ct_nw_src // empty' dump.json)" 198.51.100.1
    assert_contains "$(jq -r '.groups[]?.text // empty' dump.json)" output:1
}

LATER='add-meter meter=2,kbps,band=type=drop,rate=500
dump-meters
meter-stats
meter-features
dump-table-features
bundle bundle.txt'

assert_meter_and_bundle() {
    assert_equal "$(jq -r '.meters[]?.text // empty' dump.json)" \
        "meter=2 kbps bands=type=drop rate=500"
    assert_equal "$(jq -r '.message.text // empty' dump.json)" \
        "ADD priority=9,arp actions=drop"
}

setup() {
    open_lab
    need jq
    echo 'flow add priority=9,arp,actions=drop' >bundle.txt
}

@test "OpenFlow 1.0 with Nicira's extensions decodes" {
    converse OpenFlow10
    assert_contains "$(oftrace dump --type flow_mod net.oft)" \
        "subtype=FLOW_MOD dialect=nicira ADD table:1 priority=5,tcp"
}

@test "OpenFlow 1.3 with the ONF's bundles decodes" {
    converse OpenFlow13 "$LATER"
    assert_meter_and_bundle
}

@test "OpenFlow 1.4 decodes" {
    converse OpenFlow14 "$LATER"
    assert_meter_and_bundle
}

@test "OpenFlow 1.5 decodes" {
    converse OpenFlow15 "$LATER"
    assert_meter_and_bundle
}
