#!/usr/bin/env bats
# A data replay sends each packet once, in order and where it entered, or fails.
# The lab is that of data-replay.bash.
# bats file_tags=slow

# shellcheck disable=SC2030,SC2031,SC2154 # Bats's subshells, and its run.
load helpers
load data-replay

# send KIND RATE: h1 sends frames of frames.py.
send() {
    /usr/bin/python3 "$BATS_TEST_DIRNAME/frames.py" "$1" >"$1.pcap"
    lab_on h1 datareplay -i eth0 --pps "$2" "$1.pcap"
}

show() {
    tcpdump -r "$1" -w - "${@:2}" 2>/dev/null |
        /usr/bin/python3 "$BATS_TEST_DIRNAME/frames.py" show /dev/stdin
}

# The stream races with the rules that its first packets cause.
record_reactive() {
    start_recording OpenFlow13 "$BATS_TEST_DIRNAME/data_controller.py" \
        'mirror: {match: [arp, icmp, "udp,tp_dst=7", "udp,tp_dst=9"]}'
    lab_on h1 ping -c 1 -W 20 198.51.100.2
    send unanswered 100
    send numbered 2000
    wait_until has_frames h2.pcap 602
    end_recording "$1"
}

has_heard_probe() {
    ovs-ofctl -O OpenFlow13 dump-flows s2 dl_type=0x88cc | grep -q 'n_packets=[1-9]'
}

record_proactive() {
    start_recording OpenFlow13 "$BATS_TEST_DIRNAME/data_proactive.py"
    wait_until has_heard_probe
    send fragments 1000
    send numbered 1500
    wait_until has_frames h2.pcap 618
    end_recording "$1"
}

setup_file() {
    has_tools || return 0
    for kind in reactive proactive; do
        open_lab
        "record_$kind" "$BATS_FILE_TMPDIR/$kind"
        cd / && lab_close
    done
}

# use KIND: a fresh lab for that recording.
use() {
    RECORDED=$BATS_FILE_TMPDIR/$1
    fresh_lab
    watch_both_ends
    configure_without_agents
}

add_agent() {
    start_agent 1 end1
    echo '  - {name: h1, switch: 1, port: 1, agent: "unix:d1.sock", trace: none}' \
        >>replay.yaml
}

# try STATUS TRACE [OPTION]...
try() {
    run "-$1" --separate-stderr lab_run ofreplay datafull "$2" \
        --config replay.yaml "${TIMEOUTS[@]}" "${@:3}"
}

has_stream() {
    (($(show "$1" ether src 02:00:00:00:00:04 | wc -l) >= 600))
}

# assert_stream CAPTURE: it has the numbered frames, each once and in order.
assert_stream() {
    /usr/bin/python3 "$BATS_TEST_DIRNAME/frames.py" numbered >numbered.pcap
    wait_until has_stream "$1"
    diff <(show numbered.pcap | cut -c -92) \
        <(show "$1" ether src 02:00:00:00:00:04 | cut -c -92)
}

# assert_raced_stream CAPTURE: the same, but a frame that was recorded at the
# moment of its rule can still overtake those that wait for the controller.
assert_raced_stream() {
    /usr/bin/python3 "$BATS_TEST_DIRNAME/frames.py" numbered >numbered.pcap
    wait_until has_stream "$1"
    show numbered.pcap | cut -c -92 >sent.txt
    show "$1" ether src 02:00:00:00:00:04 | cut -c -92 >arrived.txt
    diff <(sort sent.txt) <(sort arrived.txt)
    (($(diff sent.txt arrived.txt | grep -c '^>') <= 5))
}

# entries PLAYBOOK: the places where packets of the stream enter.
entries() {
    oftrace dump --json --host 02:00:00:00:00:04 "$1" |
        jq -r 'select(.kind == "packet") | "\(.dpid):\(.in_port)"' | sort -u
}

@test "the links that the controller found say where packets entered" {
    use proactive
    replay datafull -t --save-playbook played.oft
    assert_equal "$stderr" ""
    assert_equal "$(entries played.oft)" 0000000000000001:1
    assert_stream seen2.pcap
}

@test "without links the replay does not guess, and says what to give" {
    use proactive
    oftrace cut "$RECORDED/net.oft" --exclude-type packet_in,packet_out -w blind.oft
    try 2 blind.oft -t
    assert_contains "$stderr" "0000000000000001:1"
    assert_contains "$stderr" "'topology'"
    assert_equal "$(ovs-ofctl -O OpenFlow13 dump-flows s1 | grep -c actions)" 0

    cat >>replay.yaml <<EOF
topology:
  switches: {s1: {dpid: 1}, s2: {dpid: 2}}
  links: [[s1:2, s2:2]]
EOF
    try 0 blind.oft -t
    assert_stream seen2.pcap
}

@test "packets that were seen at one place need no links" {
    use proactive
    oftrace cut "$RECORDED/net.oft" --exclude-type packet_in,packet_out -w blind.oft
    sed -i '/name: d2/d' replay.yaml
    try 0 blind.oft -t
    assert_stream seen2.pcap
}

# asked TRACE PORT: how many packet-ins hold UDP to that port.
asked() {
    oftrace dump --type packet_in --match "udp,tp_dst=$2" "$1" | grep -ci packet_in || true
}

@test "selected packets that never came back from the controller are sent once" {
    use reactive
    replay datafull -t --no-wait -w live.oft --save-playbook played.oft
    assert_equal "$(asked "$RECORDED/net.oft" 7) $(asked "$RECORDED/net.oft" 8)" "3 1"
    assert_equal "$(asked live.oft 7) $(asked live.oft 8)" "3 0"
    assert_equal "$(count from_packet_ins)" 3

    for n in 1 2; do ovs-ofctl -O OpenFlow13 del-flows "s$n"; done
    run -0 lab_run ofreplay datahdr played.oft --config replay.yaml -t --no-wait \
        "${TIMEOUTS[@]}" -w again.oft
    assert_equal "$(asked again.oft 7)" 3
}

@test "packets that race with their rules keep their order in packet-outs" {
    use reactive
    replay datafull -t
    assert_raced_stream seen2.pcap
}

@test "packets that race with their rules keep their order from an agent" {
    use reactive
    add_agent
    replay datafull -x 4
    assert_raced_stream seen2.pcap
}

@test "a pace that is too fast for the switch loses nothing" {
    use proactive
    add_agent
    replay datafull -x 1000
    assert_stream seen2.pcap
}

@test "frames that the switch does not receive fail the replay" {
    use proactive
    add_agent
    lab_run ip link set s1-1 mtu 1000
    lab_run tc qdisc add dev end1 root pfifo
    try 2 "$RECORDED/net.oft" -t
    assert_contains "$stderr" "port 1 of switch 0000000000000001 received"
}

@test "frames that a switch cannot pass on fail the replay" {
    use proactive
    lab_run ip link set s2-2 mtu 1000
    try 2 "$RECORDED/net.oft" -t
    assert_contains "$stderr" "port 2 of switch 0000000000000001 dropped"
}

@test "a trial of bisect that lost packets is no pass" {
    use proactive
    set -- ofreplay bisect datafull "$RECORDED/net.oft" --config replay.yaml \
        "${TIMEOUTS[@]}" --once --test true --force
    lab_run ip link set s2-2 mtu 1000
    run -3 lab_run "$@"
    assert_contains "$output" "packets were lost"
}

@test "frames that overflow a port of a userspace switch fail the replay" {
    use proactive
    ovs-ofctl -O OpenFlow13 add-flow s1 \
        "priority=9,in_port=1,udp,actions=$(printf 'output:2,%.0s' {1..20})"
    try 2 "$RECORDED/net.oft" -t --force
    assert_contains "$stderr" "switch 0000000000000002 did not read"
}

@test "packets that miss their rule and get no further fail the replay" {
    use reactive
    oftrace cut "$RECORDED/net.oft" --exact --exclude-type flow_mod -w ruleless.oft
    for n in 1 2; do
        ovs-ofctl -O OpenFlow13 add-flow "s$n" priority=0,actions=controller
    done
    try 2 ruleless.oft -t --force --no-wait
    assert_contains "$stderr" "they met no rule"
    (($(grep -Po '\d+(?= packets were lost)' <<<"$stderr") > 100))
}

# good_checksums CAPTURE: of the datagrams that tshark reassembles.
good_checksums() {
    tshark -n -r "$1" -o tcp.check_checksum:TRUE -o udp.check_checksum:TRUE \
        -Y '(ip.fragments or ipv6.fragments) and (icmp.checksum.status == 1 or
            icmpv6.checksum.status == 1 or udp.checksum.status == 1 or
            tcp.checksum.status == 1)' 2>/dev/null | wc -l
}

@test "datahdr gives fragmented datagrams of every kind right checksums" {
    use proactive
    assert_equal "$(good_checksums "$RECORDED/h2.pcap")" 6
    replay datahdr -t
    wait_until has_stream seen2.pcap
    assert_equal "$(good_checksums seen2.pcap)" 6
}

use_wire() {
    lab_isolate
    lab_veth near lab far
    watch lab far seen
}

@test "datareplay gives fragments that were cut short right checksums" {
    use_wire
    /usr/bin/python3 "$BATS_TEST_DIRNAME/frames.py" fragments |
        editcap -s 200 - cut.pcapng
    lab_run datareplay -i near -t cut.pcapng
    wait_until has_frames seen.pcap 18
    assert_equal "$(good_checksums seen.pcap)" 6
}

@test "datareplay sends each packet of a merged trace once" {
    use_wire
    cd "$BATS_FILE_TMPDIR/reactive"
    oftrace merge net.oft store1/d1 store2/d2 -w "$LAB/all.oft"
    cd "$LAB"
    run -0 lab_run datareplay -i near -p 5000 --host 02:00:00:00:00:04 \
        --match udp,tp_dst=9 all.oft
    assert_contains "$output" "600 frames sent"
    wait_until has_stream seen.pcap
    /usr/bin/python3 "$BATS_TEST_DIRNAME/frames.py" numbered >numbered.pcap
    diff <(show numbered.pcap) <(show seen.pcap | sort -k1.37,1.40)
}

@test "a replay that sends no packet fails" {
    use proactive
    try 2 "$RECORDED/net.oft" -t --match udp,tp_dst=1
    assert_contains "$stderr" "no data packet was sent"
}

@test "datareplay fails if a userspace switch does not keep up with it" {
    use proactive
    /usr/bin/python3 "$BATS_TEST_DIRNAME/frames.py" numbered >numbered.pcap
    kill -STOP "$(lab_pid ovs-vswitchd)"
    run lab_run datareplay -i end1 -t numbered.pcap
    kill -CONT "$(lab_pid ovs-vswitchd)"
    assert_equal "$status" 2
    assert_contains "$output" "of 600 frames were lost at the far end"
}

@test "a replay of a recording with gaps is inconclusive" {
    RECORDED=$BATS_TEST_TMPDIR/recorded
    start_recording OpenFlow13 "$BATS_TEST_DIRNAME/data_proactive.py"
    wait_until has_heard_probe
    send varied 1000
    lab_stop d2 KILL || true
    wait_until grep -q 'd2 at .* is not recording' recorder.log
    lab_stop recorder || true
    end_recording "$RECORDED"
    cd / && lab_close && open_lab

    fresh_lab
    configure_without_agents
    sed -i '/name: d2/d' replay.yaml
    try 3 "$RECORDED/net.oft" -t
    assert_contains "$stderr" "the recording has 1 gap"
}
