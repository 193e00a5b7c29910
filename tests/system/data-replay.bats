#!/usr/bin/env bats
# ofreplay datahdr and datafull.  A ping, a burst of UDP and a TCP transfer are
# recorded once, through os-ken, and each test replays them into a fresh lab:
#
#     h1 --1 s1 2-----2 s2 1-- h2
#            9          9
#            d1         d2, whose clock is an hour ahead
# bats file_tags=slow

# shellcheck disable=SC2030,SC2031 # Bats runs setup() in each test's shell.
load helpers
load data-replay

# record PROTOCOL FOLDER
record() {
    start_recording "$1" "$SOURCE/contrib/controllers/learning_switch.py"
    lab_on h1 ping -c 1 -W 20 198.51.100.2
    lab_on h1 ping -c 3 -i 0.2 -W 20 198.51.100.2
    /usr/bin/python3 "$BATS_TEST_DIRNAME/frames.py" burst >burst.pcap
    lab_on h1 datareplay -i eth0 --pps 2000 burst.pcap
    wait_until has_frames h2.pcap 105
    seq 8000 >sent
    serve_h2
    lab_on h1 socat -u OPEN:sent TCP:198.51.100.2:5001
    lab_wait server
    wait_until has_closed
    lab_on h1 ping -c 1 -W 20 198.51.100.2
    end_recording "$2"
    cp sent "$2"
}

setup_file() {
    has_tools || return 0
    open_lab
    record OpenFlow13 "$BATS_FILE_TMPDIR/recorded"
    cd / && lab_close
}

# frames CAPTURE: in hex, by protocol and then in their order.  The burst of
# UDP races with its rules, so it has no order, but each frame must come once.
frames() {
    /usr/bin/python3 "$BATS_TEST_DIRNAME/frames.py" show "$1" |
        awk '{ key = substr($0, 25, 4) substr($0, 47, 2)
               print key (key == "080011" ? $0 : ""), $0 }' | sort -sk1,1
}

# await_frames NAME ORIGINAL: until as many have come as in the recording.
await_frames() {
    local expected
    expected=$(frames "$RECORDED/$2.pcap" | wc -l)
    ((expected > 10))
    wait_until has_frames "$1.pcap" "$expected"
    lab_stop "$1"
}

# Both ends see what h1 and h2 saw.
assert_same_frames() {
    for n in 1 2; do
        await_frames "seen$n" "h$n"
        diff <(frames "$RECORDED/h$n.pcap") <(frames "seen$n.pcap")
    done
}

@test "the receiver sees the same frames, though one agent's clock is off" {
    last_time() {
        oftrace dump --json "$1" | tail -1 | jq '.time[:19] + "Z" | fromdate'
    }
    skew=$(($(last_time "$RECORDED/store2/d2") - $(last_time "$RECORDED/net.oft")))
    ((skew > 3500 && skew < 3700))

    fresh_lab
    watch_both_ends
    for n in 1 2; do
        lab_tap "d$n" "s$n-9"
        start_agent "$n" "d$n"
    done
    configure 9 9
    replay datafull
    assert_same_frames
    assert_equal "$(count repeats)" "$(count sent)"
    assert_equal "$(count by_agents) $(count strays)" "0 0"
}

@test "agents that are cabled to the hosts' ports send the frames themselves" {
    fresh_lab
    watch_both_ends
    start_agent 1 end1
    start_agent 2 end2
    configure 1 1
    replay datafull -x 4
    assert_same_frames
    assert_equal "$(count by_packet_outs)" 0
    lab_stop d1
    assert_contains "$(<d1.log)" "$(frames "$RECORDED/h2.pcap" | wc -l) frames"
}

@test "OpenFlow 1.0, whose copies do not say where they entered, replays too" {
    RECORDED=$BATS_TEST_TMPDIR/recorded
    record OpenFlow10 "$RECORDED"
    cd / && lab_close && open_lab

    fresh_lab OpenFlow10
    watch_both_ends
    configure_without_agents
    replay datafull --topspeed
    assert_same_frames
}

@test "datahdr sends the same headers, with zeros and right checksums" {
    fresh_lab
    watch_both_ends
    configure_without_agents
    replay datahdr --topspeed
    await_frames seen2 h2
    headers() {
        tshark -r "$1" -Y ip -o ip.check_checksum:TRUE -T fields -e ip.proto \
            -e frame.len -e ip.id -e ip.checksum.status -e icmp.seq \
            -e tcp.seq_raw -e tcp.ack_raw -e tcp.options | sort -sk1,1
    }
    diff <(headers "$RECORDED/h2.pcap") <(headers seen2.pcap)
    run -0 --separate-stderr tshark -r seen2.pcap -Y ip -T fields \
        -o tcp.check_checksum:TRUE -e tcp.checksum.status \
        -o udp.check_checksum:TRUE -e udp.checksum.status \
        -e icmp.checksum.status -e data.data
    assert_equal "$(tr -d '0\t' <<<"$output" | sort -u)" 1
}

@test "a live host accepts the replayed connection and gets the file" {
    fresh_lab
    lab_host 2 s2-1
    lab_on h2 ip neighbour add 198.51.100.1 lladdr "$(host_mac 1)" dev eth0
    serve_h2
    start_agent 1 end1
    configure_without_agents
    echo '  - {name: h1, switch: 1, port: 1, agent: "unix:d1.sock", trace: none}' \
        >>replay.yaml
    replay datafull --live-host 198.51.100.2
    lab_wait server
    cmp received "$RECORDED/sent"
    (($(count shifted) > 10 && $(count of_live_hosts) > 10))
}

@test "a selection and a mapping apply to the packets" {
    fresh_lab
    lab_tap end2 s2-7
    watch lab end2 seen2
    configure_without_agents
    replay datafull --topspeed --map-port 2:1=7 \
        --map-host 198.51.100.1=198.51.100.77 --host 02:00:00:00:00:01 \
        --exclude-type packet_out --save-playbook playbook.oft
    wait_until has_frames seen2.pcap 10
    lab_stop seen2
    assert_equal "$(tshark -r seen2.pcap -Y ip -T fields -e ip.src | sort -u)" \
        198.51.100.77
    assert_equal "$(oftrace info --json playbook.oft | jq .packets)" \
        "$(($(count sent) + $(count unselected)))"
}

@test "an agent that dies ends the replay with its name" {
    fresh_lab
    start_agent 1 end1
    configure_without_agents
    echo '  - {name: h1, switch: 1, port: 1, agent: "unix:d1.sock", trace: none}' \
        >>replay.yaml
    lab_spawn replay ofreplay datafull "$RECORDED/net.oft" --loop 0 \
        --config replay.yaml
    wait_until asks_controller s2
    lab_stop d1 KILL || true
    lab_wait replay || status=$?
    assert_equal "$status" 2
    assert_contains "$(<replay.log)" "DataStore h1: unix:d1.sock: "
}
