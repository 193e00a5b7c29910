#!/usr/bin/env bats
# The Debian package, built from the tarball, and the README with nothing else.
# bats file_tags=slow

load helpers

ROOT=$BATS_FILE_TMPDIR/root

setup_file() {
    command -v dh >/dev/null || return 0
    local tarball=$BATS_FILE_TMPDIR/source.tar
    make -s -C "$BUILD" distdir distdir="$BATS_FILE_TMPDIR/ofrewind-test"
    tar -cf "$tarball" -C "$BATS_FILE_TMPDIR" ofrewind-test
    DEB_BUILD_OPTIONS="noopt noautodbgsym" "$SOURCE/contrib/debian/build" \
        "$tarball" "$BATS_FILE_TMPDIR" >/dev/null
    dpkg-deb -x "$BATS_FILE_TMPDIR"/ofrewind_*.deb "$ROOT"
}

setup() {
    need dh
    open_lab
    PATH=$ROOT/usr/bin:/usr/bin:/usr/sbin
}

@test "lintian finds no error, the version is ours, and the programs are hardened" {
    need lintian
    lintian --allow-root --fail-on error "$BATS_FILE_TMPDIR"/ofrewind_*.deb
    assert_equal "oftrace (ofrewind) $(dpkg-deb -f "$BATS_FILE_TMPDIR"/*.deb Version)" \
        "$(oftrace --version)"
    run -0 readelf -Wds "$BUILD/ofrecord" "$ROOT/usr/bin/ofrecord"
    assert_equal "$(grep -c 'NOW PIE' <<<"$output")" 2
    assert_contains "$output" __stack_chk_fail
}

@test "the README leads from a sample to a report, a bisection and a causal set" {
    need osken-manager
    eval "$(commands_under README.md "Try it" | sed "s,/usr/share,$ROOT&,")"

    run -1 guide README.md "What is wrong, and since when?"
    # shellcheck disable=SC2016 # The backquotes are Markdown's.
    while read -r line; do
        assert_contains "$output" "${line% ...}"
    done < <(sed -n '/^```text$/,/^```$/{/^```/!p}' "$SOURCE/README.md")
    grep -q 'Packets go round in a loop' report.html

    run -0 guide README.md "Which messages cause it?"
    assert_contains "$output" "events: 1 of 143 are left"
    guide README.md "Which failures cause it?"
    assert_equal "$(grep -c '^  - ' acl.yaml)" 2
}

@test "the units are valid and confined" {
    need systemd-analyze
    for unit in "$ROOT"/lib/systemd/system/*.service; do
        copy=$(basename "${unit/@./@eth1.}")
        sed "s,^ExecStart=,&$ROOT/usr/bin/," "$unit" >"$copy"
        run -0 systemd-analyze verify --man=no "./$copy"
        assert_equal "$(grep -F "$copy" <<<"$output")" ""
        systemd-analyze security --offline=true --threshold=25 "./$copy"
    done
    cp "$ROOT/lib/systemd/system/ofrecord.socket" .
    run -0 systemd-analyze verify --man=no ./ofrecord.socket
    assert_equal "$(grep -F ofrecord.socket <<<"$output")" ""
}

@test "an upgrade restarts the recorder, and stops neither it nor its socket" {
    dpkg-deb -e "$BATS_FILE_TMPDIR"/ofrewind_*.deb scripts
    run -0 grep -rh deb-systemd-invoke scripts
    assert_equal "${#lines[@]}" 1
    assert_contains "$output" "try-restart 'ofrecord.service' >"
}

@test "the example configurations work" {
    local examples=$ROOT/usr/share/doc/ofrewind/examples name
    local traces=$ROOT/usr/share/ofrewind/traces
    for name in ofrecord mirror; do
        sed "s,/var/lib/ofrewind\|/run,$LAB,; s/6654/0/; s/6653/$(free_port)/" \
            "$examples/$name.yaml" >config.yaml
        lab_spawn "$name" ofrecord --config config.yaml
        lab_listening_port "$name"
        lab_stop "$name" || assert_equal "$name $?" "mirror 3" # No agent: a gap.
    done
    sed "s,/run,$LAB,; s/6653/0/" "$examples/replay.yaml" >config.yaml
    run -2 ofreplay datafull "$traces/rip.oft" --config config.yaml
    assert_contains "$output" "datareplay-eth1/agent.sock: cannot connect"
    run -1 w3-check verify "$traces/stale-route" --check invariants \
        --invariants "$examples/invariants.yaml"
}

@test "bash and zsh complete subcommands and their flags" {
    need zsh
    in_bash() {
        bash -c 'source "$0/$1"; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
            _ofrewind "$1" "${!#}"; echo "${COMPREPLY[*]}"' \
            "$ROOT/usr/share/bash-completion/completions" "$@"
    }
    in_zsh() {
        zsh -fc 'fpath=($0); autoload _ofrewind; words=("$@") CURRENT=$# PREFIX=$@[-1]
            _describe() { echo ${(M)${${(P)2}%%:*}:#$PREFIX*} }
            _ofrewind' "$ROOT/usr/share/zsh/vendor-completions" "$@"
    }
    for shell in in_bash in_zsh; do
        assert_equal "$($shell oftrace i)" "info import"
        assert_equal "$($shell oftrace dump --fol)" "--follow"
        assert_equal "$($shell ofrecord --sn)" "--sniff --sniff-filter --snap-length"
    done
}
