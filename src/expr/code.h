/* The instructions of a tape, and the two passes that make them. */
#ifndef BK_EXPR_CODE_H
#define BK_EXPR_CODE_H

#include "base/arena.h"
#include "expr/scalar.h"
#include "expr/store.h"
#include "expr/tape.h"

/* a, b, c and d are the operands, k and m the constants. Loads and stores bound the speed, not
 * arithmetic, so every term carries a factor for free. */
#define BK_EACH_ARITHMETIC(X)                                                                      \
    X(NUMBER, m)                                                                                   \
    X(RECIPROCAL, 1 / a)                                                                           \
    X(A_PLUS_NUMBER, (k * a) + m)                                                                  \
    X(AB_PLUS_NUMBER, (k * (a * b)) + m)                                                           \
    X(A_PLUS_C, (k * a) + (m * c))                                                                 \
    X(AB_PLUS_C, (k * (a * b)) + (m * c))                                                          \
    X(AB_PLUS_CD, (k * (a * b)) + (m * (c * d)))                                                   \
    X(ABC, (a * b) * c)

#define BK_OPCODE(OP, result) BK_DO_##OP,
typedef enum {
    BK_EACH_ARITHMETIC(BK_OPCODE) BK_EACH_FUNCTION(BK_OPCODE) BK_DO_TABLE,
    BK_DO_LOAD,
    BK_DO_STORE,
    BK_DO_STORE_NUMBER
} bk_opcode;

enum { BK_OPERANDS = 4 };

/* Before scheduling, an operand is the index of an earlier instruction, or -1. Afterwards operands
 * and target are registers, and an unused one is 0. */
typedef struct {
    bk_opcode code;
    int target;
    int operand[BK_OPERANDS];
    union {
        struct {
            double k;
            int group, member;
        } move; /* of a load or a store, which writes k a or k */
        struct {
            double k, m;
        };
        bk_lookup lookup;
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
