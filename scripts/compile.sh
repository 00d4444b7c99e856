#!/bin/sh
# Run a tiny study with the given Python, so that Numba and FFCx compile now and not in a real run.
set -eu
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
echo "Compiling the kernels and forms."
"$1" -m perthoed select --set "basin.cells=[6,6,8]" --set "sites.grid=[5,5]" \
    --set reduction.checks=4000 --set selection.starts=1 \
    --out "$scratch/out" --cache "$scratch/cache" >"$scratch/log" 2>&1 || { cat "$scratch/log" >&2; exit 1; }
