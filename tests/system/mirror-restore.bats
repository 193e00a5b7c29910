#!/usr/bin/env bats
# A switch is left as its controller made it, however the recorder ends.

# shellcheck disable=SC2034,SC2154 # mirror.bash has $stores and $version.
load helpers
load record
load mirror

# state: the rules without their ages, and the DataStore's port.
state() {
    ovs-ofctl -O "$version" --no-names dump-flows s1 |
        sed -E '/reply/d; s/(duration|idle_age|hard_age)=[^ ]* //g' | sort
    ovs-ofctl dump-ports-desc s1 | grep -A 1 '^ 9('
}

add_rules() {
    "$@" 'cookie=7,in_port=1,actions=output:2'
    "$@" 'cookie=8,in_port=2,hard_timeout=900,actions=mod_vlan_vid:5,output:1'
    "$@" 'cookie=9,in_port=3,idle_timeout=900,send_flow_rem,actions=drop'
}

add_directly() {
    ovs-ofctl -O "$version" add-flow s1 "$1"
}

has_counted() {
    state | grep -q 'cookie=0x7.*n_packets=1,'
}

# Leaves the state that the rules of add_rules have without a recorder in
# "expected", and an empty table.
learn_expected() {
    ovs-ofctl del-flows s1
    add_rules add_directly
    send 1 53
    wait_until has_counted
    state >expected
    ovs-ofctl del-flows s1
}

# mirror_rules: has a controller add them through a recorder that mirrors.
mirror_rules() {
    add_rules ofctl add-flow
    send 1 53
    wait_until has_counted
    run ! is_restored
}

is_restored() {
    diff expected <(state)
}

# start_dialled MIRROR-SETTINGS: the bridge dials a second relay.
start_dialled() {
    configure "$1"
    sed -i "1a relays: [{listen: 'punix:relay', controller: 'unix:controller'}]," \
        record.yaml
    sed -i "1s/.*/{/" record.yaml
    lab_spawn controller ovs-testcontroller -O "$version" --noflow \
        --with-flows rules "punix:$LAB/controller"
    wait_until test -S controller
    start_recorder --config record.yaml
    lab_connect s1 "unix:$LAB/relay"
    wait_until has_flow s1 'in_port=3.*actions=.*(9|note)'
    send 1 53
    wait_until has_counted
}

has_disconnected() {
    oftrace dump --json net.oft | grep -q '"disconnect"'
}

# retarget: to a controller that changes nothing.
retarget() {
    ovs-vsctl set-controller s1 "unix:$LAB/elsewhere"
    wait_until has_disconnected
}

@test "a stop restores every rule with its cookie, counters and timeouts" {
    add_store 9
    local settings
    for settings in OpenFlow13: 'OpenFlow15:table: 200' \
        'OpenFlow13:extensions: false' OpenFlow10:; do
        version=${settings%%:*}
        learn_expected
        start_mirroring "${settings#*:}"
        mirror_rules

        # No controller is connected any more.
        lab_stop bystander || true
        stop_recorder
        is_restored
    done
}

@test "a stop keeps the NO_FLOOD that the operator has set" {
    add_store 9
    version=OpenFlow10
    ovs-ofctl mod-port s1 9 no-flood
    learn_expected
    start_mirroring ''
    mirror_rules
    stop_mirroring
    is_restored
}

@test "the guide's order needs no way to the bridge but the relay" {
    add_store 9
    add_rules echo >rules
    start_dialled 'table: 200'
    sed -i 's/table: 200/&, match: []/' record.yaml
    kill -HUP "$(lab_pid ofrecord)"
    wait_until has_said 'switch 0*1 is restored'
    retarget
    mv s1.mgmt hidden
    stop_recorder
    mv hidden s1.mgmt
    run ! has_flow s1 'note|table=200'
}

@test "a stop restores a bridge that has just been retargeted" {
    add_store 9
    add_rules echo >rules
    start_dialled 'table: 200'
    retarget
    stop_recorder
    run ! has_flow s1 'note|table=200'
    has_flow s1 'cookie=0x8, hard_timeout=900, in_port=2'
}

@test "a bridge that is out of reach fails the stop, whose command restores it" {
    add_store 9
    add_rules echo >rules
    for version in OpenFlow13 OpenFlow10; do
        start_dialled ''
        retarget
        mv s1.mgmt hidden
        stop_recorder 2
        mv hidden s1.mgmt
        lab_stop controller || true
        has_flow s1 'in_port=1 actions=.*9'
        run -0 bash -c "$(sed -n 's/^ofrecord: .*switch 0*1 .* run: //p' ofrecord.log)"
        assert_equal "$output" '3 rules restored'
        has_flow s1 'cookie=0x7, .*in_port=1 actions=output:2$'
        run ! grep NO_FLOOD <(state)
        ovs-vsctl del-controller s1
    done
}

# crash MIRROR-SETTINGS
crash() {
    learn_expected
    start_mirroring "$1"
    mirror_rules
    stop_mirroring 137 KILL
}

@test "after a crash, a start without mirroring cleans up and records no sign" {
    add_store 9
    local settings
    for settings in 'OpenFlow13:table: 200' 'OpenFlow14:extensions: false' \
        'OpenFlow13:tag: false' OpenFlow10:; do
        version=${settings%%:*}
        crash "${settings#*:}"
        start_recorder --listen punix:proxy --to-switch unix:s1.mgmt \
            -w plain.oft --force
        lab_spawn bystander ovs-ofctl -O "$version" monitor unix:proxy \
            --unixctl=none
        wait_until is_restored
        stop_mirroring
        assert_same_flows plain.oft s1 "$version"
    done
}

@test "after a crash, even a short visit in another version cleans up" {
    add_store 9
    crash 'table: 200'
    start_recorder --listen punix:proxy --to-switch unix:s1.mgmt -w plain.oft
    version=OpenFlow10 ofctl dump-desc
    wait_until is_restored
    stop_recorder
}

@test "after a crash, a start with another port and table takes over" {
    add_store 9
    lab_tap store8 s1-8
    start_agent 8
    for version in OpenFlow13 OpenFlow10; do
        stores=(9)
        crash 'table: 200'
        stores=(8)
        start_mirroring ''
        has_flow s1 'hard_timeout=900.*actions=.*(port=8|output:8)'
        run ! has_flow s1 'table=200|resubmit|port=9|output:9'
        stop_mirroring
        is_restored
    done
}

@test "--clean waits for a bridge that dials, and names what it cannot reach" {
    assert_refused unix:nothing ofrecord --clean unix:nothing
    add_store 9
    lab_connect s1 "unix:$LAB/cleaner"
    crash ''
    lab_spawn cleaner ofrecord --clean punix:cleaner
    lab_wait cleaner
    is_restored
}
