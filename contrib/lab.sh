# shellcheck shell=bash
# A private Open vSwitch for the demo, the tests and experiments.  Source this
# file, call lab_open, and have lab_close run on exit.
#
# The bridges use the dummy datapath, so they need no root, touch no real
# interface and leave a system-wide Open vSwitch alone.  lab-network.sh
# adds hosts with real network stacks.

# Makes the folder $LAB, and points the Open vSwitch tools at it.
lab_open() {
    # Not in $TMPDIR, because a socket's path may have only 107 bytes.
    LAB=$(mktemp -d /tmp/ofrewind.XXXXXX) || return
    export LAB OVS_RUNDIR=$LAB OVS_LOGDIR=$LAB OVS_DBDIR=$LAB OVS_SYSCONFDIR=$LAB
    PATH=$PATH:/usr/sbin:/sbin
    LAB_ENTER=() # What a command starts with to run in the lab's network.
}

# Ends what lab_spawn started, newest first, and removes the folder.
lab_close() {
    [[ -d ${LAB:-} ]] || return 0
    local name
    if [[ -f $LAB/spawned ]]; then
        for name in $(tac "$LAB/spawned"); do
            lab_stop "$name" || true
        done
    fi
    rm -rf "$LAB"
}

# wait_until COMMAND...: retries for $LAB_TIMEOUT seconds.
wait_until() {
    local deadline=$((SECONDS + ${LAB_TIMEOUT:-30}))
    until "$@" >/dev/null 2>&1; do
        if ((SECONDS > deadline)); then
            echo "gave up waiting for: $*" >&2
            "$@" >&2
            return
        fi
        sleep 0.05
    done
}

# Processes

# lab_run COMMAND...: runs in the lab's network, if it has one of its own.
lab_run() {
    "${LAB_ENTER[@]}" "$@"
}

# lab_spawn NAME COMMAND...: the same in the background, with stdout in
# $LAB/NAME.out and stderr in $LAB/NAME.log.
lab_spawn() {
    local name=$1
    shift
    : >"$LAB/$name.log"
    # Bats waits for whoever holds descriptor 3.
    "${LAB_ENTER[@]}" "$@" </dev/null >"$LAB/$name.out" 2>>"$LAB/$name.log" 3>&- &
    echo $! >"$LAB/$name.process"
    echo "$name" >>"$LAB/spawned"
}

lab_pid() {
    cat "$LAB/$1.process"
}

process_ended() {
    local state
    ! read -r _ _ state _ 2>/dev/null <"/proc/$1/stat" || [[ $state == Z ]]
}

# lab_wait NAME: returns the exit status, or kills a process that goes on.
lab_wait() {
    local pid
    pid=$(lab_pid "$1") || return
    wait_until process_ended "$pid" || kill -KILL "$pid"
    rm "$LAB/$1.process"
    wait "$pid" 2>/dev/null
}

# lab_stop NAME [SIGNAL]: sends TERM, or SIGNAL, and returns the exit status.
lab_stop() {
    [[ -f $LAB/$1.process ]] || return 0
    local pid
    pid=$(lab_pid "$1")
    { kill "-${2:-TERM}" "$pid" && kill -CONT "$pid"; } 2>/dev/null || true
    lab_wait "$1"
}

# lab_listening_port NAME [N]: waits for the process's first, or Nth,
# "listening on" line, and prints the port.
lab_listening_port() {
    wait_until awk -F: -v wanted="${2:-1}" \
        '/^listening on p/ { n++ } END { exit n < wanted }' "$LAB/$1.log" ||
        { cat "$LAB/$1.log" >&2 && return 1; }
    awk -F: -v wanted="${2:-1}" \
        '/^listening on p/ && ++n == wanted { print $2 }' "$LAB/$1.log"
}

port_is_listening() {
    [[ $(lab_run ss -Hltn "sport = :$1") ]]
}

# For servers that cannot pick their own.  The port is below the range from
# which the kernel hands them out.
free_port() {
    local port
    while port=$((10000 + SRANDOM % 22000))
        [[ $(lab_run ss -Hatn "sport = :$port") ]]; do
        :
    done
    echo "$port"
}

# Controllers.  Each listens on 127.0.0.1:PORT when its function returns.

# lab_osken NAME PORT APPLICATION
lab_osken() {
    lab_spawn "$1" /usr/bin/python3 -B /usr/bin/osken-manager \
        --ofp-listen-host 127.0.0.1 --ofp-tcp-listen-port "$2" "$3"
    wait_until port_is_listening "$2" || { cat "$LAB/$1.log" >&2 && return 1; }
}

# lab_testcontroller NAME PORT [OPTION]...
lab_testcontroller() {
    lab_spawn "$1" ovs-testcontroller "${@:3}" "ptcp:$2:127.0.0.1"
    wait_until port_is_listening "$2"
}

# Switches

lab_start_switch() {
    lab_start_daemons --enable-dummy=override
}

# lab_start_daemons OVS-VSWITCHD-OPTION...
lab_start_daemons() {
    ovsdb-tool create "$LAB/conf.db" || return
    lab_spawn ovsdb-server ovsdb-server "$LAB/conf.db" \
        --remote="punix:$LAB/db.sock"
    wait_until ovs-vsctl --no-wait init || return
    lab_spawn ovs-vswitchd ovs-vswitchd "$@" --disable-system \
        --disable-system-route --pidfile
}

# lab_bridge NAME DPID [PORTS [PROTOCOLS]]: adds a bridge with an empty table,
# whose ports are numbered from 1 and named NAME-1 and so on.
lab_bridge() {
    local name=$1 port settings=() ports=()
    [[ ${4:-} ]] && settings=("protocols=$4")
    for ((port = 1; port <= ${3:-3}; port++)); do
        ports+=(-- add-port "$name" "$name-$port"
            -- set interface "$name-$port" type=dummy "ofport_request=$port")
    done
    ovs-vsctl --timeout=30 add-br "$name" -- set bridge "$name" \
        datapath_type=dummy fail_mode=secure other-config:disable-in-band=true \
        "other-config:datapath-id=$(printf %016x "$2")" "${settings[@]}" \
        "${ports[@]}"
}

link_is_connected() {
    ovs-appctl netdev-dummy/conn-state "$1" | grep -q ': connected'
}

# lab_link PORT PORT: joins two ports, such as s1-2 and s2-1, with a cable.
lab_link() {
    ovs-vsctl set interface "$1" "options:pstream=punix:$LAB/$1.cable" &&
        ovs-vsctl set interface "$2" "options:stream=unix:$LAB/$1.cable" &&
        wait_until link_is_connected "$2"
}

# lab_connect BRIDGE TARGET: sets the controller.  Giving a bridge its first
# controller, or taking away its last, flushes its table.
lab_connect() {
    ovs-vsctl -- --id=@c create controller "target=\"$2\"" max_backoff=1000 \
        -- set bridge "$1" controller=@c >/dev/null
}

# Traffic.  Host N, up to 99, is 02:00:00:00:00:N and 198.51.100.N.

host_mac() {
    printf '02:00:00:00:00:%02d' "$1"
}

# lab_arp PORT FROM TO: host FROM, on PORT, asks for host TO.
lab_arp() {
    local mac
    mac=$(host_mac "$2")
    ovs-appctl netdev-dummy/receive "$1" "eth(src=$mac,dst=ff:ff:ff:ff:ff:ff),\
eth_type(0x0806),arp(sip=198.51.100.$2,tip=198.51.100.$3,op=1,sha=$mac,\
tha=00:00:00:00:00:00)"
}

# lab_udp PORT FROM TO [UDP-PORT]: host FROM, on PORT, sends to host TO.
lab_udp() {
    ovs-appctl netdev-dummy/receive "$1" "eth(src=$(host_mac "$2"),\
dst=$(host_mac "$3")),eth_type(0x0800),ipv4(src=198.51.100.$2,\
dst=198.51.100.$3,proto=17,tos=0,ttl=64,frag=no),udp(src=1024,dst=${4:-9})"
}

# has_flow BRIDGE PATTERN: whether a flow's text matches.
has_flow() {
    ovs-ofctl -O OpenFlow10,OpenFlow13,OpenFlow14,OpenFlow15 --no-names \
        --no-stats dump-flows "$1" | grep -qE -- "$2"
}
