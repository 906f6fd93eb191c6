#!/bin/sh
# Runs at every boot, before chrony and the node.
set -eu
home=/opt/yure

# A Pi has no clock that runs without power, and installing chrony removed what saved the date.
saved_s=$(stat -c %Y $home/date 2> /dev/null || echo 0)
[ "$(date +%s)" -ge "$saved_s" ] || date -s "@$saved_s" || true

# A read-only root has forgotten the system files of a release that came while it was locked.
cd $home/current/system
stale=$(find . -type f ! -name '.*' ! -exec cmp -s {} /{} \; -exec install -D -m 644 {} /{} \; -print)
if [ -n "$stale" ]; then
    systemctl daemon-reload
    systemctl --no-block start multi-user.target
fi
