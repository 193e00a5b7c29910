#!/usr/bin/env bats
# A real ovn-controller, recorded through the relay, and the tables it makes.

load helpers

start_database() {
    ovsdb-tool create "$1.db" "/usr/share/ovn/ovn-$1.ovsschema"
    lab_spawn "$1" ovsdb-server "$1.db" --remote="punix:$LAB/ovn$1_db.sock"
    wait_until "ovn-$1ctl" init
}

# Logical switch N has the router at 198.51.100.N0, and the hosts N1 and N2 on
# the bridge's ports of those numbers.
add_subnet() {
    local host address
    ovn-nbctl ls-add "ls$1" \
        -- lrp-add router "r$1" "$(host_mac "${1}0")" "198.51.100.${1}0/$2" \
        -- lsp-add "ls$1" "up$1" -- lsp-set-type "up$1" router \
        -- lsp-set-addresses "up$1" router \
        -- lsp-set-options "up$1" "router-port=r$1"
    for host in "${1}1" "${1}2"; do
        address="$(host_mac "$host") 198.51.100.$host"
        ovn-nbctl lsp-add "ls$1" "h$host" \
            -- lsp-set-addresses "h$host" "$address" \
            -- lsp-set-port-security "h$host" "$address"
        ovs-vsctl add-port br-int "h$host" -- set interface "h$host" type=dummy \
            "ofport_request=$host" "external_ids:iface-id=h$host"
    done
}

# The controller finds the relay's socket where it expects the bridge's.
setup() {
    open_lab
    need ovn-northd ovn-controller
    export OVN_RUNDIR=$LAB OVN_LOGDIR=$LAB
    start_switch
    start_database nb
    start_database sb
    lab_spawn northd ovn-northd
    lab_bridge br-int 1 0
    ovs-vsctl set open_vswitch . external_ids:system-id=lab \
        "external_ids:ovn-remote=unix:$LAB/ovnsb_db.sock" \
        external_ids:ovn-encap-type=geneve external_ids:ovn-encap-ip=127.0.0.1
    mkdir relay
    lab_spawn recorder ofrecord --listen punix:relay/br-int.mgmt \
        --to-switch unix:br-int.mgmt -w ovn.oft
    wait_until test -S relay/br-int.mgmt
    lab_spawn controller env "OVS_RUNDIR=$LAB/relay" ovn-controller \
        "unix:$LAB/db.sock"

    ovn-nbctl lr-add router
    add_subnet 1 28
    add_subnet 2 28
    ovn-nbctl acl-add ls2 to-lport 2 'tcp.dst == 22' allow-related \
        -- acl-add ls2 to-lport 1 'outport == "h22" && ip' drop \
        -- qos-add ls1 from-lport 1 'inport == "h12" && ip' dscp=4
    for host in 11 12 21 22; do
        ovn-nbctl --timeout=60 wait-until logical_switch_port "h$host" up=true
    done
    ovn-nbctl --timeout=60 --wait=hv sync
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
    run -0 w3-check reach snapshot --json --ct-next trk,new --limit 0 \
        --from br-int:11 --to br-int:22
    assert_equal "$(json '[.[].headers[]? | test("^tcp,.*,tp_dst=22$")] |
        unique')" '[true]'
    assert_contains "$output" "nw_src=198.51.100.11,nw_dst=198.51.100.22,"
    run -0 w3-check reach snapshot --json --ct-next trk,new --limit 0 \
        --from br-int:11 --to br-int:21
    assert_equal "$(json '[.[].headers[]? | test("^tcp,")] | all')" false
}
