#!/usr/bin/env bats
# shellcheck disable=SC2154 # Bats's run sets $stderr.

load helpers

TRACE=$SOURCE/traces/flood-group.oft
CONTROLLER="$SOURCE/contrib/cases/colon_controller.py {port}"

# clock_of TYPE N: of the Nth such message.
clock_of() {
    oftrace dump "$TRACE" --type "$1" | awk -v n="$2" 'NR == n { print $1 }'
}

lab_switch() {
    start_switch
    lab_bridge s1 1 3 OpenFlow10
}

flow_count() {
    ovs-ofctl --no-stats dump-flows s1 | grep -c actions || true
}

@test "without a peer, the tables at a breakpoint are those of oftrace" {
    clock=$(clock_of flow_mod 5)
    run -0 --separate-stderr ofreplay shell "$TRACE" <<<"break $clock
        run
        tables"
    assert_contains "$output" "=> $clock "
    assert_equal "$(grep -v '^#' <<<"$output" | tail -n +4)" \
        "$(oftrace tables "$TRACE" --at $((clock - 1)) 2>/dev/null | grep -v '^#')"
}

@test "steps, drops and edits reach Open vSwitch" {
    lab_switch
    run -0 ofreplay shell "$TRACE" --to unix:s1.mgmt <<EOF
drop packet_out
step 2
! ovs-ofctl dump-aggregate s1 | grep flow_count=2
drop
edit priority=7,in_port=,actions=drop
step
! ovs-ofctl dump-aggregate s1 | grep flow_count=3
write changed.oft
run
tables
EOF
    has_flow s1 'priority=7,dl_src=[0-9:]*,dl_dst=[0-9a-f:]* actions=drop'
    assert_equal "$(flow_count)" $(($(oftrace dump "$TRACE" --type flow_mod | wc -l) - 1))
    ovs-ofctl diff-flows s1 <(grep '^idle_timeout' <<<"$output")

    lab_bridge s2 2 3 OpenFlow10
    ofreplay switch changed.oft -t --to unix:s2.mgmt
    ovs-ofctl diff-flows s1 s2
}

@test "a breakpoint on errors stops just after the refused message" {
    lab_switch
    clock=$(clock_of flow_mod 4)
    run -0 ofreplay shell switch "$TRACE" --to unix:s1.mgmt <<EOF
edit $clock @56=0009
break error
run
EOF
    assert_contains "$output" "<  $clock "
    assert_contains "$output" OFPFMFC_BAD_COMMAND
    assert_equal "$(flow_count)" 3
}

@test "a live controller answers the edited packet-in" {
    run -0 ofreplay shell "$TRACE" --run "$CONTROLLER" --show-output <<EOF
step
edit dl_dst=02:00:00:00:3a:01
step
EOF
    [[ $output == *"> "*PACKET_IN*"< "*FLOW_MOD*actions=FLOOD* ]]
    assert_contains "$output" "invalid address 02:00:00:00:3a:01"
}

@test "good and bad find the flow-mod, resetting the switch on the way back" {
    lab_switch
    clock=$(clock_of flow_mod 13)
    flow=$(oftrace dump "$TRACE" --since "$clock" --until "$clock" |
        grep -o 'in_port=[^ ]*')
    coproc ofreplay shell "$TRACE" --to unix:s1.mgmt \
        --reset 'ovs-ofctl del-flows s1' 3>&-
    echo "bad end" >&"${COPROC[1]}"
    verdicts=0
    while read -r -t 30 line <&"${COPROC[0]}" && [[ $line != "the first bad"* ]]; do
        if [[ $line == "=> "* ]]; then
            verdicts=$((verdicts + 1))
            { has_flow s1 "$flow" && echo bad || echo good; } >&"${COPROC[1]}"
        fi
    done
    read -r -t 30 found _ <&"${COPROC[0]}"
    echo quit >&"${COPROC[1]}"
    assert_equal "$found" "$clock"
    ((verdicts <= 6))
}

@test "a controller is answered while a script's pipe is dry" {
    lab_spawn controller "$SOURCE/contrib/cases/colon_controller.py" --poll 0
    port=$(lab_listening_port controller)
    mkfifo script
    lab_spawn shell sh -c "exec ofreplay shell '$TRACE' --to tcp:127.0.0.1:$port <script"
    exec 4>script
    echo "step 8" >&4
    wait_until grep -q '^> .*STATS_REPLY' shell.out
    kill -USR1 "$(lab_pid shell)"
    wait_until grep -q '^8 sent' shell.log
    lab_stop shell
}

@test "a script ends at its first mistake, which is named by line" {
    assert_refused "input:3: unknown command 'stpe'; did you mean 'step'?" \
        ofreplay shell "$TRACE" <<<$'# a comment\n\nstpe\n! touch reached'
    [[ ! -e reached ]]
    assert_refused "no event has the clock 9999" ofreplay shell "$TRACE" <<<"break 9999"
    assert_refused "usage: goto CLOCK" ofreplay shell "$TRACE" <<<goto
    assert_refused "exited with status 1" ofreplay shell "$TRACE" <<<'!false'
    assert_refused "no message has been played" ofreplay shell "$TRACE" <<<bad
    assert_refused "made live" ofreplay shell "$TRACE" --to unix:none <<<"drop 2"
    cp "$TRACE" mine.oft
    assert_refused mine.oft ofreplay shell mine.oft <<<"write --force mine.oft"
    cmp "$TRACE" mine.oft
    assert_refused "ctrl or switch" ofreplay shell both "$TRACE"
    assert_refused "--listen or --to" ofreplay shell switch "$TRACE"
    run -2 ofreplay shell "$TRACE" --to unix:none <<<step
    assert_contains "$output" "is the controller listening"
}

@test "a script gives the same result however it was saved" {
    printf 'break flow_mod\nrun\nstep 2' >plain
    printf '(ofreplay) Break FLOW_MOD\r\n\r\n  RUN \r\n(ofreplay) s 2\r\n' |
        iconv -t UTF-16 >saved
    assert_equal "$(ofreplay shell "$TRACE" <saved | tail -n +2)" \
        "$(ofreplay shell "$TRACE" <plain | tail -n +2)"
}

@test "a terminal completes, repeats, interrupts and remembers" {
    export XDG_STATE_HOME=$LAB/state
    type_at() { /usr/bin/python3 "$BATS_TEST_DIRNAME/shell_terminal.py" "$@"; }

    type_at ofreplay shell "$TRACE" --run "$CONTROLLER" --pps 0.001 <<EOF
expect (ofreplay)
send nonsense\n
expect unknown command
send bre\tport_mo\t\n
expect 1: break port_mod
send step\n
expect => $(clock_of packet_in 2)\x20
send \n
expect => $(clock_of packet_in 3)\x20
expect (ofreplay)
send run\n
expect run
send \x03
expect (ofreplay)
send status\n
expect  sent,
expect (ofreplay)
send \x04
EOF
    type_at ofreplay shell "$TRACE" <<'EOF'
expect (ofreplay)
send \x10\x10\x10\x10\n
expect 1: break port_mod
send quit\n
EOF
}

@test "a cut's checkpoint is in the tables, and stays in what is written" {
    clock=$(clock_of packet_in 20)
    oftrace cut "$TRACE" --since "$clock" -w part.oft
    oftrace tables "$TRACE" --at "$clock" | grep -v '^#' >expected
    [[ -s expected ]]
    run -0 --separate-stderr ofreplay shell part.oft --run "$CONTROLLER" <<EOF
drop $(clock_of packet_in 21)-
write short.oft
goto $((clock + 1))
tables
EOF
    assert_equal "$(grep -vxFf <(echo "$output") expected)" ""
    assert_equal "$(grep -c '^# switch' <<<"$output")" 1
    assert_equal "$(oftrace tables short.oft --at "$clock" | grep -v '^#')" "$(<expected)"
    assert_equal "$(oftrace dump short.oft --type packet_in,packet_out | wc -l)" 2
}
