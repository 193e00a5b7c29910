# shellcheck shell=bash
# What the scripts in topics/ may use, besides contrib/lab.sh.
#
# A speed is a ratio to a peer that does the same work in the same run.  The two
# take turns for $BENCH_ROUNDS rounds, and their medians are compared.

# shellcheck source=contrib/lab.sh
source "$(dirname "${BASH_SOURCE[0]}")/../../contrib/lab.sh"

bench_folder=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
BENCH_ROUNDS=${BENCH_ROUNDS:-5}

bench_finish() {
    if (($?)); then
        echo "  failed; the logs end with:"
        tail -n 3 "$LAB"/*.log || true
    fi >&2
    local missed=0
    [[ -e $LAB/missed ]] && missed=1
    cd / && lab_close
    ((!missed)) || exit 1
}

lab_open
trap bench_finish EXIT
cd "$LAB" || exit

# bench_need COMMAND...: ends the topic, saying so, if one is not installed.
bench_need() {
    local command
    for command; do
        if ! command -v "$command" >/dev/null; then
            echo "  skipped: $command is not installed"
            exit 0
        fi
    done
}

# bench_check TITLE VALUE '>='|'<=' GOAL [DETAIL]
bench_check() {
    local verdict=ok
    [[ $2 =~ ^[0-9.]+$ ]] || return
    if ! awk "BEGIN { exit !($2 $3 $4) }"; then
        verdict=MISSED
        touch "$LAB/missed"
    fi
    printf '  %-44s %7s  %-6s (goal %s %s)  %s\n' "$1" "$2" "$verdict" "$3" \
        "$4" "${5:-}"
}

# bench_ratio TITLE OURS THEIRS UNIT '>='|'<=' GOAL
bench_ratio() {
    bench_check "$1" "$(awk "BEGIN { printf \"%.2f\", $2 / $3 }")" "$5" "$6" \
        "$2 against $3 $4"
}

bench_median() {
    printf '%s\n' "$@" | sort -g | sed -n "$((($# + 1) / 2))p"
}

# bench_race TITLE UNIT GOAL OURS THEIRS [ARGUMENT]...: OURS and THEIRS are
# functions that take the arguments and print a rate.
bench_race() {
    local round ours=() theirs=()
    for ((round = 0; round < BENCH_ROUNDS; round++)); do
        ours+=("$("$4" "${@:6}")")
        theirs+=("$("$5" "${@:6}")")
    done
    bench_ratio "$1" "$(bench_median "${ours[@]}")" \
        "$(bench_median "${theirs[@]}")" "$2" '>=' "$3"
}

# bench_rate COUNT COMMAND...: prints COUNT divided by the time that it takes.
bench_rate() {
    local start=$EPOCHREALTIME
    "${@:2}" >/dev/null
    awk "BEGIN { printf \"%.0f\", $1 / ($EPOCHREALTIME - $start) }"
}

# bench_seconds COMMAND...: how long it takes.  A finding is no failure.
bench_seconds() {
    local start=$EPOCHREALTIME
    "$@" >/dev/null 2>>commands.log || (($? == 1)) || return
    awk "BEGIN { printf \"%.3f\", $EPOCHREALTIME - $start }"
}

# bench_cpu COMMAND...: its user and system time.  Only an error is a failure.
bench_cpu() {
    local TIMEFORMAT='%3U %3S'
    { time "$@" >/dev/null 2>>commands.log; } 2>cpu || (($? == 1 || $? == 3)) ||
        return
    awk '{ printf "%.3f", $1 + $2 }' cpu
}

# bench_beside TITLE GOAL PEER COMMAND...: the command may take GOAL times the
# CPU time of the one in the array that PEER names.
bench_beside() {
    local -n bench_peer=$3
    local round ours=() theirs=()
    for ((round = 0; round < BENCH_ROUNDS; round++)); do
        ours+=("$(bench_cpu "${@:4}")")
        theirs+=("$(bench_cpu "${bench_peer[@]}")")
    done
    bench_ratio "$1" "$(bench_median "${ours[@]}")" \
        "$(bench_median "${theirs[@]}")" s '<=' "$2"
}

# bench_python SCRIPT [ARGUMENT]...: SCRIPT is relative to tests/bench, and may
# import the system tests' modules.
bench_python() {
    PYTHONPATH=$bench_folder/../system /usr/bin/python3 -B "$bench_folder/$1" \
        "${@:2}"
}

# bench_megabytes COMMAND...: the most that it has resident.
bench_megabytes() {
    bench_cpu /usr/bin/time -qf %M -o kilobytes "$@" >/dev/null &&
        awk '{ printf "%.0f", $1 * 1024 / 1e6 }' kilobytes
}

# bench_peak_memory NAME: the most MB that a running process has had resident.
bench_peak_memory() {
    awk '/^VmHWM:/ { printf "%.1f", $2 * 1024 / 1e6 }' \
        "/proc/$(lab_pid "$1")/status"
}

# bench_controller: starts the load generator's controller on $controller.
bench_controller() {
    lab_spawn controller load --controller
    controller=$(lab_listening_port controller)
}

# bench_recorder OPTION...: starts ofrecord on $port, in front of $controller.
# shellcheck disable=SC2034 # The topics use it.
bench_recorder() {
    lab_spawn ofrecord ofrecord --listen ptcp:0:127.0.0.1 \
        --controller "tcp:127.0.0.1:$controller" --force "$@"
    port=$(lab_listening_port ofrecord)
}
