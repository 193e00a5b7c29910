#!/usr/bin/env bats
# Input that is compressed, or text that is not UTF-8.

load helpers

COMPRESSORS=(gzip bzip2 xz zstd lz4)

make_capture() {
    /usr/bin/python3 "$BATS_TEST_DIRNAME/trace_traffic.py" hosts 2000 5 >in.pcap
    oftrace dump in.pcap >expected
}

@test "a capture and a trace read alike in every compression, with no program" {
    need "${COMPRESSORS[@]}"
    make_capture
    oftrace import in.pcap -w in.oft
    local compressor file program
    program=$(command -v oftrace)
    for compressor in "${COMPRESSORS[@]}"; do
        for file in in.pcap in.oft; do
            # Two members, as after 'cat a.gz b.gz'.
            head -c 1000 "$file" | "$compressor" -c >packed
            tail -c +1001 "$file" | "$compressor" -c >>packed
            PATH=/nonexistent "$program" dump packed | cmp - expected
            oftrace dump - < <(cat packed) | cmp - expected
        done
        oftrace report packed -w "$compressor.html"
    done
}

@test "compressed data that is cut short or damaged is never taken as whole" {
    need "${COMPRESSORS[@]}"
    make_capture
    oftrace import in.pcap -w in.oft
    local compressor file
    for compressor in "${COMPRESSORS[@]}"; do
        for file in in.pcap in.oft; do
            "$compressor" -c <"$file" | head -c -6 >torn
            run oftrace verify torn
            ((status))
            [[ $output == *"the $compressor data is "*"cut short"* ]]
        done
    done

    gzip -c in.pcap | head -c -8 >torn
    oftrace dump torn | cmp - expected
    printf 'not a CRC' >>torn
    run oftrace verify torn
    [[ $output == *"the gzip data is damaged"* ]]
}

@test "rules may be compressed, and a torn file of them is refused" {
    need xz
    echo 'in_port=1 actions=output:2' >rules
    w3-check verify rules >expected
    xz <rules >packed
    mv packed rules
    w3-check verify rules | cmp - expected
    truncate -s -4 rules
    assert_refused "the xz data is" w3-check verify rules
}

@test "UTF-16 without a mark is refused, with the command that converts it" {
    local order
    for order in LE BE; do
        printf '\nin_port=1 actions=output:2\n' | iconv -t "UTF-16$order" >"a b"
        assert_refused "iconv -f UTF-16$order -t UTF-8 'a b'" \
            w3-check verify "a b"
    done
}
