# shellcheck shell=bash
# Bash completion for birkhoff. It reads the commands and options from the program's own help.

# A shell inside a job is not a rank, so the program must not wait for others.
_birkhoff_help() {
    env -u OMPI_COMM_WORLD_SIZE -u PMIX_RANK -u PMI_RANK -u SLURM_STEP_ID \
        "${1/#\~\//$HOME/}" "${@:2}" --help 2>/dev/null
}

# The first words of the indented lines that follow a line which matches the pattern.
_birkhoff_list() {
    awk -v heading="$1" '$0 ~ heading { on = 1; next } !/^ / { on = 0 } on && $1 != "--" { print $1 }'
}

# With no reply, bash completes file names.
_birkhoff() {
    local program=$1 word=$2 before=$3 command=${COMP_WORDS[1]} choices=
    if ((COMP_CWORD == 1)); then
        choices="$(_birkhoff_help "$program" | _birkhoff_list '^Commands:') --help --version"
    elif [[ $word == -* ]]; then
        choices=$(_birkhoff_help "$program" "$command" | _birkhoff_list '^Options:')
    elif [[ $before == --grid ]]; then
        choices=$(_birkhoff_help "$program" "$command" |
            sed -n 's/(default)//; s/,\| or /  /g; s/:ALPHA/:/; s/^ *--grid NAME//p')
    elif [[ $before == study ]] && ((COMP_CWORD == 2)); then
        choices=$(_birkhoff_help "$program" study | _birkhoff_list 'KIND is one of:')
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _birkhoff birkhoff
