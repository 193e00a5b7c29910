# shellcheck shell=bash
# Hosts in network namespaces, joined by veth pairs to a userspace Open
# vSwitch.  Source this file in place of lab.sh, call lab_open and
# lab_start_network, and have lab_close run on exit.
#
# The switch has a namespace too, so the machine's own network is never
# touched and any number of labs run at once.  No namespace has a name: each
# goes, with its interfaces, when lab_close ends the process that holds it.
# Without root, the lab is inside a user namespace.

# shellcheck source=contrib/lab.sh
source "${BASH_SOURCE[0]%/*}/lab.sh"

# Namespaces

# hold_namespace NAME [UNSHARE-OPTION]...: makes one that has only a loopback.
# IPv6 is off, since it would announce every new interface.
# shellcheck disable=SC2016 # For the inner shell to expand.
hold_namespace() {
    lab_spawn "net-$1" unshare --net "${@:2}" sh -ec '
        ipv6=/proc/sys/net/ipv6/conf/default
        [ ! -d $ipv6 ] || echo 1 >$ipv6/disable_ipv6
        ip link set lo up
        echo ready
        exec sleep infinity'
    wait_until namespace_is_settled "$1"
    [[ -s $LAB/net-$1.out ]] || { cat "$LAB/net-$1.log" >&2 && return 1; }
}

namespace_is_settled() {
    [[ -s $LAB/net-$1.out ]] || process_ended "$(lab_pid "net-$1")"
}

# aim_at NAME: sets LAB_ENTER to enter that namespace.
aim_at() {
    [[ -f $LAB/net-$1.process ]] ||
        { echo "the lab has no host named $1" >&2 && return 1; }
    LAB_ENTER=(nsenter --target "$(<"$LAB/net-$1.process")" --net)
    ((EUID == 0)) || LAB_ENTER+=(--user --preserve-credentials)
}

# Makes the lab's own network, named "lab".  From here on lab_run, lab_spawn
# and the controllers of lab.sh work inside it, and 127.0.0.1 means its
# loopback.  ovs-vsctl, ovs-ofctl and ovs-appctl work from anywhere.
lab_isolate() {
    local user=()
    ((EUID == 0)) || user=(--map-root-user)
    hold_namespace lab "${user[@]}" && aim_at lab
}

# lab_isolate, and Open vSwitch with no bridge yet.  Add bridges with no dummy
# ports: "lab_bridge s1 1 0".
lab_start_network() {
    lab_isolate && lab_start_daemons --enable-dummy
}

# lab_on HOST COMMAND...
lab_on() {
    local LAB_ENTER
    aim_at "$1" && lab_run "${@:2}"
}

# lab_spawn_on HOST NAME COMMAND...
lab_spawn_on() {
    local LAB_ENTER
    aim_at "$1" && lab_spawn "${@:2}"
}

# Cables

# lab_veth INTERFACE HOST PEER [IP-LINK-OPTION]...: a cable from INTERFACE, in
# the lab's network, to PEER on HOST, which may be "lab".  The options are for
# PEER.  A userspace switch does not finish offloaded checksums and segments,
# so offloading is off.
lab_veth() {
    lab_run ip link add name "$1" up type veth peer name "$3" "${@:4}" \
        netns "$(lab_pid "net-$2")" &&
        lab_on "$2" ethtool -K "$3" tx off >/dev/null &&
        lab_on "$2" ip link set dev "$3" up &&
        wait_until has_carrier lab "$1" && wait_until has_carrier "$2" "$3"
}

# has_carrier HOST INTERFACE
has_carrier() {
    [[ $(lab_on "$1" ip link show dev "$2") == *'state UP'* ]]
}

# A port is written BRIDGE-NUMBER, such as s1-2, which is also the name of its
# interface.
add_port() {
    ovs-vsctl --timeout=30 add-port "${1%-*}" "$1" \
        -- set interface "$1" "ofport_request=${1##*-}" || return
    [[ $(ovs-vsctl get interface "$1" ofport) == "${1##*-}" ]] ||
        { echo "$1: the switch did not take the port" >&2 && return 1; }
}

# lab_cable PORT PORT: joins two switches.
lab_cable() {
    lab_veth "$1" lab "$2" && add_port "$1" && add_port "$2"
}

# lab_tap INTERFACE PORT: an interface with no address in the lab's network,
# for a DataStore or for tcpdump.
lab_tap() {
    lab_veth "$2" lab "$1" && add_port "$2"
}

# Hosts

# lab_plug HOST INTERFACE PORT MAC [ADDRESS/LENGTH]: gives HOST, which is made
# if need be, one more interface.
lab_plug() {
    [[ -f $LAB/net-$1.process ]] || hold_namespace "$1" || return
    lab_veth "$3" "$1" "$2" address "$4" && add_port "$3" || return
    [[ ! ${5:-} ]] || lab_on "$1" ip address add "$5" dev "$2"
}

# lab_host N PORT: makes host hN, whose eth0 has the addresses of lab.sh's
# host N.
lab_host() {
    lab_plug "h$1" eth0 "$2" "$(host_mac "$1")" "198.51.100.$1/24"
}
