#!/usr/bin/env bats
# shellcheck disable=SC2154 # Bats's run sets $stderr.
# bats file_tags=slow

load helpers
load bisect

setup() {
    open_lab
    need jq
    make_traffic 60
    mkdir scratch
    export TMPDIR=$LAB/scratch
}

no_controller_runs() {
    ! pgrep -f "bisect_controller.py [0-9]+ $1"
}

captured() {
    [[ $(oftrace dump bug.pcap --type "$1" | grep -c "$2") -ge $3 ]]
}

@test "the guide: an os-ken fault shrinks from a tcpdump file to two messages" {
    need osken-manager tcpdump
    ((EUID == 0)) || skip "tcpdump needs root"
    local port host
    port=$(free_port)
    cp "$SOURCE/contrib/controllers/faulty_host_tracker.py" app.py
    lab_spawn tcpdump tcpdump -Z root --immediate-mode -U -i lo -w bug.pcap \
        tcp port "$port"
    lab_osken controller "$port" app.py
    start_switch
    lab_bridge s1 1 4 OpenFlow13
    wait_until grep -q listening tcpdump.log
    lab_connect s1 "tcp:127.0.0.1:$port"
    wait_until has_flow s1 CONTROLLER
    wait_until captured port_desc_reply . 1
    for host in 11 12 13 14 15 3 16 17; do
        lab_udp "s1-$((host == 3 ? 3 : host % 2 + 1))" "$host" 99
    done
    wait_until captured packet_in . 8
    ovs-vsctl del-port s1-4
    ovs-vsctl del-port s1-3
    wait_until grep -q ^RuntimeError controller.log
    lab_udp s1-1 18 99
    wait_until captured packet_in . 9
    lab_stop tcpdump

    # shellcheck disable=SC2016 # The backquotes are Markdown's.
    sed -n '/^```sh$/,/^```$/{/^```/!p}' "$SOURCE/docs/bisect.md" >guide
    PATH=$BUILD:/usr/bin:$PATH run -0 bash -e guide
    assert_equal "${lines[0]}" "$(oftrace dump bug.pcap | grep 'PACKET_IN.*in_port=3')"
    assert_equal "${lines[1]}" \
        "$(oftrace dump bug.pcap --type port_status | grep 'delete.*s1-3')"
    assert_contains "${lines[2]}" "events: 2 of "
    assert_contains "${lines[3]}" "RuntimeError: dictionary changed size"
    assert_equal "$(oftrace dump minimal.pcap --type packet_in,port_status | wc -l)" 2
}

@test "a crash that takes two switches shrinks to two packet-ins" {
    run -0 bisect bug:1.3,3.6 --fail-on crash
    assert_equal "$(result reproduced) of $(result of)" "10 of 10"
    assert_contains "$(result failure)" "status 1: fatal: bug"
    assert_equal "$(head -n 2 <<<"$output" | jq -sc 'map(.clock)')" \
        "$(clocks_of 1.3 3.6)"
    assert_minimal "$(clocks_of 1.3 3.6)"
    assert_equal "$(oftrace info --json minimal.oft | jq .connections)" 2
    assert_equal "$(ls scratch)" ""
}

@test "a crash stays the same crash, though another takes fewer messages" {
    run -0 bisect "first:1.1,1.2 second:1.2" --fail-on crash --repeats 1
    assert_contains "$(result failure)" "fatal: first"
    (($(result other_failures) > 0))
    assert_minimal "$(clocks_of 1.1 1.2)"
}

@test "a fault that fires one run in two still shrinks to its cause" {
    make_traffic 10
    run -0 bisect "bug?:2.1,2.3" --fail-on crash --jobs 2 --switch 2
    assert_equal "$(result events)" "$(clocks_of 2.1 2.3)"
    (($(result reproduced) > 0 && $(result reproduced) < $(result of)))
}

@test "an error, a disconnect and a line of output each shrink" {
    for kind in error disconnect output=full; do
        run -0 bisect "${kind%=*}:2.2" --fail-on "$kind" --repeats 1 --force \
            --switch 2 --no-wait
        assert_minimal "$(clocks_of 2.2)"
    done
}

@test "a hang shrinks, and leaves no process" {
    run -0 bisect hang:2.0 --fail-on hang --hang-timeout 1 --repeats 1 \
        --switch 2 --no-wait --until "$(clocks_of 2.1 | jq '.[0]')" --jobs 3
    assert_minimal "$(clocks_of 2.0)"
    no_controller_runs hang:2.0
}

@test "a missing answer is traced to its packet-in, in the midst of a burst" {
    run -0 bisect ignore:2.2 --fail-on diff --repeats 1 --timeout 300ms --switch 2
    assert_contains "$(result failure)" "missing at clock"
    assert_minimal "$(clocks_of 2.2)"
    run -0 ofreplay ctrl minimal.oft -t --diff --run "$FAULTY"
}

@test "a test sees its own trial's port and recording" {
    run -0 bisect touch:2.4 --repeats 1 --jobs 2 --no-wait \
        --test 'oftrace dump {trace} | grep -q FLOW_MOD || exit 0
                ! rm broken.{port}'
    assert_equal "$(result events | jq length)" 2
    assert_equal "$(result events | jq "contains($(clocks_of 2.4))")" true
}

@test "a trace from a pipe shrinks too" {
    run -0 sh -c "cat net.pcap | ofreplay bisect ctrl - -w minimal.oft --json \
        --repeats 1 --linger 5ms --fail-on crash --run '$FAULTY bug:2.0'"
    assert_minimal "$(clocks_of 2.0)"
}

@test "no failure, or one without any message, gives status 3 and no file" {
    run -3 bisect "" --fail-on crash --switch 2
    assert_contains "$output" "does not reproduce in 12 trials"
    run -3 bisect "" --test 'exit 125' --switch 2
    assert_contains "$output" "inconclusive: the command of --test exited with status 125"
    run -3 bisect "" --test false --repeats 1
    assert_contains "$output" "also fails with no events at all"
    assert_equal "$(echo minimal*)" "minimal*"
}

@test "an interrupt keeps the best trace, and --resume repeats no trial" {
    # shellcheck disable=SC2016 # For the trial's shell to expand.
    local options=(--fail-on crash --repeats 1 --reset
        'echo >>starts; [ $(wc -l <starts) != 9 ] || { touch stuck; sleep 100; }')
    lab_spawn search ofreplay bisect ctrl net.pcap -w minimal.oft --json \
        --linger 5ms --run "$FAULTY bug:1.3,3.6" "${options[@]}"
    wait_until test -e stuck
    lab_stop search || assert_equal $? 3
    assert_contains "$(<search.log)" "interrupted after 8 trials; add --resume"
    assert_equal "$(jq -r .kind search.out)" unfinished
    (($(jq '.events | length' search.out) < 60))
    run -1 ofreplay ctrl minimal.oft -t --run "$FAULTY bug:1.3,3.6"
    assert_equal "$(ls scratch)" ""

    assert_refused "other options" bisect bug:1.3 "${options[@]}" --resume
    run -0 bisect bug:1.3,3.6 "${options[@]}" --resume
    assert_equal "$(wc -l <starts)" $(($(result trials) + 1))
    assert_minimal "$(clocks_of 1.3 3.6)"
}

@test "a killed search leaves no process" {
    lab_spawn search ofreplay bisect ctrl net.pcap -w minimal.oft \
        --run "$FAULTY hang:2.1" --fail-on crash --hang-timeout 100
    wait_until pgrep -f "bisect_controller.py [0-9]+ hang:2.1"
    lab_stop search KILL || true
    wait_until no_controller_runs hang:2.1
}

@test "a peer or a command that does not work is an error, with its output" {
    run -2 ofreplay bisect ctrl net.pcap -w minimal.oft --fail-on crash \
        --run 'echo no port {port} >&2; exit 4'
    assert_contains "$output" "exited with status 4 before the replay could begin"
    assert_contains "$output" "| no port"
    run -2 bisect "" --fail-on crash --reset 'echo no bridge; false'
    assert_contains "$output" "--reset exited with status 1"$'\n'"| no bridge"
    run -2 bisect "" --fail-on crash --reset 'sleep 100' --command-timeout 50ms
    assert_contains "$output" "--reset did not end in 0.05 s"
    run -2 bisect "" --test 'exit 128'
    assert_contains "$output" "status is from 1 to 127"
    assert_equal "$(echo minimal*)" "minimal*"
}

@test "a wrong command line is refused before any trial" {
    local plain=(ofreplay bisect ctrl net.pcap -w minimal.oft --to unix:none)
    assert_refused "either --fail-on or --test" "${plain[@]}"
    assert_refused "'crsh' is not crash" "${plain[@]}" --fail-on crsh
    assert_refused "no regular expression" "${plain[@]}" --fail-on 'output=('
    assert_refused "command of --run" "${plain[@]}" --fail-on crash
    assert_refused "a peer each" "${plain[@]}" --test true --jobs 2
    assert_refused "at least 1" "${plain[@]}" --test true --jobs 0
    assert_refused "nothing to play" "${plain[@]}" --test true --switch 9
    assert_refused "nothing to resume" bisect "" --test true --resume
    assert_refused "'sideways' is not one of ctrl" ofreplay bisect sideways net.pcap
    echo precious >minimal.oft
    assert_refused "--force" bisect "" --test true
    assert_equal "$(<minimal.oft)" precious
}

# Switches.

# Records ovs-ofctl's changes to s1.
record_changes() {
    local ofctl=(ovs-ofctl -O OpenFlow14) proxy
    start_switch
    lab_bridge s1 1 3 OpenFlow14
    lab_spawn recorder ofrecord --listen ptcp:0:127.0.0.1 \
        --to-switch unix:s1.mgmt -w net.oft
    proxy=tcp:127.0.0.1:$(lab_listening_port recorder)
    "${ofctl[@]}" --no-names add-groups "$proxy" - <<<"$(
        printf 'group_id=%d,type=all,bucket=output:2\n' 6 7 8
    )"
    "${ofctl[@]}" --no-names --bundle add-flows "$proxy" - <<<"$(
        printf 'udp,tp_dst=%d,actions=output:1\n' {1..6}
        echo 'tcp,actions=group:7'
        printf 'udp,tp_dst=%d,actions=group:8\n' {7..9}
    )"
    lab_stop recorder
}

RESET="ovs-ofctl -O OpenFlow14 del-flows s1; ovs-ofctl -O OpenFlow14 del-groups s1"
HAS_NO_TCP="! ovs-ofctl -O OpenFlow14 dump-flows s1 | grep -q tcp"

@test "Open vSwitch: a flow keeps its whole bundle and its group" {
    record_changes
    run -0 ofreplay bisect switch net.oft -w minimal.oft --json --repeats 1 \
        --to unix:s1.mgmt --reset "$RESET" --test "$HAS_NO_TCP"
    assert_equal "$(jq -r '.type // empty' <<<"$output" | uniq | xargs)" \
        "GROUP_MOD BUNDLE_CONTROL BUNDLE_ADD_MESSAGE BUNDLE_CONTROL"
    assert_equal "$(oftrace dump minimal.oft | grep -c BUNDLE_ADD)" \
        "$(oftrace dump net.oft | grep -c BUNDLE_ADD)"
    assert_contains "${lines[0]}" group_id=7
    run -1 sh -c "$(result command)"
}

@test "Open vSwitch: the tables of a checkpoint shrink too" {
    record_changes
    oftrace cut net.oft -w late.oft --since \
        "$(oftrace dump --json net.oft | jq -s 'last.clock')"
    run -0 ofreplay bisect switch late.oft -w minimal.oft --json --repeats 1 \
        --to unix:s1.mgmt --reset "$RESET" --test "$HAS_NO_TCP"
    assert_equal "$(jq -r '.type // empty' <<<"$output" | xargs)" \
        "GROUP_MOD FLOW_MOD"
    run -1 sh -c "$(result command)"
    assert_equal "$(ovs-ofctl -O OpenFlow14 --no-stats dump-flows s1)" \
        " tcp actions=group:7"
}

@test "Open vSwitch: a forwarding loop shrinks to its two flows" {
    start_switch
    lab_bridge s1 1 3 OpenFlow13
    lab_spawn recorder ofrecord --listen ptcp:0:127.0.0.1 \
        --to-switch unix:s1.mgmt -w net.oft
    ovs-ofctl -O OpenFlow13 --no-names add-flows \
        "tcp:127.0.0.1:$(lab_listening_port recorder)" - <<<"$(
            echo 'tcp,actions=resubmit(,1)'
            printf 'udp,tp_dst=%d,actions=output:1\n' {1..6}
            echo 'table=1,tcp,tp_dst=80,actions=resubmit(,0)'
            echo 'table=1,udp,actions=output:2'
        )"
    lab_stop recorder
    run -0 ofreplay bisect switch net.oft -w minimal.oft --json --repeats 1 \
        --to unix:s1.mgmt --reset "ovs-ofctl -O OpenFlow13 del-flows s1" \
        --fail-on violation=loop
    assert_minimal "$(oftrace dump net.oft --json --type flow_mod |
        grep resubmit | jq -sc 'map(.clock)')"

    printf 'switches: {s1: {dpid: 1}}\nhosts: {a: {port: s1:1}, b: {port: s1:2}}' \
        >hosts.yaml
    echo 'invariants: [isolated: {from: b, to: a, match: "udp,tp_dst=4"}]' >rules.yaml
    run -0 ofreplay bisect switch net.oft -w leak.oft --json --repeats 1 \
        --to unix:s1.mgmt --reset "ovs-ofctl -O OpenFlow13 del-flows s1" \
        --fail-on violation=isolation --topology hosts.yaml --invariants rules.yaml
    assert_minimal "$(oftrace dump net.oft --json --type flow_mod |
        grep tp_dst=4 | jq -sc 'map(.clock)')"
}

# bisect_s1 STATUS [OPTION]...: net.oft toward the bridge.
bisect_s1() {
    run "-$1" --separate-stderr ofreplay bisect switch net.oft --repeats 1 \
        --to unix:s1.mgmt --reset "ovs-ofctl -O OpenFlow14 del-flows s1" "${@:2}"
}

has_recorded() {
    kill -USR2 "$(lab_pid recorder)"
    oftrace dump net.oft 2>/dev/null | grep -q "$1"
}

monitor_s1() {
    start_switch
    lab_bridge s1 1 3 OpenFlow14
    lab_spawn recorder ofrecord --monitor unix:s1.mgmt -w net.oft
    wait_until grep -q monitoring recorder.log
    wait_until has_recorded FLOW_MONITOR_REPLY
}

@test "Open vSwitch: a burst of a flow monitor stays whole" {
    monitor_s1
    ovs-ofctl -O OpenFlow14 add-flow s1 arp,actions=1
    wait_until has_recorded arp
    printf '%s,actions=2\n' udp tcp sctp | ovs-ofctl -O OpenFlow14 --bundle add-flows s1 -
    wait_until has_recorded sctp
    lab_stop recorder

    bisect_s1 0 -w minimal.oft --json --test "$HAS_NO_TCP"
    assert_equal "$(grep -c FLOW_MOD <<<"$output")" 3
    [[ $output != *arp* ]]
}

@test "Open vSwitch: a search for a violation takes the options of verify" {
    local option flows=(
        'in_port=1,ip,actions=ct(table=1)'
        'table=1,ct_state=+trk+new,ip,actions=resubmit(,1)')
    for option in $(w3-check verify --help | grep -oP '^ +(-., )?\K--[a-z-]+'); do
        assert_contains "$(ofreplay bisect --help)" "$option"
    done

    monitor_s1
    ovs-ofctl -O OpenFlow14 add-flow s1 "${flows[0]}"
    wait_until has_recorded 'ct(table'
    ovs-ofctl -O OpenFlow14 add-flow s1 "${flows[1]}"
    wait_until has_recorded resubmit
    lab_stop recorder

    set -- --fail-on violation=loop --check loops --max-memory 200
    bisect_s1 1 "$@" --once --ct-next trk,new --limit 1 --json
    assert_equal "$(jq -rs 'map(.kind) | unique | join(" ")' <<<"$output")" "failed loop"
    bisect_s1 0 "$@" --once --ct-next trk,est
    bisect_s1 0 "$@" --once --at "$(oftrace dump net.oft --json --type flow_mod |
        grep -v resubmit | jq -s last.clock)"
    bisect_s1 0 "$@" --ct-next trk,new -w minimal.oft --dot
    [[ ${lines[0]} == *graph* && ${lines[-1]} == "}" ]]
    assert_contains "$stderr" "--ct-next"
}
