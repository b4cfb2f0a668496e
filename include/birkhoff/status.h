/* How calls report failure. */
#ifndef BIRKHOFF_STATUS_H
#define BIRKHOFF_STATUS_H

#ifdef __cplusplus
extern "C" {
#endif

#define BK_API __attribute__((visibility("default")))

typedef enum {
    BK_OK = 0,
    BK_ERR_ARGUMENT, /**< The caller passed something that the call does not take. */
    BK_ERR_MEMORY,
    BK_ERR_INPUT,   /**< A user's file or option is wrong. */
    BK_ERR_IO,      /**< A result could not be written or read. */
    BK_ERR_LIBRARY, /**< FFTW, PETSc, MPI, GSL or HDF5 failed. */
    BK_ERR_CALLBACK /**< A callback of the model failed, or its derivatives are wrong. */
} bk_status;

/** The cause of a failure. It starts with "FILE:LINE: " where it has a place. */
typedef struct {
    char message[1024];
} bk_error;

/** Static text, never NULL. */
BK_API const char *bk_status_text(bk_status status);

#ifdef __cplusplus
}
#endif
#endif
