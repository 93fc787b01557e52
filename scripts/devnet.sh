# shellcheck shell=bash
# Sourced by the scripts that need a devnet. start_devnet BINARY VALIDATORS sets $home, $port and
# the function cli, and has the devnet stopped and removed when the script ends.

start_devnet() {
  binary=$1
  scratch=$(mktemp -d)
  home=$scratch/devnet
  trap 'kill "$devnet" 2>/dev/null && wait "$devnet"; rm -rf "$scratch"' EXIT
  trap 'exit 130' INT TERM
  for _ in 1 2 3 4 5; do
    port=$((20000 + RANDOM % 100 * 100))
    "$binary" devnet --validators "$2" --home "$home" --base-port "$port" >"$scratch/log" 2>&1 &
    devnet=$!
    while kill -0 "$devnet" 2>/dev/null; do
      grep 'devnet ready' "$scratch/log" 2>/dev/null && return
      sleep 0.2
    done
    grep -q 'needs ports' "$scratch/log" || break
  done
  cat "$scratch/log" >&2
  exit 1
}

cli() { "$binary" "$@" --home "$home"; }
