/* Starts for motion about point masses. A patch coasts forward from the departure and backward from
 * the arrival, and joins the two flights where they come close. Unlike a straight line or a blend,
 * it follows the dynamics but for that one place, and never runs through a mass. */
#ifndef BK_DRIVER_SUNDMAN_PATCH_H
#define BK_DRIVER_SUNDMAN_PATCH_H

#include "driver/start.h"

typedef struct {
    int steps[2]; /* of the forward and the backward flight */
    double mismatch;
} bk_patch;

typedef struct {
    bk_arena arena;
    const bk_block *block;
    double longest;               /* duration; the clock counts in it */
    double least_pace, most_pace; /* omega_0, and the most that the flights meet */
    /* Both flights in even steps of sigma. A point has the states, the clock, and the pace. */
    int lengths[2];
    double *points[2];
    int count;
    bk_patch *items; /* the best for each count of half turns, and the most promising first */
} bk_patches;

/* Collective. The model has a tide, and its straight line as its guess. Lack of memory shows in the
 * arena, which the caller frees. */
void bk_patches_find(bk_model *model, bk_probe *probe, MPI_Comm comm, bk_patches *patches);
/* The guess for the regularised model, from the same arena. */
bk_given_start bk_patch_start(bk_patches *patches, bk_patch patch);

#endif
