# Data flows in oftrace flows, from captures and from a real switch's sFlow.

load helpers

# shellcheck source=contrib/lab-network.sh
source "$SOURCE/contrib/lab-network.sh"

setup() {
    open_lab
    need_namespaces
    need ovs-vswitchd ethtool socat tshark
}

# flows TRACE FILTER [OPTION]...: the filter gets a list of all the lines.
flows() {
    oftrace flows --json "${@:3}" "$1" | jq -cs "$2"
}

@test "a capture's flows are counted as tshark counts them, and can be selected" {
    /usr/bin/python3 "$BATS_TEST_DIRNAME/frames.py" varied >varied.pcap

    run -0 --separate-stderr flows varied.pcap 'map([.packets, .bytes]) | sort[]'
    # shellcheck disable=SC2154 # Bats's run sets it.
    assert_contains "$stderr" "taking its frames as data"
    assert_equal "$output" "$(tshark -r varied.pcap -T fields -e frame.len \
        -e udp.dstport -e vlan.id 2>/dev/null |
        awk '{ n[$2, $3]++; sum[$2, $3] += $1 }
            END { for (f in n) print "[" n[f] "," sum[f] "]" }' | sort)"

    local match
    match=$(flows varied.pcap 'last.match' --packets | tr -d '"')
    assert_equal "$(flows - 'map(.packets)' --packets --match "$match" <varied.pcap)" "[10]"
    assert_equal "$(flows varied.pcap 'map(.packets)' --packets --limit 1)" "[50]"
}

# sample BRIDGE RATE: to a collector that writes samples.oft.
sample() {
    lab_spawn collector datarecord --sflow pudp:0:127.0.0.1 -w samples.oft "${@:3}"
    ovs-vsctl -- --id=@s create sflow agent=lo "sampling=$2" polling=1 \
        "target=\"127.0.0.1:$(lab_listening_port collector)\"" \
        -- set bridge "$1" sflow=@s >/dev/null
}

# transfer PORT BYTES: from h1 to h2.
transfer() {
    lab_spawn_on h2 server socat -u "TCP-LISTEN:$1,bind=198.51.100.2" OPEN:/dev/null
    head -c "$2" /dev/zero |
        lab_on h1 socat -u - "TCP:198.51.100.2:$1,retry=200,interval=0.05"
    lab_wait server
}

# The switch holds samples back, and names its ports, within a second or two.
has_later_sample() {
    lab_on h1 socat -u -b 1 OPEN:/dev/zero,readbytes=30 UDP-SENDTO:198.51.100.2:9
    flows samples.oft '[any(.destination_port == 9),
        all(.kind != "port" or .dpid)] | all' | grep -q true
}

@test "sFlow from Open vSwitch measures transfers by sequence, and loads ports" {
    lab_start_network
    lab_bridge s1 161 0
    lab_host 1 s1-1
    lab_host 2 s1-2
    ovs-ofctl add-flow s1 in_port=1,actions=2
    ovs-ofctl add-flow s1 in_port=2,actions=1
    sample s1 8
    transfer 5001 2000000
    transfer 5002 6000000
    wait_until has_later_sample
    lab_stop collector
    assert_contains "$(<collector.log)" " 0 of "

    assert_equal "$(flows samples.oft 'map(select(.kind == "data_flow") |
        [.dpid, .in_port, .out[].port, .destination_port, .method])[]' --limit 2)" \
        '["00000000000000a1",1,2,5002,"sequence"]
["00000000000000a1",1,2,5001,"sequence"]'

    # Only what precedes the first sample and follows the last is missing, and
    # 200 segments pass unsampled once in 10**11 times.
    assert_equal "$(flows samples.oft '[6000000 - .[0].tcp_bytes,
        2000000 - .[1].tcp_bytes] | map(. >= 0 and . < 300000)')" "[true,true]"
    assert_equal "$(flows samples.oft 'map(select(.kind == "port")) |
        [.[0].in.bytes > 7400000, .[1].out.bytes > 7400000, .[1].in.bytes < 1000000]')" \
        "[true,true,true]"
}

@test "a collector reports what is not sFlow, and mistakes in its options" {
    lab_isolate
    lab_spawn collector datarecord --sflow 127.0.0.1:0 -w samples.oft
    local port
    port=$(lab_listening_port collector)
    echo hello | lab_run socat -u - "UDP-SENDTO:127.0.0.1:$port"
    echo again | lab_run socat -u - "UDP-SENDTO:127.0.0.1:$port"

    assert_refused "in use" lab_run datarecord --sflow "127.0.0.1:$port" -w other.oft
    assert_refused "is no address" lab_run datarecord --sflow pudp:x -w other.oft
    assert_refused "filter 'udp port'" \
        lab_run datarecord --sflow 127.0.0.1:0 -w other.oft udp port
    run -2 lab_run datarecord --sflow 127.0.0.1:0 -i lo -w other.oft
    [[ ! -e other.oft ]]

    lab_stop collector || (($? == 2)) # Nothing could be recorded.
    assert_equal "$(grep -c ': not sFlow' collector.log)" 1
    assert_contains "$(<collector.log)" "2 of 2 datagrams not decoded"
}
