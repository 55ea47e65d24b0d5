# shellcheck shell=bash
# What scripts/bench and scripts/soak share.

# shellcheck source=scripts/lib/system.sh
source scripts/lib/system.sh

# Runs a module of tests/bench against UMBRELLA_IDP_BINARY, or else against a release build.
measure() {
    local module=$1
    shift
    need_packages slapd xmlsec1 libsodium23 libargon2-1 python3-requests python3-lxml python3-cryptography
    if [[ -z ${UMBRELLA_IDP_BINARY:-} && " $* " != *" --help "* ]]; then
        need_cargo
        need_product_packages
        cargo build --locked --release
        export UMBRELLA_IDP_BINARY=${CARGO_TARGET_DIR:-target}/release/umbrella-idp
    fi
    # Debian's own Python, since another on the PATH would not see the packages above.
    PYTHONPATH=tests exec /usr/bin/python3 -B -m "bench.$module" "$@"
}
