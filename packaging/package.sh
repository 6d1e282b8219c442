#!/bin/sh
# Makes a tarball and a .deb: package.sh BINARIES ARCH VERSION OUTPUT
set -eu
binaries=$1 arch=$2 version=${3#v} output=$4
# A Debian version begins with a digit, which a commit's name need not.
case $version in
[0-9]*.*) ;;
*) version=0~$version ;;
esac
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
umask 022
mkdir -p "$output"

sh packaging/install.sh "$binaries" "$stage/tar" /usr/local
tar -C "$stage/tar/usr/local" --owner=0 --group=0 -cf - bin lib share |
	gzip -"${COMPRESSION:-6}" >"$output/weft_${version}_linux_$arch.tar.gz"

sh packaging/install.sh "$binaries" "$stage/deb" /usr
install -D -m 600 packaging/weftd.yaml "$stage/deb/etc/weft/weftd.yaml"
install -D -t "$stage/deb/DEBIAN" packaging/debian/postinst packaging/debian/prerm
echo /etc/weft/weftd.yaml >"$stage/deb/DEBIAN/conffiles"
sed -e "s|@VERSION@|$version|" -e "s|@ARCH@|$arch|" -e "s|@SIZE@|$(du -sk "$stage/deb" | cut -f1)|" \
	packaging/debian/control >"$stage/deb/DEBIAN/control"
dpkg-deb --root-owner-group -Zgzip -z"${COMPRESSION:-6}" --build "$stage/deb" "$output/weft_${version}_$arch.deb"
