#!/usr/bin/env bats
# What ofrecord stores, and how it fares when the disk or the process fails.
# shellcheck disable=SC2034,SC2154 # Shared with record.bash.

load helpers
load record

setup() {
    open_lab
    start_load_controller
}

# The trace goes through a pipe whose reader is stopped, to t.oft.
start_on_stalled_disk() {
    mkfifo pipe
    lab_spawn disk sh -c 'exec cat pipe >t.oft'
    # shellcheck disable=SC2016 # For the inner shell.
    launcher=(sh -c 'exec "$@" >pipe' sh)
    start_plain_relay -w - --metrics metrics.prom "$@"
    kill -STOP "$(lab_pid disk)"
}

@test "after kill -9 what was a second old is readable" {
    start_plain_relay -w t.oft
    send_requests 1000 4
    wait_until has_count t.oft messages 2016
    stop_recorder 137 KILL
    has_count t.oft messages 2016
}

@test "a stalled disk delays nobody, and a gap counts what was lost" {
    start_on_stalled_disk
    send_requests 400000
    wait_until assert_one_warning "some are lost"
    kill -CONT "$(lab_pid disk)"
    wait_until has_metric 'gaps_total [1-9].*'
    send_requests 10
    stop_recorder 3
    lab_wait disk

    # Each of the two connections has a connect and a disconnect event.
    stored=$(count_of t.oft messages) lost=$(metric lost_events_total)
    ((lost > 0 && stored + lost >= 800028 && stored + lost <= 800032))
    has_some t.oft gaps
    assert_equal "$(oftrace dump t.oft | tail -n 25 | grep -c FLOW_MOD)" 10
}

@test "with --lossless a stalled disk makes the switches wait instead" {
    start_on_stalled_disk --lossless
    lab_spawn switches "$BUILD/tests/bench/load" --port "$port" --switches 4 \
        --window 500 --requests 400000 --seconds 200
    wait_until has_metric 'queued_bytes ([3-9]|[0-9]{2})[0-9]{6}'
    assert_equal "$(cat switches.out)" ""
    kill -CONT "$(lab_pid disk)"
    lab_wait switches
    stop_recorder
    lab_wait disk
    has_count t.oft messages 800016
}

@test "a full disk stops no traffic, and recording resumes when there is room" {
    mount_small_disk
    fill_disk 1000000
    start_plain_relay -w "$disk/t.oft" --metrics metrics.prom
    send_requests 30000
    wait_until has_metric 'write_failing 1'
    send_requests 30000
    rm "$disk/filler"
    wait_until has_metric 'write_failing 0'
    send_requests 10
    stop_recorder 3
    assert_one_warning "No space left on device"
    has_some "$disk/t.oft" gaps
    assert_equal "$(oftrace dump "$disk/t.oft" | tail -n 25 |
        grep -c FLOW_MOD)" 10
}

@test "a disk that stays full gives status 2" {
    mount_small_disk
    fill_disk 1000000
    start_plain_relay -w "$disk/t.oft"
    send_requests 30000
    stop_recorder 2
    assert_contains "$(warnings)" "No space left on device"
}

@test "USR1 prints counts, USR2 and HUP do no harm, and INT finishes" {
    start_plain_relay -w t.oft --metrics metrics.prom
    send_requests 50
    signal_recorder HUP
    signal_recorder USR2
    signal_recorder USR1
    wait_until grep -q '^104 messages (52 from switches) on 1 conn' ofrecord.log
    stop_recorder 0 INT
    assert_equal "$(grep -c '^104 messages' ofrecord.log)" 2
    has_metric 'messages_total\{from="controller"\} 52'
    assert_equal "$(metric written_bytes_total)" "$(stat -c %s t.oft)"
    oftrace verify t.oft
}

@test "selection and sampling change what is stored, never what is relayed" {
    start_plain_relay -w t.oft --exclude-type flow_mod --sample 10 -s 40
    send_requests 1000
    stop_recorder
    has_count t.oft FLOW_MOD 0
    assert_equal "$(query t.oft '[e["length"] for e in events
        if e.get("type") == "PACKET_IN"] == [42 + 40] * 100')" True
    assert_contains "$(tail -n 1 ofrecord.log)" "1900 omitted messages"
}

@test "tables are in doubt where a selection left out changes, and only there" {
    for omitted in flow_mod packet_in; do
        start_plain_relay -w "$omitted.oft" --exclude-type "$omitted"
        send_requests 10
        stop_recorder
    done
    assert_contains "$(oftrace tables --json flow_mod.oft)" '"omitted"'
    run -3 w3-check verify flow_mod.oft
    [[ $(oftrace tables --json packet_in.oft) != *omitted* ]]
}

@test "--switch keeps that switch's handshake, from before its dpid was known" {
    cat >record.yaml <<END
listen: ptcp:0:127.0.0.1
controller: tcp:127.0.0.1:$controller
switch: 2
dump-tables: false
write: t.oft
END
    start_recorder --config record.yaml
    port=$(lab_listening_port ofrecord)
    send_requests 3000 3
    stop_recorder
    assert_equal "$(query t.oft 'info["switches"], info["connections"],
        info["types"]["HELLO"]')" "(['0000000000000002'], 1, 2)"
}

@test "past --checkpoint-flows, a ring's checkpoints own up to being partial" {
    start_plain_relay -w ring -C 4k -W 1 --checkpoint-flows 100 --lossless
    send_requests 5000
    stop_recorder
    assert_one_warning "raise --checkpoint-flows"
    run --separate-stderr oftrace tables ring -w tables
    assert_equal "$status" 3
}

@test "a recorder that is restarted continues its ring, after a gap" {
    for _ in 1 2; do
        start_plain_relay -w ring -W 5
        send_requests 10
        stop_recorder
    done
    assert_equal "$(query ring 'info["messages"], info["connections"],
        info["gaps"]')" "(48, 2, 1)"
}

@test "-Z drops root before the trace is created" {
    ((EUID == 0)) || skip "only root can change user"
    chmod 711 .
    install -d -o nobody out
    start_plain_relay -Z nobody -w out/t.oft
    send_requests 1
    assert_equal "$(awk '/^Uid/ { print $2, $3, $4 }' \
        "/proc/$(lab_pid ofrecord)/status")" "65534 65534 65534"
    stop_recorder
    assert_equal "$(stat -c %U out/t.oft)" nobody
}
