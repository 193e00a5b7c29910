# The lab of hosts in network namespaces.

load helpers

# shellcheck source=contrib/lab-network.sh
source "$SOURCE/contrib/lab-network.sh"

setup() {
    open_lab
    need_namespaces
    need ovs-vswitchd ethtool ping socat
}

@test "hosts on two switches exchange TCP, unseen by the machine's network" {
    local before
    before=$(ip -brief link)
    lab_start_network
    lab_bridge s1 1 0
    lab_bridge s2 2 0
    lab_cable s1-2 s2-2
    lab_host 1 s1-1
    lab_host 2 s2-1
    lab_tap store s2-9
    ovs-ofctl add-flow s1 actions=flood
    ovs-ofctl add-flow s2 actions=flood

    head -c 300000 /dev/urandom >sent
    lab_spawn_on h2 server socat -u TCP-LISTEN:80,bind=198.51.100.2 CREATE:got
    lab_on h1 socat -u OPEN:sent TCP:198.51.100.2:80,retry=200,interval=0.05
    lab_wait server
    cmp sent got
    (($(lab_run ip -json -s link show store | jq '.[0].stats64.rx.bytes') > 300000))
    assert_equal "$(ip -brief link)" "$before"

    local pid pids
    pids=$(cat ./*.process)
    lab_close
    for pid in $pids; do
        process_ended "$pid"
    done
}
