#!/bin/bash -e
cp -r "${YURE_KIT:?}" "${ROOTFS_DIR:?}/var/tmp/kit"
