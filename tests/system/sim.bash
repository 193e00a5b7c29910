# shellcheck shell=bash
# Scenarios for the tests of the simulator.

CONTROLLER="/usr/bin/python3 -BS $SOURCE/tests/system/sim_controller.py {port}"

# scenario SWITCHES QUIRKS [EVENT]...: writes s.yaml, for a ring.
scenario() {
    {
        echo "topology: {ring: $1}"
        echo "controllers: {c1: {run: '$CONTROLLER $1 $2'}}"
        echo "linger: ${LINGER:-0}"
        echo "events:"
        (($# < 3)) || printf '  - %s\n' "${@:3}"
    } >s.yaml
}

# noise COUNT: pings among the first three hosts.
noise() {
    local i
    for ((i = 0; i < $1; i++)); do
        echo "  - send: {from: h$((i % 3 + 1)), to: h$(((i + 1) % 3 + 1))}"
    done
}

# events_of FILE: those of a scenario, joined by semicolons.
events_of() {
    sed -n '/^events:/,$s/^  - //p' "$1" | paste -sd ';'
}

# Of what was started by "marked": no process, and no temporary folder.
assert_nothing_left() {
    local environment
    for environment in /proc/[0-9]*/environ; do
        if grep -qzx "SIM_MARK=$LAB" "$environment" 2>/dev/null; then
            echo "left behind: $(tr '\0' ' ' <"${environment%/*}/cmdline")" >&2
            return 1
        fi
    done
    assert_equal "$(find "$LAB" -name 'w3-check*')" ""
}

# marked COMMAND...: for assert_nothing_left.
marked() {
    SIM_MARK=$LAB TMPDIR=$LAB "$@"
}
