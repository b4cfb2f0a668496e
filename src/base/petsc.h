/* Who started PETSc. That is read off PETSc's own arguments, so the library need not remember it.
 */
#ifndef BK_BASE_PETSC_H
#define BK_BASE_PETSC_H

#include <birkhoff/status.h>

/* Starts MPI and PETSc unless they are running. It is not collective if MPI is. */
bk_status bk_petsc_ensure(bk_error *error);
/* What our objects' options start with: nothing, or "bk_" where the caller started PETSc. */
const char *bk_petsc_prefix(void);

#endif
