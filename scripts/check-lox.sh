#!/usr/bin/env bash
# Runs the shared Lox suite on the built command, in each tier and under stress.
set -euo pipefail
cd "$(dirname "$0")/.."

suite=${SPILLWAY_SHARED:-../shared}/conformance/lox/run.mjs
for mode in \
  "--tier interpreter" \
  "" \
  "--tier baseline" \
  "--tier baseline --stress deopt,gc" \
  "--tier eager --verify" \
  "--tier eager --stress deopt,gc --registers 4"; do
  echo "== spillway run $mode"
  # The mode is meant to split into words.
  node "$suite" -- node "$PWD/dist/spillway.cjs" run $mode
done
