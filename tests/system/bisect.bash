# What the tests of "ofreplay bisect" share.

FAULTY="/usr/bin/python3 -BS $SOURCE/tests/system/bisect_controller.py {port}"

# make_traffic EXCHANGES: writes net.pcap, with five packet-ins at a time.
make_traffic() {
    /usr/bin/python3 -B "$SOURCE/tests/system/trace_traffic.py" counters "$1" 5 \
        >net.pcap
}

# clocks_of HOST...: those of the packet-ins from hosts such as 2.7, as JSON.
clocks_of() {
    local host
    for host; do
        oftrace dump net.pcap --json --type packet_in --host \
            "$(printf 02:00:%02x:00:00:%02x "${host%.*}" "${host#*.}")"
    done | jq -sc 'map(.clock) | sort'
}

# bisect FAULTS OPTION...: shrinks net.pcap, and prints JSON.
bisect() {
    ofreplay bisect ctrl net.pcap -w minimal.oft --json --linger 5ms \
        --run "$FAULTY $1" "${@:2}"
}

# result KEY: of the last line of $output.
# shellcheck disable=SC2154 # Bats's run sets it.
result() {
    tail -n 1 <<<"$output" | jq -rc ".$1"
}

# assert_minimal CLOCKS: the result has them, and its command reproduces it.
assert_minimal() {
    assert_equal "$(result kind) $(result events)" "minimal $1"
    [[ ! -e minimal.oft.state ]]
    run -1 sh -c "$(result command)"
}
