# datarecord and datareplay, against tcpreplay and tcpdump, over a veth pair in
# a network namespace of the test's own.
# bats file_tags=slow

load helpers

setup() {
    open_lab
    need_namespaces
    need tcpdump tcpreplay tshark editcap
    local user=() enter=()
    if ((EUID)) || [[ $BATS_TEST_DESCRIPTION == *"without root"* ]]; then
        user=(--map-root-user) enter=(--user --preserve-credentials)
    fi
    lab_spawn network unshare --net "${user[@]}" sh -c '
        echo 1 >/proc/sys/net/ipv6/conf/default/disable_ipv6
        ip link add near up type veth peer name far && ip link set far up &&
            echo ready >&2 && exec sleep infinity'
    wait_until grep -q ready network.log
    INSIDE=(nsenter --target "$(lab_pid network)" --net "${enter[@]}")
    frames varied >varied.pcap
    wait_until link_is_ready
}

link_is_ready() {
    [[ $(inside ip link show type veth | grep -c 'state UP') == 2 ]]
}

inside() {
    "${INSIDE[@]}" "$@"
}

frames() {
    /usr/bin/python3 "$BATS_TEST_DIRNAME/frames.py" "$@"
}

# start NAME COMMAND...: runs a capture in the namespace until it is ready.
start() {
    lab_spawn "$1" "${INSIDE[@]}" "${@:2}"
    wait_until grep -q 'listening on' "$1.log"
}

# expect_frames COUNT: has tcpdump write that many to seen.pcap, and end.
expect_frames() {
    ((EUID == 0)) || skip "tcpdump does not run in a user namespace"
    start tcpdump tcpdump -Z root -i far --immediate-mode -s 2000 -B 16384 \
        -c "$1" -w seen.pcap
}

# send [OPTION]...: has tcpreplay send varied.pcap.
send() {
    inside tcpreplay --quiet --topspeed -i near "$@" varied.pcap >/dev/null
}

# info TRACE FILTER
info() {
    oftrace info --json "$1" | jq -c "$2"
}

# fields CAPTURE FIELD...: with checksums verified, for which 1 is good.
fields() {
    local capture=$1 field options=()
    for field in "${@:2}"; do
        options+=(-e "$field")
    done
    tshark -n -r "$capture" -T fields -E separator=, "${options[@]}" \
        -o ip.check_checksum:TRUE -o tcp.check_checksum:TRUE \
        -o udp.check_checksum:TRUE 2>/dev/null
}

assert_same_frames() {
    [[ $(frames show "$1") ]]
    diff <(frames show "$1") <(frames show "$2")
}

@test "what tcpreplay sends is recorded, and tcpdump sees it replayed unchanged" {
    start recorder datarecord -i far -w data.oft
    send
    lab_stop recorder INT
    assert_contains "$(<recorder.log)" "100 packets captured"
    assert_equal "$(info data.oft '[.packets, .messages, .gaps]')" "[100,0,0]"
    assert_equal "$(stat -c %a data.oft)" 600

    expect_frames 100
    inside datareplay -i near --topspeed data.oft
    lab_wait tcpdump
    assert_same_frames varied.pcap seen.pcap

    oftrace export data.oft -w data.pcapng
    editcap -F pcap data.pcapng exported.pcap
    assert_same_frames varied.pcap exported.pcap
}

@test "frames are replayed and recorded without root, in a user namespace" {
    start recorder datarecord -i far -c 100 -w data.oft
    inside datareplay -i near -t varied.pcap
    lab_wait recorder
    oftrace export data.oft -w - | editcap -F pcap - exported.pcap
    assert_same_frames varied.pcap exported.pcap
}

@test "a filter, a snap length and a count limit what is recorded" {
    start recorder datarecord -i far -s 60 -c 5 -w data.oft udp port 1001
    send
    lab_wait recorder
    oftrace export data.oft -w data.pcapng
    assert_equal "$(fields data.pcapng frame.cap_len frame.len udp.dstport | xargs)" \
        "60,142,1001 60,170,1001 60,198,1001 60,226,1001 60,258,1001"
}

@test "frames that the kernel drops are counted in gaps" {
    start recorder datarecord -i far -s 2000 -B 64 -w data.oft
    kill -STOP "$(lab_pid recorder)"
    send --loop 50
    lab_stop recorder
    assert_equal "$(info data.oft '[.gaps > 0, .packets + .lost_events]')" \
        "[true,5000]"
}

has_packets() {
    [[ $(info "$1" .packets) == "$2" ]]
}

@test "USR1 prints counts and USR2 makes the running trace readable" {
    start recorder datarecord -i far -w data.oft
    send
    kill -USR2 "$(lab_pid recorder)"
    wait_until has_packets data.oft 100
    kill -USR1 "$(lab_pid recorder)"
    wait_until grep -q '^100 packets captured' recorder.log
    run ! process_ended "$(lab_pid recorder)"
}

send_until_wrapped() {
    send
    [[ $(oftrace dump --json ring | jq -s '.[0].clock') -gt 1 ]]
}

@test "a ring keeps only its newest segments" {
    start recorder datarecord -i far -w ring -G 100ms -W 2
    wait_until send_until_wrapped
    lab_stop recorder
    assert_equal "$(find ring -name '*.oft' | wc -l)" 2
    oftrace verify ring
}

@test "an interface that disappears ends the recording with the trace whole" {
    start recorder datarecord -i far -w data.oft
    send
    wait_until has_packets data.oft 100
    inside ip link del near
    local status=0
    lab_wait recorder || status=$?
    assert_equal "$status" 2
    assert_contains "$(<recorder.log)" "far: The interface disappeared"
    oftrace verify data.oft
}

@test "-Z gives up root before the trace is created" {
    ((EUID == 0)) || skip "only root can become another user"
    chmod 777 .
    lab_spawn recorder unshare -n sh -c \
        'ip link set lo up && exec datarecord -i lo -Z nobody -w data.oft'
    wait_until grep -q 'listening on' recorder.log
    assert_equal "$(ps -o user= -p "$(lab_pid recorder)")" nobody
    lab_stop recorder
    assert_equal "$(stat -c %U data.oft)" nobody
}

@test "a gzipped capture from a pipe is sent as tcpreplay would send it" {
    expect_frames 100
    gzip <varied.pcap | inside datareplay -i near -t -
    lab_wait tcpdump
    assert_same_frames varied.pcap seen.pcap
}

@test "selection and loops decide what is sent, and never ahead of its time" {
    expect_frames 10
    local began=${EPOCHREALTIME/[.,]/}
    inside datareplay -i near -x 0.05 -l 2 --match udp,tp_dst=1001 --until 10 \
        varied.pcap

    # Eight gaps of 2 ms, each twenty times as long.
    ((${EPOCHREALTIME/[.,]/} - began >= 320000))
    lab_wait tcpdump
    frames show varied.pcap | sed -n '2~2p;10q' >selected
    diff <(cat selected selected) <(frames show seen.pcap)
}

@test "INT ends an endless replay with its counts" {
    expect_frames 150
    lab_spawn player "${INSIDE[@]}" datareplay -i near -l 0 -p 5000 varied.pcap
    lab_wait tcpdump
    lab_stop player INT
    assert_contains "$(<player.log)" "frames sent"
}

@test "a cooked frame is given an Ethernet header" {
    frames cooked >cooked.pcap
    expect_frames 1
    run -0 inside datareplay -i near cooked.pcap
    assert_contains "$output" "1 given an Ethernet header"
    lab_wait tcpdump
    assert_equal "$(fields seen.pcap eth.src eth.dst udp.checksum.status)" \
        02:00:00:00:00:aa,02:00:c6:33:64:02,1
}

@test "truncated frames are padded to their length, with right checksums" {
    editcap -s 64 varied.pcap cut.pcapng
    expect_frames 100
    run -0 inside datareplay -i near -t cut.pcapng
    assert_contains "$output" "100 padded"
    lab_wait tcpdump
    assert_equal "$(fields seen.pcap frame.len udp.checksum.status)" \
        "$(fields varied.pcap frame.len udp.checksum.status)"
}

@test "offloaded TCP is split into segments that fit the MTU" {
    frames offloaded >offloaded.pcap
    expect_frames 8
    run -0 inside datareplay -i near -t offloaded.pcap
    assert_contains "$output" "2 split"
    lab_wait tcpdump

    fields seen.pcap frame.len tcp.seq_raw tcp.flags tcp.checksum.status \
        ip.checksum.status tcp.payload >segments
    assert_equal "$(cut -d, -f1-5 segments | xargs)" \
        "1514,1,0x0010,1,1 1514,1461,0x0010,1,1 1514,2921,0x0010,1,1 \
674,4381,0x0019,1,1 1514,1,0x0010,1, 1514,1441,0x0010,1, 1514,2881,0x0010,1, \
754,4321,0x0019,1,"
    assert_equal "$(cut -d, -f6 segments | tr -d '\n')" \
        "$(frames show offloaded.pcap | rev | cut -c -10000 | rev | tr -d '\n')"
}

@test "another frame over the MTU fails the replay, after the rest are sent" {
    frames jumbo >jumbo.pcap
    expect_frames 2
    run -2 inside datareplay -i near -t jumbo.pcap
    assert_contains "$output" "clock 2 (4042 bytes) exceeds the MTU"
    assert_contains "$output" "raise it to 4028"
    lab_wait tcpdump
    diff <(frames show jumbo.pcap | sed 2d) <(frames show seen.pcap)
}

@test "each mistake gets one clear message and leaves no trace behind" {
    local record=(datarecord -w data.oft -i) replay=(datareplay varied.pcap -i)
    local powerless=(setpriv --bounding-set -net_raw)

    assert_refused "nope: no such interface" inside "${record[@]}" nope
    assert_refused "nope: no such interface" inside "${replay[@]}" nope
    assert_refused CAP_NET_RAW inside "${powerless[@]}" "${record[@]}" far
    assert_refused CAP_NET_RAW inside "${powerless[@]}" "${replay[@]}" near
    assert_refused "filter 'udp port'" inside "${record[@]}" far udp port
    assert_refused "no data packet is selected" \
        inside "${replay[@]}" near --host 198.51.100.9
    assert_refused "add --force" inside datarecord -i far -w varied.pcap
    assert_refused "played twice" \
        inside datareplay -i near -l 2 <(cat varied.pcap)

    inside ip link set far down
    assert_refused "far: the interface is down" inside "${record[@]}" far
    assert_refused "far: the interface is down" inside "${replay[@]}" far
    [[ ! -e data.oft ]]
}
