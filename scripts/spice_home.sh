# shellcheck shell=sh
# The prefix in which the build looks for CSPICE, and the scripts install it.
spice_home() {
    echo "${CSPICE_PREFIX:-${XDG_CACHE_HOME:-${HOME:-/tmp}/.cache}/birkhoff/cspice}"
}
