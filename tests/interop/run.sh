#!/usr/bin/env bash
# Runs CosmJS against a devnet, as an outside client.
set -euo pipefail
cd "$(dirname "$0")"
. ../../scripts/devnet.sh
npm ci --no-audit --no-fund
start_devnet "$1" 4
SEDNACHAIND=$binary DEVNET_HOME=$home RPC=http://127.0.0.1:$port node --test cosmjs.test.mjs
