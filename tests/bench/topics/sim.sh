# shellcheck shell=bash
# w3-check sim and mcs, with controllers that start at once.

bench_need jq /usr/bin/time
system=$(dirname "${BASH_SOURCE[0]}")/../../system

# scenario TOPOLOGY COMMAND [LINE]...
scenario() {
    printf '%s\n' "topology: $1" "controllers: {c1: {run: '$2'}}" "linger: 0" "${@:3}"
}

# round_time CHECKS
round_time() {
    scenario '{fattree: 48}' "round {port} 2880 >$LAB/time" "check: $1" \
        "events: [run: 'until test -s $LAB/time; do sleep 0.1; done']" >round.yaml
    rm -f time
    bench_seconds w3-check sim round.yaml >/dev/null
    cat time
}

bare=$(bench_median "$(round echo 2880)" "$(round echo 2880)" "$(round echo 2880)")
bench_ratio "a round over 2,880 switches / bare echo" "$(round_time '[]')" "$bare" s '<=' 3
bench_ratio "  checking loops and black holes" "$(round_time '[loops, blackholes]')" \
    "$bare" s '<=' 3

scenario '{fattree: 90}' 'round {port} 0' "events: [link-down: core1:1]" >large.yaml
bench_check "MB for 10,125 switches, 182,250 hosts" \
    "$(bench_megabytes w3-check sim large.yaml)" '<=' 2000

# events COUNT: a third each of failures, pings and recoveries.
events() {
    local i
    echo events:
    for ((i = 0; i < $1; i++)); do
        case $((i % 3)) in
        0) echo "  - link-down: s2:2" ;;
        1) echo "  - send: {from: h$((i % 5 + 1)), to: h$(((i + 2) % 5 + 1))}" ;;
        2) echo "  - link-up: s2:2" ;;
        esac
    done
}

trial_time() {
    local round times=()
    scenario '{ring: 5}' 'round {port} 0' "$(events "$1")" >trial.yaml
    for ((round = 0; round < 3 * BENCH_ROUNDS; round++)); do
        times+=("$(bench_seconds w3-check sim trial.yaml)")
    done
    bench_median "${times[@]}"
}

bench_ratio "a trial of 100 events / of none" "$(trial_time 100)" "$(trial_time 0)" s '<=' 20

# trials FIRST SECOND: with the culprits after so many of 1,598 other events.
trials() {
    scenario '{ring: 5}' \
        "/usr/bin/python3 -BS $system/sim_controller.py {port} 5 crash:1,4" \
        "$(events 1598 | sed -e "$1a\  - link-down: s1:3" -e "$2a\  - link-down: s4:2")" \
        >long.yaml
    w3-check mcs long.yaml --json 2>mcs.log |
        jq 'select(.kind == "minimal" and (.events | length) == 2).trials'
}

bench_check "trials for two of 1,600 events" \
    "$({ trials 2 1599 && trials 400 1100 && trials 800 801; } | jq -s 'select(length == 3) | max')" \
    '<=' 80 "the worst of 3 pairs"
