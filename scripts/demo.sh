#!/usr/bin/env bash
# Sends one transfer as coded bundles through four validators.
set -euo pipefail
. "$(dirname "$0")/devnet.sh"

step() { printf '\n== %s\n' "$*"; }
balances() {
  for name in alice bob; do
    printf '%-6s%s stake\n' "$name" "$(cli query bank balance "$name" stake | sed -n 's/.*amount: "\(.*\)"/\1/p')"
  done
}

step "Starting four validators"
start_devnet "$1" 4
step "Balances before"
balances
step "sednachaind tx bank send alice BOB 1000stake --sedna"
cli tx bank send alice "$(cli keys show bob --address)" 1000stake --sedna --yes 2>&1
step "Balances after"
balances
