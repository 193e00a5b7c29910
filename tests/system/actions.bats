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
    PYTHONPATH=$SOURCE/tests/system /usr/bin/python3 -B \
        "$SOURCE/tests/system/model/actions.py" "$BUILD/tests/system/model/judge" \
        "$LAB/ovs-vswitchd.$(lab_pid ovs-vswitchd).ctl" "${OFREWIND_SEEDS:-5}"
}

# chain FLOWS...: switches in a row from host a to host b, each in by port 1.
chain() {
    local i links=
    rm -rf net && mkdir net
    for ((i = 1; i <= $#; i++)); do
        printf '%s\n' "${!i}" >"net/s$i.flows"
        ((i == 1)) || links+="[s$((i - 1)):2, s$i:1${LINK:+, $LINK}], "
    done
    cat >net/topology.yaml <<END
switches: {$(seq -f "s%g: {${SETTINGS:-}}" -s, $#)}
links: [$links]
hosts: {a: {port: s1:1}, b: {port: s$#:2}}
END
}

# invariant STATUS KIND MATCH [OPTION]...
invariant() {
    echo "invariants: [$2: {from: a, to: b, match: '$3'}]" >rules.yaml
    run "-$1" w3-check verify net --check invariants --invariants rules.yaml \
        "${@:4}"
}

@test "a second tag hides the payload behind a wire, but not behind a patch" {
    local push='ip,dl_vlan=5 actions=push_vlan:0x8100,output:2'
    local filter=$'priority=2,ip actions=drop\npriority=1 actions=output:2'
    chain "$push" "$filter"
    invariant 1 isolated ip
    LINK='patch' chain "$push" "$filter"
    invariant 0 isolated ip
    SETTINGS='vlan_limit: 2' chain "$push" "$filter"
    invariant 0 isolated ip
}

@test "the fragment mode decides whether a fragment passes a port filter" {
    local filter=$'priority=2,tcp,tp_dst=22 actions=drop\npriority=1 actions=2'
    chain "$filter"
    invariant 1 isolated tcp,tp_dst=22,nw_frag=first
    invariant 0 isolated tcp,tp_dst=22,nw_frag=no
    SETTINGS='frags: nx-match' chain "$filter"
    invariant 0 isolated tcp,tp_dst=22,nw_frag=first
    SETTINGS='frags: drop' chain "$filter"
    invariant 0 isolated tcp,tp_dst=22
}

@test "a stated connection has only the marks that the switch commits" {
    local rules='ip actions=ct(table=1)
table=1,priority=2,ip,ct_mark=1 actions=output:2
table=1,priority=1,ip actions=ct(commit,exec(set_field:MARK->ct_mark))'
    chain "${rules/MARK/2}"
    invariant 0 isolated ip --ct-next trk,new
    chain "${rules/MARK/1}"
    invariant 3 isolated ip --ct-next trk,new
    invariant 0 isolated ip --ct-next trk,inv
    run -0 w3-check trace net --from a ip --ct-next trk,new
    assert_contains "$output" "ct_mark=0x1"
}

@test "a TTL that a rule sets runs out, or leaves the answer open" {
    local router='ip actions=dec_ttl,output:2'
    chain "$router" "$router"
    invariant 0 reachable ip
    chain 'ip actions=mod_nw_ttl:1,output:2' "$router"
    invariant 0 isolated ip
    chain 'ip actions=mod_nw_ttl:2,output:2' "$router" "$router"
    invariant 3 reachable ip
    chain "$router" 'ip,nw_ttl=1 actions=output:2'
    invariant 3 isolated ip
}

@test "a clone that depends on the version of Open vSwitch is open" {
    chain 'actions=write_actions(output:2),goto_table:1
table=1,actions=clone(load:1->reg0),clear_actions'
    invariant 3 isolated ''
    run -0 w3-check trace net --from a arp
    assert_contains "$output" "older than 3.2"
}

@test "rules that rewrite the ports of two protocols are told apart" {
    chain $'tcp actions=set_field:9->tcp_dst,2\nudp actions=set_field:9->udp_dst,2' \
        $'priority=2,tcp,tp_dst=9 actions=drop\npriority=2,udp,tp_dst=9 actions=drop
priority=1 actions=2'
    invariant 0 isolated nw_frag=no,ip
}

@test "what is unknown is named, and costs only the packets that meet it" {
    chain 'priority=3,tcp actions=frobnicate(7),output:2
priority=2,udp,color=blue actions=drop
priority=1 actions=output:2'
    run -0 w3-check trace net --from a arp
    for pair in tcp/frobnicate udp/color=blue; do
        invariant 3 reachable "${pair%/*}"
        assert_contains "$output" "${pair#*/}"
        run -3 w3-check trace net --from a "${pair%/*}"
        assert_contains "$output" "${pair#*/}"
    done
}

@test "a trace tells a cycle, a fan-out and a fourth label apart" {
    local wide
    wide=$(printf 'resubmit(,2),%.0s' {1..70})
    chain 'actions=resubmit(,0)'
    run w3-check trace net --from a arp
    assert_contains "$output" cycle
    chain "actions=$(printf 'resubmit(,1),%.0s' {1..60})2
table=1,actions=${wide}note:01
table=2,actions=drop"
    run w3-check trace net --from a arp --json
    assert_contains "$output" 4,096
    assert_equal "$(json 'map([.outcome, .path[-1].table])')" '[["loop",1]]'
    chain 'actions=push_mpls:0x8847,resubmit(,0)'
    run w3-check trace net --from a arp
    assert_contains "$output" "fourth MPLS label"
}
