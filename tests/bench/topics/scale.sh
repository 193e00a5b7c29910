# shellcheck shell=bash disable=SC2154 # helpers.bash sets the ports.
# What docs/scale.md sizes a recorder by, a soak, and a report of a long trace.

bench_controller

cpu_seconds() {
    awk -v hertz="$(getconf CLK_TCK)" '{ print ($14 + $15) / hertz }' \
        "/proc/$(lab_pid ofrecord)/stat"
}

# With one request in flight, every message takes a read and a write of its own.
switches=$((($(ulimit -Hn) - 100) / 2))
switches=$((switches < 10000 ? switches : 10000))
for output in "-w net.oft" "-C 100 -W 20 -w ring"; do
    read -ra words <<<"$output"
    bench_recorder "${words[@]}"
    load --port "$port" --switches $switches --window 1 --requests 500000 >/dev/null
    printf '  %s switches, a million messages, %s: %s MB, %s s of CPU, ' \
        $switches "$output" "$(bench_peak_memory ofrecord)" "$(cpu_seconds)"
    lab_stop ofrecord
    echo "$(du -sb "${words[-1]}" | cut -f 1) bytes"
done

# reconnect ROUNDS: 200 switches each time.
reconnect() {
    for _ in $(seq "$1"); do
        load --port "$port" --switches 200 --window 500 --requests 4000 >/dev/null
    done
    awk '/^VmRSS:/ { printf "%.1f", $2 * 1024 / 1e6 }' "/proc/$(lab_pid ofrecord)/status"
}

bench_recorder -C 1 -W 2 -w soak
warm=$(reconnect 1000)
bench_ratio "memory after 300,000 connections / 200,000" "$(reconnect 500)" \
    "$warm" MB '<=' 1.1
lab_stop ofrecord

bench_recorder --lossless -w long.oft
load --port "$port" --switches 16 --window 1000 --requests 5000000 >/dev/null
lab_stop ofrecord
seconds=$(bench_seconds oftrace report long.oft -w long.html)
bench_check "MB in the report of ten million messages" \
    "$(stat -c %s long.html | awk '{ printf "%.2f", $1 / 1e6 }')" '<=' 5 "in $seconds s"
