#!/usr/bin/env bash
# Solves each row of examples/transfers/expected.csv, and prints its error and its time.
# Usage: bench/transfers.sh [PROGRAM]
set -euo pipefail
root=$(dirname "$0")/..
program=${1:-$root/build/birkhoff}
tail -n +2 "$root/examples/transfers/expected.csv" | while IFS=, read -r file set expected tolerance _; do
    IFS=';' read -r -a settings <<<"$set"
    arguments=()
    for setting in "${settings[@]}"; do arguments+=(--set "$setting"); done
    { "$program" solve "$root/examples/transfers/$file" --json --quiet "${arguments[@]}" </dev/null || true; } |
        python3 -c '
import json, sys
name, expected, tolerance = sys.argv[1], float(sys.argv[2]), max(float(sys.argv[3]), 1e-5)
s = json.load(sys.stdin)
error = s["objective"] / expected - 1
print(s["status"], "%+.1e %7d nodes %6.1f s" % (error, s["nodes"], s["seconds"]), name, flush=True)
sys.exit(s["status"] != "solved" or error > tolerance)' "$file $set" "$expected" "$tolerance"
done
