# shellcheck shell=bash disable=SC2034 # bench_beside reads the peer by name.
# w3-check on a real OVN chassis as it grows to five times $BENCH_TENANTS
# tenants, beside "ovs-ofctl parse-flows".  A tenant has 40 ports with port
# security, a security group and a load balancer.

bench_need ovn-northd ovn-controller /usr/bin/time
# shellcheck source=tests/system/ovn.bash
source "$(dirname "${BASH_SOURCE[0]}")/../../system/ovn.bash"

tenants=${BENCH_TENANTS:-5}
BENCH_ROUNDS=1

add_tenant() {
    local number address logical=() physical=() ports=()
    for ((number = 1; number <= 40; number++)); do
        ports+=("t$1p$number")
        printf -v address '02:00:00:00:%02x:%02x 198.18.%d.%d' \
            "$1" $number "$1" $number
        logical+=(-- lsp-add "ls$1" "${ports[-1]}"
            -- lsp-set-addresses "${ports[-1]}" "$address"
            -- lsp-set-port-security "${ports[-1]}" "$address")
        physical+=(-- add-port br-int "${ports[-1]}" -- set interface
            "${ports[-1]}" type=dummy "external_ids:iface-id=${ports[-1]}")
    done
    add_subnet "$1" 0
    ovn-nbctl "${logical[@]}"
    ovn-nbctl pg-add "g$1" "${ports[@]}" \
        -- acl-add "g$1" to-lport 2 "outport == @g$1 && ip4.src == \$g$1_ip4" \
        allow-related \
        -- acl-add "g$1" to-lport 2 "outport == @g$1 && tcp.dst == {25, 993}" \
        allow-related \
        -- acl-add "g$1" to-lport 1 "outport == @g$1 && ip" drop \
        -- lb-add "mail$1" "198.19.0.$1:25" "198.18.$1.1:25,198.18.$1.2:25" \
        -- ls-lb-add "ls$1" "mail$1"
    ovs-vsctl "${physical[@]}"
}

# grow FIRST LAST SNAPSHOT
grow() {
    local tenant
    for ((tenant = $1; tenant <= $2; tenant++)); do
        add_tenant $tenant
    done
    await_ovn
    w3-check snapshot unix:br-int.mgmt -w "$3" 2>snapshot.log
}

lab_start_switch
mkdir relay
lab_spawn recorder ofrecord --listen punix:relay/br-int.mgmt \
    --to-switch unix:br-int.mgmt -w ovn.oft
wait_until test -S relay/br-int.mgmt
start=$SECONDS
start_ovn "$LAB/relay"
grow 1 "$tenants" small
grow $((tenants + 1)) $((5 * tenants)) large
ovn-nbctl acl-add g1 to-lport 3 'outport == @g1 && tcp.dst == 993' drop
grow 1 0 changed
recorded=$((SECONDS - start))
lab_stop controller || true
lab_stop recorder

peer=(ovs-ofctl -O OpenFlow15 parse-flows large/*.flows)
small=(w3-check verify small)
host=$(grep -om 1 't1p[0-9]*' large/topology.yaml | sed -n 1p)
bench_beside "verify, $((200 * tenants)) ports" 20 peer w3-check verify large
bench_check "  its memory, MB" "$(bench_megabytes w3-check verify large)" \
    '<=' 2000
bench_beside "  against a fifth of the ports" 7 small w3-check verify large
bench_beside "reach from one host" 3 peer w3-check reach --from "$host" large
bench_beside "diff, one new ACL" 5 peer w3-check diff large changed
bench_ratio "history / the time that it took to record" \
    "$(bench_cpu w3-check history ovn.oft)" $recorded s '<=' 1
