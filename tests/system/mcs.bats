#!/usr/bin/env bats
# w3-check mcs and fuzz.
# bats file_tags=slow

# shellcheck disable=SC2154 # Bats's run sets $stderr.
load helpers
load sim

# bury EVENT...: appends each after some noise, and more at the end.
bury() {
    local event
    for event; do
        noise 20
        echo "  - $event"
    done >>s.yaml
    noise 20 >>s.yaml
}

mcs() {
    run --separate-stderr "$1" marked w3-check mcs s.yaml -w min.yaml --force "${@:2}"
}

blind_failure() {
    scenario "$1" forgetful "link-down: s3:2" "switch-down: s4" "switch-up: s4" \
        "link-up: s3:2"
    bury "channel-down: s1" "channel-down: s2" "link-down: [s1:2, s2:3]" \
        "channel-up: s1" "channel-up: s2"
}

@test "a link that fails while both its switches are away shrinks to those events" {
    blind_failure 5
    mcs -0 --json --repeats 1 --jobs 2
    assert_equal "$(json '.[-1] | [.kind, .events, .reproduced == .of]')" \
        '["minimal",[25,46,67,88,109],true]'
    run -1 w3-check sim min.yaml
    assert_nothing_left
}

@test "the story is told, and the result passes under a fixed controller" {
    blind_failure 5
    mcs -0 --repeats 1
    [[ $output == *"channel-down: s1"*"s1 loses c1"*\**"link-down"*"channel-up: s2"*"blackhole: "*"5 of 129"* ]]
    mkdir elsewhere && cd elsewhere
    run -1 w3-check sim ../min.yaml
    run -0 w3-check sim ../min.yaml --run "$CONTROLLER 5"
}

@test "--shrink-topology leaves only the switches and hosts that matter" {
    scenario 6 crash:1,3
    bury "link-down: s1:2" "link-down: s3:2"
    mcs -0 --json --shrink-topology --repeats 1
    assert_equal "$(json '.[-1] | [.events, .switches, .hosts]')" '[[21,42],4,0]'
    run -1 w3-check sim min.yaml

    blind_failure 5
    mcs -0 --json --shrink-topology --repeats 1
    assert_equal "$(json '.[-1] | [(.events | length > 0), .switches, .hosts]')" '[true,2,2]'
    run -1 w3-check sim min.yaml
}

@test "a crash keeps no recovery that it does not need" {
    scenario 4 crash:1,3
    bury "channel-down: s2" "link-down: s1:2" "channel-up: s2" "link-down: s3:2" \
        "link-up: s1:2"
    mcs -0 --json --repeats 1
    assert_equal "$(json '.[-1].events')" '[42,84]'
    mcs -0 --json --repeats 1 --keep-recoveries
    assert_equal "$(json '.[-1].events')" '[42,84,105]'
}

@test "a crash in one run of two still shrinks to its cause" {
    scenario 4 "crash:1,3 coin"
    bury "link-down: s1:2" "link-down: s3:2"
    mcs -0 --json --jobs 2
    assert_equal "$(json '.[-1] | [.events, .reproduced < .of]')" '[[21,42],true]'
}

@test "a result has no impossible event" {
    scenario 3 "" "migrate: {host: h1, to: s1:4}" "migrate: {host: h2, to: s1:1}" \
        "migrate: {host: h3, from: s3:1, to: s2:1}" "migrate: {host: h1, from: s1:4, to: s3:1}"
    w3-check generate ring 3 -w ring
    mcs -0 --policy ring/policy.flows --repeats 1
    run -1 w3-check sim min.yaml
}

@test "no failure gives status 3 and no file, and a broken controller status 2" {
    scenario 3 "" "link-down: s1:2"
    mcs -3
    assert_contains "$stderr" "does not reproduce"
    mcs -2 --run 'echo no module {port}; false'
    assert_contains "$stderr" "no module"
    [[ ! -e min.yaml ]]
}

@test "an interrupted search keeps its best result, and resumes" {
    blind_failure 5
    lab_spawn search w3-check mcs s.yaml -w min.yaml --progress --repeats 1
    wait_until grep -q '^trial 5' search.log
    lab_stop search || (($? == 3))
    run -1 w3-check sim min.yaml
    run -0 --separate-stderr w3-check mcs s.yaml -w min.yaml --progress \
        --repeats 1 --resume --json
    [[ $stderr != *"trial 1:"* && $(json '.[-1].events') == "[25,46,67,88,109]" ]]
}

@test "fuzz finds a planted bug unaided, and none in the fixed controller" {
    scenario 3 forgetful
    run -1 --separate-stderr w3-check fuzz s.yaml -w min.yaml --jobs 2 --repeats 1
    (($(events_of min.yaml | tr ';' '\n' | wc -l) <= 5))
    run -1 w3-check sim min.yaml
    run -0 w3-check sim min.yaml --run "$CONTROLLER 3"
    run -0 w3-check fuzz s.yaml --run "$CONTROLLER 3" --jobs 2 --runs 20
    assert_contains "$output" "no failure in 20 runs"
}

@test "--weights limits the kinds, and --perturb starts from the scenario" {
    scenario 4 crash:1,3
    run -0 w3-check fuzz s.yaml --weights send=1,channel=1 --runs 3
    run -1 w3-check fuzz s.yaml --weights link=1 --repeats 1 -w min.yaml
    [[ $(events_of min.yaml) == link-down:* ]]

    scenario 3 forgetful "channel-down: s1" "channel-down: s2" "channel-up: s2" \
        "link-down: s1:2" "channel-up: s1"
    run -0 w3-check sim s.yaml --run "$CONTROLLER 3"
    run -1 w3-check fuzz s.yaml --perturb --repeats 1
}
