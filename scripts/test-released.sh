#!/usr/bin/env bash
# Builds the examples of the last release against today's library, and runs them on that release's meshes.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/common.sh

programs=$(program_of build --locked --profile test --package curvgrid-released --examples)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd tests/released
for program in $programs; do
    "$program" "$scratch" >/dev/null
done
echo "$(wc -w <<<"$programs") released examples pass"
