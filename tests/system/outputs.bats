#!/usr/bin/env bats
# Outputs appear whole or not at all, are private, and never replace an input.

# shellcheck disable=SC2016 # Inner shells expand their own scripts.

load helpers

setup() {
    open_lab
    cp "$SOURCE/traces/moved-host.oft" net.oft
    cp "$SOURCE/traces/moved-host.yaml" net.yaml
    mkdir out tmp
    export TMPDIR=$LAB/tmp
}

is_empty() {
    [[ ! $(ls -A "$1") ]]
}

# has_output PID: whether the process has a file open under out/.
has_output() {
    [[ $(find "/proc/$1/fd" -lname "$LAB/out/*") ]]
}

# interrupt SIGNAL INPUT COMMAND...: feeds a part of INPUT to the command, through
# a pipe that stays open, and sends the signal once the output is begun.
interrupt() {
    local pid feed
    rm -f pipe && mkfifo pipe
    env --default-signal "${@:3}" <pipe 3>&- &
    pid=$!
    exec {feed}>pipe
    head -c -10 "$2" >&"$feed"
    wait_until has_output "$pid"
    kill -s "$1" "$pid"
    status=0
    wait "$pid" || status=$?
    exec {feed}>&-
    ((status >= 2))
}

# on_small_disk COMMAND: runs it with out/ on a disk of 16 kB.
on_small_disk() {
    unshare -rm bash -c "mount -t tmpfs -o size=16k none out && $1"
}

@test "a signal leaves nothing of an export or an import" {
    oftrace export net.oft -w net.pcapng
    for signal in INT TERM HUP; do
        interrupt "$signal" net.pcapng oftrace export - -w out/new
        is_empty out
        interrupt "$signal" net.pcapng oftrace import - -w out/new
        is_empty out
    done
}

@test "even SIGKILL leaves nothing, and spares the file that --force replaces" {
    oftrace export net.oft -w net.pcapng
    echo precious >out/old
    for command in export import cut; do
        interrupt KILL net.pcapng oftrace "$command" - -w out/old --force
        assert_equal "$(cat out/old)" precious
        rm out/old
        wait_until is_empty out
        echo precious >out/old
    done
}

@test "a folder's name is no command to whatever removes a draft" {
    local folder=$'out/it\'s $(touch ran) *\n;'
    oftrace export net.oft -w net.pcapng
    mkdir "$folder" out/neighbour
    interrupt TERM net.pcapng oftrace export - -w "$folder/new"
    is_empty "$folder"
    [[ -d out/neighbour && ! -e ran ]]
}

@test "an interrupt keeps what an import has got from a live capture" {
    need editcap
    local pid feed
    oftrace export net.oft -w old.pcapng
    editcap -F pcap -t "$(($(date +%s) - $(date -d 2026-01-01 +%s)))" old.pcapng future.pcap
    mkfifo pipe
    oftrace import - -w out/live <pipe 3>&- &
    pid=$!
    exec {feed}>pipe
    { cat future.pcap && printf part; } >&"$feed"
    wait_until has_output "$pid"
    kill -s TERM "$pid"
    wait "$pid"
    exec {feed}>&-
    assert_equal "$(oftrace dump --type flow_mod out/live | wc -l)" \
        "$(oftrace dump --type flow_mod net.oft | wc -l)"
}

@test "Ctrl-C that ends the pipe's writer in mid-frame leaves nothing" {
    local pid feed
    oftrace export net.oft -w net.pcapng
    mkfifo pipe
    env --default-signal oftrace import - -w out/new <pipe 3>&- &
    pid=$!
    exec {feed}>pipe
    head -c -10 net.pcapng >&"$feed"
    wait_until test -s out/new
    kill -s INT "$pid"
    exec {feed}>&-
    wait "$pid" || true
    is_empty out
}

@test "an import that nohup shields from SIGHUP ends whole" {
    oftrace export net.oft -w net.pcapng
    mkfifo pipe
    nohup oftrace import - -w out/new <pipe 3>&- &
    local pid=$! feed
    exec {feed}>pipe
    head -c 1000 net.pcapng >&"$feed"
    wait_until has_output "$pid"
    kill -s HUP "$pid"
    tail -c +1001 net.pcapng >&"$feed"
    exec {feed}>&-
    wait "$pid"
    assert_equal "$(oftrace dump out/new)" "$(oftrace dump net.pcapng)"
}

@test "bisect's temporary folders go on every signal" {
    local pid
    for signal in INT TERM HUP QUIT KILL; do
        rm -f started
        env --default-signal ofreplay bisect ctrl net.oft --fail-on crash \
            --run 'touch started; exec sleep 60 # {port}' -w out/small.oft 3>&- &
        pid=$!
        wait_until test -e started
        run ! is_empty tmp
        kill -s "$signal" "$pid"
        wait "$pid" || true
        [[ $signal != QUIT && $signal != KILL ]] || wait_until is_empty tmp
        is_empty tmp
        [[ ! -e out/small.oft ]]
        rm -f out/small.oft.state
    done
}

@test "a full disk leaves no part of a folder, and the old one as it was" {
    need_namespaces
    run -2 on_small_disk 'w3-check generate fattree 4 -w out/new; s=$?; ls -A out >left; exit $s'
    assert_contains "$output" "No space left on device"
    [[ ! -s left ]]

    w3-check generate ring 3 -w old
    mkdir wanted && cp old/topology.yaml old/policy.flows wanted
    on_small_disk 'cp wanted/* out && ! w3-check generate fattree 4 -w out --force && diff -r out wanted'
}

@test "a failed import leaves the ring that --force would replace" {
    oftrace import net.oft -C 2k -w out/ring
    cp -r out/ring before
    run -2 bash -c 'ulimit -f 1 && oftrace import "$0" -C 1 -w out/ring --force' \
        "$SOURCE/traces/statistics-load.oft"
    diff -r before out/ring

    oftrace import "$SOURCE/traces/rip.oft" -C 1 -w out/ring --force
    oftrace import "$SOURCE/traces/rip.oft" -C 1 -w fresh
    cmp <(oftrace dump out/ring) <(oftrace dump fresh)
}

@test "every output is private, whatever the umask" {
    umask 0
    oftrace cut net.oft -w out/cut
    oftrace import net.oft -C 1 -w out/ring
    oftrace export net.oft -w out/export
    oftrace anonymize net.oft -w out/anonymous
    oftrace report net.oft -w out/page
    oftrace tables net.oft --assume-empty -w out/tables
    w3-check generate fattree 2 --ecmp -w out/generated
    w3-check sim "$SOURCE/traces/scenarios/lost-acl.yaml" --save out/scenario
    assert_equal "$(find out -mindepth 1 -printf '%y %m\n' | sort -u | xargs)" "d 700 f 600"
}

@test "standard output, descriptors and FIFOs get the same bytes as a file" {
    oftrace export net.oft -w out/file
    oftrace export net.oft -w - >dash
    oftrace export net.oft -w /dev/stdout >named
    oftrace export net.oft -w /dev/fd/7 7>numbered
    mkfifo pipe
    cat pipe >piped 3>&- &
    oftrace export net.oft -w pipe
    wait $!
    for copy in dash named numbered piped; do cmp out/file "$copy"; done
}

@test "no output destroys an input, under any name" {
    echo secret >key
    ln -s key symbolic
    ln key hard
    cp "$SOURCE"/traces/scenarios/{ring,lost-acl}.yaml .
    w3-check generate ring 3 -w snapshot
    oftrace import net.oft -C 1 -w ring
    local before command
    before=$(cat key net.* ./*.yaml snapshot/* ring/* | cksum)

    while read -r command; do
        # shellcheck disable=SC2086 # It is a list of words.
        assert_refused "would destroy the input" $command --force </dev/null
    done <<END
oftrace anonymize net.oft --key-file key -w key
oftrace anonymize net.oft --key-file key -w symbolic
oftrace anonymize net.oft --key-file symbolic -w hard
oftrace report net.oft --topology net.yaml -w net.yaml
oftrace report net.oft --policy snapshot/policy.flows -w ./snapshot/policy.flows
oftrace report net.oft --view snapshot -w snapshot/topology.yaml
oftrace export ring -w $(echo ring/*)
oftrace merge net.oft $(echo ring/*) -C 1 -w ring
ofreplay ctrl net.oft --to unix:none --private-key key -w key
ofreplay bisect ctrl net.oft --to unix:none --fail-on violation --topology net.yaml -w net.yaml
w3-check sim lost-acl.yaml --save lost-acl.yaml
w3-check mcs lost-acl.yaml -w ring.yaml
END
    assert_equal "$(cat key net.* ./*.yaml snapshot/* ring/* | cksum)" "$before"
}

@test "a snapshot may go beside its input, and spares other files" {
    echo mine >notes.txt
    oftrace tables net.oft --assume-empty -w .
    oftrace tables net.oft --assume-empty -w . --force
    [[ -s topology.yaml && -s net.oft && -s notes.txt ]]
    w3-check generate ring 3 -w ring
    w3-check generate fattree 2 -w ring --force
    w3-check generate fattree 2 -w fresh
    diff -r ring fresh
}
