# shellcheck shell=bash
# Shared by the tests of this folder. The exit status 77 means that a test was skipped.
root=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/../..
export examples=$root/examples
# shellcheck source=scripts/common.sh
source "$root/scripts/common.sh"

skip() {
    echo "Skipped: $*"
    exit 77
}

fail() {
    echo "Failed: $*" >&2
    exit 1
}

# need COMMAND PACKAGE...: only root installs, as a test must not stop to ask for a password.
need() {
    ! command -v "$1" >/dev/null && ((EUID == 0)) && install_packages "${@:2}"
    command -v "$1" >/dev/null || skip "there is no $1; on Debian, install ${*:2}"
}

# value_of FILE KEY: the first value of that key in a summary.
value_of() {
    awk -v key="\"$2\":" '$1 == key { gsub(/[",]/, "", $2); print $2; exit }' "$1"
}

# expect FILE KEY VALUE [TOLERANCE]: the summary has this number, to 1e-6 of it unless told.
expect() {
    awk -v found="$(value_of "$1" "$2")" -v value="$3" -v tolerance="${4:-1e-6}" \
        'BEGIN { exit found == "" || (found - value)^2 > (tolerance * value)^2 }' ||
        fail "$2 is not $3 in $1: $(head -20 "$1")"
}
