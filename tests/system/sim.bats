#!/usr/bin/env bats
# w3-check sim and shell.
# bats file_tags=slow

# shellcheck disable=SC2154 # Bats's run sets $stderr.
load helpers
load sim

BLIND_FAILURE=("channel-down: s1" "channel-down: s2" "link-down: [s1:2, s2:3]"
    "channel-up: s1" "channel-up: s2")

sim() {
    run --separate-stderr "$1" marked w3-check sim s.yaml --json "${@:2}"
}

summary() {
    json ".[-1] | $1"
}

@test "a failure that the controller mends is transient, and fails only --strict" {
    scenario 4 "" "link-down: [s1:2, s2:3]" "send: {from: h1, to: h2}"
    sim -0
    assert_equal "$(json 'map(select(.trigger.text == "link-down: [s1:2, s2:3]"))
        | map([.kind, .persistent, .cure.type]) | unique')" \
        '[["blackhole",false,"FLOW_MOD"]]'
    assert_equal "$(summary '[.lasting, .replies]')" "[0,1]"
    sim -1 --strict
    assert_nothing_left
}

@test "one that it never hears of persists, and names its event" {
    scenario 4 forgetful "${BLIND_FAILURE[@]}" "send: {from: h1, to: h2}"
    sim -1
    assert_equal "$(json '.[0] | [.kind, .healed, .persistent, .trigger.text]')" \
        '["blackhole",null,true,"link-down: [s1:2, s2:3]"]'
    assert_equal "$(summary .replies)" 0
    sim -0 --run "$CONTROLLER 4"
}

@test "a controller's timer gets time to heal a violation" {
    scenario 4 late "link-down: [s1:2, s2:3]"
    sim -0 --linger 60
    assert_equal "$(json '.[0].duration >= 0.25')" true
}

@test "a breach of isolation counts, however short" {
    echo 'invariants: [isolated: {from: h1, to: h2}]' >apart.yaml
    scenario 3 leaky
    sim -0 --invariants apart.yaml
    scenario 3 leaky "link-down: [s2:2, s3:3]" "link-up: [s2:2, s3:3]"
    sim -1 --invariants apart.yaml
    assert_equal "$(json '.[0] | [.kind, .persistent, .duration < 0.001]')" \
        '["isolation",false,true]'
}

@test "the policy in force is that of the latest event, or a command's" {
    w3-check generate ring 3 -w ring
    grep -v h3 ring/policy.flows >narrow.flows
    scenario 3 "" "policy: narrow.flows"
    sim -1 --policy ring/policy.flows
    assert_equal "$(json '.[0] | [.kind, .trigger.text]')" \
        '["mismatch","policy: narrow.flows"]'
    scenario 3 "" "policy: narrow.flows" "run: cp ring/policy.flows narrow.flows"
    sim -0
}

@test "a switch comes back with empty tables, and a controller with none of its state" {
    scenario 3 "" "switch-down: s2" "send: {from: h1, to: h2}" \
        "controller-down: c1" "switch-up: s2" "send: {from: h1, to: h2}" \
        "controller-up: c1" "send: {from: h1, to: h2}"
    sim -0 --show-output
    assert_equal "$(summary .replies) $(grep -c ready <<<"$stderr")" "1 2"
    assert_nothing_left
}

@test "flows time out in simulated time, unless they are used" {
    scenario 2 timed "skip: 8s" "send: {from: h1, to: h2}" "skip: 1h"
    sim -0 --show-output
    assert_equal "$(grep -c 'removed: reason 0 after 18 s and [12] packets' \
        <<<"$stderr")" 4
}

@test "a lossy link loses the same frames for the same seed" {
    scenario 3 "" "impair: {link: s1:2, loss: 0.3, reorder: 0.5}"
    noise 60 >>s.yaml
    for name in a b; do sim -0 -w $name.oft; done
    local replies
    replies=$(summary .replies)
    ((replies > 25 && replies < 55))
    diff <(oftrace dump a.oft) <(oftrace dump b.oft)
    sim -0 -w c.oft --seed 7
    run ! cmp -s <(oftrace dump a.oft) <(oftrace dump c.oft)
}

@test "a delay on a control channel is the length of the black hole" {
    scenario 4 "" "impair: {channel: s1, delay: 20s}" \
        "link-down: [s1:2, s2:3]" "send: {from: h1, to: h2}"
    sim -0
    assert_equal "$(json '.[0].duration | round') $(summary .replies)" "20 0"
}

@test "a run is an ordinary trace, whose vector clocks follow cause and effect" {
    scenario 4 forgetful "${BLIND_FAILURE[@]}" "link-down: [s3:2, s4:3]"
    sim -1 -w run.oft
    w3-check generate ring 4 -w ring
    oftrace verify run.oft
    run -0 --separate-stderr oftrace dump --json run.oft
    assert_equal "$(json '
        def count(node): .vector_clock | capture(node + ":(?<n>[0-9]+)").n;
        [(map(select(.type == "FLOW_MOD"))[-1] | count("scenario")),
         (map(select(.kind == "simulation"))[-1] | count("scenario"))]')" \
        '["7","7"]'
    run -0 --separate-stderr oftrace tables run.oft -w tables
    grep -q 'dl_dst=02:00:00:00:00:02 actions=output:2' tables/*1.flows
}

@test "--order holds table changes back to the order of a recording" {
    changes() {
        oftrace dump "$1" --type flow_mod | awk '{ print $3, $10, $11 }'
    }
    scenario 4 "" "link-down: [s1:2, s2:3]"
    sim -0 -w forward.oft --run "$CONTROLLER 4 backward" --warm-up 0
    # The first switch's messages now take longest.
    scenario 4 "" "impair: {channel: s1, delay: 100us}" "link-down: [s1:2, s2:3]"
    sim -0 -w delayed.oft
    run ! cmp -s <(changes forward.oft) <(changes delayed.oft)
    scenario 4 "" "link-down: [s1:2, s2:3]"
    sim -0 -w held.oft --order delayed.oft
    diff <(changes delayed.oft) <(changes held.oft)
}

@test "real controllers carry ARP and ping, in 1.0 and 1.3" {
    need osken-manager ovs-testcontroller
    local learning="$SOURCE/contrib/controllers/learning_switch.py"
    for version in 1.0 1.3; do
        cat >s.yaml <<END
topology: $SOURCE/traces/scenarios/line.yaml
openflow: "$version"
events: [send: {from: h1, to: h4}, send: {from: h3, to: h2}]
END
        for command in "ovs-testcontroller --unixctl=none ptcp:{port}:127.0.0.1" \
            "osken-manager --ofp-listen-host 127.0.0.1 --ofp-tcp-listen-port {port} $learning"; do
            PATH=/usr/bin:$PATH PYTHONDONTWRITEBYTECODE=1 sim -0 --run "$command" \
                -w run.oft --force
            assert_equal "$(summary .replies)" 2
            oftrace dump run.oft --type packet_in | grep -q arp_op=2
        done
    done
}

@test "a storm through the controller ends, and its frames pass tshark" {
    need ovs-testcontroller tshark
    scenario 3 "" "send: {from: h1, to: h2}" \
        'send: {from: h1, to: h2, packet: "tcp,dl_vlan=7,tcp_dst=80"}' \
        'send: {from: h1, to: h2, packet: udp}'
    sim -0 --check blackholes -w run.oft \
        --run "ovs-testcontroller --hub --noflow --unixctl=none ptcp:{port}:127.0.0.1"
    assert_equal "$(summary '.circled > 0')" true
    oftrace export run.oft --type packet -w frames.pcapng
    run -0 --separate-stderr tshark -r frames.pcapng -Y ip -T fields \
        -o ip.check_checksum:TRUE -o tcp.check_checksum:TRUE \
        -o udp.check_checksum:TRUE -e vlan.id -e ip.checksum.status \
        -e icmp.checksum.status -e tcp.checksum.status -e udp.checksum.status
    assert_equal "$(sort -u <<<"$output" | tr '\t\n' ',;')" ",1,,,1;,1,1,,;7,1,,1,;"
}

@test "a recorded trace is a scenario, and shows its fault under the same controller" {
    need osken-manager
    local trace=$SOURCE/traces/moved-host.oft
    local ring="/usr/bin/python3 -B /usr/bin/osken-manager --ofp-listen-host \
        127.0.0.1 --ofp-tcp-listen-port {port} $SOURCE/contrib/controllers/faulty_ring.py"
    w3-check sim "$trace" --run "$ring" --linger 0 --warm-up 2 --save s.yaml
    [[ $(events_of s.yaml) == *"migrate: {host: h3, to: 0000000000000001:4}"* ]]
    sim -1
    assert_equal "$(json '.[0].kind')" '"loop"'
    FIXED=1 sim -0
}

@test "a trace's failures come out in their real order" {
    w3-check generate ring 4 -w ring
    scenario 4 "" "${BLIND_FAILURE[@]}" "skip: 5s" "link-up: [s1:2, s2:3]"
    sim -0 -w run.oft
    w3-check sim run.oft --topology ring/topology.yaml --run "$CONTROLLER 4" \
        --save extracted.yaml
    assert_equal "$(events_of extracted.yaml)" "$(events_of s.yaml)"
}

@test "a crash is a finding, with the controller's last words" {
    scenario 4 crash:1,3 "link-down: s1:2" "link-down: s3:2" "link-up: s3:2"
    sim -1
    assert_contains "$(json '.[0] | .kind, .cause')" "KeyError: 'two at once'"
    assert_equal "$(summary '[.crashed, .events]')" "[true,2]"
}

@test "a controller that does not start, hangs or never rests has a bounded wait" {
    scenario 3 ""
    sim -2 --run 'echo no module {port}; exit 4'
    [[ $stderr == *"exited with status 4 before it listened"*"| no module"* ]]
    sim -2 --run 'echo {port} asleep; sleep 1000' --timeout 0.2
    [[ $stderr == *"did not listen"*asleep* ]]
    sim -2 --run 'socat -u TCP-LISTEN:{port},bind=127.0.0.1 /dev/null' --timeout 1
    assert_contains "$stderr" "no HELLO"

    scenario 3 hang "link-down: s1:2"
    sim -3 --timeout 2
    [[ $stderr == *"c1 hangs"*"going to sleep"* ]]
    scenario 3 chatter
    sim -3 --timeout 2
    assert_contains "$stderr" "c1 did not fall quiet"
    assert_nothing_left
}

@test "a controller that answers no echo is no hang" {
    scenario 4 deaf "link-down: s1:2" "send: {from: h1, to: h2}"
    sim -0
    assert_equal "$(summary .replies)" 1
}

@test "an interrupt leaves nothing behind" {
    scenario 3 "" "wait: 1000s"
    lab_spawn sim env SIM_MARK="$LAB" TMPDIR="$LAB" w3-check sim s.yaml --show-output
    wait_until grep -q ready sim.log
    lab_stop sim || (($? == 3))
    assert_nothing_left
}

@test "a wrong event is reported with its line before anything starts" {
    while IFS='|' read -r event message; do
        scenario 3 "" "switch-down: s1" "$event"
        assert_refused "s.yaml:6: " w3-check sim s.yaml --run 'touch started {port}'
        assert_contains "$stderr" "$message"
    done <<'END'
link-dwon: s1:2|did you mean 'link-down'
link-down: [s1:2, s3:3]|no link joins
link-up: [s1:2, s2:3]|is not down
switch-down: s1|down already
controller-up: c2|no controller 'c2'
migrate: {host: h1, to: s2:1}|taken by h2
migrate: {host: h1, from: s2:1, to: s2:4}|h1 is on s1:1
send: {from: h1}|needs 'to'
send: {from: h1, packet: "tcp,prot=80"}|prot
impair: {link: s1:2, loss: 20}|from 0 to 1
wait: soon|soon
run: curl {api:c9}|names no controller
policy: missing.flows|missing.flows
END
    [[ ! -e started ]]
    scenario 3 "" "run: echo oops; exit 7"
    sim -2
    [[ $stderr == *s.yaml:5:*"status 7"*oops* ]]
}

@test "the shell plays what is typed, and saves it as a scenario" {
    scenario 4 forgetful "channel-down: s1" "channel-down: s2"
    run -1 --separate-stderr w3-check shell s.yaml <<'END'
send h1 h2
check
step 2
link-down s1:2
channel-up s1
tables s1
check
save typed.yaml
END
    [[ $output == *"was answered"*"no violation now"*"2  channel-down: s2"*blackhole*"# s1"*actions=*trigger* ]]
    assert_equal "$(events_of typed.yaml)" "send: {from: h1, to: h2};\
channel-down: s1;channel-down: s2;link-down: [s1:2, s2:3];channel-up: s1"
    run -1 w3-check sim typed.yaml
    assert_refused "is not down" w3-check shell s.yaml <<<"switch-up s1"
}

@test "a run names its checks, and is inconclusive if one had nothing to work on" {
    scenario 3 "" "send: {from: h1, to: h2}"
    sim -0
    assert_equal "$(summary .check_names)" '["loops","blackholes","crashes"]'
    sim -3 --check loops,invariants
    assert_contains "$output" "invariants were not checked"
    echo 'actions=drop' >policy
    sim -2 --check loops --policy policy
    scenario 3 ""
    run -2 w3-check fuzz s.yaml --runs 0
    run -3 w3-check fuzz s.yaml --runs 1 --events 0
    assert_contains "${lines[-1]}" "checks: loops, blackholes, crashes"
    echo 'topology: {ring: 3}' >s.yaml
    sim -3
}

@test "a controller that only greets has tested nothing" {
    cat >mute.py <<'END'
import socket, sys, threading

def serve(peer: socket.socket) -> None:
    peer.sendall(bytes([4, 0, 0, 8, 0, 0, 0, 0]))
    while header := peer.recv(8, socket.MSG_WAITALL):
        body = peer.recv(int.from_bytes(header[2:4], "big") - 8, socket.MSG_WAITALL)
        if header[1] == 2:
            peer.sendall(header[:1] + b"\3" + header[2:] + body)

server = socket.create_server(("127.0.0.1", int(sys.argv[1])))
while True:
    threading.Thread(target=serve, args=server.accept()[:1]).start()
END
    scenario 3 "" "send: {from: h1, to: h2}"
    sim -3 --run "/usr/bin/python3 -BS $PWD/mute.py {port}"
    assert_contains "$output" "no controller ever took charge"
}
