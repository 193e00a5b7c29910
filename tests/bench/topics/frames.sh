# shellcheck shell=bash
# datareplay and datarecord over a veth pair in a namespace of their own, beside
# tcpreplay, a bare sendmmsg() loop and tcpdump.

bench_need tcpreplay tcpdump ethtool jq
if ((EUID)); then
    echo "  skipped: tcpdump needs root"
    exit 0
fi

# shellcheck source=contrib/lab-network.sh
source "$(dirname "${BASH_SOURCE[0]}")/../../../contrib/lab-network.sh"
lab_isolate
lab_veth near lab far

# Top speed.  Each takes COUNT and SIZE.  datareplay is timed from start to
# exit, and reads the file meanwhile; its peers only once they have loaded it.

ours() {
    bench_rate "$1" lab_run datareplay -i near --topspeed "$2.pcap" 2>ours.log
}

preloaded_tcpreplay() {
    lab_run tcpreplay -i near --topspeed --preload-pcap "$2.pcap" |
        awk '/^Rated:/ { printf "%.0f", $(NF - 1) }'
}

bare_loop() {
    lab_run blast "$1" "$2" near
}

top_speed() {
    blast "$1" "$2" >"$2.pcap"
    bench_race "top speed, $2 bytes / tcpreplay" frames/s 1.8 \
        ours preloaded_tcpreplay "$@"
    bench_race "top speed, $2 bytes / bare sendmmsg" frames/s 0.95 \
        ours bare_loop "$@"
}

top_speed 500000 64

# Drift: how far from 2 s apart the first and last of 20,001 frames arrive.

blast 20001 64 >paced.pcap

drift() {
    lab_spawn tcpdump tcpdump -i far -Z root -B 16384 -c 20001 -w seen.pcap
    wait_until grep -q 'listening on' tcpdump.log
    lab_run "$@" -i near paced.pcap >>paced.log 2>&1
    lab_wait tcpdump
    tcpdump -qnttr seen.pcap 2>/dev/null | awk 'NR == 1 { first = $1 }
        END { late = $1 - first - 2; printf "%.3f", 1000 * (late < 0 ? -late : late) }'
}

ours=() theirs=()
for _ in 1 2 3; do
    ours+=("$(drift datareplay)")
    theirs+=("$(drift tcpreplay)")
done
bench_check "drift in 2 s / tcpreplay, percent" \
    "$(awk "BEGIN { printf \"%.2f\", 100 * $(bench_median "${ours[@]}") / $(bench_median "${theirs[@]}") }")" \
    '<=' 2 "$(bench_median "${ours[@]}") against $(bench_median "${theirs[@]}") ms"

# Drops: frames that are not in the file, each tool with its default settings.

# missing COUNT SIZE COMMAND...
missing() {
    rm -f out
    lab_spawn recorder "${@:3}" -i far -w out
    wait_until grep -q 'listening on' recorder.log
    bare_loop "$1" "$2" >/dev/null
    sleep 1.1 # The kernel holds tcpdump's last frames back for a second.
    lab_stop recorder
    oftrace flows --packets --json out 2>/dev/null |
        jq -s "$1 - (map(.packets) | add)"
}

drops() {
    local ours=() theirs=()
    for _ in 1 2 3; do
        ours+=("$(missing "$@" datarecord)")
        theirs+=("$(missing "$@" tcpdump -Z root)")
    done
    bench_check "dropped of $1 frames of $2 bytes" \
        "$(bench_median "${ours[@]}")" '<=' "$(bench_median "${theirs[@]}")" \
        "the goal is tcpdump's count"
}

drops 1000000 64
drops 200000 1514
