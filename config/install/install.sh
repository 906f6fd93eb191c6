#!/bin/sh
# Installs or upgrades yure from the kit around this script, without a network.
# It never touches /etc/yure or /var/lib/yure, and is safe to run again after any interruption.
# Exits 2 if nothing could be done, 3 if an upgrade was taken back, and 4 if the file that
# YURE_PERMIT names was gone when the node was to be stopped.
set -eu
umask 022
kit=$(cd "$(dirname "$0")" && pwd)
root=${YURE_ROOT:-}
home=$root/opt/yure

refuse() {
    echo "yure: $*" >&2
    exit 2
}

locked() {
    [ -e "$root/etc/yure-read-only" ] && [ "$(stat -f -c %T /)" = overlayfs ]
}

check() {
    [ "$(id -u)" = 0 ] || refuse "run this with sudo"
    (cd "$kit" && sha256sum --quiet --check SHA256SUMS >&2) ||
        refuse "the kit is damaged or incomplete; copy it again"
    # shellcheck source=/dev/null
    . "$kit/kit.env"
    found="$(sed -n 's/^VERSION_CODENAME=//p' "$root/etc/os-release") $(dpkg --print-architecture)"
    [ "$found" = "${suite:?} ${architecture:?}" ] ||
        refuse "this kit is for Raspberry Pi OS $suite, 64-bit; this system is $found"
    # Without that unit, the next boot would forget this release's own.
    ! locked || [ -e "$root/etc/systemd/system/yure-boot.service" ] ||
        refuse "the root is read-only; this upgrade must come by way of the card"
}

# The kit is apt's only source here, and apt takes from it only what is missing.
install_packages() {
    # shellcheck disable=SC2086,SC2016
    if states=$(dpkg-query -W -f '${db:Status-Abbrev}\n' ${packages:?} 2> /dev/null) &&
        ! echo "$states" | grep -qv '^ii'; then
        return 0
    fi
    ! locked || refuse "this release needs new system packages, and the root is read-only; use the card"
    lists=$(mktemp -d)
    mkdir "$lists/partial"
    ln -s "$kit/debs" "$lists.debs"
    echo "deb [trusted=yes] file:$lists.debs ./" > "$lists.list"
    set -- -qq -o Dir::Etc::SourceList="$lists.list" -o Dir::Etc::SourceParts=- \
        -o Dir::State::Lists="$lists" -o APT::Sandbox::User=root -o DPkg::Lock::Timeout=300
    export DEBIAN_FRONTEND=noninteractive
    [ -z "$(dpkg --audit)" ] || dpkg --configure --pending || true
    apt-get "$@" update
    # shellcheck disable=SC2086
    apt-get "$@" install --fix-broken --no-upgrade --no-install-recommends $packages
    rm -r "$lists" "$lists.debs" "$lists.list"
}

# Stock cards have no ensurepip, so pip runs from its own wheel.
install_wheels() {
    for pip in "$kit"/wheels/pip-*.whl; do :; done
    # /tmp is in RAM, of which a Zero 2 W has little, and under a read-only root so is /var/tmp.
    TMPDIR=$release "$release/bin/python" "$pip/pip" install --isolated --quiet --no-index \
        --no-cache-dir --no-compile --no-deps --ignore-installed --root-user-action ignore "$@" &&
        "$release/bin/python" -I "$kit/warm_up.py"
}

new_environment() {
    rm -rf "$release"
    python3 -m venv --without-pip --system-site-packages "$release"
    grep ' \./wheels/' "$kit/SHA256SUMS" | grep -v /wheels/yure- > "$release/libraries"
}

# Most releases change yure alone. Links to the same libraries spare the card 300 MB of writing.
share_libraries() {
    cmp -s "$release/libraries" "$home/current/libraries" &&
        cp -al "$home/current/lib/." "$release/lib" &&
        rm -rf "$release"/lib/python*/site-packages/yure* &&
        install_wheels "$kit"/wheels/yure-*.whl
}

install_release() {
    [ ! -e "$release/complete" ] || return 0
    new_environment
    if ! share_libraries; then
        new_environment
        install_wheels "$kit"/wheels/*.whl || {
            rm -rf "$release"
            refuse "the new release does not start"
        }
    fi
    (cd "$kit" && cp -r system boot.sh confirm.sh sampling.py kit.env "$release")
    sync
    touch "$release/complete"
}

point() {
    ln -sfn "$2" "$home/$1.new"
    sync
    mv -T "$home/$1.new" "$home/$1"
    sync
}

# `previous` exists only while an upgrade is unconfirmed.
switch() {
    old=$(readlink "$home/current" || true)
    if [ -n "$old" ] && [ "$old" != "$release" ] && [ ! -e "$home/previous" ] &&
        [ -d "$root/run/systemd/system" ] && [ -e "$root/etc/yure/node.toml" ]; then
        # A node that had no working sensor before need only answer afterwards.
        needed=answering
        if "$old/bin/python" "$kit/sampling.py" sampling 60; then needed=sampling; fi
        echo "$needed" > "$home/needed"
        # The install has taken minutes, and an earthquake may have begun.
        [ -z "${YURE_PERMIT:-}" ] || [ -e "$YURE_PERMIT" ] || exit 4
        point previous "$old"
    fi
    # First, so that after a power cut the release that wrote a file is the one that answers for it.
    point current "$release"
    sh "$release/boot.sh" place "$release" > /dev/null
    # The first release set the watchdog to 14 s, which a reload on a slow board can outlast.
    rm -f "$root/etc/systemd/system.conf.d/yure.conf"
    # No boot can be earlier than the kit.
    [ "$(stat -c %Y "$home/date" 2> /dev/null || echo 0)" -ge "${made_s:?}" ] ||
        touch -d "@$made_s" "$home/date"
    systemd-sysusers yure.conf
    ln -sfn "$home/current/bin/yure" "$root/usr/local/bin/yure"
    # An image's first boot enables every unit, and this one would push the real chronyd out.
    systemctl --quiet mask chronyd-restricted.service chrony-wait.service
    systemctl --quiet enable yure-boot.service yure-node.service yure-confirm.service \
        yure-setup.service
}

check
exec 9> "$root/run/yure-install.lock"
flock 9
release=$home/releases/${version:?}-$(sha256sum < "$kit/SHA256SUMS" | cut -c 1-8)
echo "Installing yure $version"
install_packages
install_release
switch
exec 9>&-
sh "$release/confirm.sh"
if [ -e "$root/etc/yure/node.toml" ]; then
    echo "yure $version is installed"
else
    echo "yure $version is installed; it starts once there is an /etc/yure/node.toml"
fi
