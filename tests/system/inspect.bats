# oftrace info, flows and export, against tshark and a real switch.

load helpers

# Each row of EXPECTED.tsv that has messages: file, then four counts.
expected_counts() {
    awk 'NR > 1 && $2 { print $1, $2, $3, $4, $5 }' \
        "$CORPUS/captures/EXPECTED.tsv"
}

counts() {
    oftrace info --json "$1" | jq -r '[.messages, .types.PACKET_IN,
        .types.FLOW_MOD, .types.PACKET_OUT] | map(. // 0) | join(" ")'
}

messages() {
    oftrace dump --json "$1" |
        jq -c 'select(.kind == "message") | del(.clock, .dpid, .handling)'
}

@test "every public capture gives its counts, and the same messages once exported" {
    need_corpus
    local file expected
    while read -r file expected; do
        file=$CORPUS/captures/$file
        assert_equal "$file: $(counts "$file")" "$file: $expected"
        oftrace export "$file" -w exported.pcapng --force 2>/dev/null
        diff <(messages "$file") <(messages exported.pcapng)
    done < <(expected_counts)
    [[ -s exported.pcapng ]]
}

@test "a capture of TLS is refused, and the message says why" {
    need_corpus
    assert_refused encrypted oftrace info "$CORPUS/captures/lab_tls.pcap"
    assert_refused encrypted \
        oftrace export "$CORPUS/captures/lab_tls.pcap" -w tls.pcapng
    [[ ! -e tls.pcapng ]]
}

@test "captures merged from two link types are read as one, gzipped and piped" {
    need_corpus
    need mergecap
    mergecap -w - "$CORPUS"/captures/lab_tc-of1{0,3-any}.pcap | gzip >both.gz
    assert_equal "$(counts - < <(cat both.gz))" "112 33 32 33"
}

@test "info says when a dpid is synthetic" {
    need_corpus
    local capture=$CORPUS/captures/ryu_openflow_flowmod.pcap
    assert_contains "$(oftrace info "$capture")" "A synthetic dpid"
    oftrace info --json "$capture" |
        jq -e '(.switches | length) == 1 and .synthetic_switches == .switches'
}

# Records a learning controller, and two hosts that talk through its switch.
record_learning_switch() {
    local port
    port=$(free_port)
    start_switch
    lab_testcontroller controller "$port" -O OpenFlow13
    lab_spawn recorder ofrecord --listen "punix:$LAB/proxy" \
        --controller "tcp:127.0.0.1:$port" -w net.oft
    wait_until grep -q 'listening on' recorder.log
    lab_bridge s1 1 3 OpenFlow13
    lab_connect s1 "unix:$LAB/proxy"
    wait_until has_flow s1 CONTROLLER
    lab_arp s1-1 1 2
    lab_udp s1-2 2 1
    wait_until has_flow s1 udp
    lab_stop recorder
}

@test "info and flows tell who asked for a real switch's flows, and how long it took" {
    record_learning_switch

    oftrace info --json net.oft >info.json
    assert_equal "$(jq -c '[.switches, .connections, .types.PACKET_IN,
        .by_switch[0].tables[0].adds, .response_times.packet_ins.answered]' \
        info.json)" '[["0000000000000001"],1,2,2,2]'
    assert_equal \
        "$(oftrace info --json --type packet_in net.oft | jq -c .types)" \
        '{"PACKET_IN":2}'

    assert_equal "$(oftrace flows --json net.oft |
        jq -c '[.priority, .asked_by.ip, .asked_by.in_port, .end]' | xargs)" \
        "[0,null,null,installed] [1,198.51.100.2,2,installed]"
    assert_contains "$(oftrace flows --host 198.51.100.2 net.oft)" \
        "198.51.100.2 port 2"
}

@test "tshark dissects an export of a Unix socket, with a reply of many parts" {
    need tshark
    start_switch
    lab_bridge s1 1 3 OpenFlow13
    seq -f 'reg0=%g,actions=drop' 2000 | ovs-ofctl -O OpenFlow13 add-flows s1 -
    lab_spawn recorder ofrecord --listen "punix:$LAB/proxy" \
        --to-switch "unix:$LAB/s1.mgmt" -w net.oft
    wait_until grep -q 'listening on' recorder.log
    ovs-ofctl -O OpenFlow13 --no-names dump-flows "unix:$LAB/proxy" >/dev/null
    lab_stop recorder

    oftrace export net.oft -w net.pcapng
    assert_equal "$(stat -c %a net.pcapng)" 600
    messages net.oft | jq -r '"\(.xid) \(.length)"' >recorded
    grep -q ' 65[0-9][0-9][0-9]$' recorded
    tshark -n -r net.pcapng -Y openflow_v4 -T fields -E separator=/s \
        -e openflow_v4.xid -e openflow_v4.length | diff recorded -
    assert_equal "$(tshark -n -r net.pcapng -o tcp.check_checksum:TRUE \
        -Y 'tcp.analysis.flags || tcp.checksum.status != 1' 2>/dev/null)" ""
    diff <(messages net.oft) <(messages net.pcapng)

    assert_refused "add --force" oftrace export net.oft -w net.pcapng
    assert_refused "destroy the input" oftrace export net.oft -w net.oft --force
}
