/* A caller's C function over blocks of nodes, with differences for the derivatives that it lacks.
 */
#ifndef BK_EXPR_CALLBACK_H
#define BK_EXPR_CALLBACK_H

#include "base/arena.h"

#include <birkhoff/draft.h>
#include <stdint.h>

enum { BK_MAX_CALLBACK_WIDTH = 64, BK_CALLBACK_NAME_SIZE = 64 };

typedef struct bk_callback {
    char name[BK_CALLBACK_NAME_SIZE];
    int inputs, outputs;
    bk_block_callback orders[3]; /* values, Jacobian, Hessian; NULL from the first that it lacks */
    void *context;
} bk_callback;

/* The first callback to return a nonzero code. None is called after it, and all give NaN. */
typedef struct {
    int code, order;
    char name[BK_CALLBACK_NAME_SIZE];
    bk_error
        *audit; /* if set, Jacobians are compared with differences, and a wrong one is told here */
} bk_callback_fault;

/* BK_OK, or BK_ERR_CALLBACK and its message. */
bk_status bk_callback_status(const bk_callback_fault *fault, bk_error *error);

/* The entries of a callback are its values, then its Jacobian, then its Hessian. This is where
 * those of an order start. */
int bk_callback_first_entry(const bk_callback *f, int order);

/* Set the first four fields, and reserve the rest. */
typedef struct {
    bk_callback f;
    bk_callback_fault *fault;
    int order;       /* the highest wanted */
    uint64_t varied; /* one bit for each input by which derivatives are wanted */
    int count;       /* of the present nodes; each array below is [row][count] */
    double *in, *entries;
    double *moved, *shifted[4], *misses, *steps;
    bool *lost; /* the node has an input that is not finite */
} bk_evaluator;

/* Room for this many nodes. False when out of memory. */
bool bk_evaluator_reserve(bk_evaluator *e, bk_arena *arena, int nodes);
/* From `in`, which it may change, to `entries`. */
void bk_evaluator_run(bk_evaluator *e);
/* Differences the entries of `order` by one input, into those of the next order. It leaves a bound
 * on the error of each in `misses`. */
void bk_evaluator_difference(bk_evaluator *e, int order, int input);

#endif
