#!/bin/bash -e
# Room for the store's 1 GB, and for two releases during an upgrade.
rm -f "${YURE_DATA:?}"
mkfs.ext4 -q -L yure-data -d "${ROOTFS_DIR:?}/data" "$YURE_DATA" 3G
find "$ROOTFS_DIR/data" -mindepth 1 -delete
