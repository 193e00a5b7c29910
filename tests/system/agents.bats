#!/usr/bin/env bats
# datarecord and datareplay as agents: who may drive them, and what they touch.

load helpers
# shellcheck source=contrib/lab-network.sh
source "$SOURCE/contrib/lab-network.sh"

setup() {
    ((EUID == 0)) || skip "agents give up root, so the test must have it"
    open_lab
    lab_isolate
    lab_veth near lab far
    /usr/bin/python3 "$BATS_TEST_DIRNAME/frames.py" varied >varied.pcap
}

# start NAME COMMAND...
start() {
    lab_spawn "$@"
    wait_until grep -q 'listening on' "$1.log"
}

# drive AGENT NAME [FLAG]...: has ofrecord record into the trace NAME.
drive() {
    cat >record.yaml <<EOF
listen: punix:proxy.sock
controller: unix:controller.sock
write: net.oft
force: true
datastores: [{name: d1, switch: 1, port: 9, agent: "$1", write: "$2"}]
EOF
    lab_spawn recorder ofrecord --config record.yaml "${@:3}"
}

# fetch AGENT NAME [FLAG]...: has ofreplay ask for the trace NAME.
fetch() {
    echo "datastores: [{name: d1, agent: \"$1\", trace: \"$2\"}]" >replay.yaml
    [[ -f control.oft ]] || oftrace cut "$SOURCE/tests/formats/1/trace.oft" \
        --type echo --exact -w control.oft 2>/dev/null
    lab_run ofreplay datafull control.oft --config replay.yaml \
        --to unix:no-switch "${@:3}"
}

user_of() {
    ps -o user= -p "$(lab_pid "$1")"
}

@test "an agent gives up root, and records as that user" {
    start agent datarecord -i far --listen punix:agent.sock
    assert_equal "$(user_of agent)" nobody
    drive unix:agent.sock first
    wait_until grep -q 'd1 is recording' recorder.log
    lab_stop recorder
    assert_equal "$(stat -c '%U %a' datastore/first/*)" "nobody 600"
    oftrace verify datastore/first

    start player datareplay -i far --listen punix:player.sock
    assert_equal "$(user_of player)" nobody
    mkdir roots
    assert_refused "roots: the store belongs to root" \
        lab_run datarecord -i far --listen punix:other.sock --store roots
    assert_refused "may not write in the store" lab_run \
        datarecord -i far --listen punix:other.sock --store roots -Z nobody
}

@test "an agent keeps to its store" {
    mkdir store outside
    cp varied.pcap outside
    ln -s ../outside/varied.pcap store/link
    ln -s ../outside store/folder
    mkfifo store/pipe
    start player datareplay -i far --listen punix:player.sock --store store \
        -Z root
    for name in ../outside/varied.pcap "$PWD/varied.pcap" folder/varied.pcap ..; do
        assert_refused "is named with" fetch unix:player.sock "$name"
    done
    assert_refused "no symbolic link" fetch unix:player.sock link
    assert_refused "neither a file nor a ring" fetch unix:player.sock pipe
    assert_refused "No such file" fetch unix:player.sock missing

    start agent datarecord -i far --listen punix:agent.sock --store store \
        -Z root
    drive unix:agent.sock folder
    wait_until grep -q "no symbolic link" recorder.log
    assert_equal "$(ls outside)" varied.pcap
}

@test "plain TCP is for loopback only" {
    for address in ptcp:0 ptcp:0:198.51.100.1 'ptcp:0:[::]'; do
        assert_refused "only on loopback" \
            lab_run datarecord -i far --listen "$address"
    done
    assert_refused "only on loopback" fetch tcp:198.51.100.1:6700 d1
    start agent datarecord -i far --listen ptcp:0:127.0.0.1
    assert_refused "role of datarecord, not of datareplay" \
        fetch "tcp:127.0.0.1:$(lab_listening_port agent)" d1
}

@test "TLS admits only a driver that the authority has signed" {
    need openssl
    for name in agent driver stranger; do
        openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \
            -subj "/CN=$name" -keyout "$name.key" -out "$name.pem" 2>/dev/null
    done
    identity=(--private-key agent.key --certificate agent.pem)
    assert_refused "must verify its driver" lab_run datareplay -i far \
        --listen pssl:0:127.0.0.1 "${identity[@]}" --ca-cert none

    mkdir store
    cp varied.pcap store
    start player datareplay -i far --listen pssl:0:127.0.0.1 --store store \
        -Z root "${identity[@]}" --ca-cert driver.pem
    fetch_as() {
        fetch "ssl:127.0.0.1:$(lab_listening_port player)" varied.pcap --json \
            --private-key "$1.key" --certificate "$1.pem" --ca-cert agent.pem
    }
    assert_refused "DataStore d1: ssl:" fetch_as stranger
    run -2 --separate-stderr fetch_as driver
    assert_equal "$(jq 'select(.kind == "packets").recorded' <<<"$output")" \
        "$(tcpdump -r varied.pcap 2>/dev/null | grep -c '^[0-9]')"
}

@test "a second driver is refused, and a restarted agent is taken up again" {
    start agent datarecord -i far --listen punix:agent.sock
    drive unix:agent.sock d1
    wait_until grep -q 'd1 is recording' recorder.log
    sed 's/proxy.sock/other.sock/; s/net.oft/other.oft/' record.yaml >other.yaml
    lab_spawn second ofrecord --config other.yaml
    wait_until grep -q 'serving another command' second.log
    lab_stop second || (($? == 3))

    lab_stop agent KILL || true
    start again datarecord -i far --listen punix:agent.sock
    has_resumed() { [[ $(grep -c 'd1 is recording' recorder.log) == 2 ]]; }
    wait_until has_resumed
    lab_stop recorder || (($? == 3))
    (($(oftrace info --json net.oft | jq .gaps) >= 1))
}

@test "bytes of another protocol cost an agent nothing" {
    need socat
    mkdir store
    start player datareplay -i far --listen punix:player.sock --store store \
        -Z root
    printf 'GET / HTTP/1.0\r\n\r\n' | socat - UNIX:player.sock >/dev/null || true
    wait_until grep -q 'does not speak the agent protocol' player.log
    assert_refused "No such file" fetch unix:player.sock missing
}

@test "datarecord samples packets, and cuts flows off" {
    need tcpreplay
    start all datarecord -i far -w all.oft
    start sampled datarecord -i far -w sampled.oft --sample 4
    start cut datarecord -i far -w cut.oft --flow-cutoff 1 -s 20
    lab_run tcpreplay --quiet --topspeed --loop 3 -i near varied.pcap >/dev/null
    for name in all sampled cut; do lab_stop "$name"; done
    packets() { oftrace info --json "$1.oft" | jq .packets; }
    assert_equal "$(packets sampled)" $((($(packets all) + 3) / 4))
    assert_equal "$(packets cut)" "$(tshark -r varied.pcap -T fields -e eth.type \
        -e ip.proto -e udp.dstport -e tcp.dstport | sort -u | wc -l)"
}

@test "a mistake in the configuration is named with its line" {
    check() {
        printf '%s\n' "${@:2}" >replay.yaml
        assert_refused "$1" ofreplay datahdr net.oft --config replay.yaml
    }
    check "replay.yaml:1: " "datastore: []"
    check "did you mean 'switch'" "datastores:" "  - {name: a, swich: 1}"
    check "replay.yaml:2: a DataStore needs an 'agent'" "datastores:" "  - name: a"
    check "needs a 'name'" "datastores: [{trace: a}]"
    check "'port' needs a 'switch'" "datastores: [{name: a, port: 1, trace: a}]"
    check "replay.yaml:3: two DataStores are called 'a'" "datastores:" \
        "  - {name: a, trace: a}" "  - {name: a, trace: b}"
    assert_refused "no such interface" \
        lab_run datarecord -i missing0 --listen punix:agent.sock
    assert_refused "see pcap-filter" \
        lab_run datarecord -i far --listen punix:agent.sock tcp prot 80
    assert_refused "add --listen" datareplay -i far --store a b.oft
}
