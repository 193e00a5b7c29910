# shellcheck shell=bash disable=SC2154 # helpers.bash sets the ports.
# ofrecord as a relay: speed beside socat, which records nothing, and memory.

bench_need socat
bench_controller

drive() {
    load --port "$port" --seconds 2 "$@" | cut -d ' ' -f 1
}

through_ofrecord() {
    bench_recorder --lossless -w relay.oft
    drive "$@"
    lab_stop ofrecord
}

through_socat() {
    port=$(free_port)
    lab_spawn socat socat -b 131072 \
        "TCP-LISTEN:$port,bind=127.0.0.1,fork,nodelay,backlog=128" \
        "TCP:127.0.0.1:$controller,nodelay"
    wait_until port_is_listening "$port"
    drive "$@"
    lab_stop socat || true
}

bench_race "16 switches, 1,000 in flight each / socat" "answers/s" 0.5 \
    through_ofrecord through_socat --switches 16 --window 1000
bench_race "16 switches, 1 in flight each / socat" "round trips/s" 0.95 \
    through_ofrecord through_socat --switches 16 --window 1
bench_race "1 switch, 1 in flight / socat" "round trips/s" 0.95 \
    through_ofrecord through_socat --switches 1 --window 1

# memory TITLE SWITCHES WINDOW OPTION...
memory() {
    bench_recorder "${@:4}"
    drive --switches "$2" --window "$3" >/dev/null
    bench_check "$1" "$(bench_peak_memory ofrecord)" '<=' 100
    lab_stop ofrecord || (($? == 3))
}

memory "MB with 64 busy switches" 64 1000 -w relay.oft
memory "MB with 64 busy switches, lossless" 64 1000 --lossless -w relay.oft
memory "MB with 64 busy switches, in a ring" 64 1000 -C 10 -W 2 -w ring
if (($(ulimit -Hn) > 10100)); then
    memory "MB with 5,000 idle switches" 5000 0 -w relay.oft
else
    echo "  skipped 5,000 idle switches: ulimit -Hn is $(ulimit -Hn)"
fi
