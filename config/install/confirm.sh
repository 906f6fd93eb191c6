#!/bin/sh
# Keeps an upgrade if sampling resumes, and else goes back to the previous release (exit 3).
# It also runs at boot, in case the power failed before it could decide.
set -eu
root=${YURE_ROOT:-}
home=$root/opt/yure
exec 9> "$root/run/yure-install.lock"
flock 9
[ -e "$home/previous" ] || exit 0
new=$(readlink "$home/current") old=$(readlink "$home/previous")
# Then the power failed before the switch, and there is nothing to decide.
[ "$new" != "$old" ] || exec rm "$home/previous"

restart() {
    systemctl daemon-reload
    systemctl --no-block try-restart yure-system.service 9>&- || true
    systemctl --no-block restart yure-node.service 9>&-
}

# Half of a release must not pass for a whole one.
discard() {
    rm -f "$1/complete"
    sync
    rm -rf "$1"
}

sh "$new/boot.sh" place "$new" > /dev/null
# Stopped first, so that the old process cannot answer for the new one.
systemctl stop yure-node.service
restart
if "$old/bin/python" "$new/sampling.py" "$(cat "$home/needed")" "${YURE_RESUME_S:-180}"; then
    rm "$home/previous"
    for release in "$home"/releases/*; do
        [ "$release" = "$new" ] || discard "$release"
    done
    exit 0
fi
# By this mark the node tells its hub, and does not try the release again.
install -D -m 644 /dev/null "$home/taken-back/${new##*/}"
sh "$new/boot.sh" place "$old" > /dev/null
# A file that only the new release has may be what stopped the node.
(cd "$new/system" && find . -type f ! -name '.*') | while read -r file; do
    [ -e "$old/system/$file" ] || rm -f "$root/$file"
done
sync
mv -T "$home/previous" "$home/current"
sync
restart
discard "$new"
echo "yure: sampling did not resume, so ${old##*/} is back; see journalctl -u yure-node" >&2
exit 3
