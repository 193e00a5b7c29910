#!/usr/bin/env bats
# The switch model and "oftrace tables", with Open vSwitch as the judge.

# shellcheck disable=SC2154 # Bats's run sets $stderr.
load helpers

oracle() {
    /usr/bin/python3 -B "$SOURCE/tests/system/model/oracle.py" \
        "$BUILD/tests/system/model/probe" "$@"
}

# Records the connections to $LAB/proxy, which lead to the bridge s1.
start_recorded_bridge() {
    start_switch
    lab_bridge s1 1 4
    lab_spawn ofrecord ofrecord --listen "punix:$LAB/proxy" \
        --to-switch "unix:$LAB/s1.mgmt" --no-dump-tables -w net.oft "$@"
    wait_until test -S "$LAB/proxy"
}

# same_flows FILE-OR-BRIDGE FILE-OR-BRIDGE
same_flows() {
    ovs-ofctl -O OpenFlow15 diff-flows "$@"
}

# The model answers as the bridge does, and the tracker ends with its tables.
check_random_requests() {
    start_recorded_bridge
    oracle "$LAB/proxy" "$1" "${OFREWIND_SEEDS:-8}"
    lab_stop ofrecord
    oftrace tables net.oft >rebuilt.flows
    grep -q actions= rebuilt.flows
    same_flows ./rebuilt.flows s1
}

@test "random 1.0 and Nicira requests do to the model what they do to a bridge" {
    check_random_requests 1
}

@test "random 1.3 requests do to the model what they do to a bridge" {
    check_random_requests 4
}

@test "random 1.4 requests do to the model what they do to a bridge" {
    check_random_requests 5
}

@test "random 1.5 requests do to the model what they do to a bridge" {
    check_random_requests 6
}

@test "the last segment of a ring gives the bridge's tables and groups" {
    start_recorded_bridge -C 2k
    oracle "$LAB/proxy" 6 3
    lab_stop ofrecord
    local segments=(net.oft/*.oft)
    ((${#segments[@]} > 1))
    oftrace tables "${segments[-1]}" >last.flows
    oftrace tables "${segments[-1]}" --groups >last.groups
    assert_equal "$(oftrace tables net.oft)" "$(<last.flows)"
    same_flows ./last.flows s1

    lab_bridge s2 2 4
    ovs-ofctl -O OpenFlow15 add-groups s2 last.groups
    assert_equal "$(ovs-ofctl -O OpenFlow15 dump-groups s2 | sort)" \
        "$(ovs-ofctl -O OpenFlow15 dump-groups s1 | sed 's/weight:1,//g' | sort)"
}

@test "tables of the lab captures load into a bridge and equal the real ones" {
    need_corpus
    start_switch
    lab_bridge s1 1
    for expected in "$CORPUS"/captures/lab_*.flows; do
        oftrace tables "${expected%.flows}.pcap" --assume-empty >rebuilt.flows
        grep -v ' reply ' "$expected" >expected.flows
        ovs-ofctl -O OpenFlow13 diff-flows ./rebuilt.flows ./expected.flows
        ovs-ofctl add-flows s1 rebuilt.flows
    done
}

@test "tables shows a moment, a selection or a snapshot" {
    need_corpus
    local capture=$CORPUS/captures/lab_osken-of13.pcap clock
    run -3 --separate-stderr oftrace tables "$capture" --json
    assert_contains "${lines[0]}" '"flows":3,"groups":0,"meters":0,"complete":false'
    assert_contains "$stderr" "may have had flows before the recording began"
    clock=$(grep -o '"priority":0,.*"clock":[0-9]*' <<<"$output")
    clock=${clock##*:}

    assert_equal "$(oftrace tables "$capture" --at "$clock" | grep -v '^#')" \
        "priority=0 actions=CONTROLLER:65535"
    assert_equal "$(oftrace tables "$capture" --at $((clock - 1)) | grep -vc '^#')" 0
    assert_equal "$(oftrace tables "$capture" --since $((clock + 1)) | grep -vc '^#')" 2

    oftrace tables "$capture" --switch 1 --assume-empty -w snapshot
    assert_equal "$(grep -c actions= snapshot/0000000000000001.flows)" 3
    assert_refused "--force" oftrace tables "$capture" -w snapshot
    assert_refused "no such switch" oftrace tables "$capture" --switch 2
    assert_refused "starts after" oftrace tables "$capture" --at 1999-01-01
}

@test "tables of a capture that starts in mid-connection are inconclusive" {
    need_corpus
    run -3 --separate-stderr oftrace tables "$CORPUS/captures/ryu_openflow_flowmod.pcap"
    assert_contains "$stderr" "starts in the middle of a connection"
    assert_contains "$output" "actions="
}
