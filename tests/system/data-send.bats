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
