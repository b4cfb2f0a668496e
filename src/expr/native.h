/* Machine code for the arithmetic of a tape, on processors with AVX-512 or AVX2. It keeps values in
 * the vector registers, where the interpreter takes each through memory. */
#ifndef BK_EXPR_NATIVE_H
#define BK_EXPR_NATIVE_H

#include "expr/code.h"

enum { BK_MOST_GROUPS = 16 };

/* Runs one step. A tape's register r is at registers + r * stride. `groups` points to that step in
 * each input group and then in each output group. */
typedef void bk_native_function(double *registers, const double *numbers, bk_vec *const *groups);

/* Instructions [first, last). Those without a function are left to the interpreter. */
typedef struct {
    int first, last;
    bk_native_function *function;
} bk_native_run;

typedef struct {
    int run_count; /* 0 if there is no machine code */
    bk_native_run *runs;
    double *numbers;
    void *pages;
    size_t bytes;
} bk_native;

/* Gives no runs where the processor, the system or the memory does not allow them. The stride
 * counts vectors. */
bk_native bk_native_compile(bk_arena *arena, bk_code code, int registers, int stride,
                            int input_groups);
void bk_native_free(bk_native *native);

#endif
