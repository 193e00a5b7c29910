#!/usr/bin/env bats
# ofrecord between scripted peers: what each side sees, and what is stored.
# shellcheck disable=SC2030,SC2031,SC2034,SC2154 # Shared with record.bash.

load helpers
load record

@test "messages that do not decode are forwarded untouched and recorded" {
    start_plain_relay -w t.oft
    play anything_passes
    stop_recorder
    has_count t.oft messages 206
    assert_equal "$(stat -c %a t.oft)" 600
    assert_equal "$(warnings)" ""
}

@test "a peer that sends garbage loses only its own connection" {
    start_plain_relay -w t.oft
    play garbage
    stop_recorder
    assert_one_warning "length is 3"
    assert_one_warning "does not speak OpenFlow"
    assert_contains "$(tail -n 1 ofrecord.log)" "21 dropped peers"
}

@test "a close, a half-close and a reset each reach the other side as such" {
    start_plain_relay -w t.oft
    play endings
    all_ended() {
        [[ $(oftrace dump t.oft | grep -c disconnect) == 4 ]]
    }
    wait_until all_ended
    stop_recorder
    assert_equal "$(query t.oft '[e["from"][0] for e in
        sorted(events, key=lambda e: e.get("connection", 0))
        if e["kind"] == "disconnect"]')" "['s', 'c', 's', 'c']"
}

@test "two switches with one dpid stay apart" {
    start_plain_relay -w t.oft
    play twins
    stop_recorder
    assert_equal "$(query t.oft 'sorted((e["connection"], e["xid"])
        for e in events if e.get("type") == "ECHO_REQUEST")')" \
        "[(1, 100), (2, 101)]"
}

@test "a slow peer holds up only its own partner, and loses nothing" {
    start_plain_relay -w t.oft
    play slow_peer
    stop_recorder
}

@test "a controller that is never reached gives one message and status 2" {
    start_plain_relay -w t.oft
    play refused
    stop_recorder 2
    assert_equal "$(warnings | wc -l)" 1
    assert_one_warning "tcp:127.0.0.1:$controller is unreachable"
    has_count t.oft connections 0
}

@test "an outage is reported when it begins and ends, and is no failure" {
    start_plain_relay -w t.oft
    play refused
    play healthy
    stop_recorder
    assert_one_warning "is unreachable"
    assert_one_warning "is reachable again"
    assert_contains "$(oftrace dump t.oft)" "is unreachable"
}

@test "when descriptors run out, new switches wait their turn" {
    launcher=(prlimit --nofile=48)
    start_plain_relay -w t.oft
    lab_spawn peers /usr/bin/python3 -B "$BATS_TEST_DIRNAME/relay_peers.py" \
        crowd "$port" "$controller"
    lab_wait peers
    stop_recorder
    assert_one_warning "Too many open files"
    has_count t.oft connections 40
}

@test "the controller never sees the dump, even when it uses the same xids" {
    start_relay -w t.oft
    play collision
    stop_recorder
    has_count t.oft messages 19
}

@test "several pairs share one clock, over IPv4, IPv6 and Unix sockets" {
    start_load_controller
    lab_spawn inner ofrecord --listen 'ptcp:0:[::1]' --controller unix:last \
        --no-dump-tables -w inner.oft
    inner=$(lab_listening_port inner) || skip "there is no IPv6 loopback"
    start_recorder --listen ptcp:0:127.0.0.1 --controller "tcp:[::1]:$inner" \
        --listen punix:last --controller "tcp:127.0.0.1:$controller" \
        --no-dump-tables -w t.oft
    port=$(lab_listening_port ofrecord)
    send_requests 100
    stop_recorder
    assert_equal "$(query t.oft '[e["clock"] for e in events]
        == list(range(1, len(events) + 1)) and info["messages"]' 2>&1)" 408
    [[ ! -e last ]]
}

@test "a recorder that cannot start says why, and leaves no trace behind" {
    start_plain_relay -w t.oft
    relay=(--listen ptcp:0:127.0.0.1 --controller tcp:127.0.0.1:1)
    assert_refused "Address already in use" ofrecord \
        --listen "ptcp:$port:127.0.0.1" --controller tcp:127.0.0.1:1 -w new.oft
    assert_refused "--force" ofrecord "${relay[@]}" -w t.oft
    assert_refused "no user" ofrecord "${relay[@]}" -Z no-such-user -w new.oft
    assert_refused "--controller" ofrecord --listen ptcp:0:127.0.0.1 -w new.oft
    assert_refused "nothing to record" ofrecord -w new.oft
    [[ ! -e new.oft ]]
}

@test "--sniff records connections that it is no part of" {
    ((EUID == 0)) || skip "capturing needs root"
    start_load_controller
    start_recorder --sniff lo --sniff-filter "tcp port $controller" -w t.oft
    port=$controller
    send_requests 2000 2
    stop_recorder
    assert_equal "$(query t.oft 'info["messages"], info["switches"]')" \
        "(4008, ['0000000000000001', '0000000000000002'])"
    assert_refused "no-such0" ofrecord --sniff no-such0 -w new.oft
}
