#!/usr/bin/env bats
# NORMAL, the settings of ports and links, and black holes that depend on where
# a packet is.

load helpers

HOSTS='hosts:
  a: {port: s1:1, mac: "02:00:00:00:00:01", ip: 198.51.100.1}
  b: {port: s2:1, mac: "02:00:00:00:00:02", ip: 198.51.100.2}
  c: {port: s3:1, mac: "02:00:00:00:00:03", ip: 198.51.100.3}'

# network S1 S2 S3 LINKS: three switches with these settings, all NORMAL.
network() {
    printf 'switches: {s1: {%s}, s2: {%s}, s3: {%s}}\nlinks: [%s]\n%s\n' \
        "$@" "$HOSTS" >topology.yaml
    echo actions=NORMAL | tee s1.flows s2.flows >s3.flows
}

ring() {
    network "$@" '[s1:2, s2:3], [s2:2, s3:3], [s3:2, s1:3]'
}

# holds STATUS INVARIANT
holds() {
    echo "invariants: [{$2}]" >invariants.yaml
    run "-$1" w3-check verify . --check invariants --invariants invariants.yaml
}

# receivers PACKET: prints who gets what a sends.
receivers() {
    w3-check trace . --json --from a "$1" | jq -r '.host // empty' | sort | xargs
}

@test "NORMAL treats every kind of VLAN port as Open vSwitch does" {
    start_switch
    lab_bridge s 1 6
    ovs-ofctl add-flow s actions=NORMAL
    python3 "$BATS_TEST_DIRNAME/normal_oracle.py" 1
}

@test "a ring of learning switches loops unless something breaks it" {
    ring '' '' ''
    run -1 w3-check verify .
    assert_contains "$output" "loop: packets go round"

    ring 'blocked: [2]' '' ''
    run -0 w3-check verify .
    holds 0 'reachable: {from: "*", to: "*"}'

    ring 'trunks: {2: [10]}' '' 'trunks: {3: [20]}'
    run -0 w3-check verify .

    ring 'no_flood: [2]' 'no_flood: [3]' ''
    run -0 w3-check verify .
    ring 'no_flood: [2]' '' ''
    run -1 w3-check verify .
}

@test "FLOOD heeds a spanning tree, and ALL does not" {
    ring 'blocked: [2]' '' ''
    echo actions=FLOOD | tee s1.flows s2.flows >s3.flows
    run -0 w3-check verify .
    assert_equal "$(receivers arp)" "b c"

    echo actions=ALL | tee s1.flows s2.flows >s3.flows
    run -1 w3-check verify . --check loops
    run -0 w3-check trace . --from a arp
    assert_contains "$output" "loop: "
}

@test "two links are a loop, and a bond of them is one port" {
    local links='[s1:2, s2:2], [s1:3, s2:3], [s2:4, s3:2]'
    network '' '' '' "$links"
    run -1 w3-check verify .

    network 'bonds: {b: [2, 3]}' 'bonds: {b: [2, 3]}' '' "$links"
    run -0 w3-check verify .
    holds 0 'reachable: {from: a, to: c}'

    network 'bonds: {b: [2, 3]}, down: [2], trunks: {b: [5]}, tag: {1: 5}' \
        'bonds: {b: [2, 3]}' 'tag: {1: 5}' "$links"
    assert_equal "$(receivers arp,dl_dst=ff:ff:ff:ff:ff:ff)" "b c"
    holds 0 'reachable: {from: a, to: c}'
}

@test "VLANs decide isolation and reachability through NORMAL" {
    network 'tag: {1: 10}' 'tag: {1: 20}' 'tag: {1: 10}' '[s1:2, s2:2], [s2:3, s3:2]'
    holds 0 'isolated: {from: a, to: b}'
    holds 1 'reachable: {from: a, to: b}'
    holds 0 'reachable: {from: a, to: c}'
    holds 1 'isolated: {from: a, to: c}'
    holds 1 'isolated: {from: a, to: c, match: "dl_dst=02:00:00:00:00:03"}'

    sed -i 's/tag: {1: 20}/&, trunks: {3: [11-4095]}/' topology.yaml
    holds 0 'isolated: {from: a, to: c}'
}

@test "a broadcast certainly floods, and a unicast packet may" {
    network '' '' '' '[s1:2, s2:2], [s2:3, s3:2]'
    run -0 w3-check trace . --json --from a arp,dl_dst=ff:ff:ff:ff:ff:ff
    assert_equal "$(json 'map(select(.host) | [.host, .certain])')" \
        '[["b",true],["c",true]]'
    run -0 w3-check trace . --json --from a ip,dl_dst=02:00:00:00:00:02
    assert_equal "$(json 'map(select(.host) | [.host, .certain])')" \
        '[["b",false],["c",false]]'
    assert_equal "$(receivers dl_dst=01:80:c2:00:00:0e)" ""
}

@test "a link carries the metadata of its kind" {
    local kind expected
    for kind in patch:b tunnel:c wire:; do
        expected=${kind#*:}
        network '' '' '' "[s1:2, s2:2, ${kind%:*}], [s2:3, s3:2]"
        echo 'in_port=1 actions=set_field:7->pkt_mark,set_field:9->tun_id,2' >s1.flows
        printf '%s\n' 'priority=2,pkt_mark=7 actions=1' \
            'priority=1,tun_id=9 actions=3' 'priority=0 actions=drop' >s2.flows
        assert_equal "$(receivers ip)" "$expected"
        run -0 w3-check reach . --json --from a
        assert_equal "$(json 'map(.to // empty) | unique | join(" ")')" "\"$expected\""
    done
}

@test "a tunnel with several peers goes where tun_dst says" {
    network 'tunnel_ip: {2: 192.0.2.1}' 'tunnel_ip: {2: 192.0.2.2}' \
        'tunnel_ip: {2: 192.0.2.3}' \
        '[s1:2, s2:2, tunnel], [s1:2, s3:2, tunnel], [s2:2, s3:2, tunnel]'
    echo 'in_port=1,ip actions=move:ip_dst[]->tun_dst[],load:0xc00002->tun_dst[8..31],2' >s1.flows
    echo 'tun_src=192.0.2.1 actions=1' | tee s2.flows >s3.flows
    assert_equal "$(receivers ip,nw_dst=198.51.100.2)" b
    assert_equal "$(receivers ip,nw_dst=198.51.100.3)" c
    holds 0 'reachable: {from: a, to: [b, c]}'
    holds 0 'isolated: {from: a, to: b, match: "ip,nw_dst=198.51.100.3"}'
    run -0 w3-check verify .

    sed -i 's/192.0.2.3/192.0.2.4/' topology.yaml
    run -1 w3-check verify .
    assert_contains "$output" "port 2, which has no live peer at their tun_dst"
}

@test "wrong port settings are refused with their line" {
    local settings cause links
    while IFS='|' read -r settings links cause; do
        network "$settings" '' '' "$links"
        assert_refused "$cause" w3-check verify .
    done <<'END'
tag: {1: 4096}||topology.yaml:1:
tag: {1: 5}, trunks: {1: [6]}||1 is an access port
trunks: {1: [9-3]}||'9-3' is neither a VLAN
vlan_mode: {1: hybrid}||must be trunk, access, native-tagged or native-untagged
bonds: {x: [2, 3], y: [3]}||port 3 is already in bond x
frags: none||'frags' must be normal, drop
vlan_limit: 3||'vlan_limit' must be 1 or 2
|[s1:2, s2:2, cable]|topology.yaml:2: a link's kind must be wire, patch or tunnel
|[s1:2, s2:2, tunnel], [s1:2, s3:2, tunnel]|each needs a 'tunnel_ip'
|[s1:2, s2:2, patch], [s1:2, s3:2, patch]|is used twice
END
}

# dump STATUS FLOW...
dump() {
    printf '%s\n' "${@:2}" >br.flows
    run "-$1" w3-check verify br.flows
}

@test "a rule that loses all its packets is a black hole in a lone dump" {
    dump 1 'in_port=1 actions=output:1'
    dump 1 'in_port=1,ip actions=resubmit(,1),output:1' 'table=1,ip actions=dec_ttl'
    dump 1 'in_port=1 actions=goto_table:1' 'table=1,actions=output:1'
    dump 1 'in_port=1,ip actions=goto_table:1' 'table=1,arp actions=output:2'
    assert_contains "$output" "no rule in table 1"

    # Others get through the shared rule, so only port 2's own is to blame.
    dump 1 'in_port=1 actions=load:1->metadata,goto_table:1' \
        'in_port=2 actions=load:2->metadata,goto_table:1' \
        'table=1 actions=goto_table:2' 'table=2,metadata=1 actions=output:3'
    [[ $output =~ rule\ +br.flows:2: ]]
}

@test "a first switch may refuse packets without being at fault" {
    dump 0 'dl_dst=02:00:00:00:00:01 actions=1' 'dl_dst=02:00:00:00:00:02 actions=2'
    dump 0 'in_port=1,dl_dst=02:00:00:00:00:01 actions=1'
    dump 0 'actions=goto_table:1' 'table=1,tcp actions=output:2'
    dump 0 'in_port=1 actions=resubmit(,1),resubmit(,2)' 'table=2,actions=output:2'
    dump 0 'in_port=1 actions=resubmit(,1),output:2'
    dump 0 'in_port=1 actions=goto_table:1' 'table=1,actions=drop'

    dump 0 'n_packets=0, n_bytes=0, in_port=1 actions=goto_table:1'
    assert_contains "$output" "note: a rule that has met no packet"
    dump 1 'n_packets=3, n_bytes=180, in_port=1 actions=goto_table:1'
}

@test "routed packets can fall into a black hole" {
    network '' '' '' '[s1:2, s2:2], [s2:3, s3:2]'
    printf 'dl_dst=02:00:00:00:00:%s actions=%s\n' fe 2 01 1 >s1.flows
    printf 'ip,dl_dst=02:00:00:00:00:fe,nw_dst=198.51.100.%s actions=dec_ttl,mod_dl_dst:02:00:00:00:00:0%s,%s\n' \
        1 1 2 3 3 3 >s2.flows
    echo 'dl_dst=02:00:00:00:00:03 actions=1' >s3.flows
    run -0 w3-check verify .

    echo 'dl_dst=02:00:00:00:00:04 actions=1' >s3.flows
    run -1 w3-check verify .
    assert_contains "$output" "blackhole: s3 has no rule in table 0"
}
