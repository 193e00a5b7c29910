# What the tests of ofrecord share.
# shellcheck disable=SC2034 # The tests use $port.

# start_relay OPTION...: ofrecord on $port, in front of port $controller.
start_relay() {
    controller=${controller:-$(free_port)}
    lab_spawn ofrecord "${launcher[@]}" ofrecord --listen ptcp:0:127.0.0.1 \
        --controller "tcp:127.0.0.1:$controller" "$@"
    port=$(lab_listening_port ofrecord)
}
launcher=()

# start_plain_relay OPTION...: one that adds no message of its own.
start_plain_relay() {
    start_relay --no-dump-tables "$@"
}

# start_recorder OPTION...: any other ofrecord, once it is ready.
start_recorder() {
    lab_spawn ofrecord ofrecord "$@"
    wait_until grep -qE '^(listening|monitoring)' "$LAB/ofrecord.log"
}

# stop_recorder [STATUS [SIGNAL]]
stop_recorder() {
    local status=0
    lab_stop ofrecord "${2:-TERM}" || status=$?
    assert_equal "status $status" "status ${1:-0}"
}

# play SCENARIO: see relay_peers.py.
play() {
    /usr/bin/python3 -B "$BATS_TEST_DIRNAME/relay_peers.py" "$1" "$port" \
        "$controller"
}

# The load generator's controller.  Its switches fail if an answer is lost.
start_load_controller() {
    lab_spawn controller "$BUILD/tests/bench/load" --controller
    controller=$(lab_listening_port controller)
}

# send_requests COUNT [SWITCHES]: each switch also makes 4 messages of handshake.
send_requests() {
    assert_equal "$("$BUILD/tests/bench/load" --port "$port" --requests "$1" \
        --switches "${2:-1}" --window 500 | cut -d ' ' -f 2)" "$1"
}

# query TRACE EXPRESSION: evaluates Python over the list "events", of what
# "oftrace dump --json" prints, and the dictionary "info".
query() {
    /usr/bin/python3 -c '
import json, subprocess, sys
def read(command):
    output = subprocess.run(["oftrace", command, "--json", sys.argv[1]],
                            stdout=subprocess.PIPE).stdout
    return [json.loads(line) for line in output.splitlines()]
events = read("dump") if "events" in sys.argv[2] else []
info = read("info")[0] if "info" in sys.argv[2] else {}
print(eval("(" + sys.argv[2] + ")"))' "$@"
}

# count_of TRACE KEY: a count from "oftrace info", such as messages or FLOW_MOD.
count_of() {
    oftrace info --json "$1" 2>/dev/null |
        grep -oE "\"$2\": ?[0-9]+" | head -n 1 | grep -oE '[0-9]+$' || echo 0
}

# has_count TRACE KEY COUNT
has_count() {
    assert_equal "$(count_of "$1" "$2")" "$3"
}

# has_some TRACE KEY
has_some() {
    (($(count_of "$1" "$2") > 0))
}

signal_recorder() {
    kill "-$1" "$(lab_pid ofrecord)"
}

# has_metric PATTERN [FILE]
has_metric() {
    grep -qE "^ofrecord_$1\$" "${2:-metrics.prom}"
}

metric() {
    sed -n "s/^ofrecord_$1 //p" metrics.prom
}

# A disk of 1 MiB at $disk, in a mount namespace of its own.
mount_small_disk() {
    need_namespaces
    mkdir small
    lab_spawn mount unshare -rm sh -c 'mount -t tmpfs -o size=1m tmpfs small &&
        echo >&2 && exec sleep 600'
    wait_until test -s mount.log
    disk=/proc/$(lab_pid mount)/cwd/small
}

# fill_disk [BYTES]: by default, to the brim.
fill_disk() {
    head -c "${1:-2M}" /dev/zero >"$disk/filler" || true
}

# remount_disk ro|rw
remount_disk() {
    nsenter -t "$(lab_pid mount)" -U -m --preserve-credentials \
        mount -o "remount,$1" "$LAB/small"
}

warnings() {
    grep '^ofrecord: ' "$LAB/ofrecord.log" || true
}

# assert_one_warning PART
assert_one_warning() {
    assert_equal "$(warnings | grep -cF -- "$1")" 1
}

# assert_same_flows TRACE BRIDGE [VERSION]: for the bridge with dpid 1.
assert_same_flows() {
    rm -rf "$LAB/tables"
    oftrace tables "$1" -w "$LAB/tables" &&
        ovs-ofctl -O "${3:-OpenFlow13}" diff-flows "$2" \
            "$LAB/tables/0000000000000001.flows"
}
