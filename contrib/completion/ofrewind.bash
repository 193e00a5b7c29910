# Bash completion for all of ofrewind.  It reads --help, so it is never stale.

_ofrewind() {
    local command=("$1") commands words=
    commands=$("$1" --help 2>/dev/null | sed -n '/^Commands/,/^$/s/^  \([a-z]*\).*/\1/p')
    if ((COMP_CWORD == 1)); then
        words=$commands
    elif grep -qxF -- "${COMP_WORDS[1]}" <<<"$commands"; then
        command+=("${COMP_WORDS[1]}")
    fi
    if [[ $2 == -* ]]; then
        words=$("${command[@]}" --help 2>/dev/null |
            sed -En 's/^  (-., |    )(--[a-z0-9-]+).*/\2/p')
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$2")
}

complete -o default -F _ofrewind \
    ofrecord oftrace ofreplay datarecord datareplay w3-check
