#!/usr/bin/env bats
# What needs the builds that "contrib/quickstart test" puts beside this one.

load helpers
load record

@test "each parser survives a short seeded run of libFuzzer" {
    [[ -x $BUILD/../fuzz/tests/fuzz/fuzzer ]] || skip "there is no fuzz build"
    need zstd
    need_namespaces
    for runs in agent=50000 capture=300 chunk=1000 flow=3000 frame=50000 \
        message=20000 sflow=10000 trace=1000 yaml=5000; do
        FUZZ_FOLDER=$LAB run -0 "$SOURCE/tests/fuzz/run" "$BUILD/../fuzz" \
            "${runs%=*}" -seed=1 "-runs=${runs#*=}"
        assert_contains "$output" "Done ${runs#*=} runs"
    done
}

# The threads are the trace's writer and the metrics' writer.
@test "the recorder's threads pass ThreadSanitizer" {
    [[ -x $BUILD/../thread/ofrecord ]] || skip "there is no thread build"
    # shellcheck disable=SC2034 # For start_relay.
    launcher=(env "PATH=$BUILD/../thread:$PATH" setarch -R)
    start_load_controller
    for output in "-w net.oft" "--lossless -C 50k -W 3 -w ring"; do
        read -ra words <<<"$output"
        start_relay "${words[@]}" --metrics metrics
        for signal in USR1 USR2 HUP; do
            send_requests 8000 8
            kill -s $signal "$(lab_pid ofrecord)"
        done
        stop_recorder
        run -1 grep ThreadSanitizer ofrecord.log
    done
    has_count net.oft PACKET_IN 24000
}
