# How datareplay's batches meet a link that is slow, idle or failing.

load helpers

# shellcheck source=contrib/lab-network.sh
source "$SOURCE/contrib/lab-network.sh"

setup() {
    open_lab
    need_namespaces
    need ethtool
    lab_isolate
    lab_veth near lab far
    frames varied >varied.pcap
}

frames() {
    /usr/bin/python3 "$BATS_TEST_DIRNAME/frames.py" "$@"
}

has_received() {
    lab_run ip -json -s link show far | jq -e ".[0].stats64.rx.packets $1 $2"
}

@test "a queue that keeps overflowing loses, repeats and reorders nothing" {
    need editcap
    lab_run tc qdisc add dev near root tbf rate 10mbit burst 3k limit 4k
    lab_spawn recorder datarecord -i far -c 100 -w data.oft
    wait_until grep -q 'listening on' recorder.log
    lab_run datareplay -i near -t varied.pcap
    lab_wait recorder

    [[ $(lab_run tc -s qdisc show dev near) != *'dropped 0,'* ]]
    oftrace export data.oft -w - | editcap -F pcap - seen.pcap
    diff <(frames show varied.pcap) <(frames show seen.pcap)
}

@test "frames from a pipe that pauses are not held back for a batch" {
    mkfifo pipe
    lab_spawn player datareplay -i near -t pipe
    exec 7>pipe
    cat varied.pcap >&7
    wait_until has_received == 100
    exec 7>&-
    lab_wait player
}

@test "a torn capture is sent as far as it goes, with a warning" {
    head -c -10 varied.pcap >torn.pcap
    run -0 lab_run datareplay -i near -t torn.pcap
    assert_contains "$output" "torn or damaged after frame 99"
    has_received '==' 99
}

# check_failure MESSAGE IP-LINK-SET-ARGUMENT...
check_failure() {
    local status=0
    lab_spawn player datareplay -i near -p 1000 -l 300 varied.pcap
    wait_until has_received '>' 0
    lab_run ip link set "${@:2}"
    lab_wait player || status=$?
    assert_equal "$status" 2
    assert_contains "$(<player.log)" "$1"
}

@test "a carrier that is lost ends the replay" {
    check_failure "near: the carrier went away" far down
}

@test "an MTU that shrinks ends the replay" {
    check_failure "near: cannot send: Message too long" near mtu 100
}

@test "frames that are dropped after the kernel took them fail the replay" {
    lab_run tc qdisc add dev near root pfifo
    lab_run ip link set far mtu 1000
    run -2 lab_run datareplay -i near -t varied.pcap
    has_received '<' 100
    has_received '==' $((100 - $(grep -Po 'near: \K\d+(?= of 100 frames were lost)' <<<"$output")))
}

# record OPTION...: starts datarecord at the far end.
record() {
    lab_spawn recorder datarecord -i far "$@"
    wait_until grep -q 'listening on' recorder.log
}

# overflow OPTION...: records with a buffer that drops frames.
overflow() {
    record -s 2000 -B 64 "$@"
    kill -STOP "$(lab_pid recorder)"
    lab_run datareplay -i near -t -l 50 varied.pcap
    lab_stop recorder
}

@test "a replay of a trace with gaps is inconclusive, whatever is selected" {
    overflow -w data.oft
    run -3 lab_run datareplay -i near -t data.oft
    assert_contains "$output" \
        "at least $(oftrace info --json data.oft | jq .lost_events) of its"
    run -3 lab_run datareplay -i near -t --match udp data.oft
}

@test "datarecord writes the format that the name says, in private" {
    need tcpdump capinfos
    for name in x.pcap:nsecpcap x.CAP:nsecpcap x.pcapng:pcapng x.pcap.gz:nsecpcap; do
        record -c 100 -w "${name%:*}"
        lab_run datareplay -i near -t varied.pcap
        lab_wait recorder
        assert_equal "$(capinfos -T -r -t "${name%:*}" | cut -f2)" "${name#*:}"
        assert_equal "$(stat -c %a "${name%:*}")" 600
        zcat -f "${name%:*}" | tcpdump -r - -w - >seen.pcap
        diff <(frames show varied.pcap) <(frames show seen.pcap)
    done
    assert_refused "add --force" lab_run datarecord -i far -w x.pcap
    assert_refused "only be compressed as .gz" \
        lab_run datarecord -i far -w x.pcap.xz
}

@test "a ring of captures is numbered files, which a later recording continues" {
    need mergecap
    for _ in 1 2; do
        record -c 100 -w x.pcap -C 30k -W 4
        lab_run datareplay -i near -t varied.pcap
        lab_wait recorder
    done
    assert_equal "$(echo x*)" "$(echo x-00000{3..6}.pcap)"
    mergecap -a -F pcap -w seen.pcap x-00000{4..6}.pcap
    diff <(frames show varied.pcap) <(frames show seen.pcap)
}

@test "a capture that lacks packets cannot say so itself, so the status does" {
    local status=0
    overflow -w x.pcap || status=$?
    assert_equal "$status" 3
    assert_contains "$(<recorder.log)" "x.pcap: lacks"
}

@test "SCTP that was cut short gets a right checksum" {
    need editcap tshark
    frames sctp | editcap -s 96 - cut.pcapng
    record -c 1 -w seen.pcap
    lab_run datareplay -i near cut.pcapng
    lab_wait recorder
    assert_equal "$(tshark -r seen.pcap -o sctp.checksum:crc-32c -T fields \
        -e sctp.checksum.status 2>/dev/null)" 1
}
