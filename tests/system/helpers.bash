# What every system test loads.  Each test runs in a lab folder of its own,
# with the programs of $OFREWIND_BUILD first on the PATH.  See contrib/lab.sh.
#
# A file that needs more defines its own setup(), and calls open_lab first.

bats_require_minimum_version 1.5.0

SOURCE=$(cd "$BATS_TEST_DIRNAME/../.." && pwd)
BUILD=$(cd "${OFREWIND_BUILD:-$SOURCE/build/release}" && pwd)
CORPUS=${OFREWIND_CORPUS:+$(cd "$OFREWIND_CORPUS" && pwd)}
PATH=$BUILD:$PATH

# shellcheck source=contrib/lab.sh
source "$SOURCE/contrib/lab.sh"

open_lab() {
    lab_open
    cd "$LAB" || return
}

setup() {
    open_lab
}

teardown() {
    if [[ ! ${BATS_TEST_COMPLETED:-} && -d ${LAB:-} ]]; then
        tail -n 15 "$LAB"/*.log 2>/dev/null || true
    fi
    cd / && lab_close
}

need_corpus() {
    [[ $CORPUS ]] || skip "OFREWIND_CORPUS is not set"
}

# need COMMAND...
need() {
    local command
    for command; do
        command -v "$command" >/dev/null || skip "$command is not installed"
    done
}

# For tests that make a network or mount namespace with "unshare -rnm".
need_namespaces() {
    unshare -rnm true 2>/dev/null || skip "user namespaces are not allowed"
}

# start_switch: Open vSwitch, with no bridge yet.
start_switch() {
    need ovs-vswitchd
    lab_start_switch
}

# start_relay CONTROLLER-PORT OPTION...: runs ofrecord as "recorder".
start_relay() {
    lab_spawn recorder ofrecord --listen ptcp:0:127.0.0.1 \
        --controller "tcp:127.0.0.1:$1" "${@:2}"
}

relay_address() {
    echo "tcp:127.0.0.1:$(lab_listening_port recorder)"
}

# start_ring APPLICATION PORT: three bridges under os-ken, recorded in ring.oft.
# Port 2 of each leads to PORT of the next.
start_ring() {
    need osken-manager
    start_switch
    local port n
    port=$(free_port)
    lab_osken controller "$port" "$1"
    start_relay "$port" -w ring.oft
    for n in 1 2 3; do lab_bridge "s$n" "$n" 3 OpenFlow13; done
    for n in 1 2 3; do lab_link "s$n-2" "s$((n % 3 + 1))-$2"; done
    for n in 1 2 3; do lab_connect "s$n" "$(relay_address)"; done
}

# assert_equal ACTUAL EXPECTED
assert_equal() {
    [[ $1 == "$2" ]] && return
    printf 'expected: %s\n  actual: %s\n' "$2" "$1" >&2
    return 1
}

# assert_contains TEXT PART
assert_contains() {
    [[ $1 == *"$2"* ]] && return
    printf 'expected to find: %s\nin: %s\n' "$2" "$1" >&2
    return 1
}

# assert_refused PART COMMAND...: status 2, and one line that contains PART.
# shellcheck disable=SC2154 # Bats's run sets these.
assert_refused() {
    run --separate-stderr "${@:2}"
    assert_contains "$stderr" "$1"
    assert_equal "${#stderr_lines[@]} line, status $status" "1 line, status 2"
}

# json FILTER: applies jq to the list of the lines in $output.
# shellcheck disable=SC2154 # Bats's run sets it.
json() {
    jq -cs "$1" <<<"$output"
}

# commands_under PAGE HEADING: prints the section's shell blocks.
commands_under() {
    awk -v heading="## $2" '
        /^## / { inside = $0 == heading }
        /^```/ { block = $0 == "```sh"; next }
        inside && block { print; found = 1 }
        END { if (!found) print "exit 99" }' "$SOURCE/$1"
}

# guide PAGE HEADING: runs them, up to the first that fails.
guide() {
    bash -ec "$(commands_under "$@")" 3>&-
}
