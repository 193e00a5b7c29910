# shellcheck shell=bash disable=SC2034 # bench_beside reads the peer by name.
# w3-check on firewalls, beside "ovs-ofctl parse-flows" on their rules.

bench_need ovs-ofctl /usr/bin/time

# firewall RULES WILDCARDS SHADOWED-GOAL
firewall() {
    local peer=(ovs-ofctl parse-flows wall.flows)
    bench_python firewall.py "$1" "$2" "${BENCH_SEED:-1}" >wall.flows
    sed "$(($1 / 2))s/actions=.*/actions=controller/" wall.flows >changed.flows
    bench_beside "verify, $1 rules, $2 with wildcards" 15 peer \
        w3-check verify wall.flows
    bench_beside "  --check shadowed" "$3" peer \
        w3-check verify --check shadowed wall.flows
    bench_check "  its memory, MB" \
        "$(bench_megabytes w3-check verify --check shadowed wall.flows)" '<=' 300
    bench_beside "  diff, one rule changed" 5 peer \
        w3-check diff wall.flows changed.flows
}

firewall 10000 0.5 10
firewall 100000 0.02 15
