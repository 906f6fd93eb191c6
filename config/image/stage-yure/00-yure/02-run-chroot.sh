#!/bin/bash -e
set -e
sh /var/tmp/kit/install.sh < /dev/null
rm -r /var/tmp/kit
rm -f /var/swap

# What must outlive a boot lies on the data partition.
echo 'LABEL=yure-data /data ext4 defaults,noatime,nofail 0 2' >> /etc/fstab
install -d /etc/yure /data
install -d -m 750 -o yure -g yure /var/lib/yure
install -d -m 750 -o _chrony -g _chrony /var/lib/chrony
for folder in /etc/yure /opt/yure /var/lib/yure /var/lib/chrony; do
    install -d "/data$(dirname $folder)"
    mv $folder /data$folder
    mkdir $folder
    echo "/data$folder $folder none bind,nofail,x-systemd.requires-mounts-for=/data" >> /etc/fstab
done

# The root must not grow into the data partition. first-boot.sh locks it once it is set up.
sed -i 's/ resize\b//' /boot/firmware/cmdline.txt
touch /etc/yure-read-only
