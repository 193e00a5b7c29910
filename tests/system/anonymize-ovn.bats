#!/usr/bin/env bats
# oftrace anonymize on a real OVN, which keeps addresses in registers and labels.

load helpers
load ovn

# The lab's usual addresses are mostly zeros, and so occur by chance in messages.
host_mac() {
    printf '0a:58:5e:d1:c7:%02d' "$1"
}

# A gateway router with NAT, load balancers, an ECMP route and IPv6.
record_ovn() {
    need ovn-northd ovn-controller
    start_switch
    mkdir relay
    lab_spawn recorder ofrecord --listen punix:relay/br-int.mgmt \
        --to-switch unix:br-int.mgmt -w ovn.oft
    wait_until test -S relay/br-int.mgmt
    start_ovn "$LAB/relay"
    add_subnet 1 1
    add_subnet 2 1
    ovn-nbctl set logical_router router options:chassis=lab \
        -- set logical_router_port r1 \
        'networks=["198.18.1.254/24","2001:db8:5a17:c3::fe/64"]' \
        -- lsp-set-addresses h11 "$(host_mac 11) 198.18.1.1 2001:db8:5a17:c3::11" \
        -- lsp-set-port-security h11 \
        -- lrp-add router out 0a:58:c6:33:64:01 203.0.113.1/24 \
        -- lr-nat-add router dnat_and_snat 203.0.113.77 198.18.1.1 \
        -- lr-nat-add router snat 203.0.113.78 198.18.2.0/24 \
        -- lr-route-add router 0.0.0.0/0 203.0.113.254 \
        -- lr-route-add router 2001:db8:77e1::/48 2001:db8:5a17:c3::99 \
        -- --ecmp-symmetric-reply lr-route-add router 192.0.2.0/24 198.18.2.201 \
        -- --ecmp-symmetric-reply lr-route-add router 192.0.2.0/24 198.18.2.202 \
        -- static-mac-binding-add out 203.0.113.254 0a:58:c6:33:64:fe \
        -- lb-add web 203.0.113.80:80 198.18.1.1:8080,198.18.2.1:8080 \
        -- lb-add web6 '[2001:db8:ab::80]:80' '[2001:db8:5a17:c3::11]:8080' \
        -- lr-lb-add router web -- ls-lb-add ls1 web -- ls-lb-add ls1 web6
    await_ovn
    # A packet for an unknown neighbour goes to the controller with registers.
    ovs-appctl netdev-dummy/receive h11 "eth(src=$(host_mac 11),dst=$(host_mac 10)),eth_type(0x0800),ipv4(src=198.18.1.1,dst=198.18.2.55,proto=17,tos=0,ttl=64,frag=no),udp(src=5,dst=6)"
    lab_stop controller || true
    # A loop that only the next hop's address in a register leads into.
    ovs-ofctl -O OpenFlow15 add-flows unix:relay/br-int.mgmt - <<'END'
priority=60000,in_port=21,ip,nw_dst=198.18.1.0/24,actions=move:ip_dst->reg3,resubmit(,200)
table=200,priority=2,reg3=0xc6120105,actions=resubmit(,200)
table=200,priority=1,actions=drop
END
    ovs-ofctl -O OpenFlow15 dump-flows unix:relay/br-int.mgmt >flows
    lab_stop recorder
}

# Prints each of the network's addresses that a trace holds: in the bytes of its
# messages, in either order, or as text or hex in its dump.
found_in() {
    oftrace export "$1" --force -w bytes.pcapng 2>/dev/null
    oftrace dump "$1" >dump.txt
    python3 - <<'END'
import ipaddress
import pathlib

ADDRESSES = """
198.18.1.1 198.18.2.1 198.18.1.254 198.18.2.254 198.18.1.5 198.18.2.55
198.18.2.201 198.18.2.202 203.0.113.1 203.0.113.77 203.0.113.78 203.0.113.80
203.0.113.254 2001:db8:5a17:c3::fe 2001:db8:5a17:c3::11 2001:db8:5a17:c3::99
2001:db8:ab::80 fe80::858:c6ff:fe33:6401 0a-58-c6-33-64-01 0a-58-c6-33-64-fe
0a-58-5e-d1-c7-10 0a-58-5e-d1-c7-11 0a-58-5e-d1-c7-20 0a-58-5e-d1-c7-21
""".split()

data = pathlib.Path("bytes.pcapng").read_bytes()
text = pathlib.Path("dump.txt").read_text()
for address in ADDRESSES:
    if "-" in address:
        packed = bytes.fromhex(address.replace("-", ""))
    else:
        packed = ipaddress.ip_address(address).packed
    parts = [packed, packed[::-1]]
    if len(packed) == 16:
        parts.append(packed[:8] if packed[0] == 0x20 else packed[8:])
    if (
        any(part in data for part in parts)
        or address.replace("-", ":") in text
        or packed.hex().lstrip("0") in text
    ):
        print(address)
END
}

# Prints what history finds once OVN's tables are complete, since each check of
# them takes long.
findings() {
    local since
    since=$(oftrace dump "$1" | awk '/priority=60000/ { print $1; exit }')
    oftrace cut "$1" --since "$since" --force -w late.oft
    w3-check history --json late.oft |
        jq -c '[.kind, .certain, .sources, .onset, .healed, .violations,
                .inconclusive, .blame.clock]' | sort
}

@test "a copy of OVN's trace has none of its addresses, and the same findings" {
    need jq python3
    record_ovn
    assert_equal "$(found_in ovn.oft | wc -l)" 24

    run -0 oftrace anonymize - --key k -w copy.oft <ovn.oft
    [[ $output != *warning* ]]
    assert_equal "$(found_in copy.oft)" ""

    expected=$(findings ovn.oft || true)
    assert_contains "$expected" '"loop"'
    oftrace anonymize late.oft --key k -w checkpoint.oft
    assert_equal "$(findings copy.oft || true)" "$expected"

    oftrace tables checkpoint.oft >tables.txt || (($? == 3))
    assert_contains "$(<tables.txt)" xxreg0
    run -1 grep -E '0x(cb0071|c6120[12]|20010db8|a58c63364)' tables.txt
}

@test "rules that take an address apart are refused, and leave no file" {
    start_switch
    lab_bridge s1 1 2
    lab_spawn recorder ofrecord --listen punix:proxy --to-switch unix:s1.mgmt -w net.oft
    wait_until test -S proxy
    ovs-ofctl --no-names add-flow unix:proxy 'ip,actions=move:ip_dst[0..7]->reg0[0..7]'
    lab_stop recorder

    assert_refused "8 bits from ip_dst to reg0" oftrace anonymize net.oft -w copy.oft
    [[ ! -e copy.oft ]]
    oftrace anonymize net.oft --inexact -w copy.oft
}
