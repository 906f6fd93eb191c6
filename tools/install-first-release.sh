#!/bin/sh
# Installs the first release from the history into build/first-release, for `make test-upgrade`.
set -eu
commit=fc1218819c27eb388269463ac6eb72b2956f54f6
python=${1:-python3}
cd "$(dirname "$0")/.."
folder=build/first-release
[ "$(cat $folder/commit 2>/dev/null)" != $commit ] || exit 0
if ! git cat-file -e "$commit^{commit}" 2>/dev/null; then
    echo "The first release, commit $commit, is not in this checkout's history." >&2
    echo "Use a git clone; in a shallow one, run 'git fetch --unshallow' first." >&2
    exit 1
fi
rm -rf $folder
mkdir -p $folder/source
git archive --output $folder/source.tar $commit
tar -xf $folder/source.tar -C $folder/source
rm $folder/source.tar
"$python" -m venv $folder/venv
$folder/venv/bin/pip install -q "./$folder/source[hub]"
echo $commit >$folder/commit
