#!/usr/bin/env bash
# Usage: scripts/fuzz.sh TIME [PATTERN]
# Fuzzes, for TIME each, every target whose "folder/FuzzName" matches PATTERN.
# An input that fails is left in the folder's testdata/fuzz, where `go test` runs it.
set -uo pipefail
cd "$(dirname "$0")/.." || exit
duration=$1 pattern=${2:-.}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The example is a module of its own, which a workspace joins to this one.
build() {
	local flags=()
	[ ! -e "$1/go.mod" ] || flags=("GOWORK=$(scripts/workspace.sh "$1")")
	# `go test -fuzz` would instrument every library too, which makes each input slower.
	env "${flags[@]}" go test -C "$1" -c -o "$work/fuzz.test" -gcflags=-d=libfuzzer -gcflags="$(go list -m)/...=-d=libfuzzer"
}

# An input that makes a parser allocate without bound must end its worker, not the machine.
fuzz() (
	cd "$1" && ulimit -d $((4 << 20)) || exit
	time "$work/fuzz.test" -test.run='^$' -test.fuzz="^$2\$" -test.fuzztime="$duration" \
		-test.fuzzminimizetime=100x -test.fuzzcachedir="$(go env GOCACHE)/fuzz/weft/$1"
)

# Go now and then reports the end of the time as a failure, with no input to blame.
ranOut() { grep -qx ' *context deadline exceeded' "$work/log" && ! grep -q 'Failing input' "$work/log"; }

targets=$(grep -r --include='*_test.go' -o '^func Fuzz\w*' . | sed 's|^\./||; s|[^/]*:func ||' | grep -E "$pattern" | sort)
[ -n "$targets" ] || { echo "no fuzz target matches $pattern" >&2; exit 2; }
status=0 built= TIMEFORMAT='%1U s user, %1S s system'
for target in $targets; do
	folder=${target%/*} name=${target##*/}
	[ "$folder" = "$built" ] || build "$folder" || exit
	built=$folder
	if fuzz "$folder" "$name" >"$work/log" 2>&1 || ranOut; then
		echo "ok   $target $(grep -o 'elapsed.*execs: [0-9]*' "$work/log" | tail -1); $(tail -1 "$work/log")"
	else
		echo "FAIL $target"
		grep -v '^fuzz: elapsed' "$work/log"
		status=1
	fi
done
exit $status
