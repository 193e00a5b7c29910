# shellcheck shell=bash
# OFRewind's Table 5.5: two seconds of flows of one UDP packet, which a reactive
# controller sets up on userspace Open vSwitch while they are mirrored.  They
# are then replayed at their own pace, and counted where they leave the switch.

bench_need ovs-vswitchd ethtool
here=$(dirname "${BASH_SOURCE[0]}")
# shellcheck source=contrib/lab-network.sh
source "$here/../../../contrib/lab-network.sh"
lab_start_network
lab_bridge s1 1 0 OpenFlow13
lab_tap sender s1-1
lab_tap receiver s1-2
lab_tap store s1-9

# mirror RATE: leaves the DataStore's trace in store/d1.
mirror() {
    rm -rf store ./{agent,recorder}.log
    /usr/bin/python3 "$here/../reactive.py" frames $((2 * $1)) >flows.pcap
    cat >record.yaml <<END
{listen: "ptcp:6654:127.0.0.1", controller: "tcp:127.0.0.1:6653", write: net.oft,
 force: true, mirror: {flow-markers: true},
 datastores: [{name: d1, switch: 1, port: 9, agent: "unix:d1.sock"}]}
END
    lab_spawn controller /usr/bin/python3 "$here/../reactive.py" controller 6653
    lab_spawn agent datarecord -i store --listen punix:d1.sock --store store -Z root
    wait_until grep -q '^listening' agent.log
    lab_spawn recorder ofrecord --config record.yaml
    wait_until grep -q 'is recording' recorder.log
    lab_connect s1 tcp:127.0.0.1:6654
    wait_until has_flow s1 CONTROLLER
    lab_run datareplay -i sender --pps "$1" flows.pcap 2>>sender.log
    sleep 3
    for name in recorder agent controller; do lab_stop $name || true; done
    ovs-vsctl del-controller s1
}

# replay [OPTION]...
replay() {
    rm -f ./{replayer,receiver}.log
    oftrace merge net.oft store/d1 -w all.oft --force 2>>merge.log
    lab_spawn receiver datarecord -i receiver -w received.oft --force udp
    lab_spawn replayer ofreplay datafull all.oft --listen ptcp:6655:127.0.0.1 "$@"
    wait_until grep -q listening receiver.log
    wait_until grep -q listening replayer.log
    lab_connect s1 tcp:127.0.0.1:6655
    LAB_TIMEOUT=300 lab_wait replayer
    lab_stop receiver
    ovs-vsctl del-controller s1
}

flows_in() {
    oftrace dump "$1" | grep -oP 'tp_src=\K[0-9]+'
}

# The switch itself swaps some packet-ins, so the recording's order counts.
for rate in 1000 2000 4000 8000 16000 32000; do
    mirror $rate
    if ((rate == 1000)); then replay; else replay --settle 0; fi
    lost=$((2 * rate - $(flows_in received.oft | sort -u | wc -l)))
    reordered=$(diff <(flows_in store/d1) <(flows_in received.oft) | grep -c '^>' || true)
    detail="$lost lost ($((2 * rate - $(flows_in store/d1 | wc -l))) in recording),"
    detail+=" $reordered reordered, $(oftrace dump store/d1 | grep -c ' marker') markers,"
    detail+=" replayed $(grep -oP 'late \Kin [0-9.]+ s' replayer.out)"
    if ((rate == 1000)); then
        bench_check "lost or reordered at 1000 flows/s" $((lost + reordered)) \
            '<=' 0 "$detail"
    else
        echo "  $rate flows/s: $detail"
    fi
    ((!lost)) || break
done
