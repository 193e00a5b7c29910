#!/usr/bin/env bats
# Which packets an invariant or a failure concerns, and what if there are none.

load helpers
load ovn

A=02:00:00:00:00:0a B=02:00:00:00:00:0b C=02:00:00:00:00:0c
R1=02:00:00:00:01:01 R2=02:00:00:00:01:02

# holds STATUS INVARIANT [OPTION]...
holds() {
    echo "invariants: [$2]" >stated.yaml
    run "-$1" w3-check verify net --check invariants --invariants stated.yaml "${@:3}"
}

# routed [IP-OF-A IP-OF-B IP-OF-C]: a - r1 - r2 - b and c, with port security.
routed() {
    local a=${1:-198.51.100.1} b=${2:-203.0.113.1} c=${3:-203.0.113.2}
    local from=ip,nw_src to=ip,nw_dst
    [[ $a != *:* ]] || from=ipv6,ipv6_src to=ipv6,ipv6_dst
    mkdir -p net
    cat >net/topology.yaml <<END
switches: {r1: , r2: }
links: [[r1:2, r2:3]]
hosts:
  a: {port: r1:1, mac: "$A", ip: "$a"}
  b: {port: r2:1, mac: "$B", ip: "$b"}
  c: {port: r2:2, mac: "$C", ip: "$c"}
END
    cat >net/r1.flows <<END
priority=30,${from%,*},nw_frag=yes actions=drop
priority=29,${from%,*},nw_ttl=1 actions=drop
priority=20,in_port=1,dl_src=$A,$from=$a,dl_dst=$R1 actions=goto_table:1
priority=20,in_port=2,dl_vlan=7,dl_dst=$R1 actions=pop_vlan,goto_table:1
priority=0 actions=drop
table=1,priority=9,$to=$a actions=dec_ttl,mod_dl_dst:$A,output:1
table=1,priority=1,${to%,*} actions=dec_ttl,mod_dl_dst:$R2,mod_vlan_vid:7,output:2
END
    cat >net/r2.flows <<END
priority=21,in_port=3,dl_vlan=7,dl_dst=$R2 actions=pop_vlan,goto_table:1
priority=20,dl_dst=$R2 actions=goto_table:1
priority=10,dl_dst=$B actions=output:1
priority=10,dl_dst=$C actions=output:2
priority=0 actions=drop
table=1,priority=9,$to=$b actions=dec_ttl,mod_dl_dst:$B,output:1
table=1,priority=9,$to=$c actions=dec_ttl,mod_dl_dst:$C,output:2
table=1,priority=9,$to=$a actions=dec_ttl,mod_dl_dst:$R1,mod_vlan_vid:7,output:3
table=1,priority=0 actions=drop
END
}

ALL="reachable: {from: '*', to: '*'}"

@test "hosts reach each other through two routers, a VLAN and port security" {
    routed
    holds 0 "$ALL"
    holds 0 "reachable: {from: a, to: b, match: 'tcp,dl_dst=$R1'}"
    holds 1 "reachable: {from: a, to: b, match: 'tcp,dl_dst=$R2'}"
    holds 1 "reachable: {from: a, to: b, match: 'ip,nw_frag=yes'}"
    routed 2001:db8:1::1 2001:db8:2::1 2001:db8:2::2
    holds 0 "$ALL"
    sed -i 's/, ip: "[^"]*"//' net/topology.yaml
    holds 0 "reachable: {from: b, to: a, match: ipv6}"
}

@test "a filter behind a router is to blame, for a packet sent to that router" {
    routed
    echo 'table=1,priority=50,tcp,tp_dst=22,nw_dst=203.0.113.1 actions=drop' >>net/r2.flows
    holds 1 "$ALL" --json
    assert_equal "$(json '.[:-1] | map([.sources, .blame.line])')" '[[["a"],10]]'
    assert_equal "$(json '.[0].example.packet')" \
        "\"tcp,dl_src=$A,dl_dst=$R1,nw_src=198.51.100.1,nw_dst=203.0.113.1,nw_ttl=64,tp_dst=22\""
    holds 0 "reachable: {from: a, to: b, match: udp}"
}

@test "a packet that arrives with another's address has not reached its host" {
    routed
    sed -i "s/mod_dl_dst:$B,/mod_dl_dst:$C,/" net/r2.flows
    holds 1 "reachable: {from: a, to: b}"
    assert_contains "$output" "arrives at b, but not addressed to it"
    routed
    sed -i "s/mod_dl_dst:$B,/&mod_nw_dst:192.0.2.9,/" net/r2.flows
    holds 1 "reachable: {from: a, to: b}"
}

@test "a match may name an address that the network translates" {
    routed
    holds 1 "reachable: {from: a, to: b, match: 'tcp,nw_dst=192.0.2.80'}"
    echo "table=1,ip,nw_dst=192.0.2.80 actions=mod_nw_dst:203.0.113.1,mod_dl_dst:$B,1" >>net/r2.flows
    holds 0 "reachable: {from: a, to: b, match: 'tcp,nw_dst=192.0.2.80'}"
}

@test "a controller that gets unknown addresses does not excuse a drop" {
    routed
    printf '%s\n' "dl_dst=$C actions=drop" 'priority=0 actions=controller' >net/r2.flows
    holds 1 "reachable: {from: b, to: c}"
    printf '%s\n' "dl_dst=$R2 actions=controller" 'priority=0 actions=drop' >net/r2.flows
    holds 3 "reachable: {from: b, to: c}"
}

@test "a stateful firewall lets through those who may open a connection" {
    routed
    cat >net/r2.flows <<END
ip actions=ct(table=1)
table=1,priority=9,ct_state=+trk+new,in_port=1,ip actions=ct(commit),output:2
table=1,priority=9,ct_state=+trk+est,ip actions=output:1,output:2
table=1,priority=0 actions=drop
END
    holds 0 "reachable: {from: b, to: c}"
    holds 1 "reachable: {from: c, to: b}"
    sed -i /+est/d net/r2.flows
    holds 3 "reachable: {from: b, to: c}"
}

@test "isolation concerns every packet, and says if only odd ones break it" {
    routed
    holds 1 "isolated: {from: a, to: c}" --json
    assert_equal "$(json '.[0].example | [.packet, .unusual]')" \
        "[\"icmp,dl_src=$A,dl_dst=$R1,nw_src=198.51.100.1,nw_dst=203.0.113.2,nw_ttl=64,icmp_type=8\",null]"
    echo "priority=99,dl_src=$B actions=drop" >>net/r2.flows
    holds 1 "isolated: {from: b, to: c}"
    assert_contains "$output" "the example has a forged source MAC address"
}

@test "an action that is not modelled costs only the invariants that meet it" {
    routed
    echo 'priority=99,tcp actions=future(7)' >>net/r1.flows
    holds 0 "reachable: {from: a, to: b, match: udp}"
    holds 3 "reachable: {from: a, to: b, match: tcp}"
    holds 3 "isolated: {from: a, to: b, match: tcp}"
}

@test "an invariant that no packet exercises does not hold" {
    routed
    holds 1 "reachable: {from: a, to: b, match: 'ip,nw_src=192.0.2.1'}"
    holds 1 "reachable: {from: a, to: b, match: 'vlan_tci=0x0fff/0x1fff'}"
    holds 3 "reachable: {from: a, to: [b, c], match: 'ip,nw_dst=203.0.113.1'}"
    holds 0 "reachable: {from: a, to: '*', match: 'ip,nw_dst=203.0.113.1'}"
    holds 3 "isolated: {from: a, to: b, match: 'vlan_tci=0x0fff/0x1fff'}"
    assert_contains "$output" "its match is impossible"
    holds 0 "waypoint: {from: a, to: b, via: r2}"
    holds 3 "waypoint: {from: a, to: b, via: r2, match: arp}"
    assert_contains "$output" "no ordinary packet gets there"
    for kind in "reachable: {" "isolated: {" "waypoint: {via: r1,"; do
        holds 3 "$kind from: a, to: 'a*'}"
        holds 2 "$kind from: a, to: 'z*'}"
    done
    holds 2 ""
    : >stated.yaml
    run -2 w3-check verify net --invariants stated.yaml
}

@test "a failure counts only for ordinary packets that no next hop saves" {
    routed
    run -1 w3-check verify net --check failures --json
    assert_equal "$(json '.[0] | [.failed_link, .example.unusual]')" '[["r1:2","r2:3"],null]'

    # A second link, with a router's address of its own at each end.
    sed -i 's/^links.*/links: [[r1:2, r2:3], [r1:4, r2:4]]/' net/topology.yaml
    cat >>net/r1.flows <<END
priority=25,in_port=1,dl_dst=02:00:00:00:02:01 actions=mod_dl_dst:$R2,output:4
priority=25,in_port=4 actions=goto_table:1
END
    echo 'priority=25,dl_dst=02:00:00:00:02:02 actions=output:4' >>net/r2.flows
    run -0 w3-check verify net --check failures
}

@test "a real OVN's hosts reach each other, but for what an ACL drops" {
    need ovn-northd ovn-controller
    start_switch
    start_ovn "$LAB"
    add_subnet 1 2
    add_subnet 2 2
    ovn-nbctl acl-add ls2 to-lport 2 'tcp.dst == 22' allow-related \
        -- acl-add ls2 to-lport 1 'outport == "h22" && ip' drop
    await_ovn
    w3-check snapshot unix:br-int.mgmt -w net
    sed -i '/^hosts:/q' net/topology.yaml
    for n in 11 12 21 22; do
        echo "  h$n: {port: br-int:$n, mac: '$(host_mac $n)', ip: 198.18.${n:0:1}.${n:1}}"
    done >>net/topology.yaml

    holds 0 "reachable: {between: [h11, h12, h21]}"
    holds 0 "reachable: {from: 'h*', to: h22, match: 'tcp,tp_dst=22'}"
    holds 1 "reachable: {from: h11, to: h22, match: tcp}" --json
    assert_equal "$(json '.[0].example.packet | test("dl_dst='"$(host_mac 10)"'")')" true
    run -0 ovs-appctl ofproto/trace br-int \
        "$(jq -rs '.[0].example | "in_port=\(.in_port),\(.packet)"' <<<"$output")"
    assert_equal "${lines[-1]}" "Datapath actions: drop"
}
