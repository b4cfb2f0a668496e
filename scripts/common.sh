# shellcheck shell=bash
# Shared by the scripts and .ci/run, which set `root` to the checkout first.
: "${root:?}"
# shellcheck source=scripts/spice_home.sh
source "$root/scripts/spice_home.sh"

# Installs whichever of the named Debian packages are missing. Where that cannot be done it says
# so and returns, because the libraries may have come another way, as they do on a cluster.
install_packages() {
    command -v dpkg-query >/dev/null || return 0
    local installed package missing=() as_root=()
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null) || true
    for package in "$@"; do
        grep -qxF "installed $package" <<<"$installed" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300)
    echo "Installing ${missing[*]}" >&2
    "${apt[@]}" update </dev/null >&2 || true # one dead source need not stop the others
    "${apt[@]}" install -y --no-install-recommends "${missing[@]}" </dev/null >&2 ||
        echo "Going on without them. As root, run: apt-get install ${missing[*]}" >&2
}

# CSPICE is optional and not in Debian. It comes from conda-forge, where a client for that is at hand.
install_spice() {
    local home client
    home=$(spice_home)
    [[ -e $home/lib/libcspice.so || -e $home.failed ]] && return 0
    client=$(type -P micromamba mamba conda | head -n 1) || true
    [[ $client ]] || return 0
    echo "Installing CSPICE in $home" >&2
    mkdir -p "${home%/*}" || return 0
    "$client" create --yes --quiet --prefix "$home" --channel conda-forge cspice </dev/null >&2 || {
        echo "Going on without it, so without SPICE kernels. To try again, remove $home.failed" >&2
        touch "$home.failed" || true
    }
}

install_dependencies() {
    install_packages gcc libc6-dev meson ninja-build pkg-config check gnuplot-nox openmpi-bin \
        liberfa-dev libfftw3-dev libgsl-dev libhdf5-openmpi-dev libjansson-dev liblapacke-dev \
        libopenmpi-dev libpetsc-real-dev libyaml-dev
    install_spice
}

# Tests that lack one of these skip, and say so.
install_test_tools() {
    install_packages g++ iproute2 python3-h5py qemu-user
}

# configure DIR [MESON OPTION...]
configure() {
    [[ -f $1/build.ninja ]] || meson setup "${@:2}" "$1" "$root"
}

# Prints "PASSED FAILED" for the Check tests in the named logs of `meson test`. A suite that fails
# with no count of its own, as after a crash, is one failure.
count_tests() {
    awk '{
        checks = 1; failed = 0
        if (match($0, /Checks: [0-9]+, Failures: [0-9]+, Errors: [0-9]+/)) {
            split(substr($0, RSTART, RLENGTH), number, /[^0-9]+/)
            checks = number[2]; failed = number[3] + number[4]
        }
        if (/"result": "SKIP"/) next
        passes += checks - failed
        if (!/"result": "OK"/ && !failed) { failed = 1; if (checks == 1) passes-- }
        failures += failed
    } END { print passes + 0, failures + 0 }' "$@" </dev/null
}
