#!/bin/sh
# Usage: GOWORK=$(scripts/workspace.sh FOLDER), from the top of the checkout.
# Makes a workspace in which FOLDER's module builds against the checkout.
set -eu
mkdir -p bin
printf 'go %s\nuse %s\nreplace %s => %s\n' "$(go list -m -f '{{.GoVersion}}')" "$PWD/$1" "$(go list -m)" "$PWD" >bin/go.work
cp go.sum bin/go.work.sum
echo "$PWD/bin/go.work"
