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

@test "a ring's checkpoint gives the same tables" {
    run -3 --separate-stderr oftrace tables ring --json
    reads_as ring.json
}

@test "a snapshot and invariants give the same findings" {
    run -1 w3-check verify snapshot --invariants invariants.yaml --json
    # Which packets a finding names follows the model of a switch, not the files.
    jq -c 'del(.example, .headers) | if .kind == "unreachable" then del(.id) else . end' \
        snapshot.json >lasting.json
    reads_as lasting.json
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
