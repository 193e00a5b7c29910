#!/usr/bin/env bats
# The scenarios of traces/README.md, as they are written there.
# bats file_tags=slow

load helpers
load sim

setup() {
    need osken-manager
    open_lab
    ln -s "$SOURCE/traces" .
}

# shrinks HEADING FILE: to a scenario that only the faulty controller fails.
shrinks() {
    run -0 guide traces/README.md "$1"
    FIXED=1 run -0 w3-check sim "$2"
    run -1 --separate-stderr w3-check sim "$2" --json
}

@test "a stale flood rule is a mismatch of view and network, after two packets" {
    shrinks "A view keeps a flood rule" view.yaml
    assert_equal "$(json 'map(select(.persistent).layers) | unique')" \
        '[["view","network"]]'
    [[ $(events_of view.yaml) == "send: {from: h1, to: h4"*"};send: {from: h4, to: h2}" ]]
}

@test "a lost ACL ranks above the transient violations, and takes two events" {
    run -1 --separate-stderr w3-check sim traces/scenarios/lost-acl.yaml --json
    assert_equal "$(json '[.[0].kind, .[-1].lasting, .[-1].transient > 10]')" \
        '["isolation",1,true]'
    shrinks "A replica dies with an ACL" acl.yaml
    [[ $(events_of acl.yaml) == "controller-down: {controller: c1, at: flow_mod};run: "*tenants.yaml\} ]]
}

@test "a stale table takes a migration, and a return while there is no master" {
    shrinks "A switch returns to no master" master.yaml
    assert_equal "$(events_of master.yaml)" "channel-down: s1;\
migrate: {host: h4, to: s2:4, announce: true};sync-down: [c1, c2];\
channel-up: s1;sync-up: [c1, c2]"
}

@test "the guide: fuzz finds that a controller ignores its links" {
    cp "$SOURCE/contrib/controllers/faulty_ring.py" app.py
    export PATH=$BUILD:/usr/bin:$PATH PYTHONDONTWRITEBYTECODE=1
    run -0 guide docs/simulation.md "Describe the network"
    run -1 guide docs/simulation.md "Let it look for trouble"
    [[ $(events_of bug.yaml) == send:*link-down:* && $output == *\**link-down* ]]
}
