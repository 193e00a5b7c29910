# The lab in which data replays are recorded and played:
#
#     h1 --1 s1 2-----2 s2 1-- h2
#            9          9
#            d1         d2, whose clock is an hour ahead

# shellcheck disable=SC2030,SC2031 # Bats runs setup() in each test's shell.
# shellcheck source=contrib/lab-network.sh
source "$SOURCE/contrib/lab-network.sh"

# Loaded machines take long to revalidate a switch's cache.
TIMEOUTS=(--settle 200ms --timeout 2s)

has_tools() {
    ((EUID == 0)) &&
        command -v ovs-vswitchd osken-manager tcpdump tshark socat cc | wc -l |
        grep -qx 6
}

# build_switches PROTOCOL
build_switches() {
    lab_start_network
    lab_bridge s1 1 0 "$1"
    lab_bridge s2 2 0 "$1"
    lab_cable s1-2 s2-2
}

# spawn_until TEXT NAME COMMAND...
spawn_until() {
    lab_spawn "${@:2}"
    wait_until grep -q "$1" "$2.log"
}

# watch HOST INTERFACE NAME: captures what arrives there in NAME.pcap.
watch() {
    lab_spawn_on "$1" "$3" tcpdump -Z root -i "$2" -Q in -U --immediate-mode \
        -s 2000 -B 8192 -w "$3.pcap"
    wait_until grep -q 'listening on' "$3.log"
}

# serve_h2: h2 takes one TCP connection, and stores what it gets.
serve_h2() {
    lab_spawn_on h2 server socat -d -d -u TCP-LISTEN:5001,bind=198.51.100.2 \
        CREATE:received
    wait_until grep -q 'listening on' server.log
}

has_closed() {
    ! lab_on h2 ss -Htn | grep -q .
}

# start_recording PROTOCOL APPLICATION [MORE-OF-RECORD.YAML]
start_recording() {
    cc -D_GNU_SOURCE -shared -fPIC -o "$BATS_FILE_TMPDIR/skew.so" \
        "$BATS_TEST_DIRNAME/skewed_clock.c"
    build_switches "$1"
    lab_host 1 s1-1
    lab_host 2 s2-1
    lab_tap d1 s1-9
    lab_tap d2 s2-9
    lab_osken controller 6653 "$2"
    spawn_until 'listening on' d1 \
        datarecord -i d1 --listen punix:d1.sock --store store1 -Z root
    spawn_until 'listening on' d2 env LD_PRELOAD="$BATS_FILE_TMPDIR/skew.so" \
        ASAN_OPTIONS=verify_asan_link_order=0 \
        datarecord -i d2 --listen punix:d2.sock --store store2 -Z root
    cat >record.yaml <<EOF
listen: ptcp:6654:127.0.0.1
controller: tcp:127.0.0.1:6653
write: net.oft
datastores:
  - {name: d1, switch: 1, port: 9, agent: "unix:d1.sock"}
  - {name: d2, switch: 2, port: 9, agent: "unix:d2.sock"}
${3:-}
EOF
    spawn_until 'd2 is recording' recorder ofrecord --config record.yaml
    wait_until grep -q 'd1 is recording' recorder.log
    for n in 1 2; do
        lab_connect "s$n" tcp:127.0.0.1:6654
        wait_until grep -q "0$n is mirrored" recorder.log
        [[ $1 == OpenFlow10 ]] || wait_until asks_controller "s$n"
        watch "h$n" eth0 "h$n"
    done
}

# end_recording FOLDER
end_recording() {
    for name in recorder h1 h2; do lab_stop "$name"; done
    mkdir "$1"
    cp -r net.oft store1 store2 h1.pcap h2.pcap "$1"
}

asks_controller() {
    ovs-ofctl -O OpenFlow13 dump-flows "$1" | grep -q CONTROLLER
}

teardown_file() {
    [[ ! -d ${LAB:-} ]] || { tail "$LAB"/*.log && cd / && lab_close; }
}

setup() {
    has_tools || skip "needs root, Open vSwitch, os-ken, tshark, socat and cc"
    open_lab
    RECORDED=$BATS_FILE_TMPDIR/recorded
}

# fresh_lab [PROTOCOL]: switches with no controller, and a wire end for h1.
fresh_lab() {
    build_switches "${1:-OpenFlow13}"
    lab_tap end1 s1-1
}

# start_agent N INTERFACE
start_agent() {
    spawn_until 'listening on' "d$1" datareplay -i "$2" \
        --listen "punix:d$1.sock" --store "$RECORDED/store$1" -Z root
}

# configure PORT1 PORT2: where the two agents are cabled.
configure() {
    cat >replay.yaml <<EOF
to: ["unix:s1.mgmt", "unix:s2.mgmt"]
datastores:
  - {name: d1, switch: 1, port: $1, agent: "unix:d1.sock"}
  - {name: d2, switch: 2, port: $2, agent: "unix:d2.sock"}
EOF
}

configure_without_agents() {
    cat >replay.yaml <<EOF
to: ["unix:s1.mgmt", "unix:s2.mgmt"]
datastores:
  - {name: d1, trace: "$RECORDED/store1/d1"}
  - {name: d2, trace: "$RECORDED/store2/d2"}
EOF
}

# replay MODE [OPTION]...: leaves the line about packets in $packets.
replay() {
    run -0 --separate-stderr lab_run ofreplay "$1" "$RECORDED/net.oft" \
        --config replay.yaml --json "${TIMEOUTS[@]}" "${@:2}"
    # shellcheck disable=SC2154 # Bats's run sets it.
    echo "$output$stderr"
    packets=$(jq -c 'select(.kind == "packets")' <<<"$output")
}

count() {
    jq ".$1" <<<"$packets"
}

# has_frames CAPTURE COUNT
has_frames() {
    (($(tcpdump -r "$1" 2>/dev/null | wc -l) >= $2))
}

watch_both_ends() {
    lab_tap end2 s2-1
    watch lab end1 seen1
    watch lab end2 seen2
}
