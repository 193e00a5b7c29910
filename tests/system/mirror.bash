# What the tests of mirroring share.  Ports 1 to 3 of the bridge s1 are dummies;
# port 9, and 8 if there are two, lead to DataStores.

setup() {
    open_lab
    need ovs-vswitchd
    need_namespaces
    # shellcheck source=contrib/lab-network.sh
    source "$SOURCE/contrib/lab-network.sh"
    lab_start_network
    lab_bridge s1 1 3 OpenFlow10,OpenFlow13,OpenFlow14,OpenFlow15
    stores=()
    version=OpenFlow13
}

start_agent() {
    lab_spawn "d$1" datarecord -i "store$1" --listen "punix:d$1.sock" \
        --store store -Z root
    wait_until grep -q '^listening' "d$1.log"
}

# add_store PORT
add_store() {
    lab_tap "store$1" "s1-$1"
    start_agent "$1"
    stores+=("$1")
}

# configure MIRROR-SETTINGS
configure() {
    local port
    {
        echo "{listen: 'punix:proxy', to-switch: 'unix:s1.mgmt',"
        echo " write: net.oft, force: true, mirror: {$1}, datastores: ["
        for port in "${stores[@]}"; do
            echo "{name: d$port, switch: 1, port: $port, force: true,"
            echo " agent: 'unix:d$port.sock'},"
        done
        echo "]}"
    } >record.yaml
}

has_said() {
    (($(grep -c -- "$1" ofrecord.log) >= ${2:-1}))
}

# start_mirroring MIRROR-SETTINGS: with one connection that stays.
start_mirroring() {
    configure "$1"
    start_configured
}

start_configured() {
    start_recorder --config record.yaml
    wait_until has_said 'is recording' "${#stores[@]}"
    lab_spawn bystander ovs-ofctl -O "$version" monitor unix:proxy \
        --unixctl=none
    wait_until has_said 'is mirrored by'
    ofctl dump-desc >/dev/null
}

stop_mirroring() {
    stop_recorder "$@"
    lab_stop bystander || true
}

# ofctl COMMAND [ARGUMENT]...: as the controller.
ofctl() {
    ovs-ofctl -O "$version" --no-names "$1" unix:proxy "${@:2}"
}

sent_on() {
    ovs-ofctl dump-ports s1 "$1" | sed -n 's/.*tx pkts=\([0-9]*\).*/\1/p'
}

has_sent() {
    assert_equal "$(sent_on "$1")" "$2"
}

# send PORT UDP-PORT...: returns when the bridge has forwarded each to port 2.
send() {
    local expected=$(($(sent_on 2) + $# - 1)) port
    ovs-appctl revalidator/purge
    for port in "${@:2}"; do
        lab_udp "s1-$1" 1 2 "$port"
    done
    wait_until has_sent 2 "$expected"
}

# stored PORT: "IN_PORT:UDP-PORT" for each frame of that DataStore.
stored() {
    oftrace dump --json --hex "store/d$1" | /usr/bin/python3 -c '
import json, sys
print(*("%s:%d" % (e.get("in_port", "?"), int(e["hex"][72:76], 16))
        for e in map(json.loads, sys.stdin) if e["kind"] == "packet"))'
}
