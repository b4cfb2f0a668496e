/* Starts and stops MPI and PETSc for a program that has not done so itself. */
#include "base/error.h"

#include <birkhoff/solve.h>
#include <ctype.h>
#include <petscksp.h>
#include <stdbool.h>

/* PETSc keeps its arguments until it stops. Their presence tells that this file started it. */
static char **arguments;

static void forget_arguments(void) {
    for (char **word = arguments; word && *word; word++) free(*word);
    free(arguments);
    arguments = NULL;
}

/* PETSc would otherwise do this within the first solve. */
static PetscErrorCode register_solvers(void) {
    PetscCall(VecInitializePackage());
    PetscCall(MatInitializePackage());
    PetscCall(PCInitializePackage());
    return KSPInitializePackage();
}

bk_status bk_initialize(int count, const char *const *petsc_options, bk_error *error) {
    PetscBool running = PETSC_FALSE;
    if (PetscInitialized(&running)) return BK_FAIL(error, BK_ERR_LIBRARY, "PETSc does not answer");
    if (running) {
        for (int i = 0; i < count; i++) {
            const char *name = petsc_options[i],
                       *next = i + 1 < count ? petsc_options[i + 1] : NULL;
            const bool valued = next && (next[0] != '-' || isdigit((unsigned char)next[1]));
            if (PetscOptionsSetValue(NULL, name, valued ? petsc_options[++i] : NULL))
                return BK_FAIL(error, BK_ERR_INPUT, "PETSc refuses the option '%s'", name);
        }
        return BK_OK;
    }
    static const char *const own[] = {"birkhoff", "-no_signal_handler", "-skip_petscrc"};
    const int own_count = sizeof own / sizeof *own;
    int total = own_count + count;
    arguments = calloc((size_t)total + 1, sizeof *arguments);
    for (int i = 0; arguments && i < total; i++)
        if (!(arguments[i] = strdup(i < own_count ? own[i] : petsc_options[i - own_count])))
            forget_arguments();
    if (!arguments) return BK_FAIL_MEMORY(error);
    char **words = arguments;
    if (PetscInitialize(&total, &words, NULL, NULL) == 0 && register_solvers() == 0) return BK_OK;
    forget_arguments();
    return BK_FAIL(error, count ? BK_ERR_INPUT : BK_ERR_LIBRARY, "PETSc did not start%s",
                   count ? "; check the options after --" : "");
}

void bk_finalize(void) {
    if (arguments) (void)PetscFinalize();
    forget_arguments();
}
