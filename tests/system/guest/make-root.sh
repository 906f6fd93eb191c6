#!/bin/sh
# Makes a Debian amd64 root with what Raspberry Pi OS Lite has, and mounts nothing to do so.
# Usage: make-root.sh FOLDER
set -eu
root=$1
stock=linux-image-amd64,initramfs-tools,zstd,busybox,systemd-sysv,systemd-timesyncd,udev,dbus,kmod
stock=$stock,cloud-init,netplan.io,network-manager,wpasupplicant,wireless-regdb,rfkill,iproute2
stock=$stock,avahi-daemon,libnss-mdns,python3,ca-certificates,dosfstools,e2fsprogs,tzdata,procps
stock=$stock,overlayroot
# For the router, the upper floors and the phone.
stage=hostapd,systemd-container,curl
rm -rf "$root"
# shellcheck disable=SC2016
mmdebstrap --quiet --mode=root --skip=chroot/mount --variant=minbase --include="$stock,$stage" \
    --dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/man/*' \
    --dpkgopt='path-exclude=/usr/share/locale/*' --dpkgopt=force-unsafe-io \
    --setup-hook='mkdir -p "$1/etc/initramfs-tools/conf.d"' \
    --setup-hook='echo MODULES=list > "$1/etc/initramfs-tools/conf.d/small"' \
    --customize-hook='printf "virtio_pci\nvirtio_blk\next4\n" >> "$1/etc/initramfs-tools/modules"' \
    --customize-hook='chroot "$1" update-initramfs -u' \
    trixie "$root"
touch "$root/.complete"
