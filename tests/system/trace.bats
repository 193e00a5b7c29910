#!/usr/bin/env bats
# oftrace dump, verify, import, cut and merge, and the format that they share.
# shellcheck disable=SC2154 # Bats's run sets $stderr.

load helpers

# Four connections, each with a connect event and four messages of handshake.
HANDSHAKES=20

traffic() {
    /usr/bin/python3 "$BATS_TEST_DIRNAME/trace_traffic.py" "$@"
}

# events TRACE FILTER [OPTION]...: applies a jq filter to the list of events.
events() {
    oftrace dump --json "$1" "${@:3}" | jq -crs "$2"
}

# as_page_says TRACE, as_dump_says TRACE: the same lines, from either reader.
COMMON_KEYS='{clock, nanoseconds, kind, connection, dpid, from, hex}'

as_page_says() {
    /usr/bin/python3 "$BATS_TEST_DIRNAME/trace_reader.py" "$1" | jq -c "$COMMON_KEYS"
}

as_dump_says() {
    oftrace dump --json --hex "$1" | jq -c '
        .nanoseconds = (.time[:19] + "Z" | fromdate | tostring) + .time[20:29]
        | '"$COMMON_KEYS"
}

# count_types TRACE TYPE...
count_types() {
    local type
    oftrace dump "$1" >dumped
    for type in "${@:2}"; do
        cut -d ' ' -f 5 dumped | grep -cx "$type" || true
    done
}

# damage FILE OFFSET
damage() {
    printf 'damage' | dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}

@test "a reader written from the manual page agrees, in each coding" {
    need jq zstd
    for style in repeats counters hosts; do
        traffic $style 600 | oftrace import - -w $style.oft
        zstd -tq $style.oft
        as_page_says $style.oft >page 2>>codings
        as_dump_says $style.oft | cmp - page
        assert_equal "$(wc -l <page)" $((HANDSHAKES + 1200))
    done
    assert_equal "$(sort -u codings | xargs)" "coding 0 coding 1 coding 2"
}

@test "a trace from the first release still reads the same" {
    need jq zstd
    local old=$SOURCE/tests/formats/1/trace
    oftrace dump --json "$old.oft" >now
    jq -en --slurpfile now now --slurpfile old "$old.json" \
        '($now | length) == ($old | length) and ([$now, $old] | transpose | all(.[0] + .[1] == .[0]))'
    cmp <(as_dump_says "$old.oft") <(as_page_says "$old.oft")
}

@test "dump gives the promised keys, and labels a HELLO with its switch" {
    need jq
    traffic counters 4 >in.pcap
    assert_equal \
        "$(events in.pcap '.[0] | [.clock, .kind, .connection, .dpid, .from, .version, .type, .xid, .length]' --switch 2 --type hello)" \
        '[7,"message",2,"0000000000000002","switch","1.3","HELLO",1,8]'
    run oftrace dump in.pcap --since 7 --until 7
    [[ $output =~ ^7\ 2023-11-14T22:13:20\.[0-9]{9}Z\ 0000000000000002#2\ switch\ HELLO\ version=1\.3\ xid=1\ length=8 ]]
}

@test "a capture, gzipped or piped, and its import all dump alike" {
    traffic hosts 200 5 >in.pcap
    oftrace dump in.pcap >expected
    assert_equal "$(wc -l <expected)" $((HANDSHAKES + 400))
    gzip -c in.pcap | oftrace dump - | cmp - expected
    oftrace import in.pcap -w - | oftrace dump - | cmp - expected
}

@test "every corpus capture gives its known counts, also after an import" {
    need_corpus
    need jq
    local file messages packet_ins flow_mods packet_outs
    while IFS=$'\t' read -r file messages packet_ins flow_mods packet_outs _; do
        ((messages)) || continue
        oftrace import "$CORPUS/captures/$file" -w out.oft --force
        assert_equal "$file $(events out.oft '[length, all(.dpid)]' --type message)" "$file [$messages,true]"
        assert_equal "$file $(count_types out.oft PACKET_IN FLOW_MOD PACKET_OUT | xargs)" \
            "$file $packet_ins $flow_mods $packet_outs"
    done < <(tail -n +2 "$CORPUS/captures/EXPECTED.tsv")
}

@test "a capture of TLS is refused with the reason, but its frames can be had" {
    need_corpus
    assert_refused TLS oftrace import "$CORPUS/captures/lab_tls.pcap" -w out.oft
    [[ ! -e out.oft ]]
    oftrace import --packets "$CORPUS/captures/lab_tls.pcap" -w out.oft
    assert_contains "$(oftrace dump out.oft --match tcp)" " packet "
}

@test "a request-and-reply trace is much smaller than its compressed capture" {
    need zstd
    traffic hosts 5000 >in.pcap
    oftrace import in.pcap -w out.oft
    (($(wc -c <out.oft) * 10 < $(zstd -3 -c in.pcap | wc -c) * 6))
}

@test "verify tells an intact trace from a torn and a damaged one" {
    need jq
    traffic hosts 20000 10 >in.pcap
    oftrace import in.pcap -w whole.oft
    run -0 oftrace verify whole.oft
    assert_equal "$output" "whole.oft: intact; $((HANDSHAKES + 40000)) events; checks: framing, checksums, sequence"

    head -c -100 whole.oft >torn.oft
    run -1 --separate-stderr oftrace verify --json torn.oft
    assert_equal "$(jq -c '[.intact, .torn, .damaged, .events > 30000]' <<<"$output")" '[false,true,0,true]'
    assert_contains "$stderr" "torn.oft: torn at offset"

    damage whole.oft $(($(wc -c <whole.oft) / 2))
    run -1 --separate-stderr oftrace verify --json whole.oft
    assert_equal "$(jq -c '[.damaged, .gaps, .events - .gaps + .lost_events]' <<<"$output")" \
        "[1,1,$((HANDSHAKES + 40000))]"
    run -0 --separate-stderr oftrace dump whole.oft --type hello
    assert_contains "$stderr" "events are missing"
}

@test "what is no trace, and an output that exists or is the input, are refused" {
    echo 'actions=drop' >s1.flows
    assert_refused "s1.flows: not a trace" oftrace verify s1.flows
    traffic counters 1 | oftrace import - -w in.oft
    cp in.oft before
    assert_refused "add --force" oftrace cut in.oft -w s1.flows
    assert_refused "destroy the input" oftrace cut in.oft -w ./in.oft --force
    assert_refused "not a trace" oftrace merge in.oft s1.flows -w before --force
    assert_refused "No space left" oftrace cut in.oft -w /dev/full
    cmp in.oft before
    assert_equal "$(stat -c %a in.oft)" 600
}

@test "a cut keeps its clock values and gives the same tables" {
    need jq
    traffic hosts 300 >in.pcap
    oftrace cut in.pcap --since 400 --until 500 -w cut.oft
    assert_equal "$(events cut.oft '[.[0].kind, .[1].clock, .[-1].clock, length]')" '["checkpoint",400,500,102]'
    oftrace tables --assume-empty in.pcap --at 500 -w whole
    oftrace tables --assume-empty cut.oft -w part
    for dpid in 1 2 3 4; do
        grep -q actions= "part/000000000000000$dpid.flows"
        cmp <(grep actions= "whole/000000000000000$dpid.flows") <(grep actions= "part/000000000000000$dpid.flows")
    done
}

@test "one switch cut from a wrapped ring has its whole table and no other" {
    traffic hosts 1000 >in.pcap
    oftrace import in.pcap -w ring -C 5k -W 2
    assert_equal "$(find ring -type f | wc -l)" 2
    oftrace verify ring
    oftrace cut ring --switch 3 -w cut.oft
    oftrace tables --assume-empty in.pcap -w whole
    oftrace tables --assume-empty cut.oft -w part
    assert_equal "$(cd part && echo *.flows)" 0000000000000003.flows
    cmp <(grep actions= whole/0000000000000003.flows) <(grep actions= part/0000000000000003.flows)
}

@test "merging the switches' own traces gives the whole back" {
    need jq
    traffic hosts 100 >in.pcap
    oftrace cut in.pcap --switch 1,3 -w odd.oft
    oftrace cut in.pcap --switch 2,4 -w even.oft
    oftrace merge even.oft odd.oft -w merged.oft
    assert_equal "$(events merged.oft 'map([.clock, .origin.clock, .time, .dpid, .hex])' --hex)" \
        "$(events in.pcap 'map([.clock, .clock, .time, .dpid, .hex])' --hex)"
    assert_equal "$(events merged.oft 'map(.connection) | unique | length')" 4
}

@test "a follower sees a live import at once, and an interrupt finishes both" {
    mkfifo pipe
    exec {pipe}<>pipe
    traffic counters 10 >&"$pipe"
    lab_spawn import oftrace import pipe -w live.oft
    wait_until test -s live.oft
    lab_spawn follower oftrace dump --follow live.oft
    wait_until grep -q "^$((HANDSHAKES + 20)) " follower.out
    lab_stop import
    lab_wait follower
    assert_contains "$(oftrace verify live.oft)" "intact; $((HANDSHAKES + 20)) events"
}

@test "a closed pipe ends dump and cut quietly" {
    traffic counters 2000 >in.pcap
    run --separate-stderr bash -c 'oftrace dump in.pcap | head -n 1'
    assert_equal "${#lines[@]} $stderr" "1 "
    mkfifo pipe
    run bash -c 'trap "" PIPE; exec 3<>pipe 4>pipe 3<&-; oftrace cut in.pcap -w - >&4'
    assert_equal "$status $output" "141 "
}

@test "a late cut of a real capture replays to the bridge's final table" {
    need_corpus
    start_switch
    lab_bridge s1 1 2
    oftrace cut "$CORPUS/captures/lab_osken-of13.pcap" --since 14 --type flow_mod -w cut.oft
    assert_equal "$(count_types cut.oft FLOW_MOD)" 1
    ofreplay switch cut.oft --topspeed --to "unix:$LAB/s1.mgmt"
    ovs-ofctl -O OpenFlow13 diff-flows s1 <(grep -o 'priority=.*' "$CORPUS/captures/lab_osken-of13.flows")
}
