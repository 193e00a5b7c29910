# shellcheck shell=bash
# ofreplay bisect: the trials that two culprits cost, confirmation included.

bench_need jq
system=$(dirname "${BASH_SOURCE[0]}")/../../system

# most_trials MESSAGES PAIR...: the most that any pair of hosts takes.
most_trials() {
    local pair
    /usr/bin/python3 -B "$system/trace_traffic.py" counters "$1" 10 >net.pcap
    for pair in "${@:2}"; do
        ofreplay bisect ctrl net.pcap --json -w minimal.oft --force \
            --linger 5ms --fail-on crash --run \
            "/usr/bin/python3 -BS $system/bisect_controller.py {port} bug:$pair"
    done | jq -s --argjson pairs $(($# - 1)) '
        map(select(.kind == "minimal" and (.events | length) == 2).trials)
        | if length == $pairs then max else error("a wrong result") end'
}

few=$(most_trials 2000 1.0,2.1 1.30,3.401 4.200,4.201 2.400,4.400)
many=$(most_trials 20000 1.300,3.4010 2.4000,4.4000)
bench_check "trials for two of 2,000 messages" "$few" '<=' 60 "the worst of 4 pairs"
bench_check "more trials for two of 20,000" $((many > few ? many - few : 0)) \
    '<=' 20 "$many, the worse of 2 pairs"
