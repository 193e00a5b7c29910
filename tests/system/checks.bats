#!/usr/bin/env bats
# The checks of w3-check verify beyond loops and black holes.

load helpers

generate() {
    rm -rf net
    w3-check generate "$@" -w net 2>/dev/null
}

# add SWITCH FLOW: in the network.
add() {
    echo "$2" >>"net/$1.flows"
}

@test "each generated shape follows its own policy" {
    for shape in "fattree 6" "fattree 6 --ecmp" "ring 5" "mesh 4 --failover"; do
        read -ra words <<<"$shape"
        generate "${words[@]}"
        run -0 w3-check verify net --policy net/policy.flows
    done
}

@test "one wrong core rule among 27,648 hosts is one finding that names it" {
    generate fattree 48
    sed -i 's/output:7$/output:49/' net/core1.flows
    run -1 w3-check verify net --policy net/policy.flows --json
    assert_equal "$(json '[length, .[0].layers, .[0].blame.switch,
        .[0].blame.line, .[1].hosts]')" \
        '[2,["policy","network"],"core1",7,27648]'
}

@test "so is one broken ECMP branch among healthy ones" {
    generate fattree 48 --ecmp
    sed -i 's/output:7$/output:8/' net/core300.flows
    run -1 w3-check verify net --policy net/policy.flows --json
    assert_equal "$(json '[length, .[0].blame.switch, .[0].source_count]')" \
        "[2,\"core300\",$((27648 - 576))]"
}

@test "a mismatch lies between the first two layers that differ" {
    generate ring 3
    cp -r net view
    layers() {
        run -1 w3-check verify net --view view --policy view/policy.flows --json
        json '.[:-1] | map(.layers + [.blame.switch])'
    }
    add s2 'priority=99,dl_dst=02:00:00:00:00:03 actions=drop'
    assert_equal "$(layers)" '[["view","network","s2"]]'
    cp net/s2.flows view
    assert_equal "$(layers)" '[["policy","view","s2"]]'
}

@test "a rewritten header is a mismatch, unless its field is ignored" {
    generate ring 3
    sed -i 's/actions=output:1/actions=mod_vlan_vid:5,output:1/' net/s2.flows
    run -1 w3-check verify net --policy net/policy.flows
    assert_contains "$output" "delivers to h2 with another vlan"
    run -0 w3-check verify net --policy net/policy.flows --ignore-fields vlan_tci
}

@test "each kind of invariant holds, and fails once the tables change" {
    generate ring 5
    add s1 'priority=99,tcp,tp_dst=22 actions=drop'
    cat >rules.yaml <<'END'
groups:
  inside: [h3, h4]
invariants:
  - reachable: {between: [h2, inside]}
  - isolated: {from: h1, to: inside, match: "tcp,tp_dst=22,nw_frag=no"}
  - waypoint: {from: h1, to: h3, via: s2}
END
    run -0 w3-check verify net --invariants rules.yaml

    add s1 'priority=100,tcp,nw_tos=4,dl_dst=02:00:00:00:00:03 actions=3'
    add s5 'priority=100,in_port=2,dl_dst=02:00:00:00:00:03 actions=3'
    add s3 'priority=100,in_port=3,udp,dl_dst=02:00:00:00:00:04 actions=drop'
    run -1 w3-check verify net --invariants rules.yaml --json
    assert_equal "$(json '.[:-1] | map([.kind, .invariant.line, .sources])')" \
        '[["unreachable",4,["h2"]],["isolation",5,["h1"]],["waypoint",6,["h1"]]]'
}

@test "shadowed finds a rule under two others, and an overlap that matters" {
    cat >br.flows <<'END'
priority=9,ip,nw_dst=10.0.0.0/25 actions=1
priority=9,ip,nw_dst=10.0.0.128/25 actions=2
priority=5,ip,nw_dst=10.0.0.0/24 actions=3
priority=3,tcp,tp_dst=80 actions=1
priority=3,tcp,tp_src=80 actions=2
priority=2,udp,tp_dst=53 actions=1
priority=2,udp,tp_src=53 actions=1
END
    run -1 w3-check verify br.flows --check shadowed --json
    assert_equal "$(json '.[:-1] | map([.kind, .path[].line]) | sort |
        [.[0][0], (.[0][1:] | sort), .[1][:2], length]')" \
        '["overlap",[4,5],["shadowed",3],2]'
}

@test "failures names the links that no fast-failover group covers" {
    generate mesh 4 --failover
    run -0 w3-check verify net --check failures
    generate mesh 4
    run -1 w3-check verify net --check failures --json
    assert_equal "$(json 'map(.failed_link // empty) | unique | length')" 6
}

@test "--dot marks the violation's path, and only that" {
    run -1 w3-check verify "$SOURCE/traces/stale-route" --dot
    [[ $output == *graph*leaf1*spine1*'h0 -> s0 [dir=forward'*blackhole* ]]
    generate ring 3
    run -0 w3-check verify net --dot
    [[ $output == *graph*s1*s2* && $output != *dir=forward* ]]
}

@test "past --max-memory it stops with status 3, and says what grew" {
    generate fattree 16
    run -3 w3-check verify net --policy net/policy.flows --max-memory 100k
    [[ $output == *"outgrew its memory"*"diagram nodes"* ]]
}

@test "a mistake in a topology, policy or invariant is named with its line" {
    generate ring 3
    cp net/topology.yaml good.yaml
    while IFS='|' read -r edit message; do
        sed "$edit" good.yaml >net/topology.yaml
        assert_refused "topology.yaml:$message" w3-check verify net
    done <<'END'
s/s3:3\]/s9:3]/|13:
s/s3:3\]/s2:3]/|13:
s/0003"/0002"/|9:
s/^hosts/hosst/|15:
END
    cp good.yaml net/topology.yaml
    echo 'actions=output:h22' >policy
    assert_refused "policy:1: " w3-check verify net --policy policy
    printf 'invariants:\n  - isolated: {from: h1, too: h2}\n' >rules
    assert_refused "rules:2: " w3-check verify net --invariants rules
}

@test "no packet that cannot exist makes an overlap, or hides under a rule" {
    cat >br.flows <<'END'
priority=9,ip actions=ct(table=1)
priority=8,arp,arp_op=1 actions=load:1->reg0,goto_table:2
priority=8,arp,arp_op=2 actions=load:1->reg1,goto_table:2
table=1,priority=5,ct_state=+inv actions=drop
table=1,priority=5,ct_state=+est actions=1
table=2,priority=5,reg0=1 actions=1
table=2,priority=5,reg1=1 actions=2
END
    run -0 w3-check verify br.flows --check shadowed
    for match in ct_state=+new+est ct_state=-trk,ct_mark=1 vlan_tci=5/0x1fff; do
        echo "table=1,priority=1,$match actions=drop" | cat br.flows - >dead.flows
        run -1 w3-check verify dead.flows --check shadowed --json
        assert_equal "$(json '.[:-1] | map([.blame.line, (.cause | test("impossible"))])')" '[[8,true]]'
    done
}

@test "a rule that cannot be read is not said to overlap or to shadow" {
    printf '%s\n' 'priority=9,ip,future=1 actions=1' 'priority=5,ip actions=2' \
        'priority=5,tcp actions=future(2)' >br.flows
    run -3 w3-check verify br.flows --check shadowed
    assert_contains "$output" "0 violations"
}

@test "a port that has only a name gets no number" {
    printf '%s\n' 'priority=9,in_port=podB actions=drop' 'priority=5,tcp actions=drop' \
        'priority=5,ip,in_port=podA actions=output:podB' \
        'priority=4,udp actions=drop' 'priority=4,ip,nw_tos=4 actions=output:podA' >br.flows
    run -1 w3-check verify br.flows --check shadowed --json
    assert_equal "$(json '[.[].path[]?.in_port] | unique')" '[null]'
    assert_equal "$(json '[.[].headers[]? | scan("in_port=[^,]*")] | unique')" '["in_port=podA"]'
}

@test "a flood loop blames the flood, with a packet from one host to another" {
    generate ring 3
    for n in 1 2 3; do
        printf '%s\n' 'tcp,tp_dst=80 actions=goto_table:1' 'table=1 actions=flood' >net/s$n.flows
    done
    run -1 w3-check verify net --check loops --json
    assert_equal "$(json '.[:-1] | map(.blame.line) | unique')" '[2]'
    assert_equal "$(json '.[0].example | [.host, (.packet | scan("dl_(?:src|dst)=[^,]*"))]')" \
        '["h1","dl_src=02:00:00:00:00:01","dl_dst=02:00:00:00:00:02"]'
}

@test "an example is odd only if no host has an ordinary one, and switches take it" {
    start_switch
    lab_bridge s1 1 3
    generate ring 3
    while IFS='|' read -r match oddity; do
        for n in 1 2 3; do echo "$match actions=output:2" >net/s$n.flows; done
        run -1 w3-check verify net --check loops --json
        assert_equal "$(json '.[0].example.unusual')" "$oddity"
        ovs-ofctl replace-flows s1 net/s1.flows
        run -0 ovs-appctl ofproto/trace s1 \
            "$(jq -rs '.[0].example | "in_port=\(.in_port),\(.packet)"' <<<"$output")"
        assert_contains "$output" "output:2"
    done <<'END'
dl_src=02:00:00:00:00:03|null
dl_dst=02:00:00:00:00:01|null
arp|null
udp6,tp_dst=53|null
icmp6,icmp_type=135|null
mpls,dl_vlan=5|null
dl_type=0x1234|null
ip,nw_frag=later|"is a fragment"
ip,nw_ttl=3|"has a low TTL"
ip,nw_src=192.0.2.0/24|"has a forged source IP address"
dl_dst=ff:ff:ff:ff:ff:ff|"is a broadcast or multicast frame"
END
}
