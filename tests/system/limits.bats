#!/usr/bin/env bats
# Input past the limits of docs/limits.md, under a cap on memory and CPU time.

load helpers
load record

CAP=(prlimit --as=600000000 --cpu=10)

@test "a chunk that claims gigabytes is skipped as damage" {
    /usr/bin/python3 - >huge.oft <<'END'
import struct, sys, zlib
def number(n):
    return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + number(n >> 7)
def frame(*numbers):
    body = b"OFRW" + b"".join(map(number, numbers))
    head = struct.pack("<II", 0x184D2A5A, len(body) + 4) + body
    return head + struct.pack("<I", zlib.crc32(head))
out = frame(1, 1, 7, 0)
for stored, plain in (8 << 30, 100), (100, 8 << 30), (400 << 20, 500 << 20):
    out += frame(2, 7, len(out), stored, plain, 0, 1, 1, 0, 0, 0, 0, 0) + bytes(100)
sys.stdout.buffer.write(out)
END
    run -1 "${CAP[@]}" oftrace verify huge.oft
    assert_contains "$output" "damaged"
    run -1 "${CAP[@]}" oftrace verify - < <(cat huge.oft)
    assert_contains "$output" "damaged"
}

@test "a frame that claims gigabytes ends a capture" {
    /usr/bin/python3 -B "$BATS_TEST_DIRNAME/trace_traffic.py" hosts 0 >whole.pcap
    head -c 24 whole.pcap >huge.pcap
    printf '\0\0\0\0\0\0\0\0\0\0\0\x7f\0\0\0\x7f' >>huge.pcap
    run -2 "${CAP[@]}" oftrace info huge.pcap
    assert_contains "$output" 2130706432
}

@test "YAML aliases that multiply, and deep nesting, are refused by every reader" {
    echo 'a0: &a0 [x, x, x, x, x, x, x, x, x, x]' >aliases.yaml
    for n in {1..15}; do
        echo "a$n: &a$n [$(printf "*a$((n - 1)), %.0s" {1..9})x]"
    done >>aliases.yaml
    head -c 10000000 /dev/zero | tr '\0' '[' >deep.yaml
    ln -s "$SOURCE/traces/stale-route" network
    for command in "ofrecord --config" "w3-check sim" \
        "w3-check verify network --topology" \
        "w3-check verify network --invariants"; do
        read -ra words <<<"$command"
        assert_refused "values" "${CAP[@]}" "${words[@]}" aliases.yaml
        assert_refused "deep.yaml:1: " "${CAP[@]}" "${words[@]}" deep.yaml
    done
}

@test "an endless line is refused" {
    ln -s "$SOURCE/traces/stale-route" network
    for flag in --policy --topology; do
        assert_refused "longer than" "${CAP[@]}" w3-check verify network $flag \
            <(tr '\0' a </dev/zero)
    done
}

@test "actions that nest without end are refused" {
    echo "actions=$(printf 'clone(%.0s' {1..50000})1$(printf ')%.0s' {1..50000})" >deep.flows
    assert_refused "deep.flows:1: " "${CAP[@]}" w3-check verify deep.flows
}

descriptors() {
    find "/proc/$(lab_pid ofrecord)/fd" -mindepth 1 | wc -l
}

has_descriptors() {
    assert_equal "$(descriptors)" "$1"
}

kilobytes() {
    awk '/^VmRSS:/ { print $2 }' "/proc/$(lab_pid ofrecord)/status"
}

@test "thousands of half-open connections keep no switch out, and are dropped" {
    (($(ulimit -Hn) > 6100)) || skip "ulimit -Hn is too low"
    # shellcheck disable=SC2034 # For start_relay.
    launcher=("${CAP[@]}")
    start_load_controller
    start_relay -w net.oft
    local idle
    idle=$(descriptors)
    # shellcheck disable=SC2154 # start_relay sets the port.
    lab_spawn crowd prlimit --nofile=4000 /usr/bin/python3 -uc "
import socket, sys, time
peers = [socket.create_connection(('127.0.0.1', $port)) for _ in range(3000)]
for peer in peers:
    peer.send(b'\x04\x00\xff')
print('ready', file=sys.stderr)
time.sleep(200)"
    wait_until grep -q ready crowd.log
    send_requests 1000 4
    LAB_TIMEOUT=60 wait_until has_descriptors "$idle"
    stop_recorder
    has_count net.oft PACKET_IN 1000
}

# A ring's tables take longer to level off: see tests/bench/topics/scale.sh.
@test "memory and descriptors stay flat while switches reconnect" {
    start_load_controller
    start_relay -w net.oft --metrics metrics
    local idle warm
    idle=$(descriptors)
    for _ in {1..40}; do send_requests 400 200; done
    warm=$(kilobytes)
    for _ in {1..120}; do send_requests 400 200; done
    wait_until has_descriptors "$idle"
    echo "from $warm kB to $(kilobytes) kB"
    (($(kilobytes) < warm + 6000))
    stop_recorder
}
