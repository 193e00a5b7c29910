#!/usr/bin/env bats
# Where ofrecord listens: by default, and on the sockets of a supervisor.
# shellcheck disable=SC2030,SC2031,SC2034,SC2154 # Shared with record.bash.

load helpers
load record

@test "only a plain listener for a switch defaults to loopback" {
    need_namespaces
    printf '%s\n' 'listen: ptcp:4' 'to-switch: unix:s' >record.yaml
    lab_spawn ofrecord unshare -rn sh -c 'ip link set lo up && exec "$@"' sh \
        ofrecord -w t.oft --config record.yaml \
        --listen ptcp:1 --to-switch unix:s \
        --listen ptcp:2:0.0.0.0 --to-switch unix:s \
        --listen ptcp:3 --controller unix:c
    lab_listening_port ofrecord 4
    assert_equal "$(cut -d ' ' -f 3 ofrecord.log | xargs)" \
        "ptcp:1:127.0.0.1 ptcp:2:0.0.0.0 ptcp:3:0.0.0.0 ptcp:4:127.0.0.1"
}

@test "systemd's sockets go to the relays with their addresses, or in order" {
    need systemd-socket-activate
    start_load_controller
    port=$(free_port)
    target=tcp:127.0.0.1:$controller
    for routes in "--controller unix:nobody --controller $target" \
        "--listen ptcp:$port:127.0.0.1 --controller $target
         --listen punix:socket --controller unix:nobody"; do
        read -rd '' -a words <<<"$routes" || true
        lab_spawn ofrecord systemd-socket-activate -l "$LAB/socket" \
            -l "127.0.0.1:$port" ofrecord "${words[@]}" --force -w t.oft
        wait_until port_is_listening "$port"
        send_requests 10
        stop_recorder
        has_count t.oft FLOW_MOD 10
        assert_equal "$(warnings)" ""
        [[ -S socket ]]
    done
}

@test "a supervisor's socket on every address admits only the one asked for" {
    need systemd-socket-activate
    need_namespaces
    lab_spawn ofrecord unshare -rn sh -c 'ip link set lo up && exec "$@"' sh \
        systemd-socket-activate -l 0.0.0.0:6654 \
        ofrecord --listen ptcp:6654 --to-switch unix:s -w t.oft --metrics metrics.prom
    wait_until grep -q ^Listening ofrecord.log
    for host in 127.0.0.2 127.0.0.1; do
        nsenter -t "$(lab_pid ofrecord)" -U -n --preserve-credentials \
            bash -c "cat </dev/tcp/$host/6654" || true
    done
    stop_recorder 2
    has_metric 'failed_dials_total 1'
}

# Moves the switch's clock on, slowly enough for echoes to be answered.
pass_seconds() {
    for _ in $(seq "$1"); do
        ovs-appctl -t "$LAB/ovs-vswitchd.$(lab_pid ovs-vswitchd).ctl" \
            time/warp 1000 >/dev/null
        ovs-ofctl probe br0
    done
}

@test "under a supervisor, a kill or an upgrade costs a standalone bridge no flow" {
    start_switch
    lab_bridge br0 1
    ovs-vsctl set-fail-mode br0 standalone
    controller=$(free_port)
    lab_testcontroller controller "$controller" -O OpenFlow13
    port=$(free_port)
    cp "$BUILD/ofrecord" installed
    lab_spawn supervisor /usr/bin/python3 -B "$BATS_TEST_DIRNAME/supervisor.py" \
        "$port" recorder.pid ./installed --listen "ptcp:$port:127.0.0.1" \
        --controller "tcp:127.0.0.1:$controller" -W 2 -w ring
    wait_until port_is_listening "$port"
    lab_connect br0 "tcp:127.0.0.1:$port"
    wait_until has_count ring FLOW_MOD 1
    ovs-ofctl add-flow br0 cookie=0xcafe,ip,actions=output:1

    starts=1
    for signal in KILL TERM; do
        cp "$BUILD/ofrecord" upgrade && mv upgrade installed
        kill "-$signal" "$(cat recorder.pid)"
        wait_until has_count ring FLOW_MOD $((++starts))
        pass_seconds 20
        has_flow br0 0xcafe
    done

    # With no supervisor, the same wait is fatal.
    lab_stop supervisor
    pass_seconds 20
    run ! has_flow br0 0xcafe
}
