#!/usr/bin/env bats
# The checker on a real OVN with a VLAN provider network, NAT, a load balancer
# and ACLs.  OFREWIND_SNAPSHOT names another OVN's snapshot for the random
# packets, and OFREWIND_PACKETS says how many to send.

load helpers
load ovn

# Writes the snapshot "cloud".
build_cloud() {
    local host
    need ovn-northd ovn-controller
    start_ovn "$LAB"
    add_subnet 1 2
    add_subnet 2 2
    add_provider 100
    ovn-nbctl lr-nat-add router snat 198.19.0.254 198.18.0.0/16 \
        -- lr-nat-add router dnat_and_snat 198.19.0.11 198.18.1.1 h11 "$(host_mac 98)" \
        -- static-mac-binding-add r0 198.19.0.1 "$(host_mac 97)" \
        -- lr-route-add router 0.0.0.0/0 198.19.0.1 \
        -- lb-add web 198.18.2.100:80 198.18.2.1:8080,198.18.2.2:8080 tcp \
        -- ls-lb-add ls1 web -- ls-lb-add ls2 web \
        -- acl-add ls2 to-lport 3 'outport == "h22" && udp' drop \
        -- acl-add ls2 to-lport 2 'tcp.dst == {22, 8080}' allow-related \
        -- acl-add ls2 to-lport 1 'outport == "h22" && ip' drop
    await_ovn
    mkdir cloud
    ovs-ofctl -O OpenFlow15 --no-names --no-stats dump-flows br-int >cloud/br-int.flows
    grep -q 'learn(' cloud/br-int.flows
    ovs-ofctl -O OpenFlow15 dump-groups br-int | grep group_id= >cloud/br-int.groups
    {
        echo 'switches: {br-int: {miss: drop}}'
        echo 'hosts:'
        echo "  outside: {port: 'br-int:$(ovs-vsctl get interface patch-br-int-to-uplink ofport)'}"
        for host in 11 12 21 22; do
            echo "  h$host: {port: 'br-int:$host', mac: '$(host_mac $host)', ip: 198.18.${host:0:1}.${host:1}}"
        done
    } >cloud/topology.yaml
}

@test "a healthy OVN passes with no flags, and so do its invariants" {
    start_switch
    build_cloud
    cat >invariants.yaml <<'END'
invariants:
  - reachable: {from: h11, to: h12, match: "tcp,tp_dst=80"}
  - isolated: {from: h11, to: h22, match: "tcp,nw_src=198.18.1.2"}
END
    run -0 w3-check verify cloud --invariants invariants.yaml
    [[ $output != *learn* ]]
    run -0 w3-check diff cloud cloud
    run -0 w3-check reach cloud --from outside --to h11 --json
    assert_equal "$(json '[.[].headers[]? | test("dl_vlan=100,")] | unique')" '[true]'
}

@test "on random packets the symbolic pipeline agrees with the concrete one and ofproto/trace" {
    local snapshot=${OFREWIND_SNAPSHOT:-cloud}
    start_switch
    [[ ${OFREWIND_SNAPSHOT:-} ]] || build_cloud
    lab_bridge s1 2 "$(grep -ohP 'in_port=\K\d+' "$snapshot"/*.flows | sort -n | tail -n 1)"
    ovs-ofctl add-tlv-map s1 '{class=0x102,type=0x80,len=4}->tun_metadata0'
    PYTHONPATH=$SOURCE/tests/system /usr/bin/python3 -B \
        "$SOURCE/tests/system/query/agreement.py" \
        "$LAB/ovs-vswitchd.$(lab_pid ovs-vswitchd).ctl" \
        "$BUILD/tests/system/query/follow" "$snapshot" "${OFREWIND_PACKETS:-900}"
}
