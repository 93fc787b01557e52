#!/usr/bin/env bash
# Checks that `go install` in a fresh clone, and the release archive, each give a binary that
# runs a devnet and a coded send from outside the checkout.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
outside=$(mktemp -d)
trap 'rm -rf "$outside"' EXIT
cd "$outside"

git clone --quiet "file://$root" clone
(cd clone && GOBIN=$outside/installed go install ./cmd/sednachaind)
rm -rf clone
tar -xzf "$1"
for binary in "$outside"/installed/sednachaind "$outside"/sednachaind-*/sednachaind; do
  "$binary" version
  "$root/scripts/demo.sh" "$binary" | grep 'status: executed'
done
