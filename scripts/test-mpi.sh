#!/usr/bin/env bash
# Installs Open MPI and PT-Scotch, and tests the distributed grid, the tool and the tutorials under mpirun.
# Arguments go to `cargo build`.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/common.sh
need_mpi

programs=$(program_of build --locked --profile test --features parmetis --bins --examples --test mpi "$@")
tests=$(grep /mpi-[0-9a-f]*$ <<<"$programs")
tool=target/debug/curvgrid
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# On 10 ranks, messages also travel in two hops.
for ranks in 1 2 3 4 7 10; do
    on_ranks "$ranks" "$tests"
done
on_ranks 2 "$tests" large

# `expect_failure STATUS PROGRAM...` on three ranks; its messages go to $scratch/errors.
expect_failure() {
    local status=0
    on_ranks 3 "${@:2}" 2>"$scratch/errors" || status=$?
    ((status == $1)) || { cat "$scratch/errors"; echo "${*:2}: exit status $status, not $1"; exit 1; }
}
expect_failure 101 "$tests" panic
expect_failure 1 "$tests" leave
head -c 30000 meshes/layers.msh >"$scratch/truncated.msh"
expect_failure 2 "$tool" info "$scratch/truncated.msh"
[ "$(grep -c '^error: ' "$scratch/errors")" = 1 ]
echo "a panic or an early exit ends the job, and an error is printed once"

for fault in SILENT_FAILURE NO_SCOTCH_THREADS BAD_SENDS; do
    mpicc -shared -fPIC -D$fault tests/support/faults.c -o "$scratch/$fault.so"
done
for level in single funneled; do
    on_ranks 3 env LD_PRELOAD="$scratch/NO_SCOTCH_THREADS.so" SCOTCH_PTHREAD_NUMBER=2 "$tests" $level
done
on_ranks 3 env LD_PRELOAD="$scratch/SILENT_FAILURE.so" "$tests" refused "failed to partition"
# Debian has a build with 64-bit indices beside the usual one.
for folder in /usr/lib/*/scotch-int64; do
    [ ! -d "$folder" ] || on_ranks 3 env LD_LIBRARY_PATH="$folder" "$tests" refused "64-bit indices"
done
expect_failure 6 env LD_PRELOAD="$scratch/BAD_SENDS.so" "$tests" handler # 6 is MPI_ERR_RANK.
echo "too few threads are no obstacle, and faults of MPI and PT-Scotch are noticed"

python3 scripts/compare_ranks.py "$tool" "$scratch"
for example in $(grep /examples/ <<<"$programs"); do
    on_ranks 3 "$example" $(folder_for "$example" "$scratch") >/dev/null
done
echo "the tutorials pass on 3 ranks"
