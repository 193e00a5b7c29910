#!/usr/bin/env bats
# ofrecord with TLS on both sides, with the certificates of ovs-pki.

load helpers
load record

setup_file() {
    command -v ovs-pki >/dev/null || return 0
    cd "$BATS_FILE_TMPDIR" || return
    local pki=(ovs-pki --dir=pki --log=pki.log --bits=2048 --batch)
    "${pki[@]}" init
    "${pki[@]}" req+sign switch switch
    "${pki[@]}" req+sign controller controller
    "${pki[@]}" req stranger
    "${pki[@]}" self-sign stranger
    cat pki/*ca/cacert.pem >both.pem
} >/dev/null 2>&1

setup() {
    need ovs-pki
    open_lab
    keys=$BATS_FILE_TMPDIR
    start_switch
    lab_bridge br0 1
}

# identity NAME AUTHORITIES: prints the three flags.
identity() {
    echo "--private-key=$keys/$1-privkey.pem --certificate=$keys/$1-cert.pem" \
        "--ca-cert=$keys/$2"
}

# start_chain SWITCH CONTROLLER: the identities that the two ends present.
# shellcheck disable=SC2046 # Three words each.
start_chain() {
    controller=$(free_port)
    lab_spawn controller ovs-testcontroller $(identity "$2" both.pem) \
        -O OpenFlow13 "pssl:$controller:127.0.0.1"
    wait_until port_is_listening "$controller"
    start_recorder --listen pssl:0:127.0.0.1 $(identity controller both.pem) \
        --controller "ssl:127.0.0.1:$controller" -w t.oft
    port=$(lab_listening_port ofrecord)
    ovs-vsctl set-ssl "$keys/$1-privkey.pem" "$keys/$1-cert.pem" \
        "$keys/pki/controllerca/cacert.pem"
    lab_connect br0 "ssl:127.0.0.1:$port"
}

@test "TLS is verified on both sides, and recorded in the clear" {
    start_chain switch controller
    wait_until has_count t.oft FEATURES_REPLY 2
    lab_arp br0-1 1 2
    wait_until has_count t.oft PACKET_OUT 1
    stop_recorder
    assert_equal "$(warnings)" ""
}

@test "a switch with a wrong certificate never reaches the controller" {
    start_chain stranger controller
    wait_until grep -q "certificate is refused" ofrecord.log
    run ! ovs-ofctl show "tcp:127.0.0.1:$port"
    wait_until grep -q "plain TCP" ofrecord.log
    stop_recorder
    assert_one_warning "self-signed certificate"
    has_count t.oft connections 0
}

@test "a controller with a wrong certificate gets nothing" {
    start_chain switch stranger
    wait_until grep -q "is unreachable: TLS: the peer's certif" ofrecord.log
    stop_recorder 2
    has_count t.oft messages 0
}

# shellcheck disable=SC2046,SC2207 # Three words each.
@test "a large table passes over TLS in both directions" {
    start_recorder --listen pssl:0:127.0.0.1 --to-switch unix:br0.mgmt \
        $(identity controller both.pem) -w t.oft
    ofctl=(ovs-ofctl -O OpenFlow14 --no-names $(identity switch both.pem))
    bridge=ssl:127.0.0.1:$(lab_listening_port ofrecord)
    seq 5000 | sed 's/.*/reg0=&,actions=drop/' |
        "${ofctl[@]}" --bundle add-flows "$bridge" -
    assert_equal "$("${ofctl[@]}" dump-flows "$bridge" | grep -c reg0=)" 5000
    stop_recorder
}

@test "wrong TLS files are named" {
    relay=(ofrecord --listen pssl:0:127.0.0.1 --to-switch unix:br0.mgmt -w t.oft)
    key=--private-key=$keys/switch-privkey.pem
    assert_refused "need --private-key" "${relay[@]}"
    assert_refused "is not the private key of" "${relay[@]}" "$key" \
        --certificate "$keys/controller-cert.pem" --ca-cert "$keys/both.pem"
    assert_refused "absent.pem: cannot read" "${relay[@]}" "$key" \
        --certificate "$keys/switch-cert.pem" --ca-cert absent.pem
}
