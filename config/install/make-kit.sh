#!/bin/sh
# Gathers all that a node needs to install yure without a network. Run it on Debian.
# Usage: make-kit.sh PYTHON FOLDER [trixie|bookworm] [arm64|amd64]
# amd64 is for the virtual machine of `make test-boot`.
set -eu
python=$1 kit=$2 suite=${3:-trixie} architecture=${4:-arm64}
project=$(cd "$(dirname "$0")/../.." && pwd)
case $suite in
    trixie) python_version=3.13 glibc=41 ;;
    bookworm) python_version=3.11 glibc=36 ;;
    *) echo "make-kit: the suite is trixie or bookworm, not $suite" >&2; exit 2 ;;
esac
case $architecture in
    arm64) machine=aarch64 ;;
    amd64) machine=x86_64 ;;
    *) echo "make-kit: the architecture is arm64 or amd64, not $architecture" >&2; exit 2 ;;
esac
if [ -e "$kit" ] && [ ! -f "$kit/kit.env" ]; then
    echo "make-kit: $kit exists and is no kit; name another folder" >&2
    exit 2
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
new=$work/kit
mkdir -p "$new/wheels" "$new/debs" "$new/chrony"

gather_wheels() {
    "$python" -m pip wheel --quiet --no-deps --wheel-dir "$work" "$project"
    platforms=$(seq -f "--platform=manylinux_2_%g_$machine" 17 "$glibc")
    # spidev has no wheels; it comes as a Debian package.
    # shellcheck disable=SC2086
    "$python" -m pip download --quiet --dest "$new/wheels" --only-binary :all: $platforms \
        --platform "manylinux2014_$machine" --python-version "$python_version" \
        "$work"/yure-*.whl 'gpiod>=2.1' 'paho-mqtt>=2.1' 'pyserial>=3.5' pip
}

# With all that they depend on, since what a card already has differs from release to release.
gather_debs() {
    # shellcheck disable=SC2016
    mirror=${DEBIAN_MIRROR:-$(apt-get indextargets --no-release-info --format '$(REPO_URI)' |
        grep -m 1 '/debian/$')} || { echo "make-kit: set DEBIAN_MIRROR" >&2; exit 2; }
    mkdir -p "$work/lists/partial" "$work/cache/archives/partial" "$work/none"
    : > "$work/status"
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main" \
        > "$work/sources.list"
    set -- -qq -o Dir::Etc::SourceList="$work/sources.list" -o Dir::Etc::SourceParts="$work/none" \
        -o Dir::State::Lists="$work/lists" -o Dir::State::Status="$work/status" \
        -o Dir::Cache="$work/cache" -o Dir::Cache::Archives="$work/cache/archives" \
        -o APT::Architecture="$architecture" -o APT::Architectures="$architecture" \
        -o Debug::NoLocking=true -o APT::Sandbox::User="$(id -un)"
    apt-get "$@" update
    # shellcheck disable=SC2086
    apt-get "$@" install --download-only --no-install-recommends $packages
    for deb in "$work"/cache/archives/*.deb; do
        mv "$deb" "$new/debs/$(basename "$deb" | tr '%~+' ___)"
    done
    (cd "$new/debs" && dpkg-scanpackages . > Packages 2> /dev/null)
}

packages="chrony dnsmasq-base gpsd iw python3-spidev"
gather_wheels
gather_debs
cd "$project/config"
cp install/install.sh install/boot.sh install/confirm.sh install/first-boot.sh install/*.py "$new"
cp -r install/system "$new"
cp systemd/*.service "$new/system/etc/systemd/system"
cp chrony/*.conf "$new/chrony"
cd "$OLDPWD"
cat > "$new/kit.env" <<END
format=1
version=$(basename "$work"/yure-*.whl | cut -d - -f 2)
suite=$suite
architecture=$architecture
made_s=$(date +%s)
packages="$packages"
END
(cd "$new" && find . -type f | LC_ALL=C sort | xargs sha256sum) > "$work/SHA256SUMS"
mv "$work/SHA256SUMS" "$new"
rm -rf "$kit"
mkdir -p "$(dirname "$kit")"
mv "$new" "$kit"
echo "$kit: $(du -sh "$kit" | cut -f 1) for Raspberry Pi OS $suite, $architecture"
