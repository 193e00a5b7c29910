#!/usr/bin/env bats
# shellcheck disable=SC2154 # Bats's run sets $stderr.
# bats file_tags=slow

load helpers

OSKEN="/usr/bin/python3 -B /usr/bin/osken-manager --ofp-listen-host 127.0.0.1"
OSKEN+=" --ofp-tcp-listen-port {port}"
LEARNING_SWITCH=$SOURCE/contrib/controllers/learning_switch.py
TESTCONTROLLER="ovs-testcontroller ptcp:{port}:127.0.0.1 --max-idle=permanent"

# Packets are lost until the controller is ready, so they are sent again.
talk() {
    lab_udp "s1-$1" "$1" "$2" && lab_udp "s1-$2" "$2" "$1" &&
        has_flow s1 "dl_dst=$(host_mac "$1")" &&
        has_flow s1 "dl_dst=$(host_mac "$2")"
}

# record_learning CONTROLLER VERSION: makes net.oft and s1.flows.
record_learning() {
    local port
    port=$(free_port)
    if [[ $1 == osken ]]; then
        need osken-manager
        lab_osken controller "$port" "$LEARNING_SWITCH"
    else
        need ovs-testcontroller
        lab_testcontroller controller "$port" --max-idle=permanent -O "$2"
    fi
    start_switch
    start_relay "$port" -w net.oft
    lab_bridge s1 1 3 "$2"
    lab_connect s1 "$(relay_address)"
    wait_until talk 1 2
    wait_until talk 3 1
    lab_stop recorder
    lab_stop controller || true
}

# assert_rebuilds VERSION: the replay of net.oft makes a second s1.
assert_rebuilds() {
    lab_bridge s2 2 3 "$1"
    run -0 ofreplay switch net.oft --topspeed --to unix:s2.mgmt
    assert_contains "$output" "only switch, 0000000000000001, into the only live"
    assert_contains "$output" " 0 skipped, 0 refused"
    [[ $output != *missed* ]]
    ovs-ofctl -O "$1" diff-flows s1 s2
}

flow_mods() {
    oftrace dump --json --type flow_mod "$1" |
        sed -E 's/"(clock|time|xid|connection)":[^,]*,//g'
}

assert_draws_flow_mods() {
    run -0 ofreplay ctrl net.oft -t --diff --timeout 10 -w again.oft \
        --run "$OSKEN $LEARNING_SWITCH"
    [[ $(flow_mods net.oft | wc -l) -ge 4 ]]
    assert_equal "$(flow_mods again.oft)" "$(flow_mods net.oft)"
}

@test "ovs-testcontroller, 1.0: a second bridge gets the same table" {
    record_learning testcontroller OpenFlow10
    assert_rebuilds OpenFlow10
}

@test "ovs-testcontroller, 1.3: the same, also for a bridge that dials in" {
    record_learning testcontroller OpenFlow13
    assert_rebuilds OpenFlow13

    lab_bridge s3 3 3 OpenFlow10,OpenFlow13,OpenFlow15
    lab_spawn replay ofreplay switch net.oft -x 50 --map-switch 1=3 \
        --listen ptcp:0:127.0.0.1
    lab_connect s3 "tcp:127.0.0.1:$(lab_listening_port replay)"
    lab_wait replay
    ovs-ofctl -O OpenFlow13 diff-flows s1 s3

    run -0 ofreplay ctrl net.oft -t --diff --timeout 10 --run "$TESTCONTROLLER"
    run -1 ofreplay ctrl net.oft -t --diff --timeout 1 \
        --run "$TESTCONTROLLER --max-idle=7"
    assert_contains "$output" "a message has changed"
    assert_contains "$output" "idle:7"
}

@test "os-ken, 1.0: the table is rebuilt and the flow-mods are drawn again" {
    record_learning osken OpenFlow10
    assert_rebuilds OpenFlow10
    assert_draws_flow_mods
}

@test "os-ken, 1.3: the same, and ports and hosts can be renamed" {
    record_learning osken OpenFlow13
    assert_rebuilds OpenFlow13
    assert_draws_flow_mods

    lab_bridge s3 3 9 OpenFlow13
    ofreplay switch net.oft -t --to unix:s3.mgmt --map-port 1=8 \
        --map-host "$(host_mac 1)=$(host_mac 77)"
    ovs-ofctl -O OpenFlow13 --no-names --no-stats dump-flows s1 |
        sed -E "s/(in_port=|output:)1\b/\18/g; s/$(host_mac 1)/$(host_mac 77)/" \
            >expected
    ovs-ofctl -O OpenFlow13 diff-flows expected s3
}

@test "the last segment of a ring restores the tables on its own" {
    start_switch
    lab_bridge s1 1 3 OpenFlow13
    lab_bridge s2 2 3 OpenFlow13
    lab_spawn recorder ofrecord --listen punix:proxy --to-switch unix:s1.mgmt \
        -w ring -C 1B
    wait_until test -S proxy
    ofctl() { ovs-ofctl -O OpenFlow13 --no-names "$1" "unix:$PWD/proxy" "$2"; }
    ofctl add-group group_id=9,type=all,bucket=output:2
    ofctl add-group group_id=1,type=all,bucket=group:9
    ofctl add-flow table=3,ip,actions=group:1
    later() {
        ofctl add-flow "arp,actions=output:1" && kill -USR2 "$(lab_pid recorder)" &&
            (($(find ring -name '*.oft' | wc -l) >= 3))
    }
    wait_until later
    lab_stop recorder

    last=$(find ring -name '*.oft' | sort | tail -n 1)
    [[ $(oftrace dump --type group_mod "$last") != *GROUP_MOD* ]]
    run -0 ofreplay switch "$last" -t --to unix:s2.mgmt
    assert_contains "$output" "0 refused"
    ovs-ofctl -O OpenFlow13 diff-flows s1 s2
    assert_equal "$(ovs-ofctl -O OpenFlow13 dump-groups s2 | grep -c group_id)" 2
}

@test "selected flow-mods keep their bundle, and a port-mod finds its port" {
    start_switch
    lab_bridge s1 1 3 OpenFlow10,OpenFlow14
    lab_bridge s2 2 3 OpenFlow10,OpenFlow14
    lab_spawn recorder ofrecord --listen punix:proxy --to-switch unix:s1.mgmt \
        -w net.oft
    wait_until test -S proxy
    ovs-ofctl --bundle --no-names add-flows "unix:$PWD/proxy" - <<<"
        cookie=1,arp,actions=drop
        cookie=2,ip,actions=drop"
    ovs-ofctl --no-names add-flow "unix:$PWD/proxy" cookie=2,table=5,actions=drop
    ovs-ofctl mod-port "unix:$PWD/proxy" 2 no-flood
    lab_stop recorder

    run -0 ofreplay switch net.oft -t --to unix:s2.mgmt --cookie 2
    ovs-ofctl del-flows s1 cookie=1/-1
    ovs-ofctl diff-flows s1 s2
    run -0 ofreplay switch net.oft -t --to unix:s2.mgmt --type port_mod
    assert_contains "$(ovs-ofctl show s2)" NO_FLOOD
}

found_links() {
    lab_arp s1-1 1 2 && (($(grep ^link controller.log | sort -u | wc -l) == 2))
}

@test "a controller finds the recorded links with its own secret probes" {
    need osken-manager
    port=$(free_port)
    lab_osken controller "$port" "$BATS_TEST_DIRNAME/replay_discovery.py"
    start_switch
    start_relay "$port" -w net.oft
    lab_bridge s1 1 3 OpenFlow13
    lab_bridge s2 2 3 OpenFlow13
    lab_link s1-2 s2-3
    lab_connect s1 "$(relay_address)"
    lab_connect s2 "$(relay_address)"
    wait_until grep -q ready controller.log
    wait_until found_links
    lab_stop recorder

    run -0 ofreplay ctrl net.oft -t --show-output --timeout 10 \
        --run "$OSKEN $BATS_TEST_DIRNAME/replay_discovery.py"
    assert_contains "$output" "link 1:2 2:3"
    assert_contains "$output" "link 2:3 1:2"
    [[ $output != *forged* && $output != *missed* ]]
}

captures() {
    awk -F '\t' -v folder="$CORPUS/captures" \
        'NR > 1 && $2 { print folder "/" $1 }' "$CORPUS/captures/EXPECTED.tsv"
}

@test "every capture replays into Open vSwitch, with each refusal explained" {
    need_corpus
    start_switch
    lab_bridge s1 1 3 OpenFlow10,OpenFlow13,OpenFlow15
    for capture in $(captures); do
        echo "$capture"
        ofreplay switch "$capture" -t --json --to unix:s1.mgmt \
            --map-switch all=1 --force >result ||
            grep -q "nothing was played" result
        /usr/bin/python3 -c '
import json, sys
*refusals, summary = map(json.loads, sys.stdin)
assert all(line["clock"] and line["error"] != "unknown" for line in refusals)
assert sum(line["count"] for line in refusals) == summary["refused"]' <result
    done
}

@test "every capture replays toward a controller" {
    need_corpus
    need ovs-testcontroller
    for capture in $(captures); do
        echo "$capture"
        run ofreplay ctrl "$capture" -t --timeout 0.3 --linger 10ms --run \
            "$TESTCONTROLLER -O OpenFlow10,OpenFlow13,OpenFlow15"
        [[ $status == 0 || $status == 3 && $output == *"nothing was played"* ]]
    done
}

# Bad input.

setup_file() {
    export TRACE=$BATS_FILE_TMPDIR/net.oft
    (
        open_lab
        trap 'cd / && lab_close' EXIT
        lab_spawn controller "$BUILD/tests/bench/load" --controller
        start_relay "$(lab_listening_port controller)" -w "$TRACE"
        "$BUILD/tests/bench/load" --port "$(lab_listening_port recorder)" \
            --requests 20 >/dev/null
        lab_stop recorder
    )
}

@test "an unreachable peer gets one line, and no recording is left" {
    assert_refused "is the controller listening" \
        ofreplay ctrl "$TRACE" --to unix:nobody -w out.oft
    assert_refused "is the switch listening" \
        ofreplay switch "$TRACE" --to unix:nobody
    [[ ! -e out.oft ]]
    run -2 ofreplay switch "$TRACE" --listen punix:here --connect-timeout 0.1
    assert_contains "$output" "no switch connected"
}

@test "a peer that is mute, closes or speaks another version names a clock" {
    need socat
    lab_spawn mute socat -u UNIX-LISTEN:mute,fork OPEN:/dev/null
    lab_spawn rude socat UNIX-LISTEN:rude,fork EXEC:true
    start_switch
    lab_bridge s1 1 3 OpenFlow10
    wait_until test -S mute -a -S rude

    for mode in ctrl switch; do
        assert_refused "sent no HELLO" \
            ofreplay $mode "$TRACE" --to unix:mute --hang-timeout 0.2
        assert_contains "$stderr" "clock "
        assert_refused "closed the connection" \
            ofreplay $mode "$TRACE" --to unix:rude
        assert_contains "$stderr" "clock "
    done
    assert_refused "no OpenFlow version in common" \
        ofreplay switch "$TRACE" --to unix:s1.mgmt
    assert_contains "$stderr" "clock "
}

@test "a command that cannot start is shown with its output" {
    run -2 ofreplay ctrl "$TRACE" --run 'echo no such app {port}; exit 3'
    assert_contains "$output" "exited with status 3"
    assert_contains "$output" "| no such app"
}

@test "a controller that crashes is a finding" {
    need ovs-testcontroller
    # shellcheck disable=SC2016 # For the child's shell.
    lab_spawn replay ofreplay ctrl "$TRACE" --pps 20 --loop 0 -w out.oft \
        --run 'echo $$ >child; exec '"$TESTCONTROLLER"
    has_talked() {
        kill -USR1 "$(lab_pid replay)" && grep -q ': [1-9][0-9]* sent' replay.log
    }
    wait_until test -s child
    wait_until has_talked
    kill -KILL "$(cat child)"
    lab_wait replay || status=$?
    assert_equal "$status" 1
    assert_contains "$(<replay.log)" "was killed by signal 9"
    oftrace verify out.oft
}

@test "no child outlives the command, whatever ends it" {
    for signal in TERM KILL; do
        rm -f child
        # shellcheck disable=SC2016 # For the child's shell.
        lab_spawn replay ofreplay ctrl "$TRACE" \
            --run 'sleep 999 & echo $! >child; : {port}; wait'
        wait_until test -s child
        lab_stop replay $signal || [[ $signal == KILL ]]
        wait_until process_ended "$(cat child)"
    done
}

@test "flags that cannot work together are refused" {
    assert_refused "--to" ofreplay ctrl "$TRACE"
    assert_refused "--listen or --to" ofreplay switch "$TRACE"
    assert_refused "{port}" ofreplay ctrl "$TRACE" --to 'tcp:127.0.0.1:{port}'
    assert_refused "already sets the speed" ofreplay ctrl "$TRACE" -t -x 2
    assert_refused "--loop" ofreplay ctrl "$TRACE" --to unix:a --diff -l 2
    assert_refused "a pipe cannot" ofreplay ctrl <(cat "$TRACE") --to unix:a -l 2
}
