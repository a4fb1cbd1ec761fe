# Bash completion for coagfrag. It reads the program's own help, so it follows every release.

_coagfrag() {
    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} help words=
    if ((COMP_CWORD == 1)); then
        words="--help --version $("$1" --help | sed -nE 's/^  ([a-z]+)  +[a-z].*/\1/p')"
    else
        # One option a line, with its wrapped lines joined.
        help=$("$1" "${COMP_WORDS[1]}" --help 2>/dev/null | sed -zE 's/\n {8,}/ /g')
        if [[ $current == -* ]]; then
            words=$(grep -oE '^ {2,6}(-., )?-[-a-zA-Z]+' <<<"$help" | tr -d ,)
        elif [[ $previous =~ ^-[-a-zA-Z]+$ ]]; then
            # A choice reads "first (default), second or third".
            words=$(grep -E -e "^ +(-., )?${previous}[ ,]" <<<"$help" |
                sed -nE 's/.* ([-a-z]+) \(default\)(.*)/\1\2/p' | sed -E 's/,| or / /g')
        fi
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -o default -F _coagfrag coagfrag
