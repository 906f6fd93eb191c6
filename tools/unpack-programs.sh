#!/bin/sh
# Unpacks the programs that the tests run into build/system, and puts a launcher for each in
# build/system/bin. It needs no root and runs no package's scripts, so the machine stays as it is.
# Installing them would not do: chrony displaces systemd-timesyncd, each server starts itself, and
# Chromium brings the message bus with it.
set -eu
export LC_ALL=C

packages="chrony gpsd gpsd-clients python3-gps nginx nginx-common mosquitto mosquitto-clients
    chromium chromium-common fonts-dejavu-core fonts-ipaexfont-gothic
    zbar-tools imagemagick-[0-9]*-common postgresql-[0-9]+ postgresql-client-[0-9]+"

recipe=$(cksum <"$0")
system=$(dirname "$0")/../build/system
mkdir -p "$system"
cd -P "$system"
exec 9>lock
flock 9
[ "$(cat recipe 2>/dev/null)" != "$recipe" ] || exit 0
command -v apt-get >/dev/null || { echo "The tests need Debian: apt-get is missing." >&2; exit 1; }

work=$(mktemp -d "$PWD/work.XXXXXX")
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/lists/partial" "$work/cache/archives/partial" "$work/debs" "$work/root" "$work/bin"
cat >"$work/apt.conf" <<END
Dir::State::Lists "$work/lists";
Dir::Cache "$work/cache";
Dir::Cache::pkgcache "pkgcache.bin";
APT::Install-Recommends "false";
Acquire::Languages "none";
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
END
own_apt() { tool=$1 && shift && "apt-$tool" -c "$work/apt.conf" "$@"; }

download() {
    own_apt get -qq update
    names=
    set -f
    for pattern in $packages; do
        name=$(own_apt cache pkgnames | grep -Ex "$pattern" | sort -V | tail -n 1)
        [ -n "$name" ] || { echo "apt knows no package $pattern." >&2; exit 1; }
        names="$names $name"
    done
    set +f
    # Of their dependencies they need only the libraries, and of those what the machine lacks.
    needed=$(own_apt cache depends $names | sed -n 's/^  Depends: \(lib.*\)/\1/p')
    plan=$(own_apt get --simulate --no-upgrade install $needed)
    lacking=$(echo "$plan" | sed -n 's/^Inst \(lib[^ ]*\).*/\1/p')
    (cd "$work/debs" && own_apt get -qq download $names $lacking)
}

# launcher NAME COMMAND [VARIABLE=VALUE...], in which $root stands for the unpacked tree.
launcher() {
    file=$work/bin/$1 command=$2 && shift 2
    cat >"$file" <<END
#!/bin/sh
root=\$(dirname "\$(readlink -f "\$0")")/../root
export LD_LIBRARY_PATH="$libraries" $*
exec $command "\$@"
END
    chmod +x "$file"
}

echo "Unpacking the tests' programs into build/system"
download
for deb in "$work"/debs/*.deb; do dpkg-deb --extract "$deb" "$work/root"; done

cd "$work/root"
libraries=$(find lib/*-linux-* usr/lib/*-linux-* usr/lib/*-linux-*/pulseaudio -maxdepth 0 \
    -printf '$root/%p\n' 2>/dev/null | paste -sd:)
for path in usr/sbin/chronyd usr/bin/chronyc usr/sbin/gpsd usr/sbin/nginx usr/sbin/mosquitto \
    usr/bin/mosquitto_* usr/lib/postgresql/*/bin/*; do
    launcher "${path##*/}" "\"\$root/$path\""
done
launcher gpsfake 'python3 "$root/usr/bin/gpsfake"' 'PYTHONPATH="$root/usr/lib/python3/dist-packages"'
launcher chromium '"$root/usr/lib/chromium/chromium"' 'FONTCONFIG_FILE="$root/fonts.conf"'
# Only these fonts, so that a page is laid out alike on every machine.
cat >fonts.conf <<END
<fontconfig>
  <dir prefix="relative">usr/share/fonts</dir>
  <cachedir prefix="xdg">fontconfig</cachedir>
  <alias><family>sans-serif</family><prefer><family>DejaVu Sans</family></prefer></alias>
  <alias><family>monospace</family><prefer><family>DejaVu Sans Mono</family></prefer></alias>
</fontconfig>
END
launcher zbarimg '"$root/usr/bin/zbarimg"' \
    'MAGICK_CONFIGURE_PATH="$(echo "$root"/etc/ImageMagick-*)"' \
    'MAGICK_CODER_MODULE_PATH="$(echo "$root"/usr/lib/*/ImageMagick-*/modules-*/coders)"'

cd "$work/.."
rm -rf recipe root bin
mv "$work/root" "$work/bin" .
echo "$recipe" >recipe
