#!/bin/sh
# chronyd 4.6 exits if a pulse's device is missing. This sets that line aside until it is back.
set -eu
conf=/etc/chrony/chrony.conf
mark='#no-device '
device=$(sed -n "s/^\($mark\)\?refclock PPS \([^ :]*\).*/\2/p" $conf | head -n 1)
[ -n "$device" ] || exit 0
for _ in 1 2 3 4 5; do
    [ -e "$device" ] || sleep 1
done
if [ -e "$device" ]; then edit="s/^$mark//"; else edit="s/^refclock PPS /$mark&/"; fi
sed "$edit" $conf > $conf.new
cmp -s $conf $conf.new || { sync $conf.new && mv $conf.new $conf; }
rm -f $conf.new
