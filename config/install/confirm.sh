#!/bin/sh
# Keeps an upgrade if sampling resumes, and else goes back to the previous release (exit 3).
# It also runs at boot, in case the power failed before it could decide.
set -eu
home=/opt/yure
exec 9> /run/yure-install.lock
flock 9
[ -e $home/previous ] || exit 0
new=$(readlink $home/current) old=$(readlink $home/previous)

restart() {
    systemctl daemon-reload
    systemctl --no-block try-restart yure-system.service 9>&- || true
    systemctl --no-block restart yure-node.service 9>&-
}

# Stopped first, so that the old process cannot answer for the new one.
systemctl stop yure-node.service
restart
if "$old/bin/python" "$new/sampling.py" "$(cat $home/needed)" "${YURE_RESUME_S:-180}"; then
    rm $home/previous
    sync
    for release in "$home"/releases/*; do
        [ "$release" = "$new" ] || rm -rf "$release"
    done
    exit 0
fi
(cd "$old/system" && find . -type f ! -name '.*' -exec install -D -m 644 {} /{} \;)
mv -T $home/previous $home/current
sync
restart
[ "$new" = "$old" ] || rm -rf "$new"
echo "yure: sampling did not resume, so $(basename "$old") is back; see journalctl -u yure-node" >&2
exit 3
