#!/usr/bin/env bash
# A sweep, with a case on each rank. Submit the same command again to do the cases that are left:
#   sbatch scripts/sweep.slurm FILE --vary thrust=0.1:1:500 --out DIR
# BIRKHOFF names the program if it is not on the PATH. Options before the script's name replace
# those below.
#SBATCH --job-name=birkhoff-sweep
#SBATCH --ntasks=64
#SBATCH --time=08:00:00
# Five minutes before the limit, SIGUSR1 makes every rank write its checkpoint and stop.
#SBATCH --signal=USR1@300
set -euo pipefail
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
exec srun --kill-on-bad-exit "${BIRKHOFF:-birkhoff}" sweep "$@"
