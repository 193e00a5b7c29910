#!/usr/bin/env bats
# A replay spares a switch that is in use, and never passes on nothing.

# shellcheck disable=SC2154 # Bats's run sets $stderr.

load helpers

NET=$BATS_TEST_DIRNAME/../../traces/moved-host.oft
TESTCONTROLLER="ovs-testcontroller ptcp:{port}:127.0.0.1"

# bridges COUNT: s1 and so on, with dpids from 1, as new.
bridges() {
    start_switch
    local n
    for n in $(seq "$1"); do
        lab_bridge "s$n" "$n" 3 OpenFlow10,OpenFlow13
        ofctl add-flow "s$n" priority=0,actions=normal
    done
}

ofctl() {
    ovs-ofctl -O OpenFlow13 "$@"
}

state() {
    ofctl --no-stats --sort dump-flows "$1"
    ofctl dump-groups "$1"
    ofctl dump-meters "$1"
    ofctl get-frags "$1"
}

# record COMMAND...: makes ofctl.oft of "ovs-ofctl COMMAND" on s1.
record() {
    lab_spawn recorder ofrecord --listen punix:relay --to-switch unix:s1.mgmt -w ofctl.oft
    wait_until test -S relay
    ovs-ofctl "$1" "$2" unix:relay "${@:3}"
    lab_stop recorder
}

@test "every kind of replay refuses a switch with flows, and changes nothing" {
    bridges 2
    record -OOpenFlow10 del-flows
    seq -f 'priority=%g,actions=drop' 50 | ofctl add-flows s2 -
    ofctl set-frags s2 drop
    local before to=(ofctl.oft --to unix:s2.mgmt)
    before=$(state s2)

    run -2 ofreplay switch "${to[@]}"
    assert_contains "$output" "already holds 50 flows"
    run -2 ofreplay shell switch "${to[@]}" <<<run
    assert_contains "$output" "already holds 50 flows"
    run -2 ofreplay bisect switch "${to[@]}" --test false -w small.oft
    assert_contains "$output" "already holds 50 flows"
    run -2 ofreplay bisect switch "${to[@]}" --test false --once
    assert_contains "$output" "already holds 50 flows"
    run -2 ofreplay datafull "$SOURCE/traces/rip.oft" --switch 2 --to unix:s2.mgmt
    assert_contains "$output" "already holds 50 flows"
    run -2 --separate-stderr ofreplay switch "${to[@]}" --json
    assert_equal "$(json 'map(.incident // .sent)')" '["occupied",0]'
    assert_equal "$(state s2)" "$before"

    run -0 ofreplay switch "${to[@]}" --force
    assert_equal "$(ofctl --no-stats dump-flows s2)" ""
}

@test "one switch in use keeps a replay from all, whatever it holds" {
    bridges 3
    local before to=(--to unix:s1.mgmt --to unix:s2.mgmt --to unix:s3.mgmt)
    before=$(state s1 && state s2)

    ofctl add-meter s3 meter=1,kbps,band=type=drop,rate=1
    run -2 ofreplay switch "$NET" -t "${to[@]}"
    assert_contains "$output" "(switch 0000000000000003) already holds 1 meter,"
    ofctl add-group s3 group_id=1,type=all
    run -2 ofreplay switch "$NET" -t "${to[@]}"
    assert_contains "$output" "already holds 1 group,"
    ofctl add-flow s3 table=7,priority=0,actions=normal
    run -2 ofreplay switch "$NET" -t "${to[@]}"
    assert_contains "$output" "already holds 1 flow,"
    assert_equal "$(state s1 && state s2)" "$before"

    run -0 ofreplay switch "$NET" -t "${to[@]}" --switch 1
    run -0 ofreplay switch "$NET" -t "${to[@]}" --switch 3 --exclude-type flow_mod
    run -0 ofreplay switch "$NET" -t "${to[@]}" --reset 'touch was-reset'
    [[ -e was-reset ]]
}

@test "a switch that was empty may be played into again by bisect and the shell" {
    bridges 1
    run -0 ofreplay shell switch "$NET" --switch 1 --to unix:s1.mgmt <<<$'run\nrestart\nrun'
    ofctl del-flows s1
    run -0 ofreplay bisect switch "$NET" --switch 1 --to unix:s1.mgmt -w small.oft \
        --test 'oftrace dump --type flow_mod {trace} 2>&1 | grep -q ADD && exit 1 || exit 0'
    assert_contains "$output" "events: 1 of"
}

@test "a switch that does not list its flows is refused" {
    lab_spawn mute python3 "$BATS_TEST_DIRNAME/mute_peer.py" switch mute.sock
    wait_until test -S mute.sock
    run -2 ofreplay switch "$NET" -t --switch 1 --to unix:mute.sock --hang-timeout 2
    assert_contains "$output" "does not say whether it holds flows"
    assert_equal "$(sort -u mute.out | xargs)" "0 18 5" # HELLO and two requests
}

@test "a comparison says what it compared, and is inconclusive without answers" {
    bridges 1
    record -OOpenFlow13 add-flow in_port=1,actions=2
    local replay=(ofreplay switch ofctl.oft --to unix:s1.mgmt --force --diff)

    run -0 --separate-stderr "${replay[@]}" --json
    assert_equal "$(json 'last | [.checks, .compared_by_type.BARRIER_REPLY]')" \
        '[["disconnect","hang","diff"],1]'
    run -3 "${replay[@]}" --type flow_mod
    assert_contains "$output" "no recorded answer to compare"
    [[ $output != *"no divergence"* ]]
    run -3 ofreplay bisect switch ofctl.oft --to unix:s1.mgmt --force --once \
        --fail-on diff --type flow_mod
    run -3 ofreplay shell switch ofctl.oft --to unix:s1.mgmt --force --diff <<<step
    assert_contains "$output" "was not reached"
}

@test "a replay of nothing is inconclusive" {
    need ovs-testcontroller
    bridges 1
    run -3 ofreplay switch "$NET" -t --to unix:s1.mgmt --switch 99
    assert_contains "$output" "nothing was played"
    run -3 ofreplay ctrl "$NET" -t --run "$TESTCONTROLLER" --type role_status
    assert_contains "$output" "nothing was played"
    run -3 ofreplay shell "$NET" --switch 99 <<<run
}

@test "a controller that never answers is inconclusive" {
    lab_spawn mute python3 "$BATS_TEST_DIRNAME/mute_peer.py" controller mute.sock
    wait_until test -S mute.sock
    run -3 ofreplay ctrl "$NET" -t --switch 1 --to unix:mute.sock --timeout 0.1
    assert_contains "$output" "answered none of the packet-ins"
}
