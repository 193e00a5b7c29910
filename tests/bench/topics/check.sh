# shellcheck shell=bash
# w3-check, as a whole process, beside "ovs-ofctl parse-flows" on its rules.

bench_need ovs-ofctl /usr/bin/time
system=$(dirname "${BASH_SOURCE[0]}")/../../system

# race TITLE GOAL SNAPSHOT COMMAND...
race() {
    local round ours=() theirs=()
    cat "$3"/*.flows | grep -v output:h >all.flows
    for ((round = 0; round < BENCH_ROUNDS; round++)); do
        ours+=("$(bench_seconds "${@:4}")")
        theirs+=("$(bench_seconds ovs-ofctl -O OpenFlow13 parse-flows all.flows)")
    done
    bench_ratio "$1" "$(bench_median "${ours[@]}")" \
        "$(bench_median "${theirs[@]}")" s '<=' "$2"
}

# fat_tree PODS [--ecmp]
fat_tree() {
    local check=(w3-check verify tree --policy tree/policy.flows)
    w3-check generate fattree "$@" -w tree --force 2>generate.log
    # The goals are for 48 pods.  Above that they grow with the hosts.
    race "correspondence, $* pods" $((4 * $1 ** 3 / 48 ** 3)) tree "${check[@]}"
    bench_check "  its memory, MB" "$(bench_megabytes "${check[@]}")" '<=' \
        $((500 * $1 ** 3 / 48 ** 3))
}

fat_tree 48
fat_tree 48 --ecmp
BENCH_ROUNDS=1 fat_tree 74 --ecmp

stanford=${OFREWIND_CORPUS:-}/snapshots/stanford
if [[ ! -d $stanford ]]; then
    echo "  skipped Stanford: OFREWIND_CORPUS is not set"
    exit 0
fi
race "loops, Stanford" 5 "$stanford" w3-check verify --check loops "$stanford"

history=(w3-check history --check loops --topology "$stanford/topology.yaml")
for cycles in 1 10 50; do
    /usr/bin/python3 -B "$system/history_traffic.py" "$stanford" $cycles \
        >$cycles.pcap
done
race "insert and delete each rule, Stanford" 20 "$stanford" \
    "${history[@]}" 1.pcap

# Ten cycles fill the 65,536 messages that are kept for refusals.
bench_ratio "memory of a history 5 times as long" \
    "$(bench_megabytes "${history[@]}" 50.pcap)" \
    "$(bench_megabytes "${history[@]}" 10.pcap)" MB '<=' 1.5
