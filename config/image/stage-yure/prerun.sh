#!/bin/bash -e
# Always afresh: the stage moves its own results out of the root.
rm -rf "${ROOTFS_DIR:?}"
copy_previous
