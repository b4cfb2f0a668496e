#include "io/json/json.h"

#include <birkhoff/about.h>
#include <erfaextra.h>
#include <fftw3.h>
#include <gsl/gsl_version.h>
#include <hdf5.h>
#include <lapacke.h>
#include <petscsys.h>
#include <string.h>
#include <yaml.h>

const char *bk_version(void) { return BK_VERSION; }

static json_t *mpi_version(void) {
    char text[MPI_MAX_LIBRARY_VERSION_STRING] = "";
    int length = 0;
    MPI_Get_library_version(text, &length);
    text[strcspn(text, ",\n")] = '\0';
    return bk_json_text(text);
}

static json_t *petsc_version(void) {
    PetscInt major = 0, minor = 0, patch = 0;
    if (PetscGetVersionNumber(&major, &minor, &patch, NULL)) return json_string("unknown");
    return json_sprintf("%d.%d.%d, %zu-bit indices", (int)major, (int)minor, (int)patch,
                        8 * sizeof(PetscInt));
}

static json_t *lapack_version(void) {
    lapack_int major = 0, minor = 0, patch = 0;
    LAPACKE_ilaver(&major, &minor, &patch);
    return json_sprintf("%d.%d.%d", (int)major, (int)minor, (int)patch);
}

static json_t *hdf5_version(void) {
    unsigned major = 0, minor = 0, patch = 0;
    H5get_libversion(&major, &minor, &patch);
    return json_sprintf("%u.%u.%u", major, minor, patch);
}

bk_status bk_library_versions(char **json, bk_error *error) {
    json_t *versions = json_object();
    bk_json_put(&versions, "MPI", mpi_version());
    bk_json_put(&versions, "PETSc", petsc_version());
    bk_json_put(&versions, "FFTW", bk_json_text(fftw_version));
    bk_json_put(&versions, "GSL", bk_json_text(gsl_version));
    bk_json_put(&versions, "ERFA", bk_json_text(eraVersion()));
    bk_json_put(&versions, "LAPACK", lapack_version());
    bk_json_put(&versions, "HDF5", hdf5_version());
    bk_json_put(&versions, "libyaml", bk_json_text(yaml_get_version_string()));
    bk_json_put(&versions, "Jansson", bk_json_text(jansson_version_str()));
    return bk_json_finish(versions, json, error);
}
