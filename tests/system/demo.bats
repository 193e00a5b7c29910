#!/usr/bin/env bats
# The demo, as contrib/quickstart runs it.

load helpers

setup() {
    need ovs-vswitchd osken-manager
    open_lab
}

# The demo's folder is gone, and no process has it as its $LAB.
assert_cleaned_up() {
    local folder
    folder=$(grep -om 1 '/tmp/ofrewind\.[[:alnum:]]*' <<<"$1")
    [[ $folder && ! -e $folder ]]
    run ! grep -qsxzF "LAB=$folder" /proc/[0-9]*/environ
}

@test "the demo names the loop, shows equal tables and cleans up" {
    run -0 "$SOURCE/contrib/demo"
    grep -E 'loop' <<<"$output"
    assert_contains "$output" "dl_dst=02:00:00:00:00:03"
    assert_contains "$output" "The tables are equal."
    assert_cleaned_up "$output"
}

@test "the demo finds no fault in the corrected controller" {
    FIXED=1 run -1 "$SOURCE/contrib/demo"
    assert_contains "$output" "w3-check should exit with 1, not 0"
    assert_cleaned_up "$output"
}

@test "the demo cleans up after Ctrl-C" {
    lab_spawn demo env --default-signal=INT setsid "$SOURCE/contrib/demo"
    wait_until grep lab_connect demo.out
    kill -INT -- "-$(lab_pid demo)"
    lab_wait demo || status=$?
    assert_equal "$status" 130
    assert_cleaned_up "$(<demo.out)"
}
