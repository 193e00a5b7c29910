#!/usr/bin/env bats
# Whatever happens to its outputs, ofrecord relays, and owns up to the loss.
# shellcheck disable=SC2016,SC2030,SC2031,SC2034,SC2154 # Inner shells, record.bash.
# bats file_tags=slow

load helpers
load record

setup() {
    open_lab
    start_load_controller
}

# outlasts TRACE REMEDY...: 26 events are lost, and 24 messages then stored.
outlasts() {
    send_requests 10
    wait_until has_metric 'lost_events_total 26'
    has_metric 'write_failing 1'
    "${@:2}"
    wait_until has_metric 'write_failing 0'
    send_requests 10
    stop_recorder 3
    assert_equal "$(oftrace dump "$1" | tail -n 26 | grep -c FLOW_MOD)" 10
    assert_contains "$(oftrace dump "$1" | grep gap)" 26
}

# Records one connection, so that the next recorder has a ring to continue.
record_once() {
    start_plain_relay "$@"
    send_requests 10
    stop_recorder
}

@test "a recorder that starts on a full disk relays, and records once it can" {
    mount_small_disk
    for options in t.oft 'ring -W 3'; do
        read -ra words <<<"$disk/$options"
        fill_disk
        start_plain_relay --metrics metrics.prom -w "${words[@]}"
        outlasts "${words[0]}" rm "$disk/filler"
    done
}

@test "a recorder that restarts on a read-only disk continues its ring later" {
    mount_small_disk
    record_once -w "$disk/ring" -W 3
    remount_disk ro
    start_plain_relay -w "$disk/ring" -W 3 --metrics metrics.prom
    outlasts "$disk/ring" remount_disk rw
    has_count "$disk/ring" messages 48
}

@test "a folder that appears later is written to, and its ring is kept" {
    start_plain_relay -w later/t.oft --metrics metrics.prom
    outlasts later/t.oft mkdir later

    record_once -w later/ring -W 3
    start_plain_relay -w mounted/ring -W 3 --metrics metrics.prom
    outlasts mounted/ring mv later mounted
    assert_equal "$(query mounted/ring 'info["messages"], info["connections"]')" \
        "(48, 2)"
}

@test "metrics that cannot be written stop nothing, and appear once they can" {
    start_plain_relay -w t.oft --metrics later/metrics.prom
    send_requests 10
    mkdir later
    wait_until has_metric 'connections_total 1' later/metrics.prom
    stop_recorder
    assert_one_warning "cannot write the metrics"
}

@test "metrics on the full disk tell of the loss" {
    mount_small_disk
    start_plain_relay -w "$disk/t.oft" --metrics "$disk/metrics.prom"
    fill_disk
    send_requests 30000
    wait_until has_metric 'write_failing 1' "$disk/metrics.prom"
    send_requests 10
    wait_until has_metric 'lost_events_total [1-9].*' "$disk/metrics.prom"
}

@test "a trace that is removed, moved or emptied is counted and made anew" {
    for harm in 'rm t' 'mv t old' 'truncate -s 0 t' 'install /dev/null t'; do
        start_plain_relay -w t --force --metrics metrics.prom
        send_requests 10
        wait_until has_metric 'stored_events_total 26'
        $harm
        send_requests 7
        stop_recorder 3
        assert_equal "$(metric lost_events_total)" 26
        assert_equal "$(query t 'info["gaps"], info["types"]["FLOW_MOD"]')" "(1, 7)"
    done
}

@test "a ring that is removed or replaced is made anew, even by an idle recorder" {
    for harm in 'rm -r ring' 'rm ring/*' 'mv ring old && mkdir ring'; do
        start_plain_relay -w ring -W 3 --force --metrics metrics.prom
        send_requests 10
        wait_until has_metric 'stored_events_total 27'
        eval "$harm"
        wait_until has_metric 'lost_events_total 27'
        send_requests 7
        stop_recorder 3
        assert_equal "$(query ring 'info["gaps"], info["types"]["FLOW_MOD"]')" "(1, 7)"
    done
}

@test "a file that takes the place of the trace is left alone" {
    start_plain_relay -w t.oft --metrics metrics.prom
    echo precious >other && mv other t.oft
    wait_until has_metric 'write_failing 1'
    send_requests 10
    stop_recorder 2
    assert_equal "$(cat t.oft)" precious
}

# start_redirected REDIRECTIONS OPTION...: the recorder may print nothing.
start_redirected() {
    port=$(free_port)
    lab_spawn ofrecord bash -c "exec \"\$@\" $1" bash ofrecord --no-dump-tables \
        --listen "ptcp:$port:127.0.0.1" --controller "tcp:127.0.0.1:$controller" \
        "${@:2}"
    wait_until port_is_listening "$port"
}

# The FIFO "full" has a reader that never reads, and no room.
make_full_pipe() {
    mkfifo full
    lab_spawn holder sh -c 'exec sleep 600 <>full'
    wait_until test "/proc/$(lab_pid holder)/fd/0" -ef full
    dd if=/dev/zero of=full oflag=nonblock bs=1 2>/dev/null || true
}

@test "a standard error that is full, broken or closed holds nothing up" {
    make_full_pipe
    for redirection in '2>full' '2> >(:)' '<&- >&- 2>&-'; do
        start_redirected "$redirection" -w t.oft --force
        signal_recorder HUP
        signal_recorder USR1
        send_requests 10
        stop_recorder
        has_count t.oft messages 24
        oftrace verify t.oft
    done
}

@test "a reader of standard output that never reads holds up no switch and no stop" {
    make_full_pipe
    start_redirected '>full' -w -
    send_requests 10
    LAB_TIMEOUT=10 stop_recorder 2
    assert_one_warning "stalled"
}

@test "the relay outlives the reader of standard output" {
    start_redirected '> >(head -c 1)' -w - --metrics metrics.prom
    send_requests 10
    wait_until has_metric 'lost_events_total [1-9].*'
    send_requests 10
    stop_recorder 2
    assert_one_warning "the reader has gone"
}

@test "each reader of a FIFO gets a trace, and no reader is needed" {
    mkfifo pipe
    start_plain_relay -w pipe --metrics metrics.prom
    for reader in first second; do
        send_requests 10
        wait_until has_metric 'write_failing 1'
        lab_spawn "$reader" cat pipe
        wait_until has_metric 'write_failing 0'
        send_requests 7
        wait_until has_count "$reader.out" FLOW_MOD 7
        has_count "$reader.out" gaps 1
        lab_stop "$reader" || true
    done
    stop_recorder 2
}

@test "a FIFO for the metrics holds nothing up, and stays" {
    mkfifo pipe
    start_plain_relay -w t.oft --metrics pipe
    send_requests 10
    stop_recorder
    [[ -p pipe ]]
}

@test "under a limit on file size, a ring moves on" {
    launcher=(prlimit --fsize=20000)
    start_plain_relay -w ring -W 3 --metrics metrics.prom
    send_and_flush() {
        send_requests 300
        signal_recorder USR2
        [[ -e ring/segment-00000002.oft ]]
    }
    wait_until send_and_flush
    has_metric 'write_failing 0'
}

@test "the metrics replace nothing but metrics" {
    record_once -w old.oft
    cp old.oft copy
    ln -s old.oft link
    relay=(timeout 10 ofrecord --listen ptcp:0:127.0.0.1 --controller tcp:127.0.0.1:1)
    for name in old.oft link; do
        assert_refused "other than" "${relay[@]}" -w new.oft --metrics "$name"
    done
    cmp old.oft copy

    start_plain_relay -w new.oft --metrics ./new.oft
    send_requests 10
    stop_recorder
    has_count new.oft messages 24
}

@test "--force spares the configuration and the files that it names" {
    need openssl
    openssl req -x509 -newkey ed25519 -nodes -subj /CN=test -keyout key -out certificate
    printf '%s\n' 'listen: pssl:0:127.0.0.1' 'controller: tcp:127.0.0.1:1' \
        'private-key: key' 'certificate: certificate' 'ca-cert: none' >record.yaml
    ln -s key soft
    ln certificate hard
    for name in record.yaml key soft hard; do
        assert_refused "destroy the input" timeout 10 ofrecord \
            --config record.yaml --force -w "$name"
    done
}
