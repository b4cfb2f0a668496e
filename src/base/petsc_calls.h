/* Calling PETSc so that it prints nothing, and its failures reach every rank as a status. */
#ifndef BK_BASE_PETSC_CALLS_H
#define BK_BASE_PETSC_CALLS_H

#include <birkhoff/status.h>
#include <petscksp.h>

/* Opens a run of calls. PETSc's first message goes into `failure`. */
void bk_petsc_catch(bk_error *failure);
/* Closes a run that is known to have gone well on every rank. */
void bk_petsc_release(void);
/* Collective. Closes the run; a failure other than of memory has the status `kind`. */
bk_status bk_petsc_conclude(MPI_Comm comm, PetscErrorCode code, bk_status kind,
                            const bk_error *failure, bk_error *error);
/* Applies the user's options to a solver. */
PetscErrorCode bk_petsc_take_options(KSP ksp);

#endif
