#!/bin/sh
# Runs at every boot, before chrony and the node.
# `boot.sh place RELEASE` only puts that release's system files in place, and names those it wrote.
set -eu
root=${YURE_ROOT:-}
home=$root/opt/yure

# By renaming, since a unit that a power cut has emptied counts as masked.
place() {
    (cd "$1/system" && find . -type f ! -name '.*') | while read -r file; do
        ! cmp -s "$1/system/$file" "$root/$file" || continue
        new=$root/${file%/*}/.yure-new
        install -D -m 644 "$1/system/$file" "$new"
        sync "$new"
        mv "$new" "$root/$file"
        echo "$file"
    done
}

if [ "${1:-}" = place ]; then
    place "$2"
    exit
fi

# A Pi has no clock that runs without power, and installing chrony removed what saved the date.
saved_s=$(stat -c %Y "$home/date" 2> /dev/null || echo 0)
[ "$(date +%s)" -ge "$saved_s" ] || date -s "@$saved_s" || true

# A read-only root has forgotten the system files of a release that came while it was locked.
if [ -n "$(place "$home/current")" ]; then
    systemctl daemon-reload
    systemctl --no-block start multi-user.target
fi
