# shellcheck shell=bash
# How w3-check history grows with a network, and what it costs beside reading
# the same trace.

growth=$(dirname "${BASH_SOURCE[0]}")/../growth.py

# seconds COMMAND...: the median time.  No host port is probed, so a history is
# inconclusive.
seconds() {
    local round times=()
    for ((round = 0; round < BENCH_ROUNDS; round++)); do
        times+=("$(bench_seconds tolerant "$@")")
    done
    bench_median "${times[@]}"
}

tolerant() {
    "$@" || (($? == 3))
}

# grow TITLE 'SWITCHES PORTS' 'SWITCHES PORTS'
grow() {
    local small large
    read -ra small <<<"$2"
    read -ra large <<<"$3"
    /usr/bin/python3 -B "$growth" "${small[@]}" >small.pcap
    /usr/bin/python3 -B "$growth" "${large[@]}" >large.pcap
    bench_ratio "$1" "$(seconds w3-check history large.pcap)" \
        "$(seconds w3-check history small.pcap)" s '<=' 20
    bench_ratio "  beside oftrace tables" \
        "$(seconds w3-check history large.pcap)" \
        "$(seconds oftrace tables large.pcap)" s '<=' 50
}

grow "history of ten times the switches" "200 4" "2000 4"
grow "history of ten times the ports" "2 250" "2 2500"
