# shellcheck shell=bash
# One OVN chassis in a lab of contrib/lab.sh, with a logical router.

start_ovn_database() {
    ovsdb-tool create "$1.db" "/usr/share/ovn/ovn-$1.ovsschema"
    lab_spawn "$1" ovsdb-server "$1.db" --remote="punix:$LAB/ovn$1_db.sock"
    wait_until "ovn-$1ctl" init
}

# start_ovn FOLDER: the controller looks there for br-int.mgmt.
start_ovn() {
    export OVN_RUNDIR=$LAB OVN_LOGDIR=$LAB
    start_ovn_database nb
    start_ovn_database sb
    lab_spawn northd ovn-northd
    lab_bridge br-int 1 0
    ovs-vsctl set open_vswitch . external_ids:system-id=lab \
        "external_ids:ovn-remote=unix:$LAB/ovnsb_db.sock" \
        external_ids:ovn-encap-type=geneve external_ids:ovn-encap-ip=127.0.0.1
    lab_spawn controller env "OVS_RUNDIR=$1" ovn-controller "unix:$LAB/db.sock"
    ovn-nbctl lr-add router
}

# add_subnet N HOSTS: the logical switch lsN.  Its host hNH is 198.18.N.H, on
# the bridge's port NH.  Both numbers are one digit.
add_subnet() {
    local number host address
    ovn-nbctl ls-add "ls$1" \
        -- lrp-add router "r$1" "$(host_mac "${1}0")" "198.18.$1.254/24" \
        -- lsp-add "ls$1" "up$1" -- lsp-set-type "up$1" router \
        -- lsp-set-addresses "up$1" router \
        -- lsp-set-options "up$1" "router-port=r$1"
    for ((number = 1; number <= $2; number++)); do
        host=h$1$number
        address="$(host_mac "$1$number") 198.18.$1.$number"
        ovn-nbctl lsp-add "ls$1" "$host" -- lsp-set-addresses "$host" "$address" \
            -- lsp-set-port-security "$host" "$address"
        ovs-vsctl add-port br-int "$host" -- set interface "$host" type=dummy \
            "ofport_request=$1$number" "external_ids:iface-id=$host"
        ovn-nbctl --timeout=60 wait-until logical_switch_port "$host" up=true
    done
}

await_ovn() {
    ovn-nbctl --timeout=60 --wait=hv sync
}

# add_provider VLAN: the network 198.19.0.0/24, on the bridge br-ex.  The router
# is its host 254.
add_provider() {
    lab_bridge br-ex 3 1
    ovs-vsctl set open_vswitch . external_ids:ovn-bridge-mappings=provider:br-ex
    ovn-nbctl ls-add outside \
        -- lsp-add outside uplink "" "$1" -- lsp-set-type uplink localnet \
        -- lsp-set-addresses uplink unknown \
        -- lsp-set-options uplink network_name=provider \
        -- lrp-add router r0 "$(host_mac 99)" 198.19.0.254/24 \
        -- lsp-add outside up0 -- lsp-set-type up0 router \
        -- lsp-set-addresses up0 router -- lsp-set-options up0 router-port=r0
    ovn-nbctl lrp-set-gateway-chassis r0 lab
    wait_until has_flow br-int "dl_vlan=$1"
}
