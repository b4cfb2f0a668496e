#!/usr/bin/env bash
# One large solve. At its time limit it writes a checkpoint and requeues itself.
#   sbatch scripts/solve.slurm FILE --nodes 16777216 --out DIR
# Options before the script's name replace those below. From the environment:
#   BIRKHOFF           the program, if it is not on the PATH
#   BIRKHOFF_LAUNCHER  a command in place of srun, such as mpirun
#   BIRKHOFF_REQUEUES  how often the job may requeue itself (default 20)
#SBATCH --job-name=birkhoff-solve
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --time=08:00:00
# Five minutes before the limit, SIGUSR1 comes to this shell, which passes it on to the ranks.
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
program=${BIRKHOFF:-birkhoff}

# Where Slurm has no default way to start MPI, Open MPI needs PMIx, and MPICH's kin PMI-2.
read -ra launcher <<<"${BIRKHOFF_LAUNCHER:-srun --kill-on-bad-exit}"
if [[ -z ${SLURM_MPI_TYPE:-} && $(scontrol show config) =~ MpiDefault\ +=\ (none|\(null\)) ]]; then
    export SLURM_MPI_TYPE=pmi2
    [[ $("$program" --version) != *'Open MPI'* ]] || SLURM_MPI_TYPE=pmix
fi

# The shell hears a signal only while it waits, and a wait that it breaks must be made again.
warned=0
trap 'warned=1; kill -USR1 "${step:-}" 2>/dev/null' USR1
"${launcher[@]}" "$program" solve --resume "$@" &
step=$!
while kill -0 "$step" 2>/dev/null; do wait "$step"; done
wait "$step"
status=$?

# The statuses 0, 2 and 3 are final.
((warned && status != 0 && status != 2 && status != 3)) || exit "$status"
if ((${SLURM_RESTART_COUNT:-0} < ${BIRKHOFF_REQUEUES:-20})); then
    scontrol requeue "$SLURM_JOB_ID"
else
    echo "The job has used up BIRKHOFF_REQUEUES; submit it again to go on." >&2
fi
exit "$status"
