#!/usr/bin/env bats
# What each action does, in both pipelines and to real frames in Open vSwitch.

load helpers

# s1 is patched to s2, which shows whether it can see a frame's payload.
start_patched_bridges() {
    local port
    start_switch
    lab_bridge s1 1 4
    lab_bridge s2 2 3
    ovs-vsctl add-port s1 s1-5 -- set interface s1-5 type=patch \
        options:peer=s2-5 ofport_request=5 \
        -- add-port s2 s2-5 -- set interface s2-5 type=patch \
        options:peer=s1-5 ofport_request=5 \
        -- add-port s1 s1-6 -- set interface s1-6 type=dummy ofport_request=6
    for port in s1-{1..4} s2-{2,3}; do
        ovs-vsctl set interface "$port" "options:tx_pcap=$LAB/$port.pcap"
    done
    ovs-ofctl mod-port s1 6 down
    ovs-ofctl -O OpenFlow15 add-meter s1 meter=1,pktps,band=type=drop,rate=1000000
    cat >s2.flows <<'END'
priority=3,pkt_mark=1 actions=output:3
priority=2,ip actions=strip_vlan,output:3
priority=1 actions=strip_vlan,output:2
END
    ovs-ofctl add-flows s2 s2.flows
}

@test "every action does the same in both pipelines and in Open vSwitch" {
    start_patched_bridges
    /usr/bin/python3 -B "$SOURCE/tests/system/model/actions.py" \
        "$BUILD/tests/system/model/judge" \
        "$LAB/ovs-vswitchd.$(lab_pid ovs-vswitchd).ctl" "${OFREWIND_SEEDS:-5}"
}
