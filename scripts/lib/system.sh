# shellcheck shell=bash
# What the scripts share: finding cargo, installing system packages, and a cache outside the clone.

PRODUCT_PACKAGES=(build-essential pkg-config libssl-dev libxmlsec1-dev libclang-dev slapd)

fail() {
    printf '%s\n' "$@" >&2
    exit 1
}

cache_dir() {
    echo "${UMBRELLA_IDP_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/umbrella-idp}"
}

need_cargo() {
    # rustup's folder is on the PATH only in shells started after it was installed.
    command -v cargo >/dev/null || PATH="${CARGO_HOME:-$HOME/.cargo}/bin:$PATH"
    command -v cargo >/dev/null ||
        fail "cargo was not found. Install Rust from https://rustup.rs, then run this command again."
    local needed found
    needed=$(sed -n 's/^rust-version = "\(.*\)"$/\1/p' "$(dirname "${BASH_SOURCE[0]}")/../../Cargo.toml")
    found=$(cargo --version | cut -d' ' -f2)
    printf '%s\n' "$needed" "$found" | sort --version-sort --check=quiet ||
        fail "Rust $needed or later is needed, and this is $found. Install it from https://rustup.rs."
}

as_root() {
    if [[ $EUID -eq 0 ]]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        fail "Installing packages needs root, and sudo was not found. Install them as root, then run this command again."
    fi
}

# Installs those of the named Debian packages that are missing, saying which first.
need_packages() {
    if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
        echo "This system has no apt-get. Going on, assuming that it has its own form of these Debian packages: $*" >&2
        return
    fi
    local package missing=()
    for package in "$@"; do
        [[ $(dpkg-query --show --showformat '${db:Status-Status}\n' "$package" 2>/dev/null) =~ (^|$'\n')installed ]] ||
            missing+=("$package")
    done
    [[ ${#missing[@]} -gt 0 ]] || return 0

    echo "Installing missing packages: ${missing[*]}" >&2
    # One unreachable third-party source fails the update, though the install may not need it.
    as_root apt-get update -qq >&2 || echo "apt-get update failed; trying the package lists at hand." >&2
    # We run a slapd of our own, so the package should set up no system-wide one.
    if [[ " ${missing[*]} " == *" slapd "* ]]; then
        echo "slapd slapd/no_configuration boolean true" | as_root debconf-set-selections
    fi
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq --yes --no-install-recommends -o DPkg::Lock::Timeout=300 "${missing[@]}" >&2 </dev/null
}

need_product_packages() {
    if command -v apt-get >/dev/null; then
        need_packages "${PRODUCT_PACKAGES[@]}"
    else
        cat >&2 <<'TEXT'
This system has no apt-get, so nothing is installed for you. Building and running need a C compiler, pkg-config,
libclang, the headers of OpenSSL and xmlsec1, and OpenLDAP's slapd. On Fedora these are:
    gcc pkgconf clang-devel libxcrypt-devel openssl-devel xmlsec1-devel xmlsec1-openssl-devel libtool-ltdl-devel openldap-servers
TEXT
    fi
}
