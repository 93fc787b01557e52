#!/usr/bin/env bash
# Prints the height, hash, amount and memo of each transfer to ADDRESS in a range of heights, however it was sent.
# usage: watch-deposits.sh BINARY ADDRESS FROM TO [FLAGS...]
set -euo pipefail
binary=$1 address=$2 query="transfer.recipient='$2' AND tx.height>=$3 AND tx.height<=$4"
for ((page = 1, pages = 1; page <= pages; page++)); do
  found=$("$binary" query txs --query "$query" --page "$page" --output json "${@:5}")
  pages=$(jq -r .page_total <<<"$found")
  jq -r --arg to "$address" '.txs[] | select(.code == 0) | . as $tx
    | .events[] | select(.type == "transfer") | .attributes | from_entries | select(.recipient == $to)
    | [$tx.height, $tx.txhash, .amount, $tx.tx.body.memo] | @tsv' <<<"$found"
done
