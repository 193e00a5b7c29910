#!/usr/bin/env bats
# Trials on other machines: two namespaces, each with an sshd of the test's own.

load helpers
load bisect
load sim

# shellcheck source=contrib/lab-network.sh
source "$BATS_TEST_DIRNAME/../../contrib/lab-network.sh"

ONE=198.51.100.2
TWO=198.51.100.6

# start_machine NAME ADDRESS: its processes are in a namespace too, so that they
# all end together, as in a power cut.
start_machine() {
    hold_namespace "$1"
    lab_veth "to-$1" "$1" eth0
    lab_run ip address add "${2%.*}.$((${2##*.} - 1))/30" dev "to-$1"
    lab_on "$1" ip address add "$2/30" dev eth0
    lab_spawn_on "$1" "$1" unshare --pid --fork --kill-child --mount-proc sh -ec \
        "mount -t tmpfs run /run; mkdir /run/sshd
         exec /usr/sbin/sshd -De -f $LAB/sshd_config -o ListenAddress=$2"
    wait_until grep -q "Server listening" "$1.log"
}

setup() {
    open_lab
    need jq parallel ssh sshd ethtool
    ((EUID == 0)) || skip "sshd needs root"
    ssh-keygen -q -t ed25519 -N "" -f host_key
    ssh-keygen -q -t ed25519 -N "" -f user_key
    mkdir home bin
    cat >sshd_config <<END
HostKey $LAB/host_key
AuthorizedKeysFile $LAB/user_key.pub
PasswordAuthentication no
StrictModes no
PidFile none
KexAlgorithms curve25519-sha256
SetEnv HOME=$LAB/home TMPDIR=$LAB/home
END
    echo "* $(<host_key.pub)" >known_hosts
    cat >bin/ssh <<END
#!/bin/sh
exec $(command -v ssh) -F none -i $LAB/user_key -o IdentityAgent=none \
    -o UserKnownHostsFile=$LAB/known_hosts "\$@"
END
    chmod +x bin/ssh
    export PATH=$LAB/bin:$PATH PARALLEL_HOME=$LAB/home

    lab_isolate
    start_machine one $ONE
    start_machine two $TWO
    make_traffic 10
}

teardown() {
    [[ -d ${LAB:-} ]] || return 0
    [[ ${BATS_TEST_COMPLETED:-} ]] || tail -n 15 "$LAB"/*.log
    lab_stop one KILL || true
    lab_stop two KILL || true
    cd / && lab_close
}

@test "trials go to both machines, and a lost one's trial is run again" {
    # Each trial notes its machine.  The second on machine two gets stuck, and
    # the braces would mean something to parallel.
    cat >reset <<END
set -- \$SSH_CONNECTION
echo \$3 >>starts
[ \$3 != $TWO ] || [ \$(grep -c $TWO starts) != 2 ] || { touch stuck; sleep 100; }
END
    lab_spawn search ofreplay bisect ctrl net.pcap -w minimal.oft --json \
        --sshlogin $ONE,$TWO --repeats 1 --switch 2 --linger 5ms \
        --reset "test {} = '{'} && sh reset" \
        --run "$FAULTY bug:2.1,2.3" --fail-on crash
    LAB_TIMEOUT=120 wait_until test -e stuck
    lab_stop two KILL || true
    LAB_TIMEOUT=180 lab_wait search

    output=$(<search.out)
    assert_equal "$(result events) $(result inconclusive)" "$(clocks_of 2.1 2.3) 0"
    assert_equal "$(grep -c $TWO starts)" 2
    assert_equal "$(grep -c $ONE starts)" $(($(result trials) - 1))
}

@test "with no machine left the search stops, and says what a machine needs" {
    lab_stop one KILL || true
    run -2 lab_run ofreplay bisect ctrl net.pcap -w minimal.oft \
        --sshlogin $ONE --run "$FAULTY" --fail-on crash
    assert_contains "$output" "no machine of --sshlogin gave a trial's result"
    assert_contains "$output" "Connection refused"
}

@test "mcs and fuzz hand their trials out too" {
    local here="echo \$SSH_CONNECTION >>$LAB/starts;"
    CONTROLLER="$here $CONTROLLER" scenario 3 crash:1,2 \
        "send: {from: h1, to: h2}" "link-down: s1:2" "send: {from: h2, to: h1}"
    lab_run w3-check mcs s.yaml -w min.yaml --repeats 1 --sshlogin $ONE,$TWO
    assert_equal "$(events_of min.yaml)" "link-down: [s1:2, s2:3]"
    assert_equal "$(awk 'NF { print $3 }' starts | sort -u | xargs)" "$ONE $TWO"

    rm starts
    CONTROLLER="$here $CONTROLLER" scenario 3 crash:1,2
    run -1 lab_run w3-check fuzz s.yaml -w found.yaml --repeats 1 --seed 1 \
        --weights link=1 --events 3 --sshlogin $ONE,$TWO
    assert_contains "$(events_of found.yaml)" link-down
    assert_contains "$(<starts)" $TWO
}
