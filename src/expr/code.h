/* The instructions of a tape, and the two passes that make them. */
#ifndef BK_EXPR_CODE_H
#define BK_EXPR_CODE_H

#include "base/arena.h"
#include "expr/scalar.h"
#include "expr/store.h"
#include "expr/view.h"

#define BK_OPCODE(OP, result) BK_DO_##OP,
typedef enum {
    /* k (a b) + m (c d), where a missing operand is 1. All sums and products take this one form,
     * because a mispredicted choice of instruction costs more than the needless arithmetic. */
    BK_DO_ARITHMETIC,
    BK_DO_RECIPROCAL,
    BK_EACH_FUNCTION(BK_OPCODE) BK_DO_TABLE,
    BK_DO_CALL, /* any of the nodes of call.h; its operands only order it after theirs */
    BK_DO_LOAD,
    BK_DO_STORE /* of k a */
} bk_opcode;

enum { BK_OPERANDS = 4 };

/* Before scheduling, an operand is the index of an earlier instruction, or -1. Afterwards operands
 * and target are registers, and register 0, which holds 1, stands for a missing operand. */
typedef struct {
    bk_opcode code;
    int target;
    int operand[BK_OPERANDS];
    union {
        struct {
            double k;
            int group, member;
        } move; /* of a load or a store */
        struct {
            double k, m;
        };
        bk_lookup lookup;
        int call; /* its node, and on a tape its step */
    };
} bk_instruction;

typedef struct {
    int count;
    bk_instruction *instructions;
} bk_code;

/* Instructions for the outputs, with the stores last. Some may be needless. False when out of
 * memory. */
bool bk_select_code(bk_arena *arena, bk_graph *graph, int input_groups, const bk_group *inputs,
                    int output_groups, const bk_group *outputs, bk_code *code);
/* Keeps what the stores need, in an order that keeps few values alive, and assigns registers.
 * Returns how many, or -1 when out of memory. */
int bk_schedule_code(bk_arena *arena, bk_code *code);

#endif
