/* The interpreter. Each instruction runs over a block of steps, which spreads the cost of choosing
 * it. A register holds one block. */
#include "expr/tape.h"

#include "expr/vector_math.h"

#include "expr/call.h"
#include "expr/native.h"

#include <stdlib.h>
#include <string.h>

enum { BLOCK = 64 / BK_LANES, SHORT_BLOCK = 3 }; /* steps */
/* From one register to the next, in vectors. It is odd, so that they spread over the cache. */
enum { STRIDE = BLOCK + 1 };

struct bk_tape {
    bk_arena arena;
    bk_code code;
    double *registers;
    int table_count;
    bk_spline **tables;
    bk_call_step *calls;
    int input_groups, output_groups;
    bk_native native;
};

static bool adopt_calls(bk_tape *tape, bk_graph *graph, bk_arena *scratch) {
    if (graph->callback_count == 0) return true;
    bk_expr *nodes = BK_NEW(scratch, bk_expr, tape->code.count);
    if (!nodes) return false;
    int count = 0;
    for (int i = 0; i < tape->code.count; i++) {
        bk_instruction *in = &tape->code.instructions[i];
        if (in->code != BK_DO_CALL) continue;
        nodes[count] = in->call;
        in->call = count++;
    }
    tape->calls = bk_call_steps(&tape->arena, graph, count, nodes, BLOCK * BK_LANES);
    return tape->calls != NULL;
}

static bool adopt(bk_tape *tape, const bk_graph *graph, bk_code code, int registers) {
    tape->code = (bk_code){code.count, BK_NEW(&tape->arena, bk_instruction, code.count)};
    tape->registers = BK_NEW(&tape->arena, double, (size_t)registers *STRIDE *BK_LANES);
    tape->tables = BK_NEW(&tape->arena, bk_spline *, graph->table_count);
    if (tape->arena.failed) return false;
    memcpy(tape->code.instructions, code.instructions, (size_t)code.count * sizeof(bk_instruction));
    for (int l = 0; l < BLOCK * BK_LANES; l++) tape->registers[l] = 1;
    tape->table_count = graph->table_count;
    for (int i = 0; i < tape->table_count; i++) tape->tables[i] = bk_spline_share(graph->tables[i]);
    return true;
}

bk_tape *bk_tape_create(bk_graph *graph, int input_groups, const bk_group *inputs,
                        int output_groups, const bk_group *outputs) {
    bk_tape *tape = calloc(1, sizeof *tape);
    if (!tape) return NULL;
    bk_arena scratch = {0};
    bk_code code = {0};
    int registers = -1;
    if (bk_select_code(&scratch, graph, input_groups, inputs, output_groups, outputs, &code))
        registers = bk_schedule_code(&scratch, &code);
    if (registers < 0 || !adopt(tape, graph, code, registers) ||
        !adopt_calls(tape, graph, &scratch))
        bk_tape_destroy(&tape);
    else if (input_groups + output_groups <= BK_MOST_GROUPS) {
        tape->input_groups = input_groups;
        tape->output_groups = output_groups;
        tape->native = bk_native_compile(&tape->arena, tape->code, registers, STRIDE, input_groups);
    }
    bk_arena_free(&scratch);
    return tape;
}

void bk_tape_destroy(bk_tape **tape) {
    if (!*tape) return;
    for (int i = 0; i < (*tape)->table_count; i++) bk_spline_release(&(*tape)->tables[i]);
    bk_native_free(&(*tape)->native);
    bk_arena_free(&(*tape)->arena);
    free(*tape);
    *tape = NULL;
}

/* What one pass over the instructions works on: `steps` steps from step `first`. */
typedef struct {
    double *registers;
    const bk_view *inputs, *outputs;
    size_t first, steps;
} block;

BK_INLINE double *register_at(block on, int index) {
    return __builtin_assume_aligned(on.registers + (size_t)index * STRIDE * BK_LANES,
                                    sizeof(bk_vec));
}

BK_INLINE void load(block on, const bk_instruction *in) {
    const bk_view view = on.inputs[in->move.group];
    const bk_vec *from = view.data + on.first * view.stride + in->move.member;
    double *to = register_at(on, in->target);
    for (size_t i = 0; i < on.steps; i++, from += view.stride, to += BK_LANES)
        BK_EACH_LANE (l) to[l] = (*from)[l];
}

BK_INLINE void store(block on, const bk_instruction *in) {
    const bk_view view = on.outputs[in->move.group];
    bk_vec *to = view.data + on.first * view.stride + in->move.member;
    const double *from = register_at(on, in->operand[0]), k = in->move.k;
    for (size_t i = 0; i < on.steps; i++, to += view.stride, from += BK_LANES)
        BK_EACH_LANE (l) (*to)[l] = k * from[l];
}

BK_INLINE void look_up(block on, const bk_instruction *in, const bk_spline *spline) {
    const double *x = register_at(on, in->operand[0]), *y = register_at(on, in->operand[1]);
    double *to = register_at(on, in->target);
    for (size_t l = 0; l < on.steps * BK_LANES; l++)
        to[l] = bk_spline_value(spline, in->lookup.dx, in->lookup.dy, x[l], y[l]);
}

/* One function for each formula. The compiler drops the operands that it does not use. */
#define DEFINE(OP, result)                                                                         \
    BK_INLINE void run_##OP(block on, const bk_instruction *in) {                                  \
        const double *as = register_at(on, in->operand[0]), *bs = register_at(on, in->operand[1]); \
        const double *cs = register_at(on, in->operand[2]), *ds = register_at(on, in->operand[3]); \
        double *to = register_at(on, in->target);                                                  \
        __attribute__((unused)) const double k = in->k, m = in->m;                                 \
        _Pragma("omp simd") for (size_t l = 0; l < on.steps * BK_LANES; l++) {                     \
            __attribute__((unused)) const double a = as[l], b = bs[l], c = cs[l], d = ds[l];       \
            to[l] = result;                                                                        \
        }                                                                                          \
    }
DEFINE(ARITHMETIC, (k * (a * b)) + (m * (c * d)))
DEFINE(RECIPROCAL, 1 / a)
BK_EACH_FUNCTION(DEFINE)

#define RUN(OP, result)                                                                            \
    case BK_DO_##OP: run_##OP(on, in); break;

BK_INLINE void run_function(const bk_tape *tape, block on, const bk_instruction *in) {
    switch (in->code) {
        BK_EACH_FUNCTION(RUN)
    case BK_DO_RECIPROCAL: run_RECIPROCAL(on, in); break;
    case BK_DO_LOAD: load(on, in); break;
    case BK_DO_CALL:
        bk_call_step_run(tape->calls, in->call, on.steps * BK_LANES,
                         register_at(on, in->operand[0]), register_at(on, in->target));
        break;
    default: look_up(on, in, tape->tables[in->lookup.table]);
    }
}

BK_INLINE void run_block(const bk_tape *tape, block on) {

    const bk_instruction *end = tape->code.instructions + tape->code.count;
    for (const bk_instruction *in = tape->code.instructions; in < end; in++) {
        if (__builtin_expect(in->code == BK_DO_ARITHMETIC, true))
            run_ARITHMETIC(on, in);
        else if (__builtin_expect(in->code == BK_DO_STORE, true))
            store(on, in);
        else
            run_function(tape, on, in);
    }
}

BK_INLINE void run_native(const bk_tape *tape, block on) {
    bk_vec *groups[BLOCK][BK_MOST_GROUPS];
    for (int g = 0; g < tape->input_groups + tape->output_groups; g++) {
        const bk_view view =
            g < tape->input_groups ? on.inputs[g] : on.outputs[g - tape->input_groups];
        for (size_t i = 0; i < on.steps; i++)
            groups[i][g] = view.data + (on.first + i) * view.stride;
    }
    for (const bk_native_run *r = tape->native.runs; r < tape->native.runs + tape->native.run_count;
         r++) {
        for (size_t i = 0; r->function && i < on.steps; i++)
            r->function(on.registers + i * BK_LANES, tape->native.numbers, groups[i]);
        for (int i = r->first; !r->function && i < r->last; i++)
            run_function(tape, on, &tape->code.instructions[i]);
    }
}

/* The size of a block is a constant in each call, so that its loops unroll. */
BK_KERNEL static void run(const bk_tape *tape, size_t steps, const bk_view *inputs,
                          const bk_view *outputs) {
    size_t done = 0;
    for (; tape->native.run_count && done < steps; done += BLOCK)
        run_native(tape, (block){tape->registers, inputs, outputs, done,
                                 steps - done < BLOCK ? steps - done : BLOCK});
    for (; done + BLOCK <= steps; done += BLOCK)
        run_block(tape, (block){tape->registers, inputs, outputs, done, BLOCK});
    for (; done + SHORT_BLOCK <= steps; done += SHORT_BLOCK)
        run_block(tape, (block){tape->registers, inputs, outputs, done, SHORT_BLOCK});
    for (; done < steps; done++)
        run_block(tape, (block){tape->registers, inputs, outputs, done, 1});
}

void bk_tape_run(bk_tape *tape, int steps, const bk_view *inputs, const bk_view *outputs) {
    run(tape, (size_t)steps, inputs, outputs);
}
