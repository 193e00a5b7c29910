#!/usr/bin/env bats
# oftrace anonymize

load helpers

# Prints the Ethernet and IPv4 addresses that a trace's dump shows, less those
# with a fixed meaning.
addresses() {
    oftrace dump "$1" 2>/dev/null |
        grep -oE '([0-9a-f]{2}:){5}[0-9a-f]{2}|([0-9]+\.){3}[0-9]+' |
        grep -vE '^(ff:|01:|33:33:00|00:00:00:00:00:00|0\.|127\.|22[4-9]\.|255\.)' |
        sort -u
}

# Prints what a check finds, less the addresses.
findings() {
    w3-check verify --json "$@" 2>/dev/null |
        jq -c '[.kind, .certain, .source_count, .violations, .switches, .rules,
                [.path[]? | [.switch, .in_port, .table]]]' | sort
}

# record_loop: two switches that pass one subnet back and forth, in a ring
# whose only segment starts with their tables.
record_loop() {
    local name
    start_switch
    for name in 1 2; do
        lab_bridge "s$name" "$name" 3 OpenFlow13
        lab_spawn "ofrecord$name" ofrecord --listen "punix:proxy$name" \
            --to-switch "unix:$LAB/s$name.mgmt" -w "s$name.oft"
        wait_until test -S "proxy$name"
        ovs-ofctl -O OpenFlow13 show "unix:$LAB/proxy$name" >/dev/null
        ovs-ofctl -O OpenFlow13 del-flows "unix:$LAB/proxy$name"
        ovs-ofctl -O OpenFlow13 --no-names add-flows "unix:$LAB/proxy$name" - <<END
priority=1,ip,nw_dst=198.51.100.0/24,actions=output:2,output:3
priority=2,ip,nw_dst=198.51.100.$name,actions=output:1
END
        lab_stop "ofrecord$name"
    done
    oftrace merge s1.oft s2.oft -w net.oft
    cat >topology.yaml <<END
switches: {s1: {dpid: 1}, s2: {dpid: 2}}
links: [[s1:2, s2:2], [s1:3, s2:3]]
hosts: {h1: {port: s1:1}, h2: {port: s2:1}}
END
}

@test "a check finds the same loop in the copy, also from a checkpoint" {
    need jq
    record_loop
    oftrace cut net.oft --since "$(oftrace dump --json net.oft | jq -s '.[-1].clock')" \
        -w late.oft
    assert_contains "$(oftrace dump late.oft)" checkpoint
    for trace in net.oft late.oft; do
        oftrace anonymize "$trace" --key k --force -w copy.oft
        expected=$(findings "$trace" --topology topology.yaml)
        assert_contains "$expected" '"loop"'
        assert_equal "$(findings copy.oft --topology topology.yaml)" "$expected"
        run w3-check verify copy.oft --topology topology.yaml
        [[ $output != *198.51.100* ]]
    done
}

@test "no address of a real capture is left, and every message is" {
    need_corpus
    need jq
    for name in lab_pox-multi-stockbug.pcap tcpdump_of10_s4810.pcap \
        tcpdump_of13_ericsson.pcapng lab_tc-of15.pcap; do
        oftrace anonymize "$CORPUS/captures/$name" --key k --force -w copy.oft
        addresses "$CORPUS/captures/$name" >before
        [[ -s before ]]
        assert_equal "$(addresses copy.oft | comm -12 before -)" ""
        assert_equal "$(oftrace info --json copy.oft | jq -c .types)" \
            "$(oftrace info --json "$CORPUS/captures/$name" | jq -c .types)"
    done
}

@test "the links that probes showed are still found" {
    need_corpus
    need jq
    capture=$CORPUS/captures/lab_pox-multi-stockbug.pcap
    oftrace anonymize "$capture" -w copy.oft
    assert_equal "$(findings copy.oft)" "$(findings "$capture")"
    oftrace tables "$capture" -w before
    oftrace tables copy.oft -w after
    expected=$(grep -e '^ *- \[' before/topology.yaml)
    assert_equal "$(grep -e '^ *- \[' after/topology.yaml)" "$expected"
}

@test "the frames of the copy have right checksums" {
    need_corpus
    need tshark
    oftrace import --packets "$CORPUS/captures/lab_tc-of10.pcap" -w frames.oft
    oftrace anonymize frames.oft -w copy.oft
    oftrace export copy.oft -w copy.pcapng
    assert_equal "$(tshark -r copy.pcapng -o ip.check_checksum:TRUE \
        -o tcp.check_checksum:TRUE -T fields -e ip.checksum.status \
        -e tcp.checksum.status 2>/dev/null | sort -u)" $'1\t1'
}

@test "one key gives one copy, however its file was saved" {
    need_corpus
    capture=$CORPUS/captures/lab_tc-of13.pcap
    printf '\xef\xbb\xbfsecret \r\n\r\n' >key
    oftrace anonymize "$capture" --key secret -w a.oft
    oftrace anonymize "$capture" --key-file key -w b.oft
    oftrace anonymize "$capture" -w c.oft
    assert_equal "$(oftrace dump b.oft)" "$(oftrace dump a.oft)"
    [[ $(oftrace dump c.oft) != "$(oftrace dump a.oft)" ]]
}

@test "an empty or missing key is refused, and nothing is written" {
    : >empty
    assert_refused "empty: a key has" \
        oftrace anonymize in.oft --key-file empty -w out.oft
    assert_refused "absent" oftrace anonymize in.oft --key-file absent -w out.oft
    [[ ! -e out.oft ]]
}
