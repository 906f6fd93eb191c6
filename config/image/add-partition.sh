#!/bin/sh
# Appends a file system to a disk image as its next partition, aligned to a card's erase blocks.
# Usage: add-partition.sh IMAGE FILE_SYSTEM
set -eu
block=$((4 * 1024 * 1024))
start=$((($(stat -c %s "$1") + block - 1) / block))
dd if="$2" of="$1" bs=$block seek=$start conv=sparse status=none
echo "start=$((start * block / 512)), type=83" | sfdisk --quiet --no-reread --no-tell-kernel --append "$1"
