#!/usr/bin/env bash
# One large solve. Submit the same command again to go on from its checkpoint:
#   sbatch scripts/solve.slurm FILE --nodes 16777216 --out DIR
# BIRKHOFF names the program if it is not on the PATH. Options before the script's name replace
# those below.
#SBATCH --job-name=birkhoff-solve
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --time=08:00:00
# Five minutes before the limit, SIGUSR1 makes every rank write the checkpoint and stop.
#SBATCH --signal=USR1@300
set -euo pipefail
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
exec srun --kill-on-bad-exit "${BIRKHOFF:-birkhoff}" solve --resume "$@"
