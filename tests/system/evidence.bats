#!/usr/bin/env bats
# What a trace does and does not show of the tables, and the verdicts that
# follow: for real bridges that held flows before the recorder was put in.

load helpers

MOVED=$SOURCE/traces/moved-host
LOOP='priority=9,udp,actions=in_port'

# Two bridges on one cable, each with a host, that pass everything on.
start_pair() {
    need ovs-testcontroller
    start_switch
    controller=$(free_port)
    lab_testcontroller controller "$controller" -O OpenFlow13 --noflow
    local n
    for n in 1 2; do
        lab_bridge "s$n" "$n" 2 OpenFlow13
        lab_connect "s$n" "unix:$LAB/proxy"
        flow "s$n" priority=5,in_port=1,actions=2
        flow "s$n" priority=5,in_port=2,actions=1
    done
    cat >pair.yaml <<'END'
switches: {s1: {dpid: 1}, s2: {dpid: 2}}
links: [[s1:2, s2:2]]
hosts: {h1: {port: s1:1}, h2: {port: s2:1}}
END
}

flow() {
    ovs-ofctl -O OpenFlow13 add-flow "$@"
}

add_loop() {
    flow s1 "in_port=2,$LOOP"
    flow s2 "in_port=2,$LOOP"
}

start_recording() {
    lab_spawn recorder ofrecord --listen punix:proxy \
        --controller "tcp:127.0.0.1:$controller" "$@"
}

# has_events TRACE TYPE COUNT
has_events() {
    (($(oftrace dump "$1" --type "$2" | wc -l) >= $3))
}

record() {
    start_recording -w net.oft
    wait_until has_events net.oft flow_stats_reply 2
    wait_until has_events net.oft flow_mod 2
    lab_stop recorder
}

# both STATUS ARGUMENT...: verify and history agree.
both() {
    run "-$1" w3-check verify "${@:2}"
    run "-$1" w3-check history "${@:2}"
}

@test "the default recording gives a loop that was there before it" {
    start_pair
    add_loop
    record
    both 1 net.oft --topology pair.yaml
    assert_contains "$output" "loop: packets go round"
    assert_contains "$output" "; checks: loops, blackholes, updates, drift"

    oftrace cut net.oft --exclude-type flow_stats -w blind.oft
    both 3 blind.oft --topology pair.yaml --assume-empty
    oftrace cut net.oft --type flow_mod -w mods.oft
    both 1 mods.oft --topology pair.yaml
}

@test "the default recording gives a breach that was there before it" {
    start_pair
    echo 'invariants: [isolated: {from: h1, to: h2}]' >apart.yaml
    record
    both 1 net.oft --topology pair.yaml --invariants apart.yaml
    assert_contains "$output" "h1 reaches h2"
}

@test "a healthy network is clean, whatever is cut that changes no table" {
    start_pair
    record
    both 0 net.oft --topology pair.yaml
    run -0 w3-check history net.oft --topology pair.yaml --strict
    oftrace tables net.oft
    oftrace cut net.oft --exclude-type echo,set_config,packet_in -w quiet.oft
    both 0 quiet.oft --topology pair.yaml

    head -c -30 net.oft >torn.oft
    both 3 torn.oft --topology pair.yaml
    oftrace cut net.oft --switch 1 -w one.oft
    both 3 one.oft
}

@test "without a dump no command calls the tables clean, unless told to" {
    start_pair
    add_loop
    start_recording --no-dump-tables -w net.oft
    wait_until has_events net.oft features_reply 2
    wait_until has_events net.oft flow_mod 2
    lab_stop recorder

    local command
    for command in verify history reach 'trace --from h1 udp' 'diff net.oft'; do
        read -ra words <<<"$command"
        set -- "${words[0]}" net.oft "${words[@]:1}" --topology pair.yaml
        run -3 w3-check "$@"
        assert_contains "$output" "add --assume-empty"
        run -0 w3-check "$@" --assume-empty
    done
    run -3 oftrace tables net.oft --switch 1 -w doubted
    run -3 w3-check verify doubted
    assert_contains "$output" "before the recording began"
    run -3 w3-check verify doubted --assume-empty
    [[ $output != *"before the recording began"* ]]
    run -0 oftrace tables net.oft --assume-empty
    run -3 w3-check history net.oft --topology pair.yaml --assume-empty --check drift
}

@test "no cut of a trace with a loop is clean" {
    both 1 "$MOVED.oft"
    local selection
    for selection in '--exclude-type flow_mod' '--type packet_in' '--port 3' \
        '--switch 1' '--switch 1,2' '--host 02:00:00:00:00:01' \
        '--exclude-type packet_in' '--exact --since 80' \
        '--since 80 --exclude-type checkpoint' '--since 92'; do
        read -ra words <<<"$selection"
        oftrace cut "$MOVED.oft" "${words[@]}" --force -w cut.oft
        run w3-check verify cut.oft --assume-empty
        assert_contains "1 3" "$status"
        run w3-check history cut.oft --assume-empty --topology "$MOVED.yaml"
        assert_contains "1 3" "$status"
    done
    oftrace cut "$MOVED.oft" --since 80 --force -w cut.oft
    both 1 cut.oft --topology "$MOVED.yaml"
}

@test "a cut that leaves out the rule which shadows a loop is not certain of it" {
    start_switch
    lab_bridge s1 1
    lab_spawn recorder ofrecord --monitor unix:s1.mgmt -w net.oft
    wait_until oftrace tables net.oft
    flow s1 priority=9,ip,actions=flood
    flow s1 'priority=1,udp,actions=resubmit(,0)'
    wait_until has_events net.oft flow_mod 2
    lab_stop recorder
    both 0 net.oft
    oftrace cut net.oft --match udp -w cut.oft
    both 3 cut.oft --assume-empty
    assert_contains "$output" "possible loop"
}

@test "nothing selected and nothing seen are not clean" {
    run -3 oftrace cut "$MOVED.oft" --switch 9 -w none.oft
    [[ ! -e none.oft ]]
    oftrace cut "$MOVED.oft" --until 1 -w early.oft
    both 3 early.oft --assume-empty
    run -3 oftrace tables early.oft --assume-empty
    assert_refused "starts after that moment" \
        w3-check verify "$MOVED.oft" --at 2020-01-01
}

@test "a host is where the trace shows it, until it has moved" {
    run -0 w3-check verify "$MOVED.oft" --topology "$MOVED.yaml" --at 90 --assume-empty
    run -1 w3-check history "$MOVED.oft" --topology "$MOVED.yaml" --json
    assert_equal "$(json 'map(select(.onset) | [.kind, .onset])')" '[["loop",92]]'
}

@test "a follower goes on across a restart, and tells of a recorder's death" {
    start_pair
    start_recording -w ring -C 1M
    wait_until has_events ring flow_stats_reply 2
    lab_spawn follower w3-check history --follow ring --topology pair.yaml
    lab_spawn dump oftrace dump --follow ring
    wait_until grep -q FLOW_STATS_REPLY dump.out
    lab_stop recorder
    start_recording -w ring -C 1M
    wait_until grep -q 'recorder was restarted' follower.log
    wait_until has_events ring flow_stats_reply 4
    lab_stop recorder KILL || true

    local code=0
    lab_wait follower || code=$?
    assert_equal "$code" 3
    grep -q 'recorder has gone' follower.log
    grep -q 'events are missing' follower.out
    grep -q 'breaks off' follower.out
}

@test "a step of the clock expires no flow, but its timeout does" {
    need cc
    cc -D_GNU_SOURCE -shared -fPIC -o step.so "$BATS_TEST_DIRNAME/stepped_clock.c"
    start_switch
    lab_bridge s1 1
    lab_spawn recorder env LD_PRELOAD="$LAB/step.so" \
        ASAN_OPTIONS=verify_asan_link_order=0 \
        ofrecord --monitor unix:s1.mgmt -w net.oft
    wait_until oftrace tables net.oft
    flow s1 hard_timeout=600,in_port=1,actions=2
    wait_until has_events net.oft flow_mod 1
    touch stepped
    flow s1 hard_timeout=1,in_port=2,actions=1
    wait_until has_events net.oft flow_mod 3
    lab_stop recorder
    run -0 oftrace tables net.oft
    assert_contains "$output" "1 flow, complete"
    assert_contains "$output" "hard_timeout=600"
}
