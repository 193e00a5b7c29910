# shellcheck shell=bash disable=SC2154 # helpers.bash sets the ports.
# The size of a trace and the speed of reading it, beside a tcpdump capture of
# the same connections.

bench_need tcpdump zstd ovs-ofctl
if ((EUID)); then
    echo "  skipped: tcpdump needs root"
    exit 0
fi
bench_controller

messages_in() {
    oftrace info --json "$1" | grep -oP '"messages": ?\K[0-9]+' | sed -n 1p
}

# record NAME REQUESTS WINDOW: makes NAME.oft and NAME.pcap.
record() {
    bench_recorder --lossless -w "$1.oft"
    lab_spawn tcpdump tcpdump -i lo -B 262144 -Z root -w "$1.pcap" \
        "tcp port $controller"
    wait_until grep -q 'listening on' tcpdump.log
    load --port "$port" --switches 16 --requests "$2" --window "$3" >/dev/null
    lab_stop ofrecord
    sleep 2 # The kernel holds the last frames back for a second.
    lab_stop tcpdump
    if [[ $(messages_in "$1.pcap") != $(messages_in "$1.oft") ]]; then
        echo "  tcpdump lost messages; is the machine busy?" >&2
        return 1
    fi
}

# size TITLE NAME
size() {
    bench_ratio "$1" "$(stat -c %s "$2.oft")" "$(zstd -3 <"$2.pcap" | wc -c)" \
        bytes '<=' 0.6
}

record single 100000 1
size "size, request and reply / pcap under zstd -3" single

record million 500000 16
messages=$(messages_in million.oft)

oftrace_dump() {
    bench_rate "$messages" oftrace dump "$1"
}

parse_pcap() {
    bench_rate "$messages" ovs-ofctl ofp-parse-pcap million.pcap "$controller"
}

BENCH_ROUNDS=$((BENCH_ROUNDS < 3 ? BENCH_ROUNDS : 3))
bench_race "dump of a trace / ovs-ofctl ofp-parse-pcap" "messages/s" 5 \
    oftrace_dump parse_pcap million.oft
