#!/usr/bin/env bats
# ofrecord's mirroring, against Open vSwitch and real agents.

# shellcheck disable=SC2034,SC2154 # mirror.bash has $stores and $version.
load helpers
load record
load mirror

converse() {
    /usr/bin/python3 -B "$BATS_TEST_DIRNAME/mirror_controller.py" "$@"
}

@test "the controller gets the same features, statistics and errors" {
    local wire settings
    for wire in 1 4 5 6; do
        converse s1.mgmt "$wire" >"off-$wire"
        (($(grep -c ^error "off-$wire") >= 5))
    done
    add_store 9
    for settings in '' 'table: 200' 'extensions: false' 'tag: false'; do
        start_mirroring "$settings"
        for wire in 1 4 5 6; do
            converse proxy "$wire" | diff "off-$wire" -
        done
        has_flow s1 'in_port=1 actions=.*(output:9|port=9,|resubmit\(,200\))'
        stop_mirroring
        assert_equal "$(warnings)" ""
    done

    version=OpenFlow10 start_mirroring ''
    converse proxy 1 | diff off-1 -
    has_flow s1 'in_port=1 actions=output:9,output:2'
}

# check_narrow_selection MIRROR-SETTINGS EXPECTED
check_narrow_selection() {
    ovs-ofctl del-flows s1
    start_mirroring "match: 'udp,tp_dst=53', $1"
    ofctl add-flow 'in_port=1,udp,actions=mod_tp_dst:7,flood'
    ofctl add-flow 'in_port=3,actions=output:2'
    send 1 80 53
    send 3 53 81
    stop_mirroring
    assert_equal "$(stored 9)" "$2"
}

@test "a selection narrower than the rules is stored once, as it arrived" {
    add_store 9
    check_narrow_selection '' '1:53 3:53'
    check_narrow_selection 'extensions: false' '1:53 3:53'
    check_narrow_selection 'table: 200' '1:53 3:53'
    version=OpenFlow10 check_narrow_selection '' '?:53 ?:53'
}

@test "with a table the switch copies nothing else, also after a delete of all" {
    add_store 9
    start_mirroring "match: 'udp,tp_dst=53', table: 200"
    ofctl del-flows
    ofctl add-flow 'actions=goto_table:1'
    ofctl add-flow 'table=1,actions=output:2'
    run ovs-appctl ofproto/trace s1 in_port=1,udp,udp_dst=53
    assert_contains "${lines[-1]}" 'push_vlan(vid=1,pcp=1)'
    run ovs-appctl ofproto/trace s1 in_port=1,udp,udp_dst=54
    [[ ${lines[-1]} =~ ^Datapath\ actions:\ [0-9]+$ ]]

    ofctl add-flow 'table=200,actions=drop'
    assert_one_warning "to use table 200"
    send 3 53 54
    stop_mirroring
    assert_equal "$(stored 9)" 3:53
}

@test "rules that are already there follow the selection, and HUP reloads it" {
    add_store 9
    local settings before
    for settings in '' 'table: 200'; do
        ovs-ofctl add-flow s1 'cookie=7,udp,tp_dst=53,actions=output:2'
        ovs-ofctl add-flow s1 'cookie=8,udp,tp_dst=80,actions=output:2'
        before=$(ovs-ofctl --no-stats dump-flows s1 | sort)
        start_mirroring "match: 'udp,tp_dst=53', $settings"
        send 1 53 80
        wait_until has_count store/d9 packets 1

        configure "match: 'udp,tp_dst=eighty', $settings"
        kill -HUP "$(lab_pid ofrecord)"
        wait_until has_said 'record.yaml:2: .*the selection stays'
        configure "match: 'udp,tp_dst=80', $settings"
        kill -HUP "$(lab_pid ofrecord)"
        wait_until has_said reloaded
        ofctl dump-desc
        send 3 53 80
        stop_mirroring
        assert_equal "$(stored 9)" '1:53 3:80'
        assert_equal "$(ovs-ofctl --no-stats dump-flows s1 | sort)" "$before"
    done
}

@test "flows are sampled, and shared out whole among DataStores" {
    add_store 8
    add_store 9
    start_mirroring 'sample-flows: 2'
    ofctl add-flow 'actions=output:2'
    send 1 {1..24} {1..24}
    stop_mirroring
    [[ $(stored 8) && $(stored 9) ]]
    local counts
    counts=$({ stored 8 && stored 9; } | tr ' ' '\n' | uniq -c | wc -l)
    ((counts >= 12 && counts <= 36))
    for port in 8 9; do
        assert_equal "$(stored "$port" | tr ' ' '\n' | sort | uniq -c |
            awk '$1 != 2')" ""
    done
}

# markers_in TRACE: their sequence numbers.
markers_in() {
    oftrace dump --json "$1" | jq 'select(.kind == "marker").sequence'
}

# Between two connections a marker can overtake another, which the agent then
# counts as late.  None may vanish.
assert_markers_arrived() {
    local stored late
    read -r stored late < <(sed -n \
        's/.* \([0-9]*\) markers (and \([0-9]*\) late, 0 forged)/\1 \2/p' d9.log)
    assert_equal "$(markers_in store/d9 | wc -l)" "$stored"
    assert_equal "$((stored + late))" "$(markers_in net.oft | wc -l)"
    assert_equal "$(markers_in store/d9)" \
        "$(markers_in net.oft | grep -xFf <(markers_in store/d9))"
}

@test "markers reach the DataStore before their flow, and no host" {
    add_store 9
    start_mirroring 'time-markers: 20ms'
    ofctl add-flow 'actions=output:2'
    send 1 53
    ofctl packet-out \
        "in_port=3 packet=02000000000202000000000188b6$(printf %092d 0) actions=2"
    stop_mirroring
    has_sent 1 0
    has_sent 2 2
    has_sent 3 0
    assert_markers_arrived
    assert_equal "$(query store/d9 '[e.get("in_port", "flow") for e in events
        if e["kind"] == "packet" or e.get("marker") == "flow"]')" "['flow', 1, 3]"

    # The trace has both forms, and its tables are the controller's.
    assert_equal "$(query net.oft '[e["type"] for e in events if
        e.get("handling") == "rewritten" and e["from"] == "controller"]')" \
        "['FLOW_MOD', 'PACKET_OUT']"
    assert_same_flows net.oft s1
}

has_markers() {
    (($(markers_in net.oft | wc -l) >= $1))
}

@test "markers avoid a connection that only the controller has closed" {
    add_store 9
    start_mirroring 'time-markers: 20ms'
    lab_spawn visitor ovs-ofctl -O "$version" monitor unix:proxy \
        --unixctl="$LAB/visitor.ctl"
    wait_until ovs-appctl -t "$LAB/visitor.ctl" ofctl/barrier
    kill -STOP "$(lab_pid ovs-vswitchd)"
    lab_stop visitor || true
    wait_until has_markers $(($(markers_in net.oft | wc -l) + 60))
    kill -CONT "$(lab_pid ovs-vswitchd)"
    stop_mirroring
    assert_markers_arrived
}

@test "an agent that hangs or dies stalls nothing, and leaves a gap" {
    add_store 9
    start_mirroring ''
    kill -STOP "$(lab_pid d9)"
    ofctl add-flow 'actions=output:2'
    send 1 1
    lab_stop d9 KILL || true
    wait_until has_said 'd9 at unix:d9.sock is not recording'
    ofctl add-flow 'in_port=3,actions=output:2'
    start_agent 9
    wait_until has_said 'is recording' 2
    ofctl dump-desc
    send 3 2
    stop_mirroring 3
    assert_equal "$(stored 9)" 3:2
    assert_equal "$(query net.oft '[e["reason"] for e in events
        if e["kind"] == "gap"]')" "['agent']"
}
