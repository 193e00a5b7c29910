#!/usr/bin/env bats
# The commands of the guides to recording, in a network namespace of their own.

load helpers
# shellcheck source=contrib/lab-network.sh
source "$SOURCE/contrib/lab-network.sh"

setup() {
    open_lab
    need ovs-vswitchd osken-manager ethtool
    ((EUID == 0)) || skip "the guides' agents start as root"
    lab_start_network
}

# block PAGE HEADING N: the section's Nth block, with this lab's folders.
block() {
    awk -v heading="## $2" -v wanted="$3" '
        /^## / { inside = $0 == heading }
        /^ *```/ { open = !open; count += inside && open; next }
        inside && open && count == wanted' "$SOURCE/docs/$1" |
        sed "s,/var/lib/ofrewind\|/run/openvswitch,$LAB,; s/^sudo //"
}

# serve NAME COMMAND: until it is ready.
serve() {
    lab_spawn "$1" bash -c "exec $2"
    wait_until grep -qE '^(listening|monitoring)' "$1.log"
}

is_connected_to() {
    [[ $(ovs-vsctl --bare --columns=target,is_connected list controller | xargs) == "$1 true" ]]
}

@test "a relay goes into a live network and out again, and its flows stay" {
    lab_run ip address add 198.51.100.10/32 dev lo
    lab_spawn controller ovs-testcontroller --noflow --unixctl=none ptcp:6653:198.51.100.10
    lab_bridge br0 1 2
    lab_connect br0 tcp:198.51.100.10:6653
    ovs-ofctl add-flow br0 priority=77,actions=drop

    serve monitor "$(block recording.md "Choose a source" 1)"
    wait_until bash -c 'oftrace tables ring | grep -q priority=77'
    lab_stop monitor
    rm -r ring

    assert_equal "$(eval "$(block recording.md "Put a relay in" 1)")" secure
    serve relay "$(block recording.md "Put a relay in" 2)"
    eval "$(block recording.md "Put a relay in" 3)"
    wait_until bash -c 'oftrace tables ring | grep -q priority=77'
    run -0 eval "$(block recording.md "Put a relay in" 4)"
    assert_contains "$output" FEATURES_REPLY

    eval "$(block recording.md "Take it out" 1)"
    lab_stop relay
    wait_until is_connected_to tcp:198.51.100.10:6653
    has_flow br0 priority=77
}

# start_agents HEADING
start_agents() {
    for n in 1 2; do
        rm -f "d$n.log"
        serve "d$n" "$(block data-plane.md "$1" 1 | sed "s/1/$n/g; s/eth/d/")"
    done
}

@test "a ping is mirrored, merged and replayed" {
    chmod go+x "$LAB"
    for n in 1 2; do
        lab_bridge "s$n" "$n" 0 OpenFlow13
        lab_host "$n" "s$n-1"
        lab_tap "d$n" "s$n-9"
    done
    lab_cable s1-2 s2-2
    lab_osken controller 6653 "$SOURCE/contrib/controllers/learning_switch.py"
    start_agents Record
    block data-plane.md Record 2 >record.yaml
    serve recorder "$(block data-plane.md Record 3)"
    for n in 1 2; do
        wait_until grep -q "d$n is recording" recorder.log
        lab_connect "s$n" tcp:127.0.0.1:6654
        wait_until has_flow "s$n" CONTROLLER
    done
    lab_on h1 ping -c 1 -W 20 198.51.100.2
    for name in recorder d1 d2; do lab_stop $name; done
    lab_stop controller || true

    run -0 bash -ec "$(block data-plane.md "Look at it" 1)"
    assert_contains "$output" icmp

    ovs-vsctl del-controller s1 -- del-controller s2
    start_agents Replay
    block data-plane.md Replay 2 >replay.yaml
    lab_spawn_on h2 h2 datarecord -i eth0 -c 1 -w h2.oft 'icmp[0] == 8'
    wait_until grep -q listening h2.log
    serve replayer "$(block data-plane.md Replay 3)"
    for n in 1 2; do lab_connect "s$n" tcp:127.0.0.1:6653; done
    lab_wait replayer
    lab_wait h2
}

@test "two recorders' rings merge, and each keeps its own order" {
    lab_spawn controller "$BUILD/tests/bench/load" --controller --port 6653
    serve east "ofrecord --listen ptcp:6654:127.0.0.1 --controller tcp:127.0.0.1 -W 2 -w east"
    serve west "ofrecord --listen ptcp:6655:127.0.0.1 --controller tcp:127.0.0.1 -W 2 -w west"
    for port in 6654 6655 6654; do
        lab_run "$BUILD/tests/bench/load" --port $port --requests $((port - 6650))
    done
    for name in east west; do lab_stop $name; done

    guide docs/scale.md Merge
    run -0 oftrace dump all.oft --json --type packet_in
    # shellcheck disable=SC2016 # The variable is jq's.
    assert_equal "$(json 'map(.origin.recording) | .[0] as $east |
        map(if . == $east then "e" else "w" end) | add')" '"eeeewwwwweeee"'
    assert_equal "$(json 'group_by(.origin.recording) |
        all(map(.origin.clock) | . == sort)')" true
}
