#!/bin/sh
# Builds Raspberry Pi OS Lite with yure installed and a data partition. pi-gen needs root.
# Usage: build.sh PI_GEN KIT IMAGE
set -eu
recipe=$(cd "$(dirname "$0")" && pwd)
if [ ! -x "${1:-}/build.sh" ]; then
    echo "Name a checkout of pi-gen's arm64 branch: make image PI_GEN=../pi-gen" >&2
    exit 2
fi
pi_gen=$(realpath "$1") kit=$(realpath "$2") image=$(realpath -m "$3")
work=$image.work
mkdir -p "$work/deploy"
rm -f "$work"/deploy/*.img
cat "$recipe/config" - > "$work/config" <<END
STAGE_LIST="stage0 stage1 stage2 $recipe/stage-yure"
WORK_DIR="$work/stages"
DEPLOY_DIR="$work/deploy"
export YURE_KIT="$kit" YURE_DATA="$work/data.ext4"
END
touch "$pi_gen/stage2/SKIP_IMAGES"
(cd "$pi_gen" && ./build.sh -c "$work/config")
mv "$work"/deploy/*-node.img "$image"
sh "$recipe/add-partition.sh" "$image" "$work/data.ext4"
echo "$image"
