# shellcheck shell=bash disable=SC2034 # bench_beside reads the peer by name.
# w3-check, as a whole process, beside "ovs-ofctl parse-flows" on its rules.

bench_need ovs-ofctl /usr/bin/time

# race TITLE GOAL SNAPSHOT COMMAND...
race() {
    local peer=(ovs-ofctl -O OpenFlow13 parse-flows all.flows)
    cat "$3"/*.flows | grep -v output:h >all.flows
    bench_beside "$1" "$2" peer "${@:4}"
}

# fat_tree PODS [--ecmp]
fat_tree() {
    local check=(w3-check verify tree --policy tree/policy.flows)
    w3-check generate fattree "$@" -w tree --force 2>generate.log
    # The goals are for 48 pods.  Above that they grow with the hosts.
    race "correspondence, $* pods" $((2 * $1 ** 3 / 48 ** 3)) tree "${check[@]}"
    bench_check "  its memory, MB" "$(bench_megabytes "${check[@]}")" '<=' \
        $((500 * $1 ** 3 / 48 ** 3))
}

fat_tree 48
fat_tree 48 --ecmp
BENCH_ROUNDS=1 fat_tree 74 --ecmp

w3-check generate fattree 16 -w tree --force 2>generate.log
race "failures, 16 pods" 50 tree w3-check verify tree --check failures

stanford=${OFREWIND_CORPUS:-}/snapshots/stanford
if [[ ! -d $stanford ]]; then
    echo "  skipped Stanford: OFREWIND_CORPUS is not set"
    exit 0
fi
race "loops, Stanford" 5 "$stanford" w3-check verify --check loops "$stanford"

history=(w3-check history --check loops --topology "$stanford/topology.yaml")
for cycles in 1 10 50; do
    bench_python ../system/history_traffic.py "$stanford" $cycles >$cycles.pcap
done
race "insert and delete each rule, Stanford" 20 "$stanford" \
    "${history[@]}" 1.pcap

# Ten cycles fill the 65,536 messages that are kept for refusals.
bench_ratio "memory of a history 5 times as long" \
    "$(bench_megabytes "${history[@]}" 50.pcap)" \
    "$(bench_megabytes "${history[@]}" 10.pcap)" MB '<=' 1.5
