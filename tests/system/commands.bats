#!/usr/bin/env bats
# What all the commands have in common, tried on an installed copy.

load helpers

PROGRAMS=(ofrecord oftrace ofreplay datarecord datareplay w3-check)

setup_file() {
    make -s -C "$BUILD" install-binPROGRAMS install-man \
        DESTDIR="$BATS_FILE_TMPDIR" prefix= >/dev/null
}

setup() {
    open_lab
    PATH=$BATS_FILE_TMPDIR/bin:$PATH
}

# Prints the program, and then each of its subcommands, a line each.
commands_of() {
    echo "$1"
    "$1" --help | awk -v program="$1" '
        /^Commands/ { listing = 1; next }
        !NF { listing = 0 }
        listing { print program, $1 }'
}

# A program's page, and those of its subcommands.
manual_of() {
    mandoc -Tascii "$BATS_FILE_TMPDIR/share/man/man1/$1"*.1 | sed 's/.\x08//g'
}

@test "every command is installed and tells its version" {
    for program in "${PROGRAMS[@]}"; do
        run -0 "$BATS_FILE_TMPDIR/bin/$program" --version
        [[ $output =~ ^$program\ \(ofrewind\)\ [0-9]+\.[0-9]+ ]]
    done
}

@test "the manual names every subcommand and flag that --help does" {
    need mandoc
    for program in "${PROGRAMS[@]}"; do
        manual_of "$program" >manual
        while read -ra command; do
            "${command[@]}" --help >help
            assert_contains "$(head -n 1 help)" "usage: ${command[*]}"
            for word in "${command[@]:1}" $(grep -oP '^  (-., |    )\K--[\w-]+' help); do
                grep -qwF -- "$word" manual || echo "$program.1 lacks $word" >>lacking
            done
        done < <(commands_of "$program")
    done
    assert_equal "$(sort -u lacking 2>/dev/null)" ""
}

@test "a wrong command line gets one line and status 2" {
    for program in "${PROGRAMS[@]}"; do
        while read -ra command; do
            assert_refused "'--no-such-flag'" "${command[@]}" --no-such-flag
            assert_refused "${command[*]} --help" "${command[@]}"
        done < <(commands_of "$program")
    done
    assert_refused "did you mean 'dump'?" oftrace dmup
    assert_refused "did you mean '--json'?" oftrace dump --jsno -
    assert_refused "--type needs a value" oftrace dump - --type
}

@test "a file that is no trace gets one line that names it" {
    printf '\x89PNG\r\n\x1a\n\0\0\0\rIHDR' >picture.png
    for command in "oftrace info" "oftrace dump" "oftrace tables" \
        "w3-check verify" "ofreplay ctrl --to unix:none" \
        "ofreplay switch --to unix:none"; do
        read -ra words <<<"$command"
        assert_refused picture.png "${words[@]}" picture.png
        assert_refused "missing.oft: " "${words[@]}" missing.oft
    done
}

@test "a file's name cannot drive the terminal" {
    assert_refused 'a\x1b[2Jb' oftrace info $'a\e[2Jb'
}

@test "a full disk under standard output is an error" {
    assert_refused "No space left on device" sh -c 'oftrace --help >/dev/full'
}
