#!/bin/sh
# Lays out an installation: install.sh BINARIES DESTDIR PREFIX
# The programs in bin/ write the manual pages, so BINARIES may be for another machine.
set -eu
binaries=$1 prefix=$3 root=$2$3
native=${WEFT_BIN:-bin}
umask 022

write() {
	install -D -m 644 /dev/stdin "$root/$1"
}

install -D -t "$root/bin" "$binaries/weft" "$binaries/weftd"
install -D -t "$root/lib/weft" "$binaries"/weft-*
sed "s|@PREFIX@|$prefix|" packaging/weftd.service | write lib/systemd/system/weftd.service

"$native/weft" man | gzip -9n | write share/man/man1/weft.1.gz
"$native/weftd" man | gzip -9n | write share/man/man8/weftd.8.gz
for program in weft weftd; do
	"$native/$program" completion bash | write "share/bash-completion/completions/$program"
	"$native/$program" completion zsh | write "share/zsh/site-functions/_$program"
	"$native/$program" completion fish | write "share/fish/vendor_completions.d/$program.fish"
done

find README.md docs plugins/*/README.md examples/labs examples/scenarios -type f ! -name '*.go' | while read -r document; do
	write "share/doc/weft/$document" <"$document"
done
write share/doc/weft/examples/weftd.yaml <packaging/weftd.yaml
