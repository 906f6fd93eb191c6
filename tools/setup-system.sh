#!/bin/sh
# Installs those of the named Debian packages that are missing. It removes no package, and
# enables and starts no service.
set -eu
missing=
for package in "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
        missing="$missing $package"
done
[ -n "$missing" ] || exit 0
command -v apt-get >/dev/null || { echo "Install these first:$missing" >&2; exit 1; }
sudo=
[ "$(id -u)" = 0 ] || sudo=sudo

# A package's scripts reach services through these commands, which here do nothing.
inert=$(mktemp -d)
trap 'rm -rf "$inert"' EXIT
for name in deb-systemd-helper deb-systemd-invoke invoke-rc.d systemctl update-rc.d; do
    ln -s /bin/true "$inert/$name"
done
$sudo apt-get update -q
# shellcheck disable=SC2086
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends --no-remove \
    -o DPkg::Path="$inert:/usr/sbin:/usr/bin:/sbin:/bin" $missing
