#!/usr/bin/env bash
# Rewrites the WebAssembly core tests and SQLite with each allocator at 4 registers, and runs the results.
# It needs a build. The core tests need wast2json (Debian's wabt), and the suites in ../shared or $SPILLWAY_SHARED.
#   scripts/check-wasm.sh [ALLOCATOR...]
set -euo pipefail
cd "$(dirname "$0")/.."

check() {
  local rewrite=(node dist/spillway.cjs wasm rewrite --allocator "$1" --registers 4 --verify) status=0 start=$SECONDS log
  # Allocators run side by side, so each one's output is held back until it is done.
  local suites=${SPILLWAY_SHARED:-../shared}/conformance
  if [[ -d $suites ]]; then
    log=$("$suites/wasm/run.mjs" -- "${rewrite[@]}" 2>&1) || status=1
  else
    log="The WebAssembly core tests are skipped, because there is no $suites."
  fi
  log+=$'\n'$(node --import tsx scripts/check-sqlite.ts "${rewrite[@]}" 2>&1) || status=1
  printf '== %s: %s in %d s\n%s\n' "$1" "$( ((status)) && echo FAILED || echo passed)" $((SECONDS - start)) "$log"
  return $status
}
export -f check

if (($# == 0)); then
  names=$(node dist/spillway.cjs allocators --json | node -p 'JSON.parse(fs.readFileSync(0)).map((a) => a.name).join("\n")')
  mapfile -t allocators <<<"$names"
  set -- "${allocators[@]}"
fi
printf '%s\0' "$@" | xargs -0 -n 1 -P "$(nproc)" bash -c 'check "$1"' check
