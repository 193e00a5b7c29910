# shellcheck shell=bash disable=SC2154 # helpers.bash sets the ports.
# ofreplay: top speed beside socat, memory, and drift beside tcpreplay.

bench_need socat tcpreplay /usr/bin/time
peer=(/usr/bin/python3 "$(dirname "${BASH_SOURCE[0]}")/replay_peer.py")

# into_sink KEPT-FILE COMMAND...: the command's last word gets the port.
into_sink() {
    lab_spawn sink "${peer[@]}" switch ${1:+"$1"}
    "${@:2:$#-2}" "${*: -1}$(lab_listening_port sink)" >sender.log 2>&1
    lab_wait sink
}

# record NAME REQUESTS: makes NAME.oft, with that many flow-mods.
record() {
    bench_recorder --lossless --type flow_mod -w "$1.oft"
    load --port "$port" --requests "$2" --window 1000 >/dev/null
    lab_stop ofrecord
}

bench_controller
record long 2000000
record short 500000
lab_stop controller || true
into_sink long.bytes ofreplay switch long.oft --force -t --to tcp:127.0.0.1:

sink_rate() {
    awk '{ printf "%.0f", $2 / $1 / 1e6 }' sink.out
}

by_ofreplay() {
    into_sink "" ofreplay switch long.oft --force -t --to tcp:127.0.0.1:
    sink_rate
}

# It must read the HELLO, or its close would be a reset.
by_socat() {
    into_sink "" socat -t 5 'OPEN:long.bytes!!OPEN:/dev/null' TCP:127.0.0.1:
    sink_rate
}

bench_race "top speed into a sink / socat" "MB/s" 0.25 by_ofreplay by_socat

peak_memory() {
    into_sink "" /usr/bin/time -f %M -o memory \
        ofreplay switch "$1" --force -t --to tcp:127.0.0.1:
    awk '{ printf "%.1f", $1 * 1024 / 1e6 }' memory
}

bench_ratio "memory for 4 times the messages" "$(peak_memory long.oft)" \
    "$(peak_memory short.oft)" MB '<=' 1.1

if ! unshare -rn true 2>/dev/null; then
    echo "  skipped: the drift needs user namespaces"
    exit 0
fi

# The schedule is 10,000 messages a second, for 2 s.
"${peer[@]}" schedule paced.pcap 20000

# drift SECONDS: how far, in ms, the arrivals' span is from that.
drift() {
    awk -v wanted="$1" '{ d = ($1 - wanted) * 1000
                          printf "%.2f", d < 0 ? -d : d }' sink.out
}

# race_drift TITLE SECONDS PASSES OPTION...
# shellcheck disable=SC2016 # For the namespace's shell.
race_drift() {
    local round ours=() theirs=()
    for ((round = 0; round < (BENCH_ROUNDS + 1) / 2; round++)); do
        into_sink "" ofreplay switch paced.pcap --force --loop "$3" "${@:4}" \
            --to tcp:127.0.0.1:
        ours+=("$(drift "$2")")

        rm -f tap.log
        unshare -rn bash -c '
            ip link set lo up
            "$1" "$2" frames $(($3 * 20000)) >sink.out 2>tap.log &
            until [[ -s tap.log ]]; do sleep 0.05; done
            tcpreplay -i lo --loop "${@:3}" paced.pcap >sender.log 2>&1
            wait' - "${peer[@]}" "${@:3}"
        theirs+=("$(drift "$2")")
    done
    ours=("$(bench_median "${ours[@]}")")
    theirs=("$(bench_median "${theirs[@]}")")
    bench_check "$1" "$(awk "BEGIN { printf \"%.4f\", ${ours[0]} / ${theirs[0]} }")" \
        '<=' 0.02 "${ours[0]} against ${theirs[0]} ms"
}

race_drift "drift / tcpreplay" 1.9999 1
race_drift "drift at half speed / tcpreplay" 3.9998 1 --multiplier 0.5
race_drift "drift over two loops / tcpreplay" 3.9998 2
