#!/usr/bin/env bats
# A check that runs out of memory says so, with figures, and is inconclusive.

load helpers

quad() {
    echo "$(($1 >> 24)).$(($1 >> 16 & 255)).$(($1 >> 8 & 255)).$(($1 & 255))"
}

# Each rule tests one bit of both addresses, so the diagram doubles with each.
setup() {
    open_lab
    ! ldd "$BUILD/w3-check" | grep -q libasan || skip "AddressSanitizer maps terabytes"
    local bit mask
    for bit in $(seq 0 23); do
        mask=$(quad $((1 << bit)))
        echo "priority=$((bit + 1)),ip,in_port=1,nw_src=$mask/$mask,nw_dst=$mask/$mask,actions=output:2"
    done >hard.flows
    echo "priority=0,in_port=1,actions=output:3" >>hard.flows
}

# limited FLAG KILOBYTES COMMAND...
limited() {
    (ulimit "$1" "$2" && exec "${@:3}")
}

# in_cgroup LIST COMMAND...: runs it with the folder "cgroup" for /sys/fs/cgroup,
# and with LIST for the cgroups that it is in.
in_cgroup() {
    echo "$1" >list
    # shellcheck disable=SC2016 # For the inner shell.
    unshare -rm sh -c 'mount --bind cgroup /sys/fs/cgroup &&
        mount --bind list /proc/$$/cgroup && exec "$@"' sh "${@:2}"
}

@test "each check stops short of ulimit, and names it" {
    for command in "verify hard.flows" "reach hard.flows"; do
        # shellcheck disable=SC2086 # It is a list of words.
        run -3 limited -v 97657 w3-check $command
        assert_contains "$output" "outgrew its memory"
        assert_contains "$output" "of the 100 MB that ulimit -v allows; raise that limit"
    done
    run -3 limited -d 48829 w3-check verify hard.flows --max-memory 1G
    assert_contains "$output" "outgrew its memory"
    assert_contains "$output" "of the 50 MB that ulimit -d allows"
}

@test "so do the checks of a trace" {
    start_switch
    lab_bridge s1 1 3
    ovs-ofctl add-flows s1 hard.flows
    lab_spawn recorder ofrecord --listen punix:relay --to-switch unix:s1.mgmt -w hard.oft
    wait_until test -S relay
    ovs-ofctl show unix:relay >/dev/null
    ovs-ofctl add-flows unix:relay hard.flows
    lab_stop recorder

    run -3 limited -d 48829 w3-check history hard.oft
    assert_contains "$output" "of the 50 MB that ulimit -d allows"
    run -3 limited -d 48829 oftrace report hard.oft -w page.html
    grep -q "of the 50 MB that ulimit -d allows" page.html
    run -3 limited -d 48829 ofreplay bisect switch hard.oft --to unix:s1.mgmt \
        --force --once --fail-on violation
    assert_contains "$output" "outgrew its memory"
}

@test "an input that is too large to load is inconclusive too" {
    seq -f 'cookie=1,tun_id=%.0f,actions=output:1' 300000 >large.flows
    run -3 limited -d 19532 w3-check verify large.flows
    assert_contains "$output" "w3-check: out of memory: the process holds "
    assert_contains "$output" "of the 20 MB that ulimit -d allows"
}

@test "the tightest limit of the cgroups above the process counts" {
    need_namespaces
    mkdir -p cgroup/{,memory/}outer/inner
    echo max >cgroup/outer/inner/memory.max
    echo 60000000 >cgroup/outer/memory.max
    echo 9223372036854771712 >cgroup/memory/outer/inner/memory.limit_in_bytes
    echo 40000000 >cgroup/memory/memory.limit_in_bytes

    run -3 in_cgroup 0::/outer/inner w3-check verify hard.flows
    [[ $output =~ "may take 2"[0-9.]+" MB, and the process holds "([0-9]+)" MB of the 60 MB that the cgroup" ]]
    ((BASH_REMATCH[1] < 60))
    run -3 in_cgroup $'5:cpu:/\n4:memory:/outer/inner' w3-check verify hard.flows
    assert_contains "$output" "of the 40 MB that the cgroup's memory limit allows"
}

@test "a small network is checked under a tight limit" {
    w3-check generate fattree 4 -w net
    run -0 limited -d 30000 w3-check verify net --policy net/policy.flows
}
