#!/usr/bin/env bats
# The commands of traces/README.md and docs/replay.md, as they are written there.
# bats file_tags=slow

load helpers

setup() {
    open_lab
    ln -s "$SOURCE/traces" "$SOURCE/contrib" .
    export PYTHONDONTWRITEBYTECODE=1
}

# sample HEADING: some open a lab of their own.
sample() {
    LAB='' bash -c "trap '[[ ! \$LAB ]] || lab_close' EXIT
        $(commands_under traces/README.md "$1")" 3>&-
}

# only TRACE SENDER: prints the sender's messages, but for handshakes.
only() {
    oftrace dump "$1" --exclude-type hello,features_request,features_reply |
        awk -v sender="$2" '$4 == sender && $5 ~ /^[A-Z_]+$/'
}

@test "the controller's fault shrinks to one packet-in with the byte 0x3a" {
    run -0 sample "A controller drops packets for one host"
    run only colon.oft switch
    assert_equal "${#lines[@]}" 1
    [[ $output == *PACKET_IN*dl_dst=02:00:00:00:3a:40* ]]

    rm colon.oft
    FIXED=1 run -3 sample "A controller drops packets for one host"
    FIXED=1 run -1 ofreplay ctrl traces/colon-address.pcap -t --diff \
        --timeout 10 --run 'contrib/cases/colon_controller.py {port}'
    [[ $output == *"an extra message"*dl_dst=02:00:00:00:3a:40* ]]
}

@test "the proxy's fault shrinks to one packet-in of the switch with gaps" {
    run -0 sample "A proxy invents ports"
    run only gaps.oft switch
    assert_equal "${#lines[@]}" 1
    [[ $output == *0000000000000002*PACKET_IN* ]]
    [[ $(oftrace dump gaps.oft --switch 1 --exclude-type note) == "" ]]

    rm gaps.oft
    FIXED=1 run -3 sample "A proxy invents ports"
}

@test "the slow switch's fault shrinks to port and table statistics" {
    run -0 sample "A switch slows down"
    run only load.oft controller
    assert_equal "${#lines[@]}" 6
    for type in port_stats_request table_stats_request; do
        assert_equal "$(oftrace dump load.oft --type $type | wc -l)" 3
    done

    rm load.oft
    FIXED=1 run -3 sample "A switch slows down"
}

@test "the flooding fault shrinks to the flow that floods" {
    need ovs-vswitchd
    run -0 sample "A switch floods only half of its ports"
    run only flood.oft controller
    assert_equal "${#lines[@]}" 1
    [[ $output == *FLOW_MOD*dl_src=02:00:00:00:00:01*actions=FLOOD* ]]

    rm flood.oft
    FIXED=1 run -3 sample "A switch floods only half of its ports"
}

@test "the routing fault shows in the flows, and again in a fresh router" {
    need /usr/lib/frr/ripd
    ((EUID == 0)) || skip "FRR needs root"
    run -0 sample "A router passes no route on"
    [[ $output == *nw_src=198.51.100.1,* && $output != *nw_src=198.51.100.65,* ]]
    assert_contains "$output" "C has no route"

    FIXED=1 contrib/cases/rip record fixed.oft 3>&-
    run -0 oftrace flows --packets fixed.oft
    assert_contains "$output" "nw_src=198.51.100.65,"
    assert_equal "$(grep -c nw_src= <<<"$output")" \
        "$(grep -c tp_dst=520 <<<"$output")"
}

@test "the checker's samples show their faults" {
    run -1 sample "A broadcast circles a ring"
    assert_contains "$output" loop
    run -1 sample "Half of the flows vanish"
    assert_contains "$output" "black"
    run -1 sample "A host moves"
    assert_contains "$output" loop
}

@test "every sample is in the README" {
    for path in "$SOURCE"/traces/*; do
        [[ $path == *.mk || $path == *.md ]] ||
            grep -qF "traces/${path##*/}" "$SOURCE/traces/README.md"
    done
}

@test "the guide's job passes, and fails after a change" {
    need osken-manager
    cp contrib/controllers/learning_switch.py app.py
    cp traces/flood-group.oft net.oft

    eval "$(commands_under docs/replay.md "Get a trace")"
    export CONTROLLER
    run -0 guide docs/replay.md "Run it"
    [[ $output =~ no\ divergence\ from\ [1-9][0-9]+\ recorded ]]
    run -0 guide docs/replay.md "Step through it"
    [[ $output == *"breakpoint 1"*"priority=1,"*02:00:00:00:00:03*actions=* ]]
    run -1 guide docs/replay.md "Read a failure"
    [[ $output == *"has changed"*recorded:*priority=1,*live:*priority=2,* ]]
    oftrace verify actual.oft
}
