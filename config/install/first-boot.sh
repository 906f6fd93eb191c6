#!/bin/sh
# Takes in the `yure` folder of the boot partition, removes it, and restarts the Pi.
# yure-setup.service runs it at every boot until that folder is gone, so each step can be repeated.
set -eu
umask 022
boot=/boot/firmware
card=$boot/yure
cmdline=$boot/cmdline.txt
# The ready image keeps its root read-only, with this word on the kernel's command line.
lock=overlayroot=tmpfs:recurse=0
# Readable on any computer, should the node not come up.
exec >> $boot/yure-log.txt 2>&1

# A cut in the middle of this file would leave a card that does not boot.
edit_cmdline() {
    sed -E "$1" $cmdline > $cmdline.new
    cmp -s $cmdline $cmdline.new || { sync && mv $cmdline.new $cmdline && sync; }
    rm -f $cmdline.new
}

erase() {
    [ -d $card/erase ] || return 0
    find $card/erase -type f -exec shred --iterations 1 --zero --remove {} +
    rm -r $card/erase
}

# Before the long install, so that they are gone even if that fails.
take_secrets() {
    erase
    if [ -d $card/secrets ]; then
        systemd-sysusers $card/kit/system/etc/sysusers.d/yure.conf
        install -d -m 755 /etc/yure
        install -d -m 750 -o yure -g yure /var/lib/yure
        rm -f /etc/yure/hub.token /etc/NetworkManager/system-connections/yure.nmconnection
        for secret in "$card"/secrets/*; do
            case ${secret##*/} in
                page-access.json) install -m 600 -o yure -g yure "$secret" /var/lib/yure ;;
                *.nmconnection)
                    install -D -m 600 -t /etc/NetworkManager/system-connections "$secret"
                    # The card's network is newer than one that was chosen on the page.
                    [ "${secret##*/}" != yure.nmconnection ] || rm -f /etc/yure/wifi.nmconnection
                    ;;
                *) install -m 640 -g yure "$secret" /etc/yure ;;
            esac
        done
        sync
        # Renamed, so that a half-erased secret is never taken for a real one.
        mv -T $card/secrets $card/erase
        sync
        erase
    fi
}

take_settings() {
    [ -d $card/settings ] || return 0
    # The kit may be months older than the card. FAT keeps local time, hence the day's margin.
    made_s=$(($(stat -c %Y $card/settings/etc/yure/card.env) - 86400))
    [ "$(stat -c %Y /opt/yure/date 2> /dev/null || echo 0)" -ge $made_s ] ||
        touch -d @$made_s /opt/yure/date
    (cd $card/settings && find . -type f ! -name '.*' -exec install -D -m 644 {} /{} \;)
    # shellcheck source=/dev/null
    . /etc/yure/card.env
    echo "${host:?}" > /etc/hostname
    touch /etc/hosts
    { grep -v '^127\.0\.1\.1' /etc/hosts || true; echo "127.0.1.1 $host"; } > /etc/hosts.new
    mv /etc/hosts.new /etc/hosts
    [ ! -e "/usr/share/zoneinfo/${timezone:?}" ] ||
        ln -sfn "/usr/share/zoneinfo/$timezone" /etc/localtime
    # The radio stays blocked until it has a country.
    if command -v raspi-config > /dev/null; then
        raspi-config nonint do_wifi_country "${country:?}" || echo "no Wi-Fi on this board"
    fi
    [ "${ssh:?}" = no ] || systemctl --quiet enable ssh.service
    if [ "${gps:?}" = yes ]; then
        systemctl --quiet enable gpsd.service
        edit_cmdline 's/console=(serial0|ttyAMA0),[0-9]+ ?//'
    fi
    grep -qx 'include yure.txt' $boot/config.txt ||
        printf '\n[all]\ninclude yure.txt\n' >> $boot/config.txt
    # Its work is done, and it would slow the boot after a power cut.
    [ ! -d /etc/cloud ] || touch /etc/cloud/cloud-init.disabled
}

echo "$(date -u '+%F %T') setting up"
if grep -qw $lock /proc/cmdline; then
    edit_cmdline "s/ $lock//"
    exec systemctl reboot
fi
take_secrets
status=0
sh $card/kit/install.sh || status=$?
# After an upgrade that was taken back the node works; trying it again at every boot would not help.
[ $status = 0 ] || [ $status = 3 ] || { echo "failed; the next boot tries again"; exit 1; }
take_settings
if [ -e /etc/yure-read-only ]; then
    edit_cmdline "s/ $lock//; 1s/\$/ $lock/"
fi
sync
rm $card/kit/first-boot.sh
rm -r $card
echo "done; restarting. If Wi-Fi then fails for two minutes, yure-wifi.txt will say why."
sync
systemctl reboot
