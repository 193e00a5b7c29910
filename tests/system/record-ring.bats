#!/usr/bin/env bats
# How much history a ring keeps, across restarts and on a small disk.
# shellcheck disable=SC2034,SC2154 # Shared with record.bash.

load helpers
load record

setup() {
    open_lab
    start_load_controller
}

# record_requests COUNT OPTION...
record_requests() {
    start_plain_relay "${@:2}"
    send_requests "$1"
    stop_recorder
}

@test "restarts cost a ring no history and no files" {
    for limit in -C1 -G3600; do
        for _ in {1..8}; do
            record_requests 10 -w "ring$limit" -W 2 "$limit"
            start_plain_relay -w "ring$limit" -W 2 "$limit"
            stop_recorder 137 KILL
        done
        assert_equal "$(query "ring$limit" 'info["types"]["FLOW_MOD"],
            info["connections"], info["gaps"]')" "(80, 8, 7)"
        assert_equal "$(ls -A "ring$limit")" segment-00000001.oft
        oftrace verify "ring$limit"
    done
}

@test "segments that a crash has torn count by their size" {
    for _ in {1..5}; do
        record_requests 10 -w ring -W 2 -C 1
        segments=(ring/*)
        truncate -s -1 "${segments[-1]}"
    done
    has_count ring FLOW_MOD 50
}

@test "a ring that restarts stays within its size" {
    for _ in {1..12}; do
        record_requests 1000 -w ring -W 3 -C 20k --checkpoint-flows 1
    done
    [[ ! -e ring/segment-00000001.oft ]]
    size=$(cat ring/* | wc -c)
    ((size > 30000 && size < 3 * 20000 + 30000))
}

@test "a ring that fills the disk frees its oldest segments, and nothing else" {
    mount_small_disk
    fill_disk 800000
    mkdir "$disk/ring"
    echo notes | tee "$disk/ring/notes" >"$disk/ring/segment-00000001.oft"
    start_plain_relay -w "$disk/ring" -W 20 -C 100 --checkpoint-flows 1 \
        --metrics metrics.prom
    send_requests 60000
    stop_recorder
    has_metric 'freed_segments_total [1-9].*'
    assert_equal "$(cat "$disk"/ring/{notes,segment-00000001.oft})" $'notes\nnotes'
    assert_equal "$(stat -c %s "$disk/filler")" 800000
    rm "$disk/ring/segment-00000001.oft"
    has_count "$disk/ring" gaps 0
    (($(cat "$disk"/ring/segment-* | wc -c) > 120000))
}
