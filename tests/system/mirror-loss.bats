#!/usr/bin/env bats
# Every selected frame reaches a DataStore, or its trace has a gap.  The frames
# come in by port 4, a veth, and leave by the dummy port 2.
# bats file_tags=slow

# shellcheck disable=SC2034,SC2154 # mirror.bash has $stores and $version.
load helpers
load record
load mirror

# transmit ARGUMENT...: see mirror_frames.py.
transmit() {
    [[ -f sent ]] || lab_tap host s1-4
    lab_run /usr/bin/python3 -B "$BATS_TEST_DIRNAME/mirror_frames.py" host "$@" \
        >>sent
}

# set_mtu MTU INTERFACE...
set_mtu() {
    local interface
    for interface in "${@:2}"; do
        lab_run ip link set "$interface" mtu "$1"
    done
}

# kept PORT...: "LENGTH HEX" for each frame of those DataStores.
kept() {
    local port
    for port; do
        oftrace dump --json --hex "store/d$port" |
            jq -r 'select(.kind == "packet") | "\(.length) \(.hex)"'
    done
}

# sent_up_to BYTES: what was sent, with no more of each frame than that.
sent_up_to() {
    awk -v digits=$((2 * $1)) '{ print $1, substr($2, 1, digits) }' sent
}

# forward MIRROR-SETTINGS
forward() {
    start_mirroring "$1"
    ofctl add-flow 'actions=output:2'
}

@test "full-size frames of a trunk are cut to fit, and keep their length" {
    add_store 9
    local settings total=0
    for settings in '' 'table: 200'; do
        forward "$settings"
        transmit sized 20 1518 7
        transmit sized 5 1514
        transmit sized 5 1514 7
        wait_until has_sent 2 $((total += 30))
        stop_mirroring
        diff <(kept 9) <(sent_up_to 1514)
        has_count store/d9 gaps 0
        : >sent
    done
}

@test "copies fit the MTU of the DataStore's link" {
    local mtu total=0
    lab_tap store9 s1-9
    stores=(9)
    transmit sized 0 0
    set_mtu 9000 host s1-4
    ovs-vsctl set interface s1-2 mtu_request=9000
    for mtu in 1000 9004; do
        set_mtu "$mtu" store9 s1-9
        start_agent 9
        forward ''
        transmit sized 5 9018 7
        wait_until has_sent 2 $((total += 5))
        stop_mirroring
        lab_stop d9
        diff <(kept 9) <(sent_up_to $((mtu + 14)))
        : >sent
    done
}

@test "cut copies are shared out among the DataStores whose links are up" {
    add_store 8
    add_store 9
    forward ''
    transmit sized 40 1518 7
    wait_until has_sent 2 40

    # Only a connection that asks for packet-ins hears of ports.
    lab_spawn listener ovs-ofctl -O "$version" monitor unix:proxy 128 \
        --unixctl="$LAB/listener.ctl"
    wait_until ovs-appctl -t "$LAB/listener.ctl" ofctl/barrier
    ovs-vsctl del-port s1-8
    wait_until eval '! has_flow s1 port=8'
    transmit sized 10 1518 7
    wait_until has_sent 2 50
    stop_mirroring 3
    diff <(kept 8 9 | sort) <(sent_up_to 1514 | sort)
    (($(kept 8 | wc -l) > 5 && $(kept 9 | wc -l) > 15))
}

@test "cutting follows the MTU, and spares offloaded segments until a loss" {
    add_store 9
    forward ''
    transmit sized 0 0
    set_mtu 20000 host s1-4
    ovs-vsctl set interface s1-2 mtu_request=20000
    set_mtu 1600 store9 s1-9
    wait_until has_flow s1 max_len=1618

    # Only offloading makes such frames, and the kernel's datapath splits them.
    transmit sized 1 15000
    wait_until has_flow s1 output:9
    wait_until has_count store/d9 packets 1
    while has_flow s1 output:9 && (($(wc -l <sent) < 1000)); do
        transmit sized 10 3000
    done
    has_flow s1 max_len=1618
    stop_mirroring 3
}

# assert_loss COUNT
assert_loss() {
    stop_mirroring 3
    has_count store/d9 lost_events "$1"
    has_some net.oft gaps
    assert_contains "$(<ofrecord.log)" "$1 lost frames"
}

@test "copies that only the rules have counted are a gap" {
    add_store 9
    forward 'extensions: false'
    transmit sized 30 1518 7
    wait_until has_sent 2 30
    assert_loss 30
    run oftrace verify store/d9
    assert_contains "$output" '(at least 30 lost)'
}

@test "frames that only the port has counted are a gap, and a metric" {
    add_store 9
    configure 'extensions: false'
    echo 'metrics: metrics.prom,' | sed -i '1r /dev/stdin' record.yaml
    start_configured
    set_mtu 1000 store9
    local frame
    frame=02000000000202000000000188b6$(printf %02400d 0)
    for _ in {1..7}; do
        ofctl packet-out "in_port=3 packet=$frame actions=2"
    done
    wait_until grep -x 'ofrecord_lost_frames_total 7' metrics.prom
    assert_loss 7
}

@test "a DataStore on the wrong port is a gap" {
    lab_tap store9 s1-8
    start_agent 9
    stores=(9)
    ovs-vsctl add-port s1 s1-9 -- set interface s1-9 type=dummy ofport_request=9
    start_mirroring ''
    stop_mirroring 3
    assert_one_warning 'markers do not arrive'
    has_count store/d9 gaps 1
}

@test "a DataStore whose switch never comes is a gap" {
    add_store 9
    configure ''
    sed -i 's/switch: 1,/switch: 2,/' record.yaml
    start_recorder --config record.yaml
    wait_until has_said 'is recording'
    ofctl add-flow 'actions=output:2'
    stop_recorder 3
    has_count store/d9 gaps 1
}

@test "a rule that does not copy is a gap for its packets, and is then made to" {
    add_store 9
    ovs-ofctl add-flow s1 'in_port=1,hard_timeout=600,actions=output:2'
    start_mirroring ''
    ovs-ofctl add-flow s1 'in_port=3,actions=output:2'
    wait_until has_flow s1 'in_port=3 actions=note'
    send 1 1 2 3
    send 3 4
    assert_loss 3
    assert_equal "$(stored 9)" 3:4
}

@test "there is no gap while rules change under traffic, floods and chatter" {
    add_store 9
    local settings sender
    transmit sized 0 0
    for settings in '' 'table: 200'; do
        ovs-ofctl del-flows s1
        transmit sized 1500 200 3>&- &
        sender=$!
        start_mirroring "$settings"
        ofctl add-flow 'priority=1,actions=flood'
        lab_run /usr/bin/python3 -B "$BATS_TEST_DIRNAME/mirror_frames.py" \
            store9 sized 50 100 >/dev/null
        ofctl add-flow 'priority=2,udp,actions=controller'
        ofctl add-flow 'priority=3,in_port=4,actions=output:2'
        ofctl del-flows udp
        wait "$sender"
        stop_mirroring
        has_some store/d9 packets
        has_count store/d9 gaps 0
    done
}

# check_fragments MIRROR-SETTINGS
check_fragments() {
    local expected=$(($(sent_on 2) + 36))
    ovs-ofctl del-flows s1
    start_mirroring "match: ['udp,tp_dst=53', 'udp6,tp_dst=53'], $1"
    ofctl add-flow 'priority=2,ip_frag=later,ipv6,nw_proto=44,actions=output:2'
    ofctl add-flow 'priority=2,udp,tp_dst=0,actions=output:2'
    ofctl add-flow 'priority=1,actions=output:2'
    transmit fragments
    wait_until has_sent 2 "$expected"
    stop_mirroring
}

@test "a selection by port keeps all fragments of its datagrams, and no others" {
    add_store 9
    local settings
    for settings in '' 'table: 200' 'extensions: false'; do
        check_fragments "$settings"
        diff <(kept 9 | sort) <(sort sent)
        : >sent
    done
    add_store 8
    check_fragments ''
    diff <(kept 8 9 | sort) <(sort sent)
}

@test "sampling keeps datagrams whole, also across DataStores" {
    add_store 8
    add_store 9
    forward 'sample-flows: 2'
    transmit fragments 12
    wait_until has_sent 2 $((12 * 36))
    stop_mirroring

    # A datagram's addresses and identification, in IPv4 and in IPv6.
    kept 8 9 | awk '$1 == 114 { print 4, substr($2, 37, 4), substr($2, 53, 16) }
        $1 == 150 { print 6, substr($2, 133, 8), substr($2, 45, 64) }' |
        sort | uniq -c | awk '{ print $1, $2 }' | uniq -c >datagrams
    assert_equal "$(awk '{ print $2, $3, ($1 < 72) }' datagrams | xargs)" \
        '3 4 1 3 6 1'
}
