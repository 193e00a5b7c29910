#!/usr/bin/env bats
# A real ovn-controller, recorded through the relay, and the tables it makes.

load helpers
load ovn

# The controller finds the relay's socket where it expects the bridge's.
setup() {
    open_lab
    need ovn-northd ovn-controller
    start_switch
    mkdir relay
    lab_spawn recorder ofrecord --listen punix:relay/br-int.mgmt \
        --to-switch unix:br-int.mgmt -w ovn.oft
    wait_until test -S relay/br-int.mgmt
    start_ovn "$LAB/relay"
    add_subnet 1 2
    add_subnet 2 2
    ovn-nbctl acl-add ls2 to-lport 2 'tcp.dst == 22' allow-related \
        -- acl-add ls2 to-lport 1 'outport == "h22" && ip' drop \
        -- qos-add ls1 from-lport 1 'inport == "h12" && ip' dscp=4
    await_ovn
    lab_stop controller || true
    ovs-ofctl dump-desc unix:relay/br-int.mgmt >/dev/null
    lab_stop recorder
}

# diff-flows tells spellings apart, and so fails on the bridge's own dump.
flows_of() {
    ovs-ofctl -O OpenFlow15 --no-names --no-stats dump-flows "$1" |
        sed 's|dec_ttl()|dec_ttl|; s|set_field:4/0x3f->ip_dscp|load:0x4->OXM_OF_IP_DSCP[]|' |
        sort
}

assert_same_as_ovn() {
    has_flow "$1" 'ct\(commit'
    diff <(flows_of "$1") <(flows_of br-int)
}

@test "OVN's tables are rebuilt, and replay into another bridge" {
    run -0 oftrace dump --json ovn.oft
    assert_equal "$(json 'map(select(.undecoded)) | length')" 0

    lab_bridge replayed 2 0
    ofreplay switch ovn.oft --topspeed --to unix:replayed.mgmt --diff
    assert_same_as_ovn replayed

    ovs-ofctl del-flows replayed
    oftrace tables ovn.oft | ovs-ofctl -O OpenFlow15 add-flows replayed -
    assert_same_as_ovn replayed
}

@test "OVN's router and ACLs are checked whole" {
    run -0 w3-check verify ovn.oft
    assert_contains "$output" "0 violations in 1 switch"

    w3-check snapshot unix:br-int.mgmt -w snapshot
    run -0 w3-check diff snapshot snapshot --ct-next trk,est
    run -0 w3-check reach snapshot --json --ct-next trk,new --limit 0 \
        --from br-int:11 --to br-int:22
    assert_equal "$(json '[.[].headers[]? | test("^tcp,.*,tp_dst=22$")] |
        unique')" '[true]'
    assert_contains "$output" "nw_src=198.18.1.1,nw_dst=198.18.2.2,"
    run -0 w3-check reach snapshot --json --ct-next trk,new --limit 0 \
        --from br-int:11 --to br-int:21
    assert_equal "$(json '[.[].headers[]? | test("^tcp,")] | all')" false
}
