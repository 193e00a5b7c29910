#!/usr/bin/env bats
# Files as a release stored them, in tests/formats/VERSION.  Never edit those:
# every later release must read them the same.  trace.bats has the plain trace.

load helpers

setup() {
    open_lab
    need jq
    cp -r "$SOURCE"/tests/formats/1/* .
}

# reads_as FILE: $output has the same lines, with at least the same keys.
reads_as() {
    assert_equal "$(jq -cs --slurpfile old "$1" \
        '[$old, .] | transpose | map(select(.[1] * .[0] != .[1]))' <<<"$output")" "[]"
}

# This ring has no table dump, and says so under "doubts".
@test "a ring's checkpoint gives the same tables" {
    run -3 --separate-stderr oftrace tables ring --json
    reads_as ring.json
    run -0 oftrace verify ring
    run -0 oftrace tables ring --assume-empty
}

@test "a snapshot and invariants give the same findings" {
    run -1 w3-check verify snapshot --invariants invariants.yaml --json
    # The release took fragments to show their ports, which by default they do not.
    sed '/"kind":"blackhole"/ s/,tp_dst=22"\]/,nw_frag=no&/' snapshot.json >expected.json
    reads_as expected.json
}

# fate_with FLOW PORT: what becomes of an ARP packet, with FLOW in both switches.
fate_with() {
    cp -r snapshot changed
    echo "$1" | tee -a changed/s1.flows >>changed/s2.flows
    w3-check trace changed --json --from "$2" arp | jq -r '.outcome // empty' | xargs
    rm -r changed
}

@test "a snapshot keeps the settings that those findings do not depend on" {
    assert_equal "$(fate_with ip,actions=drop h2)" controller
    assert_equal "$(fate_with arp,actions=5 h2)" lost
    assert_equal "$(fate_with arp,actions=1 s2:6)" dropped
    assert_equal "$(fate_with arp,actions=1 s2:2)" delivered
    assert_equal "$(fate_with arp,actions=1 2001:db8::2)" lost

    # Port 4 of s1 is left out of floods, which shows once it has a host.
    echo '  h3: {port: s1:4}' >>snapshot/topology.yaml
    assert_equal "$(fate_with arp,actions=FLOOD h1)" delivered
    assert_equal "$(fate_with arp,actions=ALL h1)" "delivered delivered"
}

@test "a scenario has the same events" {
    CONTROLLER="/usr/bin/python3 -BS $SOURCE/tests/system/sim_controller.py" \
        w3-check sim scenario.yaml -w run.oft
    run -0 oftrace dump run.oft --json --type simulation
    reads_as scenario.json
}

@test "the configurations still start a recording and a replay" {
    rm -r ring
    lab_spawn ofrecord ofrecord --config ofrecord.yaml
    wait_until grep -q 'datastore d1 at unix:d1.sock is not recording' ofrecord.log
    [[ -S switches && -S controllers ]]
    lab_stop ofrecord || assert_equal $? 3
    [[ -d ring && -s metrics.prom ]]
    run -2 ofreplay datafull trace.oft --config replay.yaml
    assert_contains "$output" "DataStore d1: unix:d1.sock: cannot connect"
}
