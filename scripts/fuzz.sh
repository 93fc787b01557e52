#!/usr/bin/env bash
# Fuzzes each target in turn, for the time given. By default, shrinking each new input would take up to a minute of it.
set -euo pipefail
cd "$(dirname "$0")/.."
grep -rH --include='*_test.go' -o '^func Fuzz[A-Za-z]*' internal x | sort | while IFS=: read -r file target; do
  echo "== ${target#func }"
  go test -vet off "./$(dirname "$file")" -run '^$' -fuzz "^${target#func }\$" -fuzztime "$1" -fuzzminimizetime 100x
done
