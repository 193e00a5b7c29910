#!/usr/bin/env bats
# A learn action makes uncertain only what the rules that it can learn change.

load helpers

# bridge FLOW...: a snapshot of one switch, in which a must reach b but not c.
bridge() {
    mkdir -p net
    cat >net/topology.yaml <<'END'
switches: {s: {dpid: 1}}
hosts: {a: {port: s:1}, b: {port: s:2}, c: {port: s:3}}
END
    cat >invariants.yaml <<'END'
invariants:
  - reachable: {from: a, to: b, match: "tcp,nw_dst=198.51.100.2"}
  - isolated: {from: a, to: c, match: "tcp,nw_dst=198.51.100.2"}
END
    printf '%s\n' "$@" 'priority=1,in_port=1 actions=resubmit(,1),resubmit(,2)' \
        'priority=0 actions=drop' 'table=2,priority=2,reg0=1/1 actions=3' \
        'table=2,priority=1 actions=2' >net/s.flows
}

holds() {
    bridge "$@"
    run -0 w3-check verify net --invariants invariants.yaml
}

is_open() {
    bridge "$@"
    run w3-check verify net --invariants invariants.yaml
    [[ $status == [13] && $output =~ possible|inconclusive ]]
}

@test "a constant load matters only to the rules that read it" {
    holds 'in_port=2 actions=learn(table=1,eth_dst=eth_src,load:1->reg0[1])'
    is_open 'in_port=2 actions=learn(table=1,eth_dst=eth_src,load:1->reg0[0])'
}

@test "a value of the learning packet matters only where it is read" {
    holds 'in_port=2 actions=learn(table=1,load:eth_src[0..7]->reg0[1..8])'
    is_open 'in_port=2 actions=learn(table=1,load:eth_src[0..7]->reg0[0..7])'
    is_open 'in_port=2 actions=learn(table=1,load:eth_src->eth_dst)'
}

@test "a learnt rule takes only packets that agree with its constants" {
    holds 'in_port=2 actions=learn(table=1,eth_type=0x806,output:in_port)'
    is_open 'in_port=2 actions=learn(table=1,eth_type=0x800,output:in_port)'
}

@test "a learnt match has the values that the learning rule lets by" {
    local learn='learn(table=1,eth_type=0x800,ip_dst=ip_src,load:1->reg0[0])'
    holds "in_port=2,ip,nw_src=203.0.113.0/24 actions=$learn"
    is_open "in_port=2,ip,nw_src=198.51.100.0/24 actions=$learn"
    is_open "in_port=2,ip,nw_src=203.0.113.0/24 actions=mod_nw_src:198.51.100.2,$learn"
}

@test "a rule of higher priority shields its packets from learnt ones" {
    local learner='in_port=2 actions=learn(table=1,priority=5,load:1->reg0[0])'
    holds "$learner" 'table=1,priority=6,tcp actions='
    is_open "$learner" 'table=1,priority=5,tcp actions='
}

@test "what a real bridge does after learning was foreseen" {
    start_switch
    lab_bridge s1 1 4
    PYTHONPATH=$SOURCE/tests/system /usr/bin/python3 -B \
        "$SOURCE/tests/system/query/learning.py" \
        "$LAB/ovs-vswitchd.$(lab_pid ovs-vswitchd).ctl" \
        "$BUILD/tests/system/query/follow" "${OFREWIND_SEEDS:-40}"
}
