# shellcheck shell=bash
# w3-check verify on the tables of a real OVN chassis, beside "ovs-ofctl
# parse-flows".  There is no goal: the figures show where the limit lies.

bench_need ovn-northd ovn-controller /usr/bin/time
# shellcheck source=tests/system/ovn.bash
source "$(dirname "${BASH_SOURCE[0]}")/../../system/ovn.bash"

# measure TITLE [OPTION]...
measure() {
    local seconds kilobytes peer
    await_ovn
    w3-check snapshot unix:br-int.mgmt --force -w snapshot 2>snapshot.log
    /usr/bin/time -qf '%e %M' -o usage w3-check verify snapshot "${@:2}" \
        >verdict || true
    read -r seconds kilobytes <usage
    peer=$(bench_seconds ovs-ofctl -O OpenFlow15 parse-flows snapshot/*.flows)
    printf '  %-44s %s s against %s s, %d MB: %s\n' "$1" "$seconds" "$peer" \
        $((kilobytes * 1024 / 1000000)) "$(tail -n 1 verdict)"
}

lab_start_switch
start_ovn "$LAB"
for subnet in 1 2 3 4 5; do
    add_subnet $subnet 9
    ovn-nbctl acl-add "ls$subnet" to-lport 2 \
        "ip4.src == 198.18.$subnet.0/24 || tcp.dst == {22, 443}" allow-related \
        -- acl-add "ls$subnet" to-lport 1 "outport != \"up$subnet\" && ip" drop
done
measure "5 subnets of 9 hosts, with ACLs"

ovn-nbctl lb-add web 198.19.0.1:80 198.18.1.1:443,198.18.1.2:443 \
    -- ls-lb-add ls1 web -- ls-lb-add ls2 web
measure "and a load balancer"
measure "the same with --ct-next trk,new" --ct-next trk,new
