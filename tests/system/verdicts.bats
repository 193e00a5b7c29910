#!/usr/bin/env bats
# Small networks that were once judged wrongly.  Each folder of verdicts/ has its
# inputs, and a file "expect" with commands ("$") and what each must give:
# "status" lists exit statuses, and "has" and "lacks" are patterns of its output.

load helpers

# meets WORD VALUE: whether $status and $output meet one expectation.
meets() {
    case $1 in
    status) [[ " $2 " == *" $status "* ]] ;;
    has) grep -qP -- "$2" <<<"$output" ;;
    lacks) ! grep -qP -- "$2" <<<"$output" ;;
    *) false ;;
    esac
}

# Prints the steps of "expect", with the default status of 0 spelt out.
steps() {
    awk '/^\$ / && due { print "status 0" }
        /^\$ / { due = 1 }
        /^status / { due = 0 }
        /^[^#]/ { print }
        END { if (due) print "status 0" }' expect
}

@test "each case gets its right verdict" {
    local case word value command failures=0 expectations=0
    cp -r "$BATS_TEST_DIRNAME/verdicts" .
    chmod -R u+w verdicts
    for case in "$LAB"/verdicts/*/; do
        cd "$case"
        while read -r word value; do
            if [[ $word == '$' ]]; then
                command=$value
                run sh -c "$command" </dev/null
            elif ((++expectations)) && ! meets "$word" "$value"; then
                echo "$case: $command: not '$word $value', with status $status:"
                echo "$output"
                ((++failures))
            fi
        done < <(steps)
    done
    ((expectations > 40 && !failures))
}
